//! Sine, cosine and tangent.

use std::f64::consts::FRAC_1_PI;

use super::reduction::{less_quarters, quarter_turns};
use super::series::{Series, Taylor};
use crate::arithmetic::{Mask, Precision, Real};

/// A little over `(pi / 4)^2`.
const REACH: f64 = 0.62;

/// `(sin r - r) / r^3` in `z = r^2`.
const SINE_TAIL: Taylor = Taylor { scale: -1.0, sign: -1.0, first: 3, stride: 2, factorial: true };
const SINE: Series = SINE_TAIL.fit(0.0, REACH, 4, 6);
const WIDE_SINE: Series = SINE_TAIL.fit(0.0, 4.0 * REACH, 5, 8);

/// `(cos r - 1) / r^2` in `z = r^2`.
const COSINE: Series =
    Taylor { scale: -1.0, sign: -1.0, first: 2, stride: 2, factorial: true }.fit(0.0, REACH, 4, 7);

#[inline(always)]
fn near_zero<V: Real>(r: V) -> (V, V) {
    let z = r * r;
    ((r * z).mul_add(SINE.at(z), r), z.mul_add(COSINE.at(z), V::of(1.0)))
}

/// `sin(r + quarters * pi / 2)`.
#[inline(always)]
fn turned<V: Real>(r: V, quarters: V) -> V {
    let (sine, cosine) = near_zero(r);
    let halves = (quarters * 0.5).floor();
    let value = V::select((quarters * 0.5).equals(halves), sine, cosine);
    value.negate_if((halves * 0.5).floor().below(halves * 0.5))
}

/// `sin(x + quarters * pi / 2)`, for `quarters` 0 or 1.
#[inline(always)]
fn shifted_sine<V: Real>(x: V, quarters: f64) -> V {
    if !(V::FUSED && V::PRECISION == Precision::Double) {
        return by_quarter_turns(x, quarters);
    }
    // With fused rounding, one polynomial over half a turn is accurate enough, and twice as fast.
    let halves = x.mul_add(V::of(FRAC_1_PI), V::of(quarters / 2.0)).round();
    let (r, hard) = less_quarters(x, halves.mul_add(V::of(2.0), V::of(-quarters)));
    let (r, z) = (r.negate_if((halves * 0.5).floor().below(halves * 0.5)), r * r);
    let value = (r * z).mul_add(WIDE_SINE.at(z), r);
    match hard.any() {
        Some(_scope) => V::select(hard, rarely_by_quarter_turns(x, quarters), value),
        None => value,
    }
}

#[inline(always)]
fn by_quarter_turns<V: Real>(x: V, quarters: f64) -> V {
    let (r, k) = quarter_turns(x);
    turned(r, k + quarters)
}

#[cold]
#[inline(never)]
fn rarely_by_quarter_turns<V: Real>(x: V, quarters: f64) -> V {
    V::enter(
        #[inline(always)]
        || by_quarter_turns(x, quarters),
    )
}

#[inline(always)]
pub(super) fn sin<V: Real>(x: V) -> V {
    V::select(!x.is_nan() & x.equals(0.0), x, shifted_sine(x, 0.0))
}

#[inline(always)]
pub(super) fn cos<V: Real>(x: V) -> V {
    shifted_sine(x, 1.0)
}

#[inline(always)]
pub(super) fn tan<V: Real>(x: V) -> V {
    let (r, quarters) = quarter_turns(x);
    let (sine, cosine) = near_zero(r);
    let even = (quarters * 0.5).floor().equals(quarters * 0.5);
    let value = V::select(even, sine, -cosine) / V::select(even, cosine, sine);
    V::select(x.is_finite() & x.equals(0.0), x, value)
}
