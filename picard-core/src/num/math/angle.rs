//! The angles and sides of a right triangle: inverse trigonometric functions and `hypot`.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, SQRT_2, TAU};

use super::approximation::{Approximation, Taylor};
use super::reduction::HALF_PI;
use super::{Atan2, Function, two_to};
use crate::num::Real;

/// `(atan q - q) / q^3` in `z = q^2`, for `|q|` up to 1/2.
const TAIL: Approximation =
    Taylor { scale: -1.0, sign: -1.0, first: 3, stride: 2, factorial: false }.fit(0.0, 0.25, 6, 13);

/// A factor that brings `size` to where its square is neither too large nor too small.
#[inline(always)]
fn rescaling<V: Real>(size: V) -> (V, V) {
    let edge = two_to(V::PRECISION.pick(40, 400));
    let shift = two_to(V::PRECISION.pick(90, 600));
    let (large, small) = (size.above(edge), size.below(1.0 / edge));
    (
        V::select(large, 1.0 / shift, V::select(small, shift, 1.0)),
        V::select(large, shift, V::select(small, 1.0 / shift, 1.0)),
    )
}

#[inline(always)]
pub(super) fn hypot<V: Real>(x: V, y: V) -> V {
    let (factor, undo) = rescaling(x.abs().max(y.abs()));
    let (a, b) = ((x * factor).opaque(), (y * factor).opaque());
    let infinite = (!x.is_finite() & !x.is_nan()) | (!y.is_finite() & !y.is_nan());
    V::select(infinite, f64::INFINITY, a.mul_add(a, b * b).sqrt() * undo)
}

#[inline(always)]
pub(super) fn atan2<V: Real>(y: V, x: V) -> V {
    let finite = x.is_finite() & y.is_finite();
    let factor = V::select(x.abs().max(y.abs()).above(V::PRECISION.huge() / 8.0), 0.125, 1.0);
    let rise = V::select(finite, y.abs() * factor, V::flag(!y.is_finite())).opaque();
    let run = V::select(finite, x.abs() * factor, V::flag(!x.is_finite())).opaque();

    // Turn back by 0, 1 or 2 eighths. In the middle sector the difference of the sides is exact.
    let (flat, steep) = ((rise * 2.0).at_most(run), rise.above(run * 2.0));
    let above = V::select(flat, rise, V::select(steep, -run, rise - run));
    let below = V::select(flat, run, V::select(steep, rise, rise + run));
    let q = V::select(below.equals(0.0), 0.0, above / below);
    let eighths = V::select(flat, 0.0, V::select(steep, 2.0, 1.0));

    let eighths = V::select(x.has_sign(), -eighths + 4.0, eighths);
    let q = q.negate_if(x.has_sign());
    let [high, low] = V::PRECISION.split(FRAC_PI_4, HALF_PI[1] / 2.0);
    let rest = (q * q * q).mul_add(TAIL.at(q * q), eighths * low).opaque();
    let angle = eighths.mul_add(V::of(high), (q + rest).opaque());
    V::select(x.is_nan() | y.is_nan(), f64::NAN, angle.negate_if(y.has_sign()))
}

/// An `angle` of `atan2`, continued for a quarter turn across the cut from above (`side` 1) or from
/// below (-1).
#[inline(always)]
pub(super) fn unwrap<V: Real>(angle: V, side: V) -> V {
    V::select((angle * side).below(-FRAC_PI_2), angle + side * TAU, angle)
}

/// `sqrt(1 - x^2)`, without cancellation near 1.
#[inline(always)]
pub(super) fn other_leg<V: Real>(x: V) -> V {
    let gap = (-x.abs() + 1.0).opaque();
    let near_one = (-gap).mul_add(gap, gap * 2.0);
    let square = V::select(x.abs().above(SQRT_2 / 2.0), near_one, (-x).mul_add(x, V::of(1.0)));
    V::select(x.abs().above(1.0), f64::NAN, square.sqrt())
}

#[inline(always)]
pub(super) fn asin<V: Real>(x: V) -> V {
    Atan2::lanes([x, other_leg(x)])
}

#[inline(always)]
pub(super) fn acos<V: Real>(x: V) -> V {
    Atan2::lanes([other_leg(x), x])
}
