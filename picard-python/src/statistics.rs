//! The statistics and the Sobol indices of a study.

use std::sync::Arc;

use numpy::PyArray1;
use picard_core::{Error, Summary};
use pyo3::prelude::*;

use crate::device::Device;
use crate::error::reword;
use crate::runs::Array;
use crate::work::Job;

/// What `read` makes of `results`. On a large grid that is work too.
fn read<'py, R: Send + Sync + 'static>(
    py: Python<'py>,
    results: &Arc<R>,
    read: impl FnOnce(&R) -> Result<Vec<f64>, Error> + Send + 'static,
) -> PyResult<Array<'py, f64>> {
    let results = Arc::clone(results);
    let values = Job::new(Device::ONE_THREAD, false, None).perform(py, move || read(&results))?;
    Ok(PyArray1::from_vec(py, values))
}

/// The runs that have failed, and all runs by status.
fn outcome(summary: &Summary) -> (usize, String) {
    (summary.failed(), reword(summary))
}

/// The statistics, and whether they have samples.
#[pyclass(frozen, module = "picard_ode._native")]
pub struct Statistics(pub Arc<picard_core::Statistics>, pub bool);

#[pymethods]
impl Statistics {
    fn times(&self) -> Option<Vec<f64>> {
        self.1.then(|| self.0.times().to_vec())
    }

    fn outcome(&self) -> (usize, String) {
        outcome(&self.0.summary())
    }

    fn text(&self, py: Python) -> String {
        py.detach(|| reword(&self.0))
    }

    fn without_failures(&self, py: Python) -> Self {
        Self(py.detach(|| Arc::new((*self.0).clone().without_failures())), self.1)
    }

    fn moment<'py>(
        &self,
        py: Python<'py>,
        kind: String,
        name: String,
    ) -> PyResult<Array<'py, f64>> {
        read(py, &self.0, move |statistics| match kind.as_str() {
            "mean" => statistics.mean(&name),
            "std" => statistics.std(&name),
            "min" => statistics.min(&name),
            "max" => statistics.max(&name),
            _ => Ok(statistics.count(&name)?.into_iter().map(|count| count as f64).collect()),
        })
    }

    fn quantile<'py>(
        &self,
        py: Python<'py>,
        name: String,
        probability: f64,
    ) -> PyResult<Array<'py, f64>> {
        read(py, &self.0, move |statistics| statistics.quantile(&name, probability))
    }

    fn covariance<'py>(
        &self,
        py: Python<'py>,
        first: String,
        second: String,
    ) -> PyResult<Array<'py, f64>> {
        read(py, &self.0, move |statistics| statistics.covariance(&first, &second))
    }
}

/// The indices, and whether they have samples.
#[pyclass(frozen, module = "picard_ode._native")]
pub struct Indices(pub Arc<picard_core::SobolIndices>, pub bool);

#[pymethods]
impl Indices {
    fn times(&self) -> Option<Vec<f64>> {
        self.1.then(|| self.0.times().to_vec())
    }

    fn outcome(&self) -> (usize, String) {
        outcome(&self.0.summary())
    }

    fn text(&self, py: Python) -> String {
        py.detach(|| reword(&self.0))
    }

    /// Each estimate, followed by its standard error.
    fn indices<'py>(
        &self,
        py: Python<'py>,
        is_total: bool,
        result: String,
        factor: String,
    ) -> PyResult<Array<'py, f64>> {
        read(py, &self.0, move |all| {
            let indices = if is_total {
                all.total(&result, &factor)
            } else {
                all.first_order(&result, &factor)
            };
            Ok(indices?.iter().flat_map(|index| [index.value, index.standard_error]).collect())
        })
    }
}
