//! A fitted value and its range.

use std::ops::RangeInclusive;

use crate::model::Error;

/// A step of length 1 is at most this many times the size of a value, or this much in its logarithm.
const MAX_UNIT: f64 = 10.0;
/// In an endless range, the starts are within this factor of the guess.
const SPREAD: f64 = 100.0;

#[derive(Clone, Debug)]
pub(super) struct Unknown {
    pub name: String,
    low: f64,
    high: f64,
}

impl Unknown {
    pub fn new(name: &str, range: &RangeInclusive<f64>) -> Result<Self, Error> {
        let (low, high) = (*range.start(), *range.end());
        if low < high {
            return Ok(Self { name: name.to_owned(), low, high });
        }
        let problem =
            format!("the range of `{name}` is {low} to {high}; give two numbers, the lesser first");
        Err(Error::option("parameter", problem))
    }

    /// Whether it is searched in the logarithm.
    pub fn is_logarithmic(&self) -> bool {
        self.low > 0.0
    }

    /// Whether its range has only one sign.
    pub fn has_one_sign(&self) -> bool {
        self.low >= 0.0 || self.high <= 0.0
    }

    /// The least size that its value is taken to have.
    pub fn least_scale(&self) -> f64 {
        let most = (self.high - self.low).min(1.0);
        if self.is_logarithmic() {
            self.low.max(most * f64::from(f32::EPSILON).powi(2))
        } else {
            most
        }
    }

    /// The change from `value` that counts as a step of length 1. Near 0, it goes by a `typical` size, which may be infinite.
    pub fn unit(&self, value: f64, typical: f64) -> f64 {
        if self.is_logarithmic() {
            return value * (self.high / self.low).ln().min(MAX_UNIT);
        }
        let size = Some(value.abs().max(typical)).filter(|size| size.is_normal());
        (MAX_UNIT * size.unwrap_or(1.0)).min(self.high - self.low)
    }

    /// The changes that take `value` to its bounds, as [`Unknown::moved`] makes them.
    pub fn room(&self, value: f64, may_curve: bool) -> [f64; 2] {
        let is_curved = may_curve && self.is_logarithmic();
        [self.low, self.high]
            .map(|bound| if is_curved { value * (bound / value).ln() } else { bound - value })
    }

    /// `value` after a `change`. If the way `may_curve`, that is only the change to first order.
    pub fn moved(&self, value: f64, change: f64, may_curve: bool) -> f64 {
        let [down, up] = self.room(value, may_curve);
        let moved = match change {
            0.0 => value,
            _ if change <= down => self.low,
            _ if change >= up => self.high,
            _ if may_curve && self.is_logarithmic() => value * (change / value).exp(),
            _ => value + change,
        };
        moved.clamp(self.low, self.high)
    }

    /// The value in the range that is nearest to `guess`, or one in its middle if that is not finite.
    pub fn nearest(&self, guess: f64) -> f64 {
        let nearest = guess.clamp(self.low, self.high);
        if nearest.is_finite() { nearest } else { self.at_share(0.5, 0.0) }
    }

    /// The value at a `share` of the range. For one that is endless, that is of a part around the `guess`.
    pub fn at_share(&self, share: f64, guess: f64) -> f64 {
        let (low, high) = (self.low, self.high);
        let centre = if guess.is_normal() { guess } else { 0.0 }.clamp(low, high);
        let size = if guess.is_normal() { centre.abs() } else { centre.abs().max(1.0) };
        let size = if size > 0.0 { size } else { 1.0 };
        let in_logarithm = |low: f64, high: f64| (low.ln() + share * (high.ln() - low.ln())).exp();
        let around = |least: f64| in_logarithm(least.max(size / SPREAD), size * SPREAD);
        let value = match ((high - low).is_finite(), self.is_logarithmic()) {
            (true, true) => in_logarithm(low, high),
            (true, false) => low + share * (high - low),
            _ if low >= 0.0 => around(low),
            _ if high <= 0.0 => -around(-high),
            _ => {
                let reach = size * SPREAD.sqrt();
                let (first, last) = (low.max(centre - reach), high.min(centre + reach));
                first + share * (last - first)
            }
        };
        value.clamp(low, high)
    }
}

/// `count` points that are spread between 0 and 1 for as many `unknowns`: a Latin hypercube, always the same.
pub(super) fn spread(count: usize, unknowns: usize) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::new(); count];
    for k in 0..unknowns {
        let mut order = Vec::from_iter(0..count);
        order.sort_by_key(|&point| scramble((k as u64) << 32 | point as u64));
        for (rank, point) in order.into_iter().enumerate() {
            points[point].push((rank as f64 + 0.5) / count as f64);
        }
    }
    points
}

/// SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number generators", 2014).
fn scramble(seed: u64) -> u64 {
    let mix = |bits: u64, shift: u32, factor: u64| (bits ^ (bits >> shift)).wrapping_mul(factor);
    let first =
        mix(seed.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15), 30, 0xbf58_476d_1ce4_e5b9);
    mix(mix(first, 27, 0x94d0_49bb_1331_11eb), 31, 1)
}
