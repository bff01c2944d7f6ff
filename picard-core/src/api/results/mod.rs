//! What a solve or a sweep gives back.

mod batch;
mod reader;
mod records;
mod runs;
mod sensitivity;
mod summary;
mod termination;

pub(crate) use batch::BatchResults;
#[cfg(feature = "mpi")]
pub(crate) use batch::Outcome;
pub(crate) use reader::DerivativeReader;
pub use records::{Event, Stats, StepsByMethod};
pub use runs::{Iter, Run, Runs};
pub(crate) use sensitivity::Derivatives;
#[cfg(feature = "mpi")]
pub(crate) use sensitivity::End;
pub use sensitivity::Sensitivity;
pub use summary::Summary;
#[cfg(feature = "mpi")]
pub(crate) use termination::Termination;
