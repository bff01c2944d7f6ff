//! How measurements err.

use super::law::Law;

/// The errors of some measurements: their size, their distribution, and any limits at which they are censored.
///
/// The size is one number for all, or a slice, an array or a `Vec` with one for each. It may also be the name of a parameter, a state or an
/// output, and so be fitted too. Any of those converts into normal errors.
///
/// ```
/// use picard_core::Sigma;
///
/// let assay = Sigma::log_normal("spread").censored_below(0.05);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Sigma {
    pub(super) size: Size,
    pub(super) law: Law,
    pub(super) limits: [f64; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Size {
    All(f64),
    Each(Vec<f64>),
    Named(String),
}

impl Sigma {
    fn of(size: Size) -> Self {
        Self { size, law: Law::default(), limits: [f64::NEG_INFINITY, f64::INFINITY] }
    }

    pub(crate) fn with_law(self, is_logarithmic: bool, is_laplace: bool) -> Self {
        Self { law: Law { is_logarithmic, is_laplace }, ..self }
    }

    /// Errors that are normal in the natural logarithm of the value. A small `size` is about their coefficient of variation.
    pub fn log_normal(size: impl Into<Self>) -> Self {
        size.into().with_law(true, false)
    }

    /// Errors with the density `exp(-|error| / size) / (2 size)`, with which an outlier weighs less.
    pub fn laplace(size: impl Into<Self>) -> Self {
        size.into().with_law(false, true)
    }

    /// The same in the natural logarithm of the value.
    pub fn log_laplace(size: impl Into<Self>) -> Self {
        size.into().with_law(true, true)
    }

    /// A value at or under `limit` says only that the measurement was no higher, as one below a limit of quantification does.
    pub fn censored_below(mut self, limit: f64) -> Self {
        self.limits[0] = limit;
        self
    }

    /// A value at or over `limit` says only that the measurement was no lower, as one of a saturated sensor does.
    pub fn censored_above(mut self, limit: f64) -> Self {
        self.limits[1] = limit;
        self
    }
}

macro_rules! from {
    ($($size:ident: [$($generics:tt)*] $source:ty, $convert:expr;)*) => {$(
        impl<$($generics)*> From<$source> for Sigma {
            fn from(size: $source) -> Self {
                Self::of(Size::$size($convert(size)))
            }
        }
    )*};
}
from! {
    All: [] f64, f64::from;
    Each: [] &[f64], Vec::from;
    Each: [] Vec<f64>, Vec::from;
    Each: [] &Vec<f64>, Vec::clone;
    Each: [const N: usize] [f64; N], Vec::from;
    Each: [const N: usize] &[f64; N], Vec::from;
    Named: [] &str, String::from;
    Named: [] String, String::from;
}
