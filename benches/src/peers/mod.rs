//! The solvers in the race.

pub mod foreign;
pub mod ours;
mod pipeline;
pub mod tsit5;
