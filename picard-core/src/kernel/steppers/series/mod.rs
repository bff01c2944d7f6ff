//! Picard iteration on power series (Parker and Sochacki, "Implementing the Picard iteration", 1996).
//!
//! Each pass gains one exact Taylor coefficient, and computes only that one. The series are in the time
//! divided by `H`, the longest step that the controller allows, which keeps them within range.

mod coefficients;
mod slots;
mod stepper;
mod sums;
mod values;

pub(crate) use slots::SeriesParts;
pub(crate) use stepper::Series;
