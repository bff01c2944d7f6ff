//! A problem with measurements, and their residuals.

use std::borrow::Borrow;
use std::marker::PhantomData;

use super::unknown::Unknown;
use crate::api::problem::{Problem, ProblemRow};
use crate::api::results::{Numbers, Run};
use crate::api::symbolic::Symbolic;
use crate::model::record::find;
use crate::model::{Shape, Status, names};
use crate::plan::times::direction;
use crate::plan::{Direction, Equations, Lists};

/// The standard deviation of measurements: one number for all, or a slice, an array or a `Vec` with one for each.
#[derive(Clone, Debug, PartialEq)]
pub struct Sigma(Sigmas);

#[derive(Clone, Debug, PartialEq)]
enum Sigmas {
    All(f64),
    Each(Vec<f64>),
}

impl From<f64> for Sigma {
    fn from(sigma: f64) -> Self {
        Self(Sigmas::All(sigma))
    }
}

macro_rules! from_lists {
    ($([$($generics:tt)*] $list:ty),*) => {$(
        impl<$($generics)*> From<$list> for Sigma {
            fn from(sigmas: $list) -> Self {
                Self(Sigmas::Each(sigmas.to_vec()))
            }
        }
    )*};
}
from_lists!([] &[f64], [] Vec<f64>, [] &Vec<f64>, [const N: usize] [f64; N], [const N: usize] &[f64; N]);

/// A problem, and what was measured on it. The problem has the parameters that are not fitted, and the first
/// guess of those that are.
#[derive(Clone, Debug)]
#[must_use]
pub struct Experiment<S: Symbolic> {
    /// There is always at least one.
    pub(super) occasions: Vec<MeasuredProblem<S>>,
}

/// One occasion of an experiment.
#[derive(Clone, Debug)]
pub(super) struct MeasuredProblem<S: Symbolic> {
    pub problem: Problem<S>,
    series: Vec<Measurements>,
}

/// The measurements of one state or output.
#[derive(Clone, Debug)]
struct Measurements {
    name: String,
    times: Vec<f64>,
    values: Vec<f64>,
    sigma: Sigma,
}

impl<S: Symbolic> Experiment<S> {
    /// An experiment in which nothing is measured yet.
    pub fn new(problem: Problem<S>) -> Self {
        Self { occasions: Vec::new() }.occasion(problem)
    }

    /// Adds another `problem` that shares the fitted values, also in [`Fit::each`](crate::Fit::each), as a second visit of a patient
    /// does. What is observed from here on was measured on that.
    pub fn occasion(mut self, problem: Problem<S>) -> Self {
        self.occasions.push(MeasuredProblem { problem, series: Vec::new() });
        self
    }

    /// Adds `values` of the state or output `name`. The `times` lie within the span, in any order, and may
    /// repeat. A value that is NaN is missing. One that was measured before a dose at the same time has a time [`just_before`](crate::just_before) that.
    pub fn observe(
        mut self,
        name: &str,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
        values: impl IntoIterator<Item = impl Borrow<f64>>,
        sigma: impl Into<Sigma>,
    ) -> Self {
        let times = times.into_iter().map(|time| *time.borrow()).collect();
        let values = values.into_iter().map(|value| *value.borrow()).collect();
        let last = self.occasions.len() - 1;
        self.occasions[last].series.push(Measurements {
            name: name.to_owned(),
            times,
            values,
            sigma: sigma.into(),
        });
        self
    }
}

/// One measurement.
#[derive(Clone, Copy)]
struct Datum {
    time: f64,
    /// Its place among the states and then the outputs.
    component: usize,
    value: f64,
    sigma: f64,
}

impl Measurements {
    /// Its measurements within `span`, where the states and outputs have the names `known`.
    fn data(
        &self,
        shape: &Shape,
        known: &[String],
        span: (f64, f64),
    ) -> Result<Vec<Datum>, String> {
        let (Self { name, times, values, sigma }, count) = (self, self.times.len());
        let component = find(&shape.spelling(name), known, "the states and outputs")?;
        let sigmas = match &sigma.0 {
            Sigmas::All(sigma) => &vec![*sigma; count],
            Sigmas::Each(sigmas) => sigmas,
        };
        if let Some((what, list)) = [("values", values), ("sigmas", sigmas)]
            .into_iter()
            .find(|(_, list)| list.len() != count)
        {
            return Err(format!(
                "`{name}` has {count} times and {} {what}; give as many of each",
                list.len()
            ));
        }
        let (low, high) = (span.0.min(span.1), span.0.max(span.1));
        let grace = 4.0 * f64::EPSILON * low.abs().max(high.abs());
        let datum = |k: usize| {
            let (time, value, sigma) = (times[k], values[k], sigmas[k]);
            let problem = if !(low - grace..=high + grace).contains(&time) {
                format!("is at {time}, outside the span {span:?}; drop it, or lengthen the span")
            } else if !value.is_finite() {
                format!("is {value}; give a finite one, or NaN if it is missing")
            } else if !(sigma.is_normal() && sigma > 0.0) {
                format!("has the sigma {sigma}; give a positive one")
            } else {
                return Ok(Datum { time: time.clamp(low, high), component, value, sigma });
            };
            Err(format!("value {k} of `{name}` {problem}"))
        };
        (0..count).filter(|&k| !values[k].is_nan()).map(datum).collect()
    }
}

