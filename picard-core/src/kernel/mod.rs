//! The solvers, written once for any [`Machine`]: SIMD lanes run this code, and the GPU crate
//! records it as a shader. See [`crate::num`] for the rules that make that possible.
//!
//! Every lane is a run of its own. Whatever a lane computes depends on that lane alone, which is why
//! results do not depend on neighbours, chunks or threads.
//!
//! Time is counted as the *elapsed* distance from the start, which is never negative and is held in
//! twice the precision. `s` in `[0, 1]` is the place within a step, and `h` its signed length.
//!
//! Each module uses only those declared before it, and each part declares its own slots and settings.

mod memory;

mod layout;

mod tables;

mod eval;

mod fragment;

mod machine;

mod dense;
mod interpreter;
mod time;

mod linear;
mod step;

mod checks;

mod controller;

mod consistency;
mod events;
mod output;
mod relay;
mod steady;
mod steppers;

mod periodic;
mod program;

mod driver;
mod evaluation;

pub use driver::{Host, Kernel};
pub(crate) use driver::{SeriesKernel, advance_plain};
pub use eval::EvalKind;
pub(crate) use eval::{StaticEval, evaluate};
pub(crate) use evaluation::Evaluation;
pub(crate) use events::Probing;
pub use events::{EventEval, EventKind, EventSlots};
pub(crate) use fragment::{Bundle, FragmentName, Repetition, Variant};
pub use layout::{Layout, Points};
pub use machine::{DynamicEval, Machine};
pub(crate) use machine::{Fragment, InlineEval, Operations};
pub use memory::{Gather, Memory};
pub use output::{Output, Sink};
pub(crate) use program::CollocationParts;
pub use program::Program;
pub(crate) use step::Stepper;
pub use step::{Step, Trial};
pub(crate) use steppers::{Collocation, Packing, Spread};
