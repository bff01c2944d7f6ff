//! Why a fit has stopped.

use std::fmt;

use crate::model::Status;

/// Why a fit has stopped. Printing it gives the cause and the remedy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It is at a maximum of the likelihood within the ranges.
    Converged,
    /// It has used up [`Fit::max_iterations`](crate::Fit::max_iterations).
    TooManyIterations,
    /// The likelihood should rise further, but no step raises it. Or it is level in every value, and so shows no maximum.
    Stalled,
    /// No start gave a value for every measurement. This is how a run from the first ended.
    Failed(Status),
    /// Its experiment has no measurements.
    NoData,
}

impl Ending {
    /// The variant's name in snake case, as written to files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::TooManyIterations => "too_many_iterations",
            Self::Stalled => "stalled",
            Self::Failed(_) => "failed",
            Self::NoData => "no_data",
        }
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::TooManyIterations => "not converged; raise `max_iterations`, or narrow the ranges",
            Self::Stalled => "stalled, where runs fail, or the likelihood has a jump or no slope; use more `starts`, or narrow the ranges",
            Self::Failed(Status::Stopped) => "failed, as a `stop` comes before a measurement; change the ranges, or use more `starts`",
            Self::Failed(Status::NotSteady) => "failed, as the state does not settle; a state that only adds up must be a `track`, and a `periodic` must repeat within 10,000 cycles",
            Self::Failed(status) if status.is_ok() => "failed, as an output or its derivative is not finite, or a sigma or a prediction with logarithmic errors is not positive; \
                 check its expression, and give a proportional sigma an additive part if a prediction can be 0",
            Self::NoData => "failed, as it has no measurements; `observe` some that are not NaN",
            Self::Failed(status) => return write!(f, "failed: {status}"),
        })
    }
}
