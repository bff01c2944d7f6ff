//! The likelihood and the predictions at given values, for other optimizers and for samplers.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::experiment::Experiment;
use super::fitting::Fit;
use super::objective::{Objective, Tally};
use super::reading::Reading;
use crate::api::backend::Backend;
use crate::api::symbolic::Symbolic;
use crate::model::{Error, Status};

/// So many points are evaluated together.
const CHUNK: usize = 1 << 14;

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
        for &(k, slopes) in reading.slopes.iter().filter(|_| reading.source.is_some()) {
            if let Some(slope) = self.gradient.get_mut(k) {
                *slope -= reading.term.slope(slopes);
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

impl Fit {
    /// The likelihood of all `experiments` at each of `points`, which are solved together. A point has the values in the order in which they
    /// were named, and may lie outside their ranges.
    ///
    /// # Errors
    /// As for [`Fit::joint`], and if a point has too many values or too few.
    pub fn likelihoods<S: Symbolic>(
        &self,
        experiments: impl IntoIterator<Item = Experiment<S>>,
        points: &[impl AsRef<[f64]>],
        backend: &impl Backend<S>,
    ) -> Result<Vec<Likelihood>, Error> {
        likelihoods(
            &self.joint_objective(experiments, backend.precision(), false)?,
            points,
            0,
            backend,
        )
    }

    /// As [`Fit::likelihoods`], with the gradient of each.
    ///
    /// # Errors
    /// Likewise.
    pub fn gradients<S: Symbolic>(
        &self,
        experiments: impl IntoIterator<Item = Experiment<S>>,
        points: &[impl AsRef<[f64]>],
        backend: &impl Backend<S>,
    ) -> Result<Vec<Likelihood>, Error> {
        let objective = self.joint_objective(experiments, backend.precision(), true)?;
        likelihoods(&objective, points, objective.unknowns.len(), backend)
    }

    /// What the model gives at one `point` for each measurement of `experiments` that is not missing, in their order.
    ///
    /// # Errors
    /// As for [`Fit::likelihoods`], and if a run fails.
    pub fn predictions<S: Symbolic>(
        &self,
        experiments: impl IntoIterator<Item = Experiment<S>>,
        point: &[f64],
        backend: &impl Backend<S>,
    ) -> Result<Vec<Prediction>, Error> {
        let objective = self.joint_objective(experiments, backend.precision(), false)?;
        let outcome = evaluate(&objective, &[point], &Predictions::default(), backend)?.remove(0);
        outcome.map(Predictions::in_order).map_err(|status| {
            Error::Data(format!("the prediction has {}", super::Ending::Failed(status)))
        })
    }
}

/// The likelihoods at `points`, with gradients of this `length`.
fn likelihoods<S: Symbolic>(
    objective: &Objective,
    points: &[impl AsRef<[f64]>],
    length: usize,
    backend: &impl Backend<S>,
) -> Result<Vec<Likelihood>, Error> {
    let failed = |status| Likelihood {
        log_likelihood: f64::NAN,
        chi_square: f64::NAN,
        gradient: vec![f64::NAN; length],
        failure: Some(status),
    };
    Ok(evaluate(objective, points, &Likelihood::new(length), backend)?
        .into_iter()
        .map(|it| it.unwrap_or_else(failed))
        .collect())
}

fn evaluate<S: Symbolic, T: Tally + Clone>(
    objective: &Objective,
    points: &[impl AsRef<[f64]>],
    empty: &T,
    backend: &impl Backend<S>,
) -> Result<Vec<Result<T, Status>>, Error> {
    let (trials, count) =
        (Vec::from_iter(points.iter().map(|point| (0, point.as_ref()))), objective.unknowns.len());
    if let Some(k) = trials.iter().position(|trial| trial.1.len() != count) {
        return Err(Error::Data(format!(
            "point {k} has {} values, but {count} are fitted; give one for each",
            trials[k].1.len()
        )));
    }
    let mut outcomes = Vec::new();
    trials.chunks(CHUNK).try_for_each(|chunk| {
        objective.evaluate(chunk, empty, backend).map(|it| outcomes.extend(it))
    })?;
    Ok(outcomes)
}
