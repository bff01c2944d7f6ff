//! The exponential, and the powers and hyperbolic functions that rest on it.

use std::f64::consts::LOG2_E;

use super::approximation::{Approximation, Taylor};
use super::logarithm::{ln_2_parts, ln_double_word, short_ln_double_word};
use super::{Exp, Expm1, Function, Ln, rarely, two_to};
use crate::num::{DoubleWord, Mask, Real};

/// `(e^r - 1 - r) / r^2` for `|r|` up to `ln(2) / 2`.
const TAIL: Approximation =
    Taylor { scale: 1.0, sign: 1.0, first: 2, stride: 1, factorial: true }.fit(-0.35, 0.35, 5, 11);

/// Past this, `e^x` dwarfs 1 in either precision.
const DOMINANT: f64 = 40.0;

/// Up to this exponent, a power needs only a few more bits of its logarithm.
const COMMON_EXPONENT: f64 = 16.0;

/// `(k, m)` with `e^(x + tail) = 2^k (1 + m)`, for a `tail` as small as a rounding error of `x`.
#[inline(always)]
fn reduce<V: Real>(x: V, tail: Option<V>) -> (V, V) {
    // Far enough out that the result has overflowed or vanished.
    let limit = V::PRECISION.pick(110.0, 760.0);
    let clamped = x.max(-limit).min(limit);
    let k = (clamped * LOG2_E).round();
    let (high, low) = ln_2_parts::<V>();
    let rest = match tail {
        Some(tail) => (-k).mul_add(low, V::select(x.equals(clamped), tail, 0.0)),
        None => -k * low,
    };
    let r = (-k).mul_add(high, clamped).opaque() + rest;
    (k, (r * r).mul_add(TAIL.at(r), r).opaque())
}

/// `x 2^k`, in two halves so that each factor is a normal number.
#[inline(always)]
fn scale<V: Real>(x: V, k: V) -> V {
    let half = (k * 0.5).floor();
    (x * half.power_of_two()).opaque() * (k - half).power_of_two()
}

/// A function of `x` by its `common` formula, which is given `(2^k, m)` with `e^x = 2^k (1 + m)`. Where `2^k`
/// is not a normal number, or where `mul_add` may round twice, it is by the formula for `any` argument.
#[inline(always)]
fn by_exponential<V: Real>(x: V, common: impl FnOnce(V, V) -> V, any: impl Fn(V) -> V) -> V {
    if !V::FUSED {
        return any(x);
    }
    let (k, (high, low)) = ((x * LOG2_E).round(), ln_2_parts::<V>());
    let r = (-k).mul_add(low, (-k).mul_add(high, x));
    let value = common(k.power_of_two(), (r * r).mul_add(TAIL.at_by_halves(r), r));
    let is_common = x.abs().below(V::PRECISION.pick(86.0, 707.0));
    match (!is_common).seldom() {
        Some(_scope) => V::select(
            is_common,
            value,
            rarely(
                [x * 1.0],
                #[inline(always)]
                |[x]| any(x),
            ),
        ),
        None => value,
    }
}

#[inline(always)]
pub(super) fn exp<V: Real>(x: V) -> V {
    by_exponential(
        x,
        #[inline(always)]
        |power, m| power.mul_add(m, power),
        any_exp,
    )
}

#[inline(always)]
fn any_exp<V: Real>(x: V) -> V {
    let (k, m) = reduce(x, None);
    V::select(x.is_nan(), x, scale(m + 1.0, k))
}

#[inline(always)]
pub(super) fn expm1<V: Real>(x: V) -> V {
    by_exponential(
        x,
        #[inline(always)]
        |power, m| V::select(x.equals(0.0), x, power.mul_add(m, power - 1.0)),
        any_expm1,
    )
}

#[inline(always)]
fn any_expm1<V: Real>(x: V) -> V {
    let (k, m) = reduce(x.max(-DOMINANT), None);
    let power = k.min(64.0).power_of_two();
    let moderate = power.mul_add(m, (power - 1.0).opaque());
    let value = V::select(x.above(DOMINANT), scale(m + 1.0, k), moderate);
    V::select(x.is_nan() | x.equals(0.0), x, value)
}

/// `e^|x| / 2`, which is finite a little longer than `e^|x|`.
#[inline(always)]
fn half_exp<V: Real>(x: V) -> V {
    let (k, m) = reduce(x.abs(), None);
    scale(m + 1.0, k - 1.0)
}

