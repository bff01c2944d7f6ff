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

/// Errors of unknown sign are solved for with this many [`sign_pattern`]s. With one, they may cancel in a sum of rows.
pub(crate) const SIGN_PATTERNS: usize = 3;

/// The sign of row `i` in the pattern `number`. The first is all positive, and the others change every 1 and 2 rows.
#[inline(always)]
pub(crate) fn sign_pattern<V: Real>(number: V::Int, i: V::Int) -> V {
    let turns = V::count(i) * (-V::count(number)).power_of_two();
    V::of(1.0).negate_if((turns - turns.floor()).at_least(0.5))
}
