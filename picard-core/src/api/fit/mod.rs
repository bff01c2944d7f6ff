//! Least squares, with the trials of all starts, experiments and data sets solved together as sweeps.

mod experiment;
mod fitted;
mod fitting;
mod search;
mod unknown;

pub use experiment::{Experiment, Sigma};
pub use fitted::Fitted;
pub use fitting::Fit;
pub use search::Ending;
