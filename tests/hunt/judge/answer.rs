//! What the reference says of a case, and how sure that is.

use std::cell::OnceCell;

use crate::case::Case;
use crate::reference::{self, Effort, Noise, Reading};

/// The noise that shows a problem's condition, in tolerances.
const NOISE: f64 = 30.0;
const NOISY_RUNS: u64 = 6;

pub struct Answer<'a> {
    pub case: &'a Case,
    pub readings: Vec<Reading>,
    /// How far the coarser steps move each reading.
    pub doubts: Vec<f64>,
    /// The spreads for double and for single precision.
    spreads: [OnceCell<Vec<f64>>; 2],
}

impl<'a> Answer<'a> {
    /// The answer, if the reference reaches the end with both sizes of steps.
    pub fn of(case: &'a Case) -> Option<Self> {
        let coarse = reference::solve(case, Effort::COARSE, None)?;
        let readings = reference::solve(case, Effort::FINE, None)?;
        let doubts =
            readings.iter().zip(&coarse).map(|(a, b)| distance(a.value, b.value)).collect();
        Some(Self { case, readings, doubts, spreads: Default::default() })
    }

    /// How far each reading moves with much shorter steps, and with errors of some times `tolerance`. That is costly, and is asked only
    /// of a run that is far from the answer.
    pub fn spread(&self, tolerance: f64) -> &[f64] {
        self.spreads[usize::from(tolerance > 1e-7)].get_or_init(|| {
            let noisy = (0..NOISY_RUNS)
                .map(|seed| (Effort::FINE, Some(Noise::new(NOISE * tolerance, seed))));
            let mut spread = self.doubts.clone();
            for (effort, noise) in noisy.chain([(Effort::FINEST, None)]) {
                let Some(other) = reference::solve(self.case, effort, noise) else {
                    return vec![f64::INFINITY; spread.len()];
                };
                for ((most, reading), other) in spread.iter_mut().zip(&self.readings).zip(other) {
                    *most = most.max(distance(reading.value, other.value));
                }
            }
            spread
        })
    }
}

/// NaN stands for a sample that was not reached, and is equal only to itself.
pub fn distance(a: f64, b: f64) -> f64 {
    match (a.is_nan(), b.is_nan()) {
        _ if a == b => 0.0,
        (true, true) => 0.0,
        (false, false) => (a - b).abs(),
        _ => f64::INFINITY,
    }
}
