//! The language of Picard, and its compiler. Depend on the `picard-ode` package instead. Nothing here is stable.
//!
//! A system goes through `syntax` (text or tokens to a checked tree), `passes` (the tree to the graph of `ir`, and what
//! is computed when) and [`code`] (the graph to a list of instructions for each routine). The macro prints some of that
//! code as Rust, and the core derives everything else from it while the program runs.

#![allow(
    missing_docs,
    reason = "the crate is private to Picard, and only what is not plain has a comment"
)]

mod array;
pub mod code;
mod compile;
pub mod function;
#[cfg(test)]
mod fuzz;
mod ids;
mod ir;
mod mistake;
mod passes;
#[cfg(feature = "sbml")]
mod sbml;
mod shape;
mod syntax;

pub use array::{Array, Numbers};
pub use compile::{
    Compiled, Dosing, MAX_TEXT, check_size, compile, compile_text, compile_with_data,
};
pub use ir::index::{Arithmetic, Index};
pub use ir::system::Variable;
pub use mistake::Mistake;
pub use passes::lower::MAX_LAG;
#[cfg(feature = "sbml")]
pub use sbml::{Meaning, Operand, Sbml, compile_sbml};
pub use shape::{Field, List, Shape, Statistic, find_number, names};
pub use syntax::token::{self, Span};
