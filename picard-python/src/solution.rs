//! One trajectory, with its dense output.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use picard_core::__bindings::point_at;
use picard_core::Model;
use pyo3::prelude::*;

use crate::device::Device;
use crate::error::{raise, reword};
use crate::runs::{Array, work};
use crate::work::Job;

#[pyclass(frozen, module = "picard_ode._native")]
pub struct Solution {
    pub solution: Arc<picard_core::Solution<Model>>,
    /// Where and why it has failed, if it has.
    #[pyo3(get)]
    pub failure: Option<String>,
    #[pyo3(get)]
    pub sensitivities: Vec<String>,
    pub is_small: bool,
}

#[pymethods]
impl Solution {
    /// The name of its status, and what that means.
    fn status(&self) -> (&'static str, String) {
        (self.solution.status().name(), reword(self.solution.status()))
    }

    fn work(&self) -> [i64; 4] {
        work(self.solution.stats())
    }

    fn value(&self, name: &str) -> PyResult<f64> {
        self.solution.value(name).map_err(raise)
    }

    fn values<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Array<'py, f64>> {
        Ok(PyArray1::from_vec(py, self.solution.values(name).map_err(raise)?))
    }

    fn event_values<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Array<'py, f64>> {
        Ok(PyArray1::from_vec(py, self.solution.event_values(name).map_err(raise)?))
    }

    /// The states and then the outputs, for one time after another.
    fn points<'py>(
        &self,
        py: Python<'py>,
        times: PyReadonlyArray1<f64>,
    ) -> PyResult<Array<'py, f64>> {
        let (job, solution) =
            (Job::new(Device::ONE_THREAD, self.is_small, None), Arc::clone(&self.solution));
        let (times, is_cancelled) = (times.as_array().to_vec(), job.condition());
        let points = job.perform(py, move || {
            let mut points = Vec::new();
            for time in times.into_iter().take_while(|_| !is_cancelled()) {
                points.extend(point_at(&solution, time)?);
            }
            Ok(points)
        })?;
        Ok(PyArray1::from_vec(py, points))
    }
}
