//! The arithmetic that right-hand sides and the kernel are written in.
//!
//! Code that is generic over these traits is used in four ways. SIMD lanes compute it, dual numbers
//! differentiate it, a tracer writes it out as machine code, and the GPU crate's recorder prints it as WGSL. For the recorder to see control
//! flow, such code follows three rules:
//!
//! - A loop is a `for` over [`each`], [`looped`] or [`inner`], and is left by [`Mask::exit_unless`].
//! - A branch is `if let Some(_scope) = mask.any()`. It only saves time: the body must leave the
//!   lanes outside the mask as they were.
//! - A value that such a loop or branch changes lives in a [`Var`] or in a slot of the workspace.
//!
//! Plain Rust loops and branches are fine too. They run while the shader is printed.

mod direct;
mod double_word;
mod dual;
pub(crate) mod grid;
pub mod math;
mod precision;
pub(crate) mod primitives;
mod ramp;
mod several;
mod traits;

pub use direct::Counter;
pub(crate) use direct::plain_variable;
pub(crate) use double_word::DoubleWord;
pub(crate) use dual::Dual;
pub(crate) use precision::two_to;
pub use precision::{Precision, Scalar};
pub(crate) use ramp::Ramp;
pub(crate) use several::{SEVERAL, Several};
pub use traits::{Function, Indices, Int, Mask, Number, Real, Unroll, Var, Variable};
pub(crate) use traits::{UNBOUNDED, between, each, inner, long_part, looped};
