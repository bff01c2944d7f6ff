//! The options of a fit, and its rounds of sweeps.

use std::ops::RangeInclusive;
use std::sync::Arc;

use nalgebra::DVector;

use super::ending::Ending;
use super::experiment::{Checked, Experiment};
use super::fitted::Fitted;
use super::quadratic::Quadratic;
use super::search::Search;
use super::unknown::{Unknown, spread};
use crate::api::backend::Backend;
use crate::api::problem::equations_of;
use crate::api::solver::{Solver, sweep_program};
use crate::api::symbolic::Symbolic;
use crate::model::{Error, Shape};
use crate::plan::{Accuracy, Lists, Sampling, memory};

/// The steps of a run, unless the solver says otherwise. All searches wait for the slowest trial.
const MAX_STEPS: usize = 100_000;

/// A weighted least-squares fit of parameters and starts, each within a range.
#[derive(Clone, Debug)]
#[must_use]
pub struct Fit {
    solver: Solver,
    ranges: Vec<(String, RangeInclusive<f64>)>,
    starts: usize,
    max_iterations: usize,
}

impl Fit {
    /// A fit whose runs `solver` solves. It sets the samples and the sensitivities itself.
    pub fn new(solver: Solver) -> Self {
        Self { solver, ranges: Vec::new(), starts: 1, max_iterations: 300 }
    }

    /// Fits the parameter or the start `name`, as in `"ka"` and `"start.x"`. A `range` over 0 is searched in
    /// the logarithm. Its bounds may be infinite.
    pub fn parameter(mut self, name: &str, range: RangeInclusive<f64>) -> Self {
        self.ranges.push((name.to_owned(), range));
        self
    }

    /// Searches from `count` starts. The first is the values of the first problem, moved into their ranges.
    /// The others are spread over the ranges, or around the first where a range is endless. They
    /// are the same on every call. The default is 1.
    pub fn starts(mut self, count: usize) -> Self {
        self.starts = count;
        self
    }

    /// Limits the trials after each start. The default is 300.
    pub fn max_iterations(mut self, count: usize) -> Self {
        self.max_iterations = count;
        self
    }

    /// Calls `callback` with the number of searches that have ended. There is one for each start of each fit.
    pub fn progress(self, callback: impl Fn(usize) + Send + Sync + 'static) -> Self {
        Self { solver: self.solver.progress(callback), ..self }
    }

    /// Fits one set of values to all `experiments`.
    ///
    /// # Errors
    /// If an option or a measurement is bad, or the device fails. A fit that fails is no error: see
    /// [`Fitted::ending`].
    pub fn joint<S: Symbolic>(
        &self,
        experiments: impl IntoIterator<Item = Experiment<S>>,
        backend: &impl Backend<S>,
    ) -> Result<Fitted<S>, Error> {
        let fits = self.run(experiments.into_iter(), true, backend)?;
        fits.into_iter()
            .next()
            .ok_or_else(|| Error::Data("there is no experiment to fit; give at least one".into()))
    }

    /// Fits a set of values to each of `experiments`.
    ///
    /// # Errors
    /// As for [`Fit::joint`].
    pub fn each<S: Symbolic>(
        &self,
        experiments: impl IntoIterator<Item = Experiment<S>>,
        backend: &impl Backend<S>,
    ) -> Result<Vec<Fitted<S>>, Error> {
        self.run(experiments.into_iter(), false, backend)
    }

    fn unknowns(&self, shape: &Shape) -> Result<Vec<Unknown>, Error> {
        let unknowns = self
            .ranges
            .iter()
            .map(|range| Unknown::new(shape, range))
            .collect::<Result<Vec<_>, _>>()?;
        let repeats = |(k, it): &(usize, &Unknown)| {
            unknowns[..*k].iter().any(|other| other.direction == it.direction)
        };
        Err(match unknowns.iter().enumerate().find(repeats) {
            Some((_, unknown)) => {
                Error::option("parameter", format!("`{}` is named twice; keep one", unknown.name))
            }
            None if unknowns.is_empty() => {
                Error::option("parameter", "there is none; name what to fit")
            }
            None if self.starts == 0 => Error::option("starts", "it is 0; use 1 or more"),
            None => return Ok(unknowns),
        })
    }

