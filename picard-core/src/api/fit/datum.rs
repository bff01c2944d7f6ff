//! One measurement, checked, and what a run makes of it.

use std::sync::Arc;

use super::experiment::Measurements;
use super::law::{Law, Term};
use super::sigma::{Sigma, Size};
use crate::model::record::find;
use crate::model::{Shape, names};
use crate::plan::times::direction;

/// A number of a run.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    Number(f64),
    /// Its place among the states and then the outputs.
    Component(usize),
    Parameter(usize),
}

#[derive(Clone)]
pub(super) struct Datum {
    /// Its place among the measurements of its occasion.
    pub number: usize,
    pub name: Arc<str>,
    /// It is infinite for the steady state.
    pub time: f64,
    pub component: usize,
    /// What was measured, or the limit at which that is censored.
    pub value: f64,
    pub sigma: Quantity,
    pub law: Law,
    /// It is 1 if the value is censored from below, -1 if from above, and else 0.
    pub side: f64,
}

impl Datum {
    /// The component that it measures, and that of its sigma if that is one.
    pub fn components(&self) -> impl Iterator<Item = usize> + use<> {
        let sigma =
            if let Quantity::Component(component) = self.sigma { Some(component) } else { None };
        [self.component].into_iter().chain(sigma)
    }

    /// Whether it adds no more than a square to the deviance.
    pub fn is_a_square(&self) -> bool {
        matches!(self.sigma, Quantity::Number(_)) && !self.law.is_laplace && self.side == 0.0
    }
}

/// A measurement or a prior, beside the model.
pub(super) struct Reading<'a> {
    /// The number of its occasion, and the measurement, unless it is a prior.
    pub source: Option<(usize, &'a Datum)>,
    pub model: f64,
    pub sigma: f64,
    pub law: Law,
    pub term: Term,
    /// The unknowns that move it, each with the derivatives of the location, in sigmas, and of `ln(sigma)`.
    pub slopes: &'a [(usize, [f64; 2])],
}

/// The names that measurements can have.
pub(super) struct Observables<'a> {
    shape: &'a Shape,
    /// The states and the outputs, and then the parameters.
    known: Vec<String>,
}

impl<'a> Observables<'a> {
    pub fn new(shape: &'a Shape) -> Self {
        let fields = [&shape.state_fields, &shape.output_fields, &shape.parameter_fields];
        Self { shape, known: fields.into_iter().flat_map(|it| names(it)).collect() }
    }

    fn components(&self) -> &[String] {
        &self.known[..self.known.len() - self.shape.parameters]
    }

    pub fn state(&self, name: &str) -> Result<usize, String> {
        let own = self.shape.spelling(name.strip_prefix("start.").unwrap_or(name));
        find(&own, &self.known[..self.shape.states], "the states")
    }

    fn quantity(&self, name: &str) -> Result<Quantity, String> {
        let place =
            find(&self.shape.spelling(name), &self.known, "the states, outputs and parameters")?;
        Ok(place
            .checked_sub(self.components().len())
            .map_or(Quantity::Component(place), Quantity::Parameter))
    }

    /// Adds those of `series` that are not missing to `data`. They lie within `span`.
    pub fn add(
        &self,
        series: &Measurements,
        span: (f64, f64),
        data: &mut Vec<Datum>,
    ) -> Result<(), String> {
        let Measurements { name, times, values, sigma: Sigma { size, law, limits } } = series;
        let component =
            find(&self.shape.spelling(name), self.components(), "the states and outputs")?;
        let (count, shared) = (times.len(), Arc::<str>::from(name.as_str()));
        let sigmas = match size {
            Size::All(sigma) => vec![Quantity::Number(*sigma); count],
            Size::Each(sigmas) => sigmas.iter().copied().map(Quantity::Number).collect(),
            Size::Named(name) => vec![self.quantity(name)?; count],
        };
        if let Some((what, other)) = [("values", values.len()), ("sigmas", sigmas.len())]
            .into_iter()
            .find(|it| it.1 != count)
        {
            return Err(format!(
                "`{name}` has {count} times and {other} {what}; give as many of each"
            ));
        } else if !limits[0].lt(&limits[1]) {
            return Err(format!(
                "`{name}` is censored below {} and above {}; give two numbers, the lesser first",
                limits[0], limits[1]
            ));
        }
        let (low, high) = (span.0.min(span.1), span.0.max(span.1));
        let grace = 4.0 * f64::EPSILON * low.abs().max(high.abs());
        for k in (0..count).filter(|&k| !values[k].is_nan()) {
            let (time, value) = (times[k], values[k].clamp(limits[0], limits[1]));
            let is_steady = time * direction(span) == f64::INFINITY;
            let problem = match sigmas[k] {
                _ if !is_steady && !(low - grace..=high + grace).contains(&time) => {
                    format!(
                        "is at {time}, outside the span {span:?}; drop it, or lengthen the span"
                    )
                }
                _ if !value.is_finite() => {
                    format!("is {value}; give a finite one, or NaN if it is missing")
                }
                _ if law.is_logarithmic && value <= 0.0 => {
                    format!(
                        "is {value}, which has no logarithm; censor it below a positive limit, or take errors that are not logarithmic"
                    )
                }
                Quantity::Number(sigma) if !(sigma.is_normal() && sigma > 0.0) => {
                    format!("has the sigma {sigma}; give a positive one")
                }
                sigma => {
                    let (time, name) =
                        (if is_steady { time } else { time.clamp(low, high) }, Arc::clone(&shared));
                    let side = f64::from(value == limits[0]) - f64::from(value == limits[1]);
                    data.push(Datum {
                        number: data.len(),
                        name,
                        time,
                        component,
                        value,
                        sigma,
                        law: *law,
                        side,
                    });
                    continue;
                }
            };
            return Err(format!("value {k} of `{name}` {problem}"));
        }
        Ok(())
    }
}
