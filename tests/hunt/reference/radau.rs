//! One step of the Radau IIA method of order 9, as Hairer and Wanner define it (volume II, section IV.5).
//!
//! The increments `Z` of the stages solve `Z = h A f(y + Z)`. Simplified Newton iteration finds them, with the one dense
//! matrix `I - h A ⊗ J`.

use std::array::from_fn;
use std::sync::LazyLock;

const STAGES: usize = 5;
pub const NODES: [f64; STAGES] =
    [0.05710419611451768, 0.2768430136381238, 0.5835904323689168, 0.8602401356562195, 1.0];
const MAX_ITERATIONS: usize = 20;
/// The iteration ends at changes under this share of the allowed error.
const CONVERGED: f64 = 0.03;

/// `A[i][j]` is the integral of the Lagrange polynomial of node `j` from 0 to node `i`.
static WEIGHTS: LazyLock<[[f64; STAGES]; STAGES]> = LazyLock::new(|| {
    // Gauss's rule of three points is exact for these quartics.
    let rule = [(-(0.6_f64.sqrt()), 5.0), (0.0, 8.0), (0.6_f64.sqrt(), 5.0)];
    NODES.map(|end| {
        let term =
            |j, (x, weight): (f64, f64)| weight * end / 18.0 * lagrange(j, end * (1.0 + x) / 2.0);
        from_fn(|j| rule.map(|point| term(j, point)).iter().sum())
    })
});

fn lagrange(j: usize, x: f64) -> f64 {
    (0..STAGES).filter(|&k| k != j).map(|k| (x - NODES[k]) / (NODES[j] - NODES[k])).product()
}

/// Writes the slopes at a time since the start of the step, and a state.
pub type Slopes<'a> = &'a mut dyn FnMut(f64, &[f64], &mut [f64]);

pub struct Step {
    pub start: Vec<f64>,
    pub length: f64,
    increments: Vec<f64>,
}

impl Step {
    /// The collocation polynomial, at a time since the start of the step.
    pub fn at(&self, since: f64) -> Vec<f64> {
        let (x, mut state) = (since / self.length, self.start.clone());
        for (j, increments) in self.increments.chunks(state.len()).enumerate() {
            let weight = lagrange(j, x) * x / NODES[j];
            state.iter_mut().zip(increments).for_each(|(value, z)| *value += weight * z);
        }
        state
    }

    pub fn end(&self) -> Vec<f64> {
        self.at(self.length)
    }
}

/// The factors of the iteration's matrix, for steps of one length.
pub struct Newton {
    length: f64,
    factors: Vec<f64>,
}

impl Newton {
    /// It does not pivot, so that units do not matter. A poor pivot fails the iteration, and the step is shortened.
    pub fn new(jacobian: &[Vec<f64>], length: f64) -> Self {
        let (n, size, weights) = (jacobian.len(), STAGES * jacobian.len(), *WEIGHTS);
        let mut factors = Vec::with_capacity(size * size);
        for (stage, row) in (0..STAGES).flat_map(|stage| (0..n).map(move |row| (stage, row))) {
            for weight in weights[stage] {
                factors.extend(jacobian.iter().map(|column| -length * weight * column[row]));
            }
        }
        factors.iter_mut().step_by(size + 1).for_each(|entry| *entry += 1.0);
        for k in 0..size {
            let (above, below) = factors.split_at_mut((k + 1) * size);
            let pivot = &above[k * size + k..];
            for row in below.chunks_mut(size).filter(|row| row[k] != 0.0) {
                let factor = row[k] / pivot[0];
                row[k..].iter_mut().zip(pivot).for_each(|(entry, it)| *entry -= factor * it);
                row[k] = factor;
            }
        }
        Self { length, factors }
    }

    fn solve(&self, vector: &mut [f64]) {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let rows = self.factors.chunks(vector.len()).enumerate();
        for (k, row) in rows.clone() {
            vector[k] -= dot(&row[..k], vector);
        }
        for (k, row) in rows.rev() {
            vector[k] = (vector[k] - dot(&row[k + 1..], &vector[k + 1..])) / row[k];
        }
    }

    /// The step from `start`, if the iteration converges from the states that `guess` gives for the nodes' times. `allowed`
    /// gives the error that a component may have at a value.
    pub fn step(
        &self,
        slopes: Slopes,
        start: &[f64],
        guess: impl Fn(f64) -> Vec<f64>,
        allowed: impl Fn(usize, f64) -> f64,
    ) -> Option<Step> {
        let (n, length, weights) = (start.len(), self.length, *WEIGHTS);
        let guessed = NODES.iter().flat_map(|node| guess(node * length).into_iter().zip(start));
        let mut increments = Vec::from_iter(guessed.map(|(value, start)| value - start));
        let (mut state, mut stage_slopes, mut change) =
            (start.to_vec(), increments.clone(), increments.clone());
        for _ in 0..MAX_ITERATIONS {
            for (j, out) in stage_slopes.chunks_mut(n).enumerate() {
                (0..n).for_each(|i| state[i] = start[i] + increments[j * n + i]);
                slopes(NODES[j] * length, &state, out);
            }
            for (j, i) in (0..STAGES).flat_map(|j| (0..n).map(move |i| (j, i))) {
                let sum: f64 = (0..STAGES).map(|k| weights[j][k] * stage_slopes[k * n + i]).sum();
                change[j * n + i] = length * sum - increments[j * n + i];
            }
            self.solve(&mut change);
            increments.iter_mut().zip(&change).for_each(|(z, change)| *z += change);
            if !increments.iter().all(|z| z.is_finite()) {
                return None;
            }
            let is_converged = |i: usize| {
                let greatest =
                    |of: &[f64]| of[i..].iter().step_by(n).fold(0.0, |most, it| it.abs().max(most));
                greatest(&change) <= CONVERGED * allowed(i, start[i].abs() + greatest(&increments))
            };
            if (0..n).all(is_converged) {
                return Some(Step { start: start.to_vec(), length, increments });
            }
        }
        None
    }
}
