//! The search from one start: Levenberg-Marquardt steps within a trust region (Moré, "The Levenberg-Marquardt
//! algorithm: implementation and theory", 1978), in coordinates between 0 and 1.

use std::fmt;

use nalgebra::{DMatrix, DVector};

use super::experiment::Residual;
use crate::model::Status;

/// The radius of the trust region at first, and at most.
const FIRST_RADIUS: f64 = 0.1;
const MAX_RADIUS: f64 = 0.4;
/// A search ends once a step promises less than this share of chi-square.
const LEAST_GAIN: f64 = 1e-10;
/// It is then at a minimum, unless a step of this length promises this share.
const PROBE: (f64, f64) = (1e-4, 1e-6);
/// The share by which the diagonal is raised, so that a singular matrix has factors.
pub(super) const RIDGE: f64 = 1e-12;

/// Why a fit has stopped. Printing it gives the cause and the remedy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It is at a minimum within the ranges.
    Converged,
    /// It has used up [`Fit::max_iterations`](crate::Fit::max_iterations).
    TooManyIterations,
    /// Chi-square should fall further, but no step lowers it.
    Stalled,
    /// No start gave a value for every measurement. This is how a run from the first ended.
    Failed(Status),
}

impl Ending {
    /// The variant's name in snake case, as written to files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::TooManyIterations => "too_many_iterations",
            Self::Stalled => "stalled",
            Self::Failed(_) => "failed",
        }
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::TooManyIterations => "not converged; raise `max_iterations`, or narrow the ranges",
            Self::Stalled => "stalled, where runs fail or chi-square has a jump or a kink; use more `starts`, or narrow the ranges",
            Self::Failed(Status::Stopped) => "failed, as a `stop` comes before a measurement; change the ranges, or use more `starts`",
            Self::Failed(status) if status.is_ok() => "failed, as an output or its derivative is not finite; check its expression",
            Self::Failed(status) => return write!(f, "failed: {status}"),
        })
    }
}

/// Chi-square near a point, as `|r + J step|^2`.
#[derive(Clone)]
pub(super) struct Quadratic {
    pub chi_square: f64,
    /// `J^T r` and `J^T J`.
    gradient: DVector<f64>,
    pub curvature: DMatrix<f64>,
    /// The sum of the squares of the model's values, in sigmas.
    size: f64,
}

impl Quadratic {
    pub fn new(unknowns: usize) -> Self {
        Self {
            chi_square: 0.0,
            gradient: DVector::zeros(unknowns),
            curvature: DMatrix::zeros(unknowns, unknowns),
            size: 0.0,
        }
    }

    /// Adds a residual, with its derivative by each coordinate.
    pub fn add(&mut self, [residual, model]: Residual, row: &DVector<f64>) {
        self.chi_square += residual * residual;
        self.size += model * model;
        self.gradient.axpy(residual, row, 1.0);
        self.curvature.ger(1.0, row, row, 1.0);
    }

    pub fn is_finite(&self) -> bool {
        (self.chi_square + self.size + self.curvature.trace()).is_finite()
    }

    /// By how much `step` should lower chi-square.
    fn promise(&self, step: &DVector<f64>) -> f64 {
        -(2.0 * self.gradient.dot(step) + step.dot(&(&self.curvature * step)))
    }

    /// The best step from `point` of about `radius` at most, within the bounds. A coordinate that would
    /// leave them is held there, and the others are solved for again.
    fn step(&self, point: &DVector<f64>, radius: f64) -> DVector<f64> {
        let is_pressed =
            |k: usize| if self.gradient[k] > 0.0 { point[k] <= 0.0 } else { point[k] >= 1.0 };
        let mut free = Vec::from_iter(
            (0..point.len()).filter(|&k| !is_pressed(k) && self.curvature[(k, k)] > 0.0),
        );
        let (mut step, mut best) =
            (DVector::zeros(point.len()), (0.0, DVector::zeros(point.len())));
        while !free.is_empty() {
            let gradient = (&self.gradient + &self.curvature * &step).select_rows(&free);
            let rest =
                within(self.curvature.select_rows(&free).select_columns(&free), &gradient, radius);
            let reach = |(&k, &change): (&usize, &f64)| {
                let room = if change > 0.0 { 1.0 - point[k] - step[k] } else { point[k] + step[k] };
                if change.abs() > room { room.max(0.0) / change.abs() } else { 1.0 }
            };
            let shares = free.iter().zip(&rest).map(reach).enumerate();
            let (first, share) = shares.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 1.0));
            free.iter().zip(&rest).for_each(|(&k, change)| step[k] += share * change);
            if share < 1.0 {
                step[free[first]] = f64::from(rest[first] > 0.0) - point[free[first]];
            }
            if self.promise(&step) >= best.0 {
                best = (self.promise(&step), step.clone());
            }
            if share >= 1.0 {
                break;
            }
            free.remove(first);
        }
        best.1
    }
}

