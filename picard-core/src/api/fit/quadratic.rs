//! The deviance near a point, and the steps that it suggests: Levenberg-Marquardt steps within a trust region (Moré, "The
//! Levenberg-Marquardt algorithm: implementation and theory", 1978).

use nalgebra::{DMatrix, DVector};

use super::datum::{Quantity, Reading};
use super::objective::Tally;

/// The share by which the diagonal is raised, so that a singular matrix has factors.
const RIDGE: f64 = 1e-12;
/// A search goes on while a step promises this share of the misfit.
const LEAST_GAIN: f64 = 1e-10;
/// Laplace's errors have corners, which steps approach only linearly. Their share is this.
const LAPLACE_GAIN: f64 = 1e-8;
/// A gain of under this share does not refute a minimum.
const HIDDEN_GAIN: f64 = 1e-6;
/// A wall that is within this angle of those before it adds nothing to them.
const PARALLEL: f64 = 1e-2;
/// A direction is flat if its curvature, with a diagonal of ones, is under this many ridges.
const FLAT: f64 = 100.0;

/// Where a step may go.
pub(super) struct Region<'a> {
    /// The change of each value that counts as a length of 1.
    pub units: DVector<f64>,
    /// The least and the greatest change of each.
    pub rooms: Vec<[f64; 2]>,
    /// The normals of the planes that it keeps to, the most important first.
    pub walls: Vec<&'a DVector<f64>>,
}

impl Region<'_> {
    /// The value that first meets a bound on the way from `step` along `change`, and the multiple of that at which it does.
    fn reach(&self, step: &DVector<f64>, change: &DVector<f64>) -> (usize, f64) {
        let share = |k: usize| (self.rooms[k][usize::from(change[k] > 0.0)] - step[k]) / change[k];
        let shares = (0..step.len()).filter(|&k| change[k] != 0.0).map(|k| (k, share(k).max(0.0)));
        shares.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::INFINITY))
    }
}

/// The deviance near a point, as `deviance + 2 gradient . step + step . curvature step`. For least squares it is chi-square, `|r + J step|^2`.
#[derive(Clone)]
pub(super) struct Quadratic {
    /// It has the priors, and leaves out the terms that no value can change.
    pub deviance: f64,
    /// The size of its terms, and the log-likelihood.
    pub size: f64,
    pub log_likelihood: f64,
    /// For least squares, `J^T r` and `J^T J`.
    pub gradient: DVector<f64>,
    pub curvature: DMatrix<f64>,
    /// The relative tolerance of the runs, and about the square of their errors in all.
    tolerance: f64,
    noise: f64,
    /// A gain that is of no account, whatever the size.
    slack: f64,
}

impl Tally for Quadratic {
    fn add(&mut self, reading: &Reading) {
        self.add_with(reading, reading.term.curvature);
    }
}

impl Quadratic {
    pub fn new(unknowns: usize, tolerance: f64) -> Self {
        let (gradient, curvature) = (DVector::zeros(unknowns), DMatrix::zeros(unknowns, unknowns));
        Self {
            deviance: 0.0,
            size: 0.0,
            log_likelihood: 0.0,
            gradient,
            curvature,
            tolerance,
            noise: 0.0,
            slack: 0.0,
        }
    }

    /// Adds a `reading`, with these `weights` in the curvature.
    pub fn add_with(
        &mut self,
        &Reading { source, model, sigma, law, ref term, slopes }: &Reading,
        weights: [f64; 2],
    ) {
        self.deviance += term.misfit;
        self.size += term.misfit.abs();
        if let Some((_, datum)) = source {
            self.log_likelihood += term.log_likelihood;
            if weights[0] != 0.0 {
                self.noise +=
                    (if law.is_logarithmic { 1.0 } else { model } * self.tolerance / sigma).powi(2);
            }
            if datum.side == 0.0 && !matches!(datum.sigma, Quantity::Number(_)) {
                self.deviance += 2.0 * sigma.ln();
                self.size += 1.0;
            }
        }
        if law.is_laplace {
            self.slack += LAPLACE_GAIN * term.misfit.abs();
        }
        for &(j, [a, b]) in slopes {
            self.gradient[j] += term.rounded_slopes[0] * a + term.rounded_slopes[1] * b;
            let (first, second) = (weights[0] * (a - term.tilt * b), weights[1] * b);
            for &(i, [a, b]) in slopes {
                self.curvature[(i, j)] += first * (a - term.tilt * b) + second * b;
            }
        }
    }

    /// The same with value `k` held, so that no step moves it, and with this much more `slack`.
    pub fn holding(mut self, k: usize, slack: f64) -> Self {
        self.curvature.row_mut(k).fill(0.0);
        self.curvature.column_mut(k).fill(0.0);
        (self.gradient[k], self.curvature[(k, k)], self.slack) = (0.0, 1.0, self.slack + slack);
        self
    }

    /// The same with `more` curvature.
    pub fn bent(&self, more: DMatrix<f64>) -> Self {
        Self { curvature: more + &self.curvature, gradient: self.gradient.clone(), ..*self }
    }

    /// Whether it has a minimum, or is level, in every direction.
    pub fn is_convex(&self) -> bool {
        let count = self.gradient.len();
        self.curvature.diagonal().min() >= 0.0
            && (self.normalized() + DMatrix::identity(count, count) * self.ridge())
                .cholesky()
                .is_some()
    }

    pub fn is_finite(&self) -> bool {
        (self.deviance + self.noise + self.curvature.trace() + self.gradient.sum()).is_finite()
    }

    /// The least promise that is worth a trial.
    pub fn least_gain(&self) -> f64 {
        LEAST_GAIN * self.size + self.noise + self.slack
    }

