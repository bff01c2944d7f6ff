//! The life of a run: its start, and one attempt at a step after another.

mod adaptive;
mod fold;
mod hop;
mod kernel;
mod series;
mod watched;

pub use adaptive::Host;
pub(crate) use adaptive::advance_plain;
pub use kernel::Kernel;
pub(crate) use series::SeriesKernel;