/// The solution of `(curvature + damping) step = -gradient` with the least damping that keeps it within about
/// `radius`. That is found by Newton's method on `1 / |step|`.
fn within(mut curvature: DMatrix<f64>, gradient: &DVector<f64>, radius: f64) -> DVector<f64> {
    let (diagonal, mut damping) = (curvature.diagonal() * (1.0 + RIDGE), 0.0);
    for _ in 0..40 {
        curvature.set_diagonal(&diagonal.add_scalar(damping));
        let Some(factors) = curvature.clone().cholesky() else {
            damping = (10.0 * damping).max(RIDGE * diagonal.max());
            continue;
        };
        let step = -factors.solve(gradient);
        let length = step.norm();
        if length <= 1.1 * radius {
            return step;
        }
        damping += (length / radius - 1.0) * length * length / step.dot(&factors.solve(&step));
    }
    gradient * (-radius / gradient.norm().max(f64::MIN_POSITIVE))
}

pub(super) struct Search {
    /// The best point so far, and chi-square near it once that is known.
    pub point: DVector<f64>,
    pub quadratic: Option<Quadratic>,
    /// The point to evaluate next.
    pub trial: DVector<f64>,
    radius: f64,
    pub iterations: usize,
    pub ending: Option<Ending>,
}

impl Search {
    pub fn new(start: Vec<f64>) -> Self {
        let point = DVector::from_vec(start);
        Self {
            trial: point.clone(),
            point,
            quadratic: None,
            radius: FIRST_RADIUS,
            iterations: 0,
            ending: None,
        }
    }

    /// Takes in the `outcome` at the trial, whose runs had the relative `tolerance`, and chooses the next.
    pub fn advance(
        &mut self,
        outcome: Result<Quadratic, Status>,
        tolerance: f64,
        max_iterations: usize,
    ) {
        let here = match (self.quadratic.take(), outcome) {
            (None, Err(status)) => return self.ending = Some(Ending::Failed(status)),
            (None, Ok(first)) => first,
            (Some(here), outcome) => self.judge(here, outcome.ok()),
        };
        let step = here.step(&self.point, self.radius);
        self.trial = (&self.point + &step).map(|coordinate| coordinate.clamp(0.0, 1.0));
        // The errors of the runs have about this square in all.
        let noise = here.size * tolerance * tolerance;
        if !(LEAST_GAIN * here.chi_square + noise..).contains(&here.promise(&step))
            || self.trial == self.point
        {
            let hidden =
                PROBE.1 * here.chi_square + 20.0 * (here.chi_square * noise).sqrt() + noise;
            let is_minimum = here.promise(&here.step(&self.point, PROBE.0)) <= hidden;
            self.ending = Some(if is_minimum { Ending::Converged } else { Ending::Stalled });
        } else if self.iterations >= max_iterations {
            self.ending = Some(Ending::TooManyIterations);
        }
        self.quadratic = Some(here);
    }

    /// Moves to the trial if it is better `there`, and sets the radius by how well that was foreseen.
    fn judge(&mut self, here: Quadratic, there: Option<Quadratic>) -> Quadratic {
        let step = &self.trial - &self.point;
        let gain =
            there.as_ref().map_or(f64::NEG_INFINITY, |there| here.chi_square - there.chi_square);
        self.iterations += 1;
        self.radius = match gain / here.promise(&step) {
            0.75.. => self.radius.max(2.0 * step.norm()).min(MAX_RADIUS),
            0.25.. => self.radius,
            ratio => self.radius.min(step.norm()) * if ratio > 0.0 { 0.5 } else { 0.25 },
        };
        match there {
            Some(there) if gain > 0.0 => {
                self.point.copy_from(&self.trial);
                there
            }
            _ => here,
        }
    }

    /// Chi-square at its point, or infinity.
    pub fn chi_square(&self) -> f64 {
        self.quadratic.as_ref().map_or(f64::INFINITY, |quadratic| quadratic.chi_square)
    }
}
