//! The options of a fit.

use std::ops::RangeInclusive;

use super::experiment::Experiment;
use super::fitted::Fitted;
use super::objective::Objective;
use super::rounds::Rounds;
use super::sigma::Sigma;
use super::unknown::Unknown;
use super::unknowns::{Prior, Unknowns};
use crate::api::backend::Backend;
use crate::api::problem::equations_of;
use crate::api::solver::Solver;
use crate::api::symbolic::Symbolic;
use crate::model::record::find;
use crate::model::{Error, Shape};
use crate::num::Precision;
use crate::plan::direction_named;

/// A fit of parameters and starts by maximum likelihood, each within a range. With normal errors of known sigmas, that is weighted least squares.
#[derive(Clone, Debug)]
#[must_use]
pub struct Fit {
    solver: Solver,
    /// Each with whether every experiment has a value of its own.
    ranges: Vec<(String, RangeInclusive<f64>, bool)>,
    priors: Vec<Prior>,
    starts: usize,
    max_iterations: usize,
    /// The level of the intervals, and the names that get one, unless all do.
    intervals: Option<(f64, Option<Vec<String>>)>,
}

impl Fit {
    /// A fit whose runs `solver` solves. It sets the samples and the sensitivities itself.
    pub fn new(solver: Solver) -> Self {
        Self {
            solver,
            ranges: Vec::new(),
            priors: Vec::new(),
            starts: 1,
            max_iterations: 300,
            intervals: None,
        }
    }

    /// Fits the parameter or the start `name`, as in `"ka"` and `"start.x"`, or a value that experiments [link](Experiment::link) to. A `range` over 0 is
    /// searched in the logarithm. Its bounds may be infinite.
    pub fn parameter(mut self, name: &str, range: RangeInclusive<f64>) -> Self {
        self.ranges.push((name.to_owned(), range, false));
        self
    }

    /// As [`Fit::parameter`], but each experiment of a joint fit has a value of its own. That of experiment 3 is called `"name@3"`.
    pub fn individual(mut self, name: &str, range: RangeInclusive<f64>) -> Self {
        self.ranges.push((name.to_owned(), range, true));
        self
    }

    /// Gives the fitted value `name` a prior, as if it had been measured once as `centre` with the error `sigma`. A logarithmic one is a density
    /// of the logarithm, so its mode is the `centre` too.
    pub fn prior(self, name: &str, centre: f64, sigma: impl Into<Sigma>) -> Self {
        self.with_prior(Prior {
            name: name.to_owned(),
            centre,
            sigma: sigma.into(),
            is_of_value: false,
        })
    }

