//! From a tape to the recurrences for the Taylor coefficients of its solution.
//!
//! Coefficient `k` of any node is linear in the coefficients `k` of the state, plus sums of products of
//! lower ones (Griewank and Walther, Evaluating Derivatives, section 13.2). Only the nodes that such a
//! sum needs get a *row* of coefficients. The rest is folded into weights, which are *values*: numbers
//! that are computed once a step, at order 0.

mod expansion;
mod listing;
mod recurrences;
mod rows;
mod terms;
mod unrolling;

pub(crate) use expansion::Expansion;
pub(crate) use listing::{Listing, SumKind};
pub(crate) use terms::Instruction;
pub(crate) use unrolling::SeriesPlaces;