    /// Fits all experiments together if it `is_joint`, or else each. The occasions of one fit are a group.
    fn run<S: Symbolic>(
        &self,
        experiments: impl Iterator<Item = Experiment<S>>,
        is_joint: bool,
        backend: &impl Backend<S>,
    ) -> Result<Vec<Fitted<S>>, Error> {
        let mut experiments = experiments.peekable();
        let Some(equations) = equations_of(|| Some(&experiments.peek()?.occasions[0].problem))
        else {
            return Ok(Vec::new());
        };
        let (unknowns, mut lists) = (self.unknowns(&equations.own_shape)?, Lists::default());
        let check = |(k, experiment): (usize, Experiment<S>)| {
            let check = |it| Checked::new(it, (&equations, &unknowns), &mut lists);
            let occasions: Result<Vec<_>, _> =
                experiment.occasions.into_iter().map(check).collect();
            occasions.map_err(|problem| Error::Data(format!("experiment {k}: {problem}")))
        };
        let mut groups = experiments.enumerate().map(check).collect::<Result<Vec<_>, _>>()?;
        if is_joint && !groups.is_empty() {
            groups = vec![groups.into_iter().flatten().collect()];
        }
        let groups = Vec::from_iter(groups.iter().map(Vec::as_slice));
        if let Some(k) = groups.iter().position(|group| group.iter().all(|it| it.points() == 0)) {
            return Err(Error::Data(format!(
                "experiment {k} has no measurements; `observe` some that are not NaN, or leave it out"
            )));
        }
        let mut searches = self.searches(&unknowns, &groups)?;

        let mut solver = self.solver.quiet().max_events(0);
        solver.options.max_steps.get_or_insert(MAX_STEPS);
        solver.options.sampling = Some(Sampling::Listed(Arc::new(lists)));
        solver.options.sensitivities =
            unknowns.iter().map(|unknown| unknown.name.clone()).collect();
        solver.options.fitted_scales = Some(unknowns.iter().map(Unknown::least_scale).collect());
        let program = sweep_program(&solver, &equations, backend.precision())?;

        let progress = self.solver.counter();
        let mut open = Vec::from_iter(
            searches.iter_mut().enumerate().map(|(k, it)| (groups[k / self.starts], it)),
        );
        while !open.is_empty() {
            self.round(&mut open, &unknowns, (&solver, backend), &program.plan().accuracy)?;
            let before = open.len();
            open.retain(|(_, search)| search.ending.is_none());
            progress.add(before - open.len());
        }
        let fitted = |(group, searches): (&&[Checked<S>], &[Search])| {
            Fitted::new(best(searches), &unknowns, group)
        };
        Ok(groups.iter().zip(searches.chunks(self.starts)).map(fitted).collect())
    }

    /// The searches of one group after another.
    fn searches<'a, S: Symbolic>(
        &self,
        unknowns: &'a [Unknown],
        groups: &[&[Checked<S>]],
    ) -> Result<Vec<Search<'a>>, Error> {
        let count = self.starts.saturating_mul(groups.len().max(1));
        let bytes = count.saturating_mul(8 * (unknowns.len() + 8).pow(2));
        if !memory::fits(bytes) {
            return Err(Error::TooLarge(format!(
                "{count} searches need {}; use fewer `starts`",
                memory::describe(bytes)
            )));
        }
        let others = spread(self.starts - 1, unknowns.len());
        let starts = groups.iter().flat_map(|group| {
            let guesses =
                Vec::from_iter(unknowns.iter().map(|unknown| (unknown, group[0].guess(unknown))));
            let own = guesses.iter().map(|(unknown, guess)| unknown.nearest(*guess)).collect();
            [own].into_iter().chain(others.iter().map(move |shares| {
                guesses
                    .iter()
                    .zip(shares)
                    .map(|((unknown, guess), &share)| unknown.at_share(share, *guess))
                    .collect()
            }))
        });
        Ok(starts.map(|start| Search::new(unknowns, start)).collect())
    }

    /// Solves the trial of each `open` search for its experiments, and has it choose the next.
    fn round<S: Symbolic>(
        &self,
        open: &mut [(&[Checked<S>], &mut Search)],
        unknowns: &[Unknown],
        (solver, backend): (&Solver, &impl Backend<S>),
        accuracy: &Accuracy,
    ) -> Result<(), Error> {
        let trials =
            Vec::from_iter(open.iter().map(|(group, search)| (*group, search.trial.clone())));
        // Each run's search, and the place of its experiment in the group.
        let runs = Vec::from_iter(
            trials
                .iter()
                .enumerate()
                .flat_map(|(k, (group, _))| (0..group.len()).map(move |at| (k, at))),
        );
        let problems =
            runs.iter().map(|&(k, at)| trials[k].0[at].trial(unknowns, trials[k].1.as_slice()));
        let (mut owners, mut row) = (runs.iter(), DVector::zeros(unknowns.len()));
        let empty = Quadratic::new(unknowns.len(), accuracy.least_relative);
        let mut outcome = Ok(empty.clone());
        for chunk in solver.stream(problems, backend) {
            for (run, &(k, at)) in chunk?.iter().zip(&mut owners) {
                let group = trials[k].0;
                outcome = outcome.and_then(|mut sum| {
                    group[at].residuals((run, accuracy.depth), |residual, gradient| {
                        row.copy_from_slice(gradient);
                        sum.add(residual, &row);
                    })?;
                    if sum.is_finite() { Ok(sum) } else { Err(run.status()) }
                });
                if at + 1 == group.len() {
                    let outcome = std::mem::replace(&mut outcome, Ok(empty.clone()));
                    open[k].1.advance(outcome, self.max_iterations);
                }
            }
        }
        Ok(())
    }
}

/// The search with the least chi-square. Of those that all but tie, the first that has converged.
fn best<'a>(searches: &'a [Search<'a>]) -> &'a Search<'a> {
    let least = searches
        .iter()
        .min_by(|a, b| a.chi_square().total_cmp(&b.chi_square()))
        .unwrap_or(&searches[0]);
    let is_as_good = |search: &&Search| {
        search.ending == Some(Ending::Converged)
            && search.chi_square() <= least.chi_square() * (1.0 + 1e-7)
    };
    searches.iter().find(is_as_good).unwrap_or(least)
}
