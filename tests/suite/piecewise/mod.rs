//! Switches, instants and singular starts: known cases, and families with closed forms that `tests/hunt` does not compose.

mod cases;
mod differences;
mod families;
mod judge;
mod plain;
pub mod systems;
