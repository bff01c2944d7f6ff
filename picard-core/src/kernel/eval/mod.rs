//! Calling a system's code: what the steppers can ask of it, and what it sees when asked.

mod context;
mod kind;
mod slopes;

pub(super) use context::{Context, EvalContext, EvalPurpose, sign};
pub use kind::EvalKind;
pub(super) use kind::{Block, Forcing, JacobianDiagonal, Slopes, interpret};
pub(crate) use kind::{StaticEval, evaluate};
