//! A problem in PEtab's format.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray2};
use picard_core::Ending;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::device::{Device, with_backend};
use crate::error::reword;
use crate::fit::{Results, Search, options_of_fit};
use crate::model::Model;
use crate::runs::Array;
use crate::work::Job;

/// A nominal value, and its bounds.
type Estimated = (f64, (f64, f64));

#[pyclass(frozen, module = "picard_ode._native")]
pub struct Petab(Arc<picard_core::Petab>);

#[pymethods]
impl Petab {
    #[new]
    fn new(py: Python, path: PathBuf) -> PyResult<Self> {
        Job::new(Device::ONE_THREAD, false, None)
            .perform(py, move || picard_core::Petab::read(path))
            .map(|it| Self(Arc::new(it)))
    }

    fn model(&self) -> Model {
        Model::of(self.0.model().clone())
    }

    /// Those that are estimated, by their ids.
    fn parameters(&self) -> Vec<(&str, Estimated)> {
        self.0
            .parameters()
            .into_iter()
            .zip(self.0.nominal().into_iter().zip(self.0.bounds()))
            .collect()
    }

    /// Gives a row for each of `points`: its log-likelihood, its chi-square, and its gradient if that is wanted. The text tells of the first that has failed.
    fn evaluate<'py>(
        &self,
        points: PyReadonlyArray2<f64>,
        has_gradients: bool,
        options: &Bound<'py, PyDict>,
    ) -> PyResult<(Array<'py, f64>, Option<String>)> {
        let (py, options, petab) = (options.py(), options_of_fit(options)?, Arc::clone(&self.0));
        let (job, points) = (
            Job::new(options.device, false, None),
            Vec::from_iter(points.as_array().rows().into_iter().map(|row| row.to_vec())),
        );
        let fit = petab.fit(job.watch(options.solver()));
        let all = job.perform(py, move || {
            with_backend!(options.device, backend => match has_gradients {
                true => fit.gradients(petab.experiments(), &points, &backend),
                false => fit.likelihoods(petab.experiments(), &points, &backend),
            })
        })?;
        let failure =
            all.iter().find_map(|it| it.failure).map(|status| reword(Ending::Failed(status)));
        let rows = all
            .into_iter()
            .flat_map(|it| [it.log_likelihood, it.chi_square].into_iter().chain(it.gradient));
        Ok((PyArray1::from_iter(py, rows), failure))
    }

    fn simulate<'py>(
        &self,
        point: Vec<f64>,
        options: &Bound<'py, PyDict>,
    ) -> PyResult<Array<'py, f64>> {
        let (py, options, petab) = (options.py(), options_of_fit(options)?, Arc::clone(&self.0));
        let job = Job::new(options.device, false, None);
        let solver = job.watch(options.solver());
        let values = job.perform(py, move || with_backend!(options.device, backend => petab.simulate(solver, &point, &backend)))?;
        Ok(PyArray1::from_vec(py, values))
    }

    fn fit<'py>(&self, search: Search, options: &Bound<'py, PyDict>) -> PyResult<Results<'py>> {
        search.run(|solver| self.0.fit(solver), self.0.experiments(), options)
    }
}
