//! Sparse linear algebra on one schedule for all runs: the Jacobian `J`, and the factors of `I - z J`.
//!
//! Rows are never exchanged, since lanes would want different ones. The matrix tends to the identity
//! as the step shrinks and the residual is exact, so a poor pivot costs a rejection, not accuracy.

mod blocks;
mod factors;
mod jacobian;
mod pattern;

pub(super) use blocks::Blocks;
pub(super) use factors::Factors;
pub(super) use jacobian::Differentiator;
pub(super) use pattern::Pattern;
