//! The reading of the kernel that prints it as WGSL.
//!
//! Every operation on a symbol appends a `let` to a thread-local [`tape`] and yields its name.

mod flow;
mod machine;
mod symbol;
pub mod tape;

pub use machine::{Perform, Recorder, performer};
pub use symbol::{Symbol, Truth};
