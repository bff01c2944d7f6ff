//! A routine written out in a straight line: a *tape* of operations, each after its operands.
//!
//! The series, the Jacobian, the variational equations and the checks are all derived from tapes.

mod derivative;
mod error_bound;
mod factors;
mod graph;
mod magnified;
mod phases;
mod saturation;
mod tangent;
mod writer;

pub(crate) use graph::{Id, Node, Op, Tape, Variation};
pub(crate) use picard_lang::function::Partial;
pub(crate) use tangent::Tangents;
pub(crate) use writer::Routine;
