//! The machine and the numbers with which running the kernel prints it as WGSL.
//!
//! Every operation on a symbol appends a `let` to a thread-local [`text`] and yields its name.
//!
//! The kernel is inlined into a few long functions, so the operations here are `#[inline(never)]`:
//! a copy of their formatting code at each use would take minutes to compile.

mod choices;
mod flow;
mod machine;
mod symbol;
pub mod text;

pub use flow::Whole;
pub use machine::{Recorder, Recording};
pub use symbol::{Symbol, Truth};
