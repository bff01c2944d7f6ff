//! What the measurements make of one set of values.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::datum::Reading;
use super::objective::Tally;
use crate::model::Status;

/// How well one set of values explains the measurements. Priors have no part in it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Likelihood {
    /// The logarithm of the density of all measurements. It is NaN if a run has failed, or a sigma is not positive.
    pub log_likelihood: f64,
    /// The sum of the squares of the residuals, in sigmas.
    pub chi_square: f64,
    /// The derivative of the log-likelihood by each value, if that was asked for.
    pub gradient: Vec<f64>,
    /// How a run has ended that did not give all its measurements.
    pub failure: Option<Status>,
}

/// One measurement, beside the model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The number of its experiment in the fit, where each occasion counts as one.
    pub experiment: usize,
    /// What was measured.
    pub name: Arc<str>,
    /// When it was.
    pub time: f64,
    /// The measurement, or the limit at which it is censored.
    pub measured: f64,
    /// The model's value.
    pub predicted: f64,
    /// Its sigma.
    pub sigma: f64,
    /// The measurement less the prediction, in sigmas, and in the logarithm if its errors are. It is NaN if the value is censored.
    pub residual: f64,
}

impl Likelihood {
    pub(super) fn new(unknowns: usize) -> Self {
        Self { log_likelihood: 0.0, chi_square: 0.0, gradient: vec![0.0; unknowns], failure: None }
    }

    pub(super) fn add_value(&mut self, Reading { source, term, .. }: &Reading) {
        if let Some((_, datum)) = source {
            self.log_likelihood += term.log_likelihood;
            self.chi_square += if datum.side == 0.0 { term.residual * term.residual } else { 0.0 };
        }
    }
}

impl Tally for Likelihood {
    fn add(&mut self, reading: &Reading) {
        self.add_value(reading);
        for &(k, [a, b]) in reading.slopes.iter().filter(|_| reading.source.is_some()) {
            if let Some(slope) = self.gradient.get_mut(k) {
                *slope -= reading.term.slopes[0] * a + reading.term.slopes[1] * b;
            }
        }
    }
}

/// Predictions by their occasions and their places in those.
#[derive(Clone, Default)]
pub(super) struct Predictions(BTreeMap<(usize, usize), Prediction>);

impl Predictions {
    pub fn in_order(self) -> Vec<Prediction> {
        self.0.into_values().collect()
    }
}

impl Tally for Predictions {
    fn add(&mut self, &Reading { source, model, sigma, term, .. }: &Reading) {
        if let Some((experiment, datum)) = source {
            let (name, time, measured) = (Arc::clone(&datum.name), datum.time, datum.value);
            let prediction = Prediction {
                experiment,
                name,
                time,
                measured,
                predicted: model,
                sigma,
                residual: -term.residual,
            };
            self.0.insert((experiment, datum.number), prediction);
        }
    }
}
