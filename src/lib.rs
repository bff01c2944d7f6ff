#![doc = include_str!("../README.md")]

pub use picard_core::{
    Backend, Closure, Cpu, Equations, Error, Event, Iter, Nodes, Problem, Run, Runs, Scheme,
    Solution, SolveError, Solver, Stats, Status, Stream, Summary, System, Tolerance, Values,
    Weights, linspace, logspace,
};
#[cfg(feature = "gpu")]
pub use picard_gpu::{Adapter, Gpu, wgpu};

/// For generated code. Nothing here is stable.
#[doc(hidden)]
pub mod internal {
    pub use picard_core::internal::*;
    pub use picard_macros::ode;
}

/// Declares systems of differential equations.
#[macro_export]
macro_rules! ode {
    ($($systems:tt)*) => {
        $crate::internal::ode! { $crate $($systems)* }
    };
}
