//! Seeded random choices.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

pub struct Dice {
    generator: StdRng,
    /// Whether numbers are rounded as people round them, which makes times and thresholds coincide.
    pub is_round: bool,
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self { generator: StdRng::seed_from_u64(seed), is_round: false }
    }

    pub fn seed(&mut self) -> u64 {
        self.generator.random()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.generator.random_bool(probability)
    }

    /// A whole number under `count`.
    pub fn under(&mut self, count: usize) -> usize {
        self.generator.random_range(0..count)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.under(choices.len())]
    }

    /// A number from -1 to 1, with all its digits.
    pub fn signed(&mut self) -> f64 {
        self.generator.random_range(-1.0..1.0)
    }

    pub fn even(&mut self, low: f64, high: f64) -> f64 {
        let value = self.generator.random_range(low..high);
        rounded(value, if self.is_round { 1 } else { 4 })
    }

    /// A number whose logarithm is evenly spread.
    pub fn wide(&mut self, low: f64, high: f64) -> f64 {
        let value = self.generator.random_range(low.ln()..high.ln()).exp();
        rounded(value, if self.is_round { 1 } else { 4 })
    }
}

/// `value` with so many significant decimal digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap()
}
