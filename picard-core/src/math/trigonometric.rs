//! Sine, cosine and tangent.

use super::reduction::quarter_turns;
use super::series::{Series, Taylor};
use crate::arithmetic::Real;

/// A little over `(pi / 4)^2`.
const REACH: f64 = 0.62;

/// `(sin r - r) / r^3` in `z = r^2`.
const SINE: Series =
    Taylor { scale: -1.0, sign: -1.0, first: 3, stride: 2, factorial: true }.fit(0.0, REACH, 4, 6);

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

#[inline(always)]
pub(super) fn sin<V: Real>(x: V) -> V {
    let (r, quarters) = quarter_turns(x);
    V::select(x.is_finite() & x.equals(0.0), x, turned(r, quarters))
}

#[inline(always)]
pub(super) fn cos<V: Real>(x: V) -> V {
    let (r, quarters) = quarter_turns(x);
    turned(r, quarters + 1.0)
}

#[inline(always)]
pub(super) fn tan<V: Real>(x: V) -> V {
    let (r, quarters) = quarter_turns(x);
    let (sine, cosine) = near_zero(r);
    let even = (quarters * 0.5).floor().equals(quarters * 0.5);
    let value = V::select(even, sine, -cosine) / V::select(even, cosine, sine);
    V::select(x.is_finite() & x.equals(0.0), x, value)
}
