//! Switches, instants and singular starts: known cases, and a generator of more.

mod cases;
mod differences;
mod families;
mod judge;
mod plain;
pub mod systems;
