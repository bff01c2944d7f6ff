//! Vectors with which a matrix is probed.

use crate::num::Real;

/// Its multiples have the most evenly spread fractions.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

/// Weights around 1, with which the entries of a row do not cancel as they do for a conserved sum.
#[inline(always)]
pub(crate) fn irregular<V: Real>(i: V::Int) -> V {
    let turns = V::count(i + 1) * GOLDEN_RATIO;
    turns - turns.floor() + 0.5
}
