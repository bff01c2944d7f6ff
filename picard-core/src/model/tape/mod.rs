//! The right-hand side as data: a *tape* of operations, each after its operands.
//!
//! The generated code is run once on numbers that only take notes. Loops and arrays are thereby written
//! out, and the core can transform the equations while the program runs, at no cost in build time.

mod derivative;
mod error_bound;
mod factors;
mod graph;
mod magnified;
mod record;
mod saturation;
mod tangent;
mod term;

pub(crate) use derivative::Partial;
pub(crate) use graph::{Id, Node, Op, Tape, Variation};
pub(crate) use record::{Recordable, Routine};
pub(crate) use tangent::Tangents;