/// An occasion of an experiment that has been checked.
pub(super) struct Checked<S: Symbolic> {
    equations: Equations,
    problem: ProblemRow,
    /// The number of its list of times, and the last of them.
    list: usize,
    last_time: f64,
    /// Each with the number of its sample.
    data: Vec<(usize, Datum)>,
    system: PhantomData<S>,
}

/// A residual in sigmas, and the model's value in sigmas.
pub(super) type Residual = [f64; 2];

impl<S: Symbolic> Checked<S> {
    /// Checks an occasion for a fit of some `unknowns` of the `equations`, and adds its times to `lists`.
    pub fn new(
        MeasuredProblem { problem, series }: MeasuredProblem<S>,
        (equations, unknowns): (&Equations, &[Unknown]),
        lists: &mut Lists,
    ) -> Result<Self, String> {
        let is_fitted =
            |k: usize| unknowns.iter().any(|unknown| unknown.direction == Direction::Parameter(k));
        S::__check(&problem, equations, &is_fitted).map_err(|error| error.to_string())?;
        let (shape, span) = (&equations.own_shape, problem.span());
        let known = Vec::from_iter(names(&shape.state_fields).chain(names(&shape.output_fields)));
        let mut data = series
            .iter()
            .map(|it| it.data(shape, &known, span))
            .collect::<Result<Vec<_>, _>>()?
            .concat();
        data.sort_by(|a, b| (a.time * direction(span)).total_cmp(&(b.time * direction(span))));
        // The start shows how far a series has fallen.
        let mut times = vec![span.0];
        let data = Vec::from_iter(data.into_iter().map(|datum| {
            times.extend((times.last() != Some(&datum.time)).then_some(datum.time));
            (times.len() - 1, datum)
        }));
        let last_time = times.last().copied().unwrap_or(span.0);
        let (equations, list) = (equations.clone(), lists.add(span.0, &times));
        Ok(Self { equations, problem: problem.row(), list, last_time, data, system: PhantomData })
    }

    /// The number of its measurements.
    pub fn points(&self) -> usize {
        self.data.len()
    }

    /// Its own value of an unknown.
    pub fn guess(&self, unknown: &Unknown) -> f64 {
        match unknown.direction {
            Direction::Parameter(k) => self.problem.parameters[k],
            Direction::Start(i) => self.problem.start[i],
        }
    }

    /// Its problem with these `values` of the `unknowns`.
    pub fn with_values(&self, unknowns: &[Unknown], values: &[f64]) -> Problem<S> {
        self.over(self.problem.span, unknowns, values)
    }

    /// The problem with `values` for the unknowns, up to the last measurement and with the times of all.
    pub fn trial(&self, unknowns: &[Unknown], values: &[f64]) -> Problem<S> {
        let mut problem = self.over((self.problem.span.0, self.last_time), unknowns, values);
        problem.list = self.list as u32;
        problem
    }

    fn over(&self, span: (f64, f64), unknowns: &[Unknown], values: &[f64]) -> Problem<S> {
        let mut row = ProblemRow { span, ..self.problem.clone() };
        for (unknown, &value) in unknowns.iter().zip(values) {
            match unknown.direction {
                Direction::Parameter(k) => row.parameters[k] = value,
                Direction::Start(i) => {
                    row.start[i] = value;
                    row.overridden.push(i);
                }
            }
        }
        row.follow_init(&self.equations);
        S::__problem(&self.equations, row)
    }

    /// Gives `add` the residual of each measurement in `run`, and its derivative by each unknown. A value under the
    /// share `depth` of the greatest in its series is an error of the run, which a search could scale up. It counts as 0.
    pub fn residuals(
        &self,
        (run, depth): (Run<S>, f64),
        mut add: impl FnMut(Residual, &[f64]),
    ) -> Result<(), Status> {
        let (own, status, widths) = (run.numbers(None), run.status(), run.results().widths);
        let derivatives =
            Vec::from_iter((0..run.results().derivatives.len()).map(|d| run.numbers(Some(d))));
        let read = |numbers: &Numbers, sample: usize, component: usize| match component
            .checked_sub(widths.states)
        {
            None => numbers.states[sample * widths.states + component],
            Some(output) => numbers.outputs[sample * widths.outputs + output],
        };
        let (mut gradient, mut peaks) =
            (vec![0.0; derivatives.len()], vec![None; widths.states + widths.outputs]);
        for &(sample, Datum { component, value, sigma, .. }) in &self.data {
            if sample >= own.count {
                return Err(status);
            }
            let peak = || {
                (0..own.count).map(|sample| read(&own, sample, component).abs()).fold(0.0, f64::max)
            };
            let (model, peak) =
                (read(&own, sample, component), *peaks[component].get_or_insert_with(peak));
            gradient
                .iter_mut()
                .zip(&derivatives)
                .for_each(|(entry, of)| *entry = read(of, sample, component) / sigma);
            let is_lost = model.abs() < depth * peak && gradient.iter().all(|it| it.is_finite());
            if is_lost && model != 0.0 {
                gradient.fill(0.0);
            }
            let model = if is_lost { 0.0 } else { model };
            add([(model - value) / sigma, model / sigma], &gradient);
        }
        if status.is_ok() || status == Status::NotSteady { Ok(()) } else { Err(status) }
    }
}
