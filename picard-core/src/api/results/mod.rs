//! What a solve or a sweep gives back.

mod batch;
mod ending;
mod reader;
mod records;
mod runs;
mod sensitivity;
mod summary;

pub(crate) use batch::BatchResults;
#[cfg(feature = "mpi")]
pub(crate) use batch::Outcome;
#[cfg(feature = "mpi")]
pub(crate) use ending::Ending;
pub(crate) use reader::Reader;
pub use records::{Event, Stats, StepsByMethod};
pub use runs::{Iter, Run, Runs};
pub(crate) use sensitivity::Derivatives;
#[cfg(feature = "mpi")]
pub(crate) use sensitivity::End;
pub use sensitivity::Sensitivity;
pub use summary::Summary;
