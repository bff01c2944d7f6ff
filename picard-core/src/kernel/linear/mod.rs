//! Sparse linear algebra on one schedule for all runs: the Jacobian `J`, and the factors of `M - z J`.
//!
//! Rows are never exchanged, since lanes would want different ones. The residual is exact, so a poor pivot
//! costs a rejection, not accuracy. Without a mass matrix, the matrix tends to the identity as the step
//! shrinks. With one, the macro has matched each row to an unknown that stands in it.

mod blocks;
mod factors;
mod jacobian;
mod linearized;
mod mass;
mod pattern;
mod vectors;

pub(super) use blocks::Blocks;
pub(super) use factors::Factors;
pub(super) use jacobian::Differentiator;
pub(super) use linearized::{Lengths, Linearized};
pub(super) use mass::Mass;
pub(super) use pattern::Pattern;
pub(super) use vectors::{SIGN_PATTERNS, irregular, sign_pattern};
