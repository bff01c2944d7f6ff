//! Calling a system's code: what the steppers can ask of it, and what it sees when asked.

mod context;
mod kind;
mod slopes;

pub(super) use context::{Context, EvalContext, EvalPurpose};
pub(crate) use kind::StaticEval;
pub(super) use kind::{Block, Forcing, JacobianDiagonal, Slopes};
pub use kind::{EvalKind, evaluate};
