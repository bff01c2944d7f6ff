//! Errors of the size of a solver's, put in on purpose. How far they move a result shows its condition.

use super::equations::Equations;
use crate::case::{Case, Range, Role};
use crate::dice::Dice;

pub struct Noise {
    share: f64,
    dice: Dice,
    /// For each symbol, a number from -1 to 1: a solver's errors often have one sign for a whole run.
    biases: Vec<f64>,
}

impl Noise {
    pub fn new(share: f64, seed: u64) -> Self {
        Self { share, dice: Dice::new(seed), biases: Vec::new() }
    }

    /// The relative error that stands for the rounding of a function.
    pub(super) fn rounding(&self) -> f64 {
        3e-3 * self.share
    }

    /// Moves the `values` of the parameters and the starts.
    pub(super) fn move_inputs(&mut self, case: &Case, values: &mut [f64]) {
        for (value, symbol) in values.iter_mut().zip(&case.symbols) {
            self.biases.push(self.dice.signed());
            let share = match symbol.role {
                Role::Instant => 0.0,
                Role::Edge => 1e-12,
                // A whole number may be the exponent of a negative base.
                _ if symbol.stem == "n" && value.fract() == 0.0 => 0.0,
                _ => self.share,
            };
            *value *= 1.0 + share * self.dice.signed();
        }
    }

    /// Moves the `state` after a step from `start` of that `length`.
    pub(super) fn move_state(
        &mut self,
        equations: &Equations,
        peaks: &[f64],
        (start, length): (&[f64], f64),
        state: &mut [f64],
    ) {
        let case = equations.case;
        for ((value, start), &index) in state.iter_mut().zip(start).zip(&equations.components) {
            let change = (*value - start).abs();
            if change == 0.0 {
                continue;
            }
            // The sign of an oscillation that has died down is not known.
            let floor =
                if case.symbols[index].range == Range::Signed { 1e-6 * peaks[index] } else { 0.0 };
            let drift =
                change.min(value.abs()) + value.abs() * length / (case.span.1 - case.span.0);
            let jitter = 0.03 * (value.abs() + floor) * self.dice.signed();
            *value += self.share * (self.biases[index] * drift + jitter);
        }
    }
}
