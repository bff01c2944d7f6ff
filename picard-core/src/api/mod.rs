//! What users hold: solvers, problems, back ends and results.

#[cfg(feature = "ndarray")]
mod arrays;
pub(crate) mod backend;
pub(crate) mod bindings;
pub(crate) mod blueprint;
pub(crate) mod closure;
mod cpu;
pub(crate) mod fit;
pub(crate) mod instants;
pub(crate) mod model;
mod path;
mod prepared;
pub(crate) mod problem;
pub(crate) mod progress;
pub(crate) mod results;
pub(crate) mod solution;
pub(crate) mod solve_error;
pub(crate) mod solver;
pub(crate) mod statistics;
pub(crate) mod stream;
pub(crate) mod study;
pub(crate) mod supply;
pub(crate) mod symbolic;
pub(crate) mod system;
