//! Fits, and their results as rows of numbers.

use std::collections::HashMap;

use numpy::PyArray1;
use picard_core::__bindings::inputs;
use picard_core::{Experiment, Fit, Fitted, Profile, Solver};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::device::with_backend;
use crate::error::{bad, reword};
use crate::experiment::{Described, Errors};
use crate::model::Model;
use crate::options::Options;
use crate::runs::Array;
use crate::work::Job;

/// The starts, the most iterations, whether each experiment gets a fit of its own, the level of any intervals, and the names that get one.
#[derive(FromPyObject)]
pub struct Search(usize, usize, bool, Option<f64>, Option<Vec<String>>);

/// The results of some fits. The tables are flat, and `_fits.py` names their columns.
#[derive(IntoPyObject)]
pub struct Results<'py> {
    names: Vec<String>,
    /// The name of each ending, and the table that the fit prints as.
    reports: Vec<(&'static str, String)>,
    /// What the numbers of names and endings in the tables stand for.
    words: Vec<String>,
    tables: Vec<Array<'py, f64>>,
}

/// The options of a call that sets its own samples and sensitivities.
pub fn options_of_fit(options: &Bound<PyDict>) -> PyResult<Options> {
    let options = Options::read(options)?;
    if options.samples().is_some() || !options.sensitivities.is_empty() {
        let option = if options.sensitivities.is_empty() { "t_eval" } else { "sensitivities" };
        return Err(bad(
            option,
            "a fit sets its own samples and sensitivities; leave this option out",
        ));
    }
    Ok(options)
}

/// Each of the `bounds` has whether it is individual, and each of the `priors` its centre.
#[pyfunction]
pub fn fit<'py>(
    model: &Model,
    experiments: Vec<Described>,
    bounds: Vec<(String, f64, f64, bool)>,
    priors: Vec<(String, f64, Errors)>,
    search: Search,
    options: &Bound<'py, PyDict>,
) -> PyResult<Results<'py>> {
    let experiments =
        experiments.into_iter().map(|it| it.experiment(&model.model)).collect::<PyResult<_>>()?;
    let fit = |solver| {
        let fit =
            bounds.into_iter().fold(Fit::new(solver), |fit, (name, low, high, is_individual)| {
                if is_individual {
                    fit.individual(&name, low..=high)
                } else {
                    fit.parameter(&name, low..=high)
                }
            });
        priors.into_iter().fold(fit, |fit, (name, centre, errors)| fit.prior(&name, centre, errors))
    };
    search.run(fit, experiments, options)
}

impl Search {
    /// Carries out the `fit` of `experiments`, which is made for a solver with these `options`.
    pub fn run<'py>(
        self,
        fit: impl FnOnce(Solver) -> Fit,
        experiments: Vec<Experiment<picard_core::Model>>,
        options: &Bound<'py, PyDict>,
    ) -> PyResult<Results<'py>> {
        let (py, options, Self(starts, iterations, is_each, level, profiled)) =
            (options.py(), options_of_fit(options)?, self);
        let searches = starts.saturating_mul(if is_each { experiments.len() } else { 1 });
        let job = Job::new(options.device, false, Some(searches).filter(|_| !options.is_quiet));
        let fit = fit(job.watch(options.solver())).starts(starts).max_iterations(iterations);
        let fit = match (level, profiled) {
            (None, _) => fit,
            (Some(level), None) => fit.intervals(level),
            (Some(level), Some(names)) => fit.intervals_of(names, level),
        };
        let (names, reports, tables) = job.perform(py, move || {
            let fits = with_backend!(options.device, backend => match is_each {
                true => fit.each(experiments, &backend)?,
                false => vec![fit.joint(experiments, &backend)?],
            });
            let mut tables = Tables::default();
            fits.iter().enumerate().for_each(|(k, fitted)| tables.add(k as f64, fitted));
            let names = fits.iter().take(1).flat_map(|it| it.names().map(str::to_owned)).collect();
            Ok((
                names,
                fits.iter().map(|fitted| (fitted.ending().name(), reword(fitted))).collect(),
                tables,
            ))
        })?;
        let Tables { fits, predictions, starts, profiles, problems, words, .. } = tables;
        let tables = [fits, predictions, starts, profiles, problems]
            .map(|rows| PyArray1::from_vec(py, rows))
            .to_vec();
        Ok(Results { names, reports, words, tables })
    }
}

/// A row of any table but the first begins with the number of its fit.
#[derive(Default)]
struct Tables {
    fits: Vec<f64>,
    predictions: Vec<f64>,
    starts: Vec<f64>,
    profiles: Vec<f64>,
    problems: Vec<f64>,
    words: Vec<String>,
    numbers: HashMap<String, usize>,
}

impl Tables {
    fn number_of(&mut self, word: &str) -> f64 {
        let number = *self.numbers.entry(word.to_owned()).or_insert(self.words.len());
        self.words.extend((number == self.words.len()).then(|| word.to_owned()));
        number as f64
    }

    fn add(&mut self, fit: f64, fitted: &Fitted<picard_core::Model>) {
        self.fits.extend([fitted.chi_square(), fitted.log_likelihood(), fitted.aic()]);
        for (k, name) in fitted.names().enumerate() {
            let profile = fitted.profile(name);
            let ends = profile.map_or([f64::NAN; 2], Profile::interval).map(Some);
            let own = [
                fitted.value(name),
                fitted.standard_error(name),
                ends[0],
                ends[1],
                profile.map(|it| it.threshold),
            ];
            let correlations = fitted.names().map(|other| fitted.correlation(name, other));
            self.fits.extend(own.into_iter().chain(correlations).map(|it| it.unwrap_or(f64::NAN)));
            self.profiles.extend(
                profile
                    .iter()
                    .flat_map(|it| &it.points)
                    .flat_map(|&(value, rise)| [fit, k as f64, value, rise]),
            );
        }
        for it in fitted.predictions() {
            let name = self.number_of(&it.name);
            self.predictions.extend([
                fit,
                it.experiment as f64,
                name,
                it.time,
                it.measured,
                it.predicted,
                it.sigma,
                it.residual,
            ]);
        }
        for start in fitted.starts() {
            let ending = self.number_of(start.ending.name());
            self.starts.extend(
                [fit, ending, start.log_likelihood, start.iterations as f64]
                    .iter()
                    .chain(&start.values),
            );
        }
        self.problems.extend(
            fitted.problems().iter().flat_map(|problem| [fit].into_iter().chain(inputs(problem))),
        );
    }
}