    pub(crate) fn with_prior(mut self, prior: Prior) -> Self {
        self.priors.push(prior);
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

    /// Also finds the [profile](Fitted::profile) of each value, and its confidence interval at a `level` such as 0.95.
    pub fn intervals(mut self, level: f64) -> Self {
        self.intervals = Some((level, None));
        self
    }

    /// The same for only these `names`.
    pub fn intervals_of(
        mut self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
        level: f64,
    ) -> Self {
        self.intervals =
            Some((level, Some(names.into_iter().map(|it| it.as_ref().to_owned()).collect())));
        self
    }

    /// Calls `callback` with the number of searches that have ended. There is one for each start of each fit.
    pub fn progress(self, callback: impl Fn(usize) + Send + Sync + 'static) -> Self {
        Self { solver: self.solver.progress(callback), ..self }
    }

    /// Fits one set of values to all `experiments`.
    ///
    /// # Errors
    /// If an option or a measurement is bad, there are none, or the device fails. A fit that fails is no error: see
    /// [`Fitted::ending`].
    pub fn joint<S: Symbolic>(
        &self,
        experiments: impl IntoIterator<Item = Experiment<S>>,
        backend: &impl Backend<S>,
    ) -> Result<Fitted<S>, Error> {
        let objective = self.joint_objective(experiments, backend.precision(), true)?;
        Ok(self.run(&objective, backend)?.remove(0))
    }

    /// Fits a set of values to each of `experiments`. One that has no measurements ends as [`Ending::NoData`](crate::Ending::NoData).
    ///
    /// # Errors
    /// If an option or a measurement is bad, or the device fails.
    pub fn each<S: Symbolic>(
        &self,
        experiments: impl IntoIterator<Item = Experiment<S>>,
        backend: &impl Backend<S>,
    ) -> Result<Vec<Fitted<S>>, Error> {
        let objective =
            self.objective(experiments.into_iter().collect(), false, backend.precision(), true)?;
        objective.map_or(Ok(Vec::new()), |objective| self.run(&objective, backend))
    }

    pub(super) fn joint_objective<S: Symbolic>(
        &self,
        experiments: impl IntoIterator<Item = Experiment<S>>,
        precision: Precision,
        is_differentiated: bool,
    ) -> Result<Objective, Error> {
        match self.objective(experiments.into_iter().collect(), true, precision, is_differentiated)? {
            Some(objective) if objective.groups.iter().any(|group| group.data().next().is_some()) => Ok(objective),
            Some(objective) if !objective.groups.is_empty() => {
                Err(Error::Data("experiment 0 has no measurements, nor has any other; `observe` some that are not NaN".into()))
            }
            _ => Err(Error::Data("there is no experiment to fit; give at least one".into())),
        }
    }

    /// The objective of all `experiments` together if it `is_joint`, or else of each.
    fn objective<S: Symbolic>(
        &self,
        mut experiments: Vec<Experiment<S>>,
        is_joint: bool,
        precision: Precision,
        is_differentiated: bool,
    ) -> Result<Option<Objective>, Error> {
        let Some(equations) = equations_of(|| Some(&experiments.first()?.occasions[0].problem))
        else {
            return Ok(None);
        };
        let unknowns = self.unknowns(&equations.own_shape, &mut experiments, is_joint)?;
        let solver = (&self.solver, precision);
        Objective::new(equations, unknowns, experiments, solver, [is_joint, is_differentiated])
            .map(Some)
    }

    /// The values to fit. If it `is_joint`, each of the `experiments` is linked to those that are its own.
    fn unknowns<S: Symbolic>(
        &self,
        shape: &Shape,
        experiments: &mut [Experiment<S>],
        is_joint: bool,
    ) -> Result<Unknowns, Error> {
        let mut unknowns = Unknowns::default();
        for (name, range, is_individual) in &self.ranges {
            let (input, priors) =
                (direction_named(shape, name), self.priors.iter().filter(|it| it.name == *name));
            if self.ranges.iter().filter(|it| it.0 == *name).count() > 1 {
                return Err(Error::option(
                    "parameter",
                    format!("`{name}` is named twice; keep one"),
                ));
            }
            let is_linked = || !is_individual && experiments.iter().any(|it| it.is_linked_to(name));
            if let Some(problem) = input.as_ref().err().filter(|_| !is_linked()) {
                return Err(Error::option("parameter", problem));
            } else if !(*is_individual && is_joint) {
                unknowns.add(Unknown::new(name, range)?, input.ok(), priors)?;
                continue;
            }
            for (k, experiment) in experiments.iter_mut().enumerate() {
                let own = format!("{name}@{k}");
                unknowns.add(Unknown::new(&own, range)?, None, priors.clone())?;
                experiment.add_link(name, &own);
            }
        }
        self.priors.iter().try_for_each(|prior| self.require("prior", &prior.name))?;
        Ok(unknowns)
    }

    /// Checks that `name`, which an `option` has been given, is among the values to fit.
    fn require(&self, option: &'static str, name: &str) -> Result<(), Error> {
        let names = Vec::from_iter(self.ranges.iter().map(|it| it.0.clone()));
        find(name, &names, "the fitted values")
            .map(drop)
            .map_err(|problem| Error::option(option, problem))
    }

    fn run<S: Symbolic>(
        &self,
        objective: &Objective,
        backend: &impl Backend<S>,
    ) -> Result<Vec<Fitted<S>>, Error> {
        let (level, names) = self.intervals.clone().unwrap_or((0.5, Some(Vec::new())));
        if self.ranges.is_empty() {
            return Err(Error::option("parameter", "there is none; name what to fit"));
        } else if self.starts == 0 {
            return Err(Error::option("starts", "it is 0; use 1 or more"));
        } else if !(0.0 < level && level < 1.0) {
            return Err(Error::option(
                "intervals",
                format!("the level is {level}; give one between 0 and 1, such as 0.95"),
            ));
        }
        let unknowns = &objective.unknowns;
        names
            .iter()
            .flatten()
            .filter(|name| unknowns.find(name).is_err())
            .try_for_each(|name| self.require("intervals", name))?;
        let is_named = |own: &str, name: &String| {
            own.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('@'))
        };
        let is_profiled = |k: &usize| {
            names
                .as_ref()
                .is_none_or(|names| names.iter().any(|name| is_named(&unknowns[*k].name, name)))
        };
        let (profiled, max_iterations) =
            ((0..unknowns.len()).filter(is_profiled).collect(), self.max_iterations);
        Rounds { objective, backend, max_iterations, level, profiled }
            .fit(self.starts, &self.solver.counter())
    }
}
