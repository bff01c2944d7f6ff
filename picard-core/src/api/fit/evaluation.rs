//! The likelihood and the predictions at given values, for other optimizers and for samplers.

use super::ending::Ending;
use super::experiment::Experiment;
use super::fitting::Fit;
use super::likelihood::{Likelihood, Prediction, Predictions};
use super::objective::{Objective, Tally};
use crate::api::backend::Backend;
use crate::api::symbolic::Symbolic;
use crate::model::{Error, Status};

/// So many points are evaluated together.
const CHUNK: usize = 1 << 14;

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
        outcome
            .map(Predictions::in_order)
            .map_err(|status| Error::Data(format!("the prediction has {}", Ending::Failed(status))))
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
