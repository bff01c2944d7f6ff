//! The profile of one value, and its confidence interval.

use std::fmt;

/// One end of a confidence interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    /// The profile rises through its threshold at this value.
    At(f64),
    /// The data set no limit on this side: the profile is still under its threshold at this end of the range.
    Open(f64),
    /// The limit lies beyond this value, where runs fail or searches do not end.
    Unknown(f64),
}

impl Limit {
    /// Where the profile rises through its threshold, if it does.
    pub fn value(self) -> Option<f64> {
        if let Self::At(value) = self { Some(value) } else { None }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::At(value) => write!(f, "{value:.4e}"),
            Self::Open(value) => write!(f, "open (past {value:.3e})"),
            Self::Unknown(value) => write!(f, "unknown (fits fail past {value:.3e})"),
        }
    }
}

/// How -2 times the log-likelihood rises as one value is moved from its best, and all others are fitted again. Priors count in that.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Profile {
    /// The lower end of the interval.
    pub low: Limit,
    /// The upper end.
    pub high: Limit,
    /// The rise at those ends.
    pub threshold: f64,
    /// Each value that was tried, in order, with the rise there.
    pub points: Vec<(f64, f64)>,
}

impl Profile {
    /// Its two ends as numbers. One that is open is infinite, and one that is unknown is NaN.
    pub fn interval(&self) -> [f64; 2] {
        [(self.low, f64::NEG_INFINITY), (self.high, f64::INFINITY)].map(|(limit, endless)| {
            match limit {
                Limit::At(value) => value,
                Limit::Open(_) => endless,
                Limit::Unknown(_) => f64::NAN,
            }
        })
    }
}
