//! Studies as numbers: the inputs of each run from its index, and the reduction of its results.
//!
//! The draws of each grid point are cut into *segments*. Whatever solves a range of segments makes a [`Partial`] of it, and a [`Tally`]
//! takes those in order. The cuts depend on the study alone, so chunks, threads and ranks change no bit of a result.

mod design;
mod distribution;
mod histogram;
mod moments;
mod partial;
mod sequence;
mod survey;
mod tally;

pub(crate) use design::Axis;
pub(crate) use design::{Design, Factor};
pub(crate) use distribution::normal_quantile;
pub use distribution::{Distribution, Law};
pub use histogram::Histogram;
pub use moments::Moments;
pub use partial::{Outcomes, Partial, Share};
pub(crate) use sequence::Sequence;
pub use survey::Survey;
pub(crate) use survey::{Columns, Quantity, Term};
pub(crate) use tally::Tally;
