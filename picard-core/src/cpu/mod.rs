//! The CPU back end: the kernel on SIMD lanes, spread over threads.
//!
//! The kernel is compiled here, once for each instruction set and precision. A user's crate compiles
//! only a system's equations, and for a small system the collocation step around them. Both are reached
//! through [`Model`].

mod closure;
mod columns;
mod fused;
mod isa;
mod lanes;
mod masks;
mod model;
mod native;
mod packed;
mod processor;
mod runner;
mod threads;
mod unrolled;
mod waiting;
mod workspace;

pub(crate) use closure::Closures;
pub use model::{Compiled, Model};
pub use runner::in_lanes;
pub(crate) use runner::{follow, solve_batch};
pub use threads::Cpu;
