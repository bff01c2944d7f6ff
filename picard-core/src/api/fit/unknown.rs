//! A fitted value, and its *coordinate*, which runs from 0 to 1 over its range.

use std::ops::RangeInclusive;

use crate::model::{Error, Shape};
use crate::plan::{Direction, direction_named};

#[derive(Clone, Debug)]
pub(super) struct Unknown {
    pub name: String,
    pub direction: Direction,
    low: f64,
    high: f64,
}

impl Unknown {
    pub fn new(
        shape: &Shape,
        (name, range): &(String, RangeInclusive<f64>),
    ) -> Result<Self, Error> {
        let direction =
            direction_named(shape, name).map_err(|problem| Error::option("parameter", problem))?;
        let (low, high) = (*range.start(), *range.end());
        if !(low < high && (high - low).is_finite()) {
            let problem =
                format!("the range of `{name}` is {range:?}; give finite bounds, the lesser first");
            return Err(Error::option("parameter", problem));
        }
        Ok(Self { name: name.clone(), direction, low, high })
    }

    /// Whether its coordinate is linear in the logarithm.
    pub fn is_logarithmic(&self) -> bool {
        self.low > 0.0
    }

    /// The length of its range, in the logarithm if that is used.
    pub fn width(&self) -> f64 {
        if self.is_logarithmic() { self.high.ln() - self.low.ln() } else { self.high - self.low }
    }

    /// The least size that its value is taken to have.
    pub fn least_scale(&self) -> f64 {
        if self.is_logarithmic() { self.low } else { self.width() }
    }

    pub fn value(&self, coordinate: f64) -> f64 {
        let value = match coordinate {
            ..=0.0 => self.low,
            1.0.. => self.high,
            _ if self.is_logarithmic() => (self.low.ln() + coordinate * self.width()).exp(),
            _ => self.low + coordinate * self.width(),
        };
        value.clamp(self.low, self.high)
    }

    /// The derivative of `value` by its coordinate.
    pub fn rate(&self, value: f64) -> f64 {
        self.width() * if self.is_logarithmic() { value } else { 1.0 }
    }

    /// That of the nearest value within the range, or of the middle for NaN.
    pub fn coordinate(&self, value: f64) -> f64 {
        let value = value.clamp(self.low, self.high);
        let distance =
            if self.is_logarithmic() { value.ln() - self.low.ln() } else { value - self.low };
        if value.is_nan() { 0.5 } else { distance / self.width() }
    }
}

/// `count` points that are spread over the coordinates of as many `unknowns`: a Latin hypercube, always the same.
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
