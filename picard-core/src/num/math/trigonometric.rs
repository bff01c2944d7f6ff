//! Sine, cosine and tangent.

use std::f64::consts::FRAC_1_PI;

use super::approximation::{Approximation, Taylor};
use super::reduction::{HALF_PI, quarter_turns};
use super::{rarely, two_to};
use crate::num::{Mask, Precision, Real};

/// A little over `(pi / 4)^2`.
const REACH: f64 = 0.62;

/// `(sin r - r) / r^3` in `z = r^2`.
const SINE_TAIL: Taylor = Taylor { scale: -1.0, sign: -1.0, first: 3, stride: 2, factorial: true };
const SINE: Approximation = SINE_TAIL.fit(0.0, REACH, 4, 6);
const WIDE_SINE: Approximation = SINE_TAIL.fit(0.0, 4.0 * REACH, 5, 8);

/// `(cos r - 1) / r^2` in `z = r^2`.
const COSINE: Approximation =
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
    value.negate_if_odd(halves)
}

/// `sin(x + quarters * pi / 2)`, for `quarters` 0 or 1.
#[inline(always)]
fn shifted_sine<V: Real>(x: V, quarters: f64) -> V {
    if !(V::FUSED && V::PRECISION == Precision::Double) {
        return by_quarter_turns(x, quarters);
    }
    // With fused rounding, two parts of pi and one polynomial over half a turn are accurate enough.
    let halves = x.mul_add(V::of(FRAC_1_PI), V::of(quarters / 2.0)).round();
    let k = if quarters == 0.0 { halves } else { halves - quarters / 2.0 };
    let r = k.mul_add(V::of(-2.0 * HALF_PI[1]), k.mul_add(V::of(-2.0 * HALF_PI[0]), x));
    // That fails where so much cancels that a third part would show, as it does for any large angle.
    let hard = r.abs().below(x.abs() * two_to(-40));
    let (r, z) = (r.negate_if_odd(halves), r * r);
    // Adding 0 lets the sine of -0 keep its sign.
    let value = r.mul_add(z.mul_add(WIDE_SINE.at(z), V::of(0.0)), r);
    match hard.seldom() {
        Some(_scope) => V::select(
            hard,
            rarely(
                [x * 1.0],
                #[inline(always)]
                |[x]| by_quarter_turns(x, quarters),
            ),
            value,
        ),
        None => value,
    }
}

#[inline(always)]
fn by_quarter_turns<V: Real>(x: V, quarters: f64) -> V {
    let (r, k) = quarter_turns(x);
    let value = turned(r, k + quarters);
    if quarters == 0.0 { V::select(!x.is_nan() & x.equals(0.0), x, value) } else { value }
}

#[inline(always)]
pub(super) fn sin<V: Real>(x: V) -> V {
    shifted_sine(x, 0.0)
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
