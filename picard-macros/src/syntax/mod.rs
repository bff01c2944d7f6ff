//! A system as it is written: its tree, the parser, and the checks of names.

pub mod ast;
pub mod check;
pub mod functions;
mod left_side;
mod order;
pub mod parse;
mod roles;
