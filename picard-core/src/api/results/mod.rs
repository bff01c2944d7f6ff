//! What a solve or a sweep gives back.

mod batch;
mod records;
mod runs;
mod sensitivity;
mod summary;

pub(crate) use batch::BatchResults;
#[cfg(feature = "mpi")]
pub(crate) use batch::Outcome;
pub use records::{Event, Stats, StepsByMethod};
pub use runs::{Iter, Run, Runs};
#[cfg(feature = "mpi")]
pub(crate) use sensitivity::End;
pub use sensitivity::Sensitivity;
pub(crate) use sensitivity::{Derivatives, Reader};
pub use summary::Summary;
