//! Solvers, CPU back end and results of Picard. Depend on the `picard-ode` package instead: it
//! re-exports everything here that is meant for users.

#![allow(clippy::needless_range_loop, reason = "indices follow the formulas")]

mod arithmetic;
mod backend;
mod batch;
mod closure;
#[cfg(feature = "mpi")]
mod cluster;
mod cpu;
mod error;
#[cfg(feature = "export")]
mod export;
mod grid;
mod kernel;
mod math;
mod memory;
mod method;
mod plan;
mod problem;
mod results;
mod serialization;
mod solver;
mod stream;
mod system;
mod tolerance;

pub use backend::Backend;
pub use closure::Closure;
#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub use cpu::Cpu;
pub use error::{Error, SolveError};
#[cfg(feature = "export")]
pub use export::Writer;
pub use grid::{linspace, logspace};
pub use method::{Nodes, Scheme, Weights};
pub use problem::Problem;
pub use results::{Event, Iter, Run, Runs, Solution, Stats, Status, Summary};
pub use solver::Solver;
pub use stream::Stream;
pub use system::{Equations, System, Values};
pub use tolerance::Tolerance;

/// For generated code and the GPU crate. Nothing here is stable.
#[doc(hidden)]
pub mod internal {
    pub use crate::arithmetic::{
        Counter, Int, Mask, Number, Precision, Real, Scalar, Unroll, Var, Variable,
    };
    pub use crate::backend::{Progress, Session, Source};
    pub use crate::batch::{Batch, Harvest};
    pub use crate::cpu::{Compiled, Model, in_lanes};
    pub use crate::kernel::{
        Cells, Kernel, Layout, Machine, Memory, Output, Place, Point, Points, Region, Task, perform,
    };
    pub use crate::math::*;
    pub use crate::plan::{Method, Plan, Spec};
    pub use crate::results::Code;
    pub use crate::system::{Constants, Field, Shape, Statistic};
    pub use crate::{__serde_impls as serde_impls, Equations, Problem, System, Values};
    #[cfg(feature = "serde")]
    pub use {
        crate::serialization::{deserialize, serialize},
        serde,
    };
}
