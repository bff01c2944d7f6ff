//! What a solve or a sweep gives back. It is kept as rows of numbers, which are read by name or as a system's structs.

mod batch;
mod named;
mod numbers;
mod reader;
mod records;
mod runs;
mod sensitivity;
mod summary;
mod termination;
mod typed;

pub(crate) use batch::{Results, outputs_at, underflow};
pub(crate) use named::Column;
pub(crate) use numbers::view;
pub(crate) use numbers::{Numbers, Quantities, Widths};
pub(crate) use reader::DerivativeReader;
pub use records::{Event, Stats, StepsByMethod};
pub(crate) use runs::Part;
pub use runs::{Iter, Run, Runs};
pub use sensitivity::Sensitivity;
pub use summary::Summary;
pub(crate) use termination::{Termination, tracked_span, tracked_value};
