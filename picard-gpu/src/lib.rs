//! The GPU back end of Picard. Depend on the `picard-ode` package instead.
//!
//! It has no solver of its own: `record` runs the core crate's kernel on symbols and prints what it
//! does as WGSL, one run to an invocation. The rest moves chunks of runs through that shader.

mod adapter;
mod check;
mod chunk;
mod contents;
mod device;
mod dispatcher;
mod gpu;
mod limits;
mod pace;
mod queues;
mod record;
mod registers;
mod session;
mod shader;
mod study;
mod tables;
mod transfer;

pub use adapter::Adapter;
pub use gpu::Gpu;
/// The version of wgpu that [`Gpu::from_device`] takes.
pub use wgpu;

/// For tests. Nothing here is stable.
#[doc(hidden)]
pub mod __testing {
    pub use crate::check::{function_data, primitives, verdict};
    pub use crate::contents::{Control, Dispatch, Ended, Footprint};
    pub use crate::device::Work;
    pub use crate::limits::affordable;
    pub use crate::queues::Queues;
    pub use crate::shader::{Variant, function_source, source_of};
}
