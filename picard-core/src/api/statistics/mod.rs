//! Statistics and Sobol indices of a study, reduced where its runs are.

mod gathering;
mod indices;
mod labels;
mod reduction;
mod result;
mod table;

pub use indices::{SobolIndex, SobolIndices};
#[cfg(feature = "mpi")]
pub(crate) use reduction::{Reduced, Reduction};
pub use result::Statistics;
#[cfg(feature = "export")]
pub(crate) use table::{Cell, Sheet};

use super::backend::Backend;
use super::solver::Solver;
use super::study::Study;
use super::symbolic::Symbolic;
use crate::model::Error;

impl Solver {
    /// The count, mean, standard deviation, extremes and quantiles of each result, over the draws at each grid point of `study`.
    ///
    /// No run is kept, so memory does not grow with the draws. On one back end, no bit depends on the chunks or the threads.
    ///
    /// # Errors
    /// If an option or the study is bad, the statistics would not fit in memory, or the device fails.
    pub fn statistics<S: Symbolic>(
        &self,
        study: &Study<S>,
        backend: &impl Backend<S>,
    ) -> Result<Statistics, Error> {
        reduction::reduce(self, study, backend)
    }

    /// How much of the variance of each result is due to each random value of `study`, at each of its grid points.
    ///
    /// With `d` random values, each draw takes `d + 2` runs.
    ///
    /// # Errors
    /// As for [`Solver::statistics`], and if the study has no random value or under 256 draws.
    pub fn sobol<S: Symbolic>(
        &self,
        study: &Study<S>,
        backend: &impl Backend<S>,
    ) -> Result<SobolIndices, Error> {
        reduction::reduce(self, study, backend)
    }
}
