//! Least squares, with the trials of all starts, experiments and data sets solved together as sweeps.

mod ending;
mod experiment;
mod fitted;
mod fitting;
mod leap;
mod quadratic;
mod search;
mod unknown;

pub use ending::Ending;
pub use experiment::{Experiment, Sigma};
pub use fitted::Fitted;
pub use fitting::Fit;
