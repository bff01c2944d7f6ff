//! Solvers, CPU back end and results of Picard. Depend on the `picard-ode` package instead: it
//! re-exports everything here that is meant for users.

#![allow(clippy::needless_range_loop, reason = "indices follow the formulas")]

mod api;
mod cpu;
mod io;
mod kernel;
mod model;
mod num;
mod plan;
mod study;
mod tableau;

pub use api::backend::Backend;
pub use api::closure::Closure;
pub use api::fit::{
    Ending, Experiment, Fit, Fitted, Likelihood, Limit, Prediction, Profile, Sigma, Start,
};
pub use api::instants::just_before;
pub use api::model::Model;
pub use api::problem::{Problem, Solvable};
pub use api::results::{Event, Iter, Run, Runs, Sensitivity, Stats, StepsByMethod, Summary};
pub use api::solution::Solution;
pub use api::solve_error::SolveError;
pub use api::solver::Solver;
pub use api::statistics::{SobolIndex, SobolIndices, Statistics};
pub use api::stream::Stream;
pub use api::study::Study;
pub use api::supply::IntoProblems;
pub use api::symbolic::Symbolic;
pub use api::system::{Declared, System};
pub use cpu::Cpu;
#[cfg(feature = "mpi")]
pub use io::cluster::Cluster;
#[cfg(feature = "export")]
pub use io::doses::{DoseRecords, Occasion};
#[cfg(feature = "export")]
pub use io::export::Writer;
#[cfg(feature = "export")]
pub use io::import::{Columns, CsvFormat};
#[cfg(feature = "sbml")]
pub use io::petab::Petab;
pub use model::{Data, Error, Named, Status, Table, Values};
pub use num::grid::{linspace, logspace};
pub use plan::Tolerance;
pub use study::Distribution;
pub use tableau::{Nodes, Scheme, Weights};

/// For the code that `ode!` generates. Nothing here is stable.
#[doc(hidden)]
pub mod __private {
    pub use crate::api::system::interpreted_slope;
    pub use crate::cpu::{Inlined, LaneCode};
    pub use crate::model::inlined::slope;
    pub use crate::model::values::{read_rows, write_rows};
    pub use crate::model::{
        Field, HostPoint, InstantPoint, List, Point, Record, RightHandSide, Shape, Site,
        SlopePoint, Statistic, Switches,
    };
    pub use crate::num::math::*;
    pub use crate::num::{Counter, Int, Mask, Number, Unroll};
    pub use crate::plan::Equations;
    pub use crate::{__serde_impls as serde_impls, Data, Declared, System, Table, Values};
    pub use bytemuck;
    #[cfg(feature = "serde")]
    pub use {
        crate::io::serialization::{deserialize, field_names, serialize},
        serde,
    };
}

/// For the GPU crate, and for tests. The facade does not pass it on, and nothing here is stable.
#[doc(hidden)]
pub mod __backend {
    pub use crate::api::backend::{Receiver, Session};
    pub use crate::api::blueprint::{Blueprint, HostRoutine};
    pub use crate::api::problem::pack;
    pub use crate::api::progress::Progress;
    pub use crate::api::solver::sweep_program;
    pub use crate::api::supply::{Lot, Source, Supply};
    pub use crate::cpu::{Workers, in_lanes};
    pub use crate::kernel::{
        DynamicEval, EvalKind, EventEval, EventKind, EventSlots, Gather, Host, Kernel, Layout,
        Machine, Memory, Output, Points, Program, Sink,
    };
    pub use crate::model::{HostPoint, InstantPoint, Piece, Point, Shape, StatusCode};
    pub use crate::num::math::{Elementary, call};
    pub use crate::num::primitives::{PRIMITIVES, primitive_input, test_primitive};
    pub use crate::num::{
        Function, Indices, Int, Mask, Number, Precision, Real, Scalar, Unroll, Variable,
    };
    pub use crate::plan::memory::available as available_memory;
    pub use crate::plan::{
        Batch, BatchOutput, Equations, MethodKind, Place, Plan, Region, Setting, Slots, Spec,
        TableList, Usage,
    };
    pub use crate::study::{Histogram, Law, Moments, Outcomes, Partial, Share, Survey};
    pub use picard_lang::Numbers;
}

/// For the Python package. The facade does not pass it on, and nothing here is stable.
#[doc(hidden)]
pub mod __bindings {
    pub use crate::api::bindings::{
        Variation, as_input, defaults, inputs, is_sampled, point_at, points, spelling, title,
        whens, with_law, write_rows,
    };
    #[cfg(feature = "export")]
    pub use crate::io::doses::described;
}
