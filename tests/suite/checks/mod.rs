//! Models that samples of the slopes alone get wrong, at default options.
//!
//! A figure that is no closed form is SciPy 1.17's, by DOP853 at 1e-13 or Radau at 1e-12, with no absolute tolerance to
//! speak of.

mod automatic;
mod growth;
mod nand;
mod poles;
mod pulses;
mod rescaling;
mod units;
