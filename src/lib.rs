//! Solve one system of ODEs thousands or millions of times, on SIMD lanes or on a GPU.
//!
//! Declare the system with [`ode!`], make a [`Problem`] of each set of parameters, and hand them to
//! a [`Solver`]:
//!
//! ```
//! use picard::{Cpu, Problem, Solver, linspace, ode};
//!
//! ode! {
//!     pub Decay {
//!         param rate;
//!         dy/dt = -rate * y;
//!     }
//! }
//!
//! let problems = linspace(0.0, 1.0, 1000).map(|rate| Problem::new(Decay { rate }, [1.0], (0.0, 1.0)));
//! let runs = Solver::new().sweep(problems, &Cpu::new())?;
//! assert!(runs.iter().all(|run| run.status().is_ok() && run.last().y <= 1.0));
//! # Ok::<(), picard::Error>(())
//! ```
//!
//! The package's `docs` folder is the manual, which begins with a tutorial. These are the items by their jobs. Most programs need only those of the middle column.
//!
//! | Job | Begin with | Further |
//! |---|---|---|
//! | Equations | [`ode!`], or [`Model`] for text and SBML | [`Table`], [`Data`], [`Closure`] |
//! | Problems | [`Problem`], [`Study`] | [`Distribution`], [`linspace`], [`logspace`], [`just_before`] |
//! | Solving | [`Solver`], [`Cpu`], [`Gpu`] | [`Tolerance`], [`Adapter`], and `Cluster` with the feature `mpi` |
//! | One run | [`Solution`], [`Status`] | [`Event`], [`Sensitivity`], [`Stats`], [`StepsByMethod`], [`SolveError`] |
//! | Many runs | [`Runs`], [`Run`] | [`Summary`], [`Stream`], [`Iter`] |
//! | Their statistics | [`Statistics`] | [`SobolIndices`], [`SobolIndex`] |
//! | Fitting | [`Fit`], [`Experiment`], [`Fitted`] | [`Sigma`], [`Ending`], [`Profile`], [`Limit`], [`Prediction`], [`Start`], [`Likelihood`] |
//! | Files | [`Columns`], [`DoseRecords`], [`Petab`] | [`CsvFormat`], [`Occasion`], [`Writer`] |
//! | Uniform meshes | [`Solver::uniform`] | [`Scheme`], [`Nodes`], [`Weights`] |
//! | Generic code | [`Solvable`], [`Symbolic`], [`Backend`] | [`System`], [`Declared`], [`Values`], [`Named`], [`IntoProblems`] |
//!
//! Whatever else fails gives an [`Error`].

// The table names items of the default features.
#![cfg_attr(not(all(feature = "gpu", feature = "sbml")), allow(rustdoc::broken_intra_doc_links))]

#[cfg(feature = "mpi")]
pub use picard_core::Cluster;
#[cfg(feature = "sbml")]
pub use picard_core::Petab;
pub use picard_core::{
    Backend, Closure, Cpu, Data, Declared, Distribution, Ending, Error, Event, Experiment, Fit,
    Fitted, IntoProblems, Iter, Likelihood, Limit, Model, Named, Nodes, Prediction, Problem,
    Profile, Run, Runs, Scheme, Sensitivity, Sigma, SobolIndex, SobolIndices, Solution, Solvable,
    SolveError, Solver, Start, Statistics, Stats, Status, StepsByMethod, Stream, Study, Summary,
    Symbolic, System, Table, Tolerance, Values, Weights, just_before, linspace, logspace,
};
#[cfg(feature = "export")]
pub use picard_core::{Columns, CsvFormat, DoseRecords, Occasion, Writer};
#[cfg(feature = "gpu")]
pub use picard_gpu::{Adapter, Gpu, wgpu};

/// Declares systems of differential equations.
///
#[doc = include_str!("../docs/language.md")]
#[macro_export]
macro_rules! ode {
    ($($systems:tt)*) => {
        $crate::__private::ode! { $crate $($systems)* }
    };
}

/// For the code that `ode!` generates. Nothing here is stable.
#[doc(hidden)]
pub mod __private {
    pub use picard_core::__private::*;
    pub use picard_macros::ode;
}

/// Compiles the code in the manual.
#[cfg(all(doctest, feature = "export", feature = "gpu"))]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/choosing.md")]
    struct Choosing;
    #[doc = include_str!("../docs/doses.md")]
    struct Doses;
    #[doc = include_str!("../docs/fitting.md")]
    struct Fitting;
    #[doc = include_str!("../docs/method.md")]
    struct Method;
    #[doc = include_str!("../docs/models.md")]
    struct Models;
    #[cfg(feature = "sbml")]
    #[doc = include_str!("../docs/petab.md")]
    struct Petab;
    #[cfg(feature = "sbml")]
    #[doc = include_str!("../docs/sbml.md")]
    struct Sbml;
    #[doc = include_str!("../docs/studies.md")]
    struct Studies;
    #[cfg(feature = "mpi")]
    #[doc = include_str!("../docs/sweeps.md")]
    struct Sweeps;
    #[doc = include_str!("../docs/tutorial.md")]
    struct Tutorial;
}