#[inline(always)]
pub(super) fn sinh<V: Real>(x: V) -> V {
    let grown = Expm1::lanes([x.abs()]);
    let moderate = (grown + grown / (grown + 1.0)) * 0.5;
    let size = V::select(x.abs().above(DOMINANT), half_exp(x), moderate);
    V::select(x.is_nan(), x, size.negate_if(x.has_sign()))
}

#[inline(always)]
pub(super) fn cosh<V: Real>(x: V) -> V {
    let half = half_exp(x);
    V::select(x.is_nan(), x, half + V::of(0.25) / half.min(two_to(100)))
}

#[inline(always)]
pub(super) fn tanh<V: Real>(x: V) -> V {
    let grown = Expm1::lanes([(x.abs() * 2.0).min(DOMINANT)]);
    V::select(x.is_nan(), x, (grown / (grown + 2.0)).negate_if(x.has_sign()))
}

#[inline(always)]
pub(super) fn cbrt<V: Real>(x: V) -> V {
    let guess = Exp::lanes([Ln::lanes([x.abs()]) * (1.0 / 3.0)]);
    // One step of Newton's method mends the digits that the logarithm lost.
    let root = guess - (guess - x.abs() / (guess * guess)).opaque() * (1.0 / 3.0);
    V::select(x.is_finite() & !x.equals(0.0), root.negate_if(x.has_sign()), x)
}

#[inline(always)]
pub(super) fn pow<V: Real>(x: V, y: V) -> V {
    if !V::FUSED {
        return any_pow(x, y);
    }
    let logarithm = short_ln_double_word(x);
    let exponent = DoubleWord::product(logarithm.high, y);
    let (k, m) = reduce(exponent.high, Some(logarithm.low.mul_add(y, exponent.low)));
    let (value, is_common) =
        (scale(m + 1.0, k), x.above(0.0) & x.is_finite() & y.abs().at_most(COMMON_EXPONENT));
    match (!is_common).seldom() {
        Some(_scope) => V::select(
            is_common,
            value,
            rarely(
                [x * 1.0, y * 1.0],
                #[inline(always)]
                |[x, y]| any_pow(x, y),
            ),
        ),
        None => value,
    }
}

#[inline(always)]
fn any_pow<V: Real>(x: V, y: V) -> V {
    // With an exponent this large, every base but 1 overflows or vanishes.
    let limit = two_to(V::PRECISION.fraction_bits() + 13);
    let bounded = y.max(-limit).min(limit);
    let exponent = ln_double_word(x.abs()).times(DoubleWord::new(bounded, V::of(0.0)));
    let (k, m) = reduce(exponent.high, Some(exponent.low));

    let (zero, finite) = (x.equals(0.0), x.is_finite());
    let grows = (zero & y.below(0.0)) | (!zero & y.above(0.0));
    let size = V::select(finite & !zero, scale(m + 1.0, k), V::select(grows, f64::INFINITY, 0.0));

    let whole = bounded.floor().equals(bounded);
    let odd = whole & !(bounded * 0.5).floor().equals(bounded * 0.5);
    let undefined = x.is_nan() | y.is_nan() | (finite & x.below(0.0) & !whole);
    let value = V::select(undefined, f64::NAN, size.negate_if(odd & x.has_sign()));
    V::select((y.is_finite() & y.equals(0.0)) | (finite & x.equals(1.0)), 1.0, value)
}

/// `expm1(x) / x`, which is finite a little longer than `e^x`.
#[inline(always)]
pub(super) fn exprel<V: Real>(x: V) -> V {
    let is_tiny = x.abs().below(V::PRECISION.epsilon());
    by_exponential(
        x,
        #[inline(always)]
        |power, m| V::select(is_tiny, 1.0, power.mul_add(m, power - 1.0) / x),
        any_exprel,
    )
}

#[inline(always)]
fn any_exprel<V: Real>(x: V) -> V {
    let bounded = x.min(1e3);
    let (k, m) = reduce(bounded, None);
    let value = V::select(x.above(DOMINANT), scale((m + 1.0) / bounded, k), Expm1::lanes([x]) / x);
    V::select(x.is_nan(), x, V::select(x.abs().below(V::PRECISION.epsilon()), 1.0, value))
}