    /// The greatest change of the deviance that may be an error of the runs, or is of no account.
    pub fn hidden_gain(&self) -> f64 {
        HIDDEN_GAIN * self.size
            + 20.0 * self.size.sqrt() * self.noise.sqrt()
            + self.noise
            + self.slack
    }

    /// The curvature that errors in the derivatives can make, as a share of the diagonal.
    pub fn ridge(&self) -> f64 {
        RIDGE.max((3.0 * self.tolerance).powi(2))
    }

    /// The length of each column of `J`.
    pub fn columns(&self) -> DVector<f64> {
        self.curvature.diagonal().map(f64::sqrt)
    }

    /// `J^T J` for columns of length 1, or of 0. It does not depend on any units.
    pub fn normalized(&self) -> DMatrix<f64> {
        let scales = self.columns().map(|length| if length > 0.0 { length.recip() } else { 0.0 });
        self.curvature.map_with_location(|i, j, entry| entry * scales[i] * scales[j])
    }

    /// The directions in which the residuals do not change at first, each of length 1 in the `units`.
    pub fn flat_directions(&self, units: &DVector<f64>) -> Vec<DVector<f64>> {
        let columns = self.columns().component_mul(units);
        let Some(eigen) = self.normalized().try_symmetric_eigen(f64::EPSILON, 100 * units.len())
        else {
            return Vec::new();
        };
        let flat = (0..units.len()).filter(|&k| eigen.eigenvalues[k] < FLAT * self.ridge());
        let in_units = |entry: f64, length: f64| if length > 0.0 { entry / length } else { entry };
        flat.map(|k| {
            eigen
                .eigenvectors
                .column(k)
                .zip_map(&columns, in_units)
                .normalize()
                .component_mul(units)
        })
        .collect()
    }

    /// `|J step|^2`.
    fn bend(&self, step: &DVector<f64>) -> f64 {
        step.dot(&(&self.curvature * step))
    }

    /// By how much `step` should lower the deviance.
    pub fn promise(&self, step: &DVector<f64>) -> f64 {
        -(2.0 * self.gradient.dot(step) + self.bend(step))
    }

    /// The values that matter, and are not pressed against a bound.
    fn free(&self, region: &Region) -> Vec<usize> {
        let has_room = |k: usize| region.rooms[k][usize::from(self.gradient[k] <= 0.0)] != 0.0;
        (0..region.rooms.len()).filter(|&k| has_room(k) && self.curvature[(k, k)] > 0.0).collect()
    }

    /// A basis of the changes of the `free` values along the walls. Each moves one value by its unit, and comes with the
    /// place of that. Every wall makes one value follow the others.
    fn basis(&self, free: &[usize], region: &Region) -> Vec<(usize, DVector<f64>)> {
        let (units, columns) = (&region.units, self.columns());
        let axis =
            |&k: &usize| (k, units.map_with_location(|i, _, unit| if i == k { unit } else { 0.0 }));
        let mut basis = Vec::from_iter(free.iter().map(axis));
        for wall in &region.walls {
            let size = wall
                .zip_map(&columns, |entry, length| if length > 0.0 { entry / length } else { 0.0 })
                .norm();
            let angles =
                basis.iter().map(|(k, it)| wall.dot(it).abs() / (columns[*k] * units[*k] * size));
            let steepest =
                angles.enumerate().filter(|it| it.1 > PARALLEL).max_by(|a, b| a.1.total_cmp(&b.1));
            if let Some((at, _)) = steepest {
                let (_, pivot) = basis.remove(at);
                for (_, other) in &mut basis {
                    other.axpy(-wall.dot(other) / wall.dot(&pivot), &pivot, 1.0);
                }
            }
        }
        basis
    }

    /// The best step of about `radius` at most. A value that would leave its bounds is held there, and the others are
    /// solved for again.
    pub fn step(&self, region: &Region, radius: f64) -> DVector<f64> {
        let (mut free, mut step) = (self.free(region), DVector::zeros(region.rooms.len()));
        let mut best = (0.0, step.clone());
        loop {
            let basis = Vec::from_iter(self.basis(&free, region).into_iter().map(|(_, it)| it));
            if basis.is_empty() {
                return best.1;
            }
            let basis = DMatrix::from_columns(&basis);
            let gradient = basis.tr_mul(&(&self.gradient + &self.curvature * &step));
            let change =
                &basis * within(basis.tr_mul(&(&self.curvature * &basis)), &gradient, radius);
            let (first, share) = region.reach(&step, &change);
            step.axpy(share.min(1.0), &change, 1.0);
            if share < 1.0 {
                step[first] = region.rooms[first][usize::from(change[first] > 0.0)];
            }
            if self.promise(&step) >= best.0 {
                best = (self.promise(&step), step.clone());
            }
            match free.iter().position(|&k| k == first) {
                Some(at) if share < 1.0 => _ = free.remove(at),
                _ => return best.1,
            }
        }
    }

    /// The step of one value, with those that follow it, that promises most, and the place of that value. Its length
    /// has no limit but the bounds, so the promise depends on no units.
    pub fn best_single_step(&self, region: &Region) -> Option<(usize, DVector<f64>)> {
        let along = |(k, direction): (usize, DVector<f64>)| {
            let step = &direction * (-self.gradient.dot(&direction) / self.bend(&direction));
            let share = region.reach(&DVector::zeros(step.len()), &step).1.min(1.0);
            (k, step * share)
        };
        let steps = self.basis(&self.free(region), region).into_iter().map(along);
        let steps = steps.filter(|(_, step)| self.promise(step).is_finite());
        steps.max_by(|a, b| self.promise(&a.1).total_cmp(&self.promise(&b.1)))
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
