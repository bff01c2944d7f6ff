//! The CPU back end: the kernel on SIMD lanes, spread over threads.
//!
//! The kernel is compiled here, once for each instruction set and precision. A user's crate compiles
//! only a system's equations, and for a small system the collocation step around them. Both are reached
//! through [`LaneCode`].

mod bitwise;
mod closure;
mod columns;
mod fused;
mod isa;
mod lane_code;
mod lanes;
mod masks;
mod native;
mod packed;
mod processor;
mod runner;
mod spread;
mod threads;
mod unrolled;
mod waiting;
mod workspace;

pub(crate) use closure::Closures;
pub use lane_code::{Inlined, LaneCode};
pub use runner::in_lanes;
pub(crate) use runner::{follow, solve_batch, vectorized};
pub use spread::Workers;
pub use threads::Cpu;
