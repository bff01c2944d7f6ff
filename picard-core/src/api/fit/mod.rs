//! Maximum likelihood, with the trials of all starts, experiments and data sets solved together as sweeps.
//!
//! An `experiment` is checked into the `datum`s of some `stage`s, which the `objective` solves. A `reading` of each run gives the terms of its
//! `law`, and their sum is a `quadratic`. By that a `search` finds a minimum, and a `walk` the limit of a `profile`.

mod datum;
mod ending;
mod evaluation;
mod experiment;
mod fitted;
mod fitting;
mod law;
mod leap;
mod likelihood;
mod objective;
mod profile;
mod quadratic;
mod reading;
mod review;
mod rounds;
mod search;
mod secant;
mod sigma;
mod stage;
mod sweeps;
mod unknown;
mod unknowns;
mod walk;

pub use ending::Ending;
pub use experiment::Experiment;
pub use fitted::{Fitted, Start};
pub use fitting::Fit;
pub use likelihood::{Likelihood, Prediction};
pub use profile::{Limit, Profile};
pub use sigma::Sigma;
#[cfg(feature = "sbml")]
pub(crate) use {
    experiment::{Setting, Source},
    unknowns::Prior,
};
