//! Fits, and their results as rows of numbers.

use numpy::{PyArray1, PyReadonlyArray1};
use picard_core::{Experiment, Fit, Fitted};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::device::with_backend;
use crate::error::{bad, raise, reword};
use crate::inputs::Inputs;
use crate::model::Model;
use crate::options::Options;
use crate::runs::Array;
use crate::work::Job;

/// A name, with its times, its values and its sigmas.
type Series<'py> = (String, [PyReadonlyArray1<'py, f64>; 3]);

/// The problem of one occasion of an experiment, and its measurements.
type Occasion<'py> = (Inputs, Vec<Series<'py>>);

/// The name of each ending, and the table that the fit prints as.
type Reports = Vec<(&'static str, String)>;

/// The starts, the most iterations, and whether each experiment gets a fit of its own.
type Search = (usize, usize, bool);

/// Each experiment is its first occasion and its later ones. Gives a row for each fit: its chi-square, its values, their standard errors and their correlations.
#[pyfunction]
pub fn fit_rows<'py>(
    py: Python<'py>,
    model: &Model,
    experiments: Vec<(Occasion, Vec<Occasion>)>,
    bounds: Vec<(String, f64, f64)>,
    search: Search,
    options: &Bound<PyDict>,
) -> PyResult<(Array<'py, f64>, Reports)> {
    let (options, (starts, iterations, is_each)) = (Options::read(options)?, search);
    if options.samples().is_some() || !options.sensitivities.is_empty() {
        let option = if options.sensitivities.is_empty() { "t_eval" } else { "sensitivities" };
        return Err(bad(
            option,
            "a fit sets its own samples and sensitivities; leave this option out",
        ));
    }
    let searches = starts.saturating_mul(if is_each { experiments.len() } else { 1 });
    let job = Job::new(options.device, false, Some(searches).filter(|_| !options.is_quiet));
    let experiment = |((inputs, series), later): (Occasion, Vec<Occasion>)| {
        let observe = |experiment: Experiment<_>, (name, [times, values, sigmas]): &Series| {
            experiment.observe(
                name,
                times.as_array(),
                values.as_array(),
                sigmas.as_array().to_vec(),
            )
        };
        let problem = |inputs: Inputs| inputs.problem(&model.model).map_err(raise);
        let first = series.iter().fold(Experiment::new(problem(inputs)?), observe);
        later.into_iter().try_fold(first, |experiment, (inputs, series)| {
            Ok(series.iter().fold(experiment.occasion(problem(inputs)?), observe))
        })
    };
    let experiments = experiments.into_iter().map(experiment).collect::<PyResult<Vec<_>>>()?;
    let fit = Fit::new(job.watch(options.solver())).starts(starts).max_iterations(iterations);
    let fit = bounds.iter().fold(fit, |fit, (name, low, high)| fit.parameter(name, *low..=*high));
    let (rows, reports) = job.perform(py, move || {
        let fits = with_backend!(options.device, backend => match is_each {
            true => fit.each(experiments, &backend)?,
            false => vec![fit.joint(experiments, &backend)?],
        });
        let names = Vec::from_iter(bounds.iter().map(|(name, ..)| name.as_str()));
        let rows = fits.iter().flat_map(|fitted| row(fitted, &names)).collect();
        Ok((rows, fits.iter().map(|fitted| (fitted.ending().name(), reword(fitted))).collect()))
    })?;
    Ok((PyArray1::from_vec(py, rows), reports))
}

fn row(fitted: &Fitted<picard_core::Model>, names: &[&str]) -> impl Iterator<Item = f64> {
    let values = names.iter().map(|name| fitted.value(name));
    let errors = names.iter().map(|name| fitted.standard_error(name));
    let correlations = names
        .iter()
        .flat_map(move |first| names.iter().map(move |second| fitted.correlation(first, second)));
    [fitted.chi_square()]
        .into_iter()
        .chain(values.chain(errors).chain(correlations).map(|it| it.unwrap_or(f64::NAN)))
}
