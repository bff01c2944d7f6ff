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
//! [`Model`] takes the same language as text while the program runs. The package's `docs` folder is the manual.

#[cfg(feature = "mpi")]
pub use picard_core::Cluster;
pub use picard_core::{
    Backend, Closure, Cpu, Data, Declared, Distribution, Ending, Error, Event, Experiment, Fit,
    Fitted, IntoProblems, Iter, Model, Named, Nodes, Problem, Run, Runs, Scheme, Sensitivity,
    Sigma, SobolIndex, SobolIndices, Solution, Solvable, SolveError, Solver, Statistics, Stats,
    Status, StepsByMethod, Stream, Study, Summary, Symbolic, System, Table, Tolerance, Values,
    Weights, just_before, linspace, logspace,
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
    #[doc = include_str!("../docs/sbml.md")]
    struct Sbml;
    #[doc = include_str!("../docs/studies.md")]
    struct Studies;
    #[cfg(feature = "mpi")]
    #[doc = include_str!("../docs/sweeps.md")]
    struct Sweeps;
}
