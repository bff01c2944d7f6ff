//! The solvers in the race.

pub mod crates;
pub mod foreign;
pub mod ours;
pub mod tsit5;
