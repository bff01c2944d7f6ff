//! Logarithms, from `ln(1 + f) = 2 atanh(s)` with `s = f / (2 + f)`.

use std::f64::consts::{LN_2, LOG2_E, LOG10_E, SQRT_2};

use super::approximation::{Approximation, Taylor};
use super::{Function, Ln, Log1p, leading, two_to};
use crate::num::{DoubleWord, Real};

// Each as the nearest `f64` and what that leaves over.
const LN_2_WORDS: [f64; 2] = [LN_2, 2.319_046_813_846_299_6e-17];
const LOG2_E_WORDS: [f64; 2] = [LOG2_E, 2.035_527_374_093_103_3e-17];
const LOG10_E_WORDS: [f64; 2] = [LOG10_E, 1.098_319_650_216_765e-17];
const TWO_THIRDS: [f64; 2] = [2.0 / 3.0, 3.700_743_415_417_188e-17];

/// `(2 atanh(s) - 2s - 2s^3 / 3) / s^5` in `z = s^2`, for `|s|` up to `3 - 2 sqrt(2)`.
const TAIL: Approximation =
    Taylor { scale: 2.0, sign: 1.0, first: 5, stride: 2, factorial: false }.fit(0.0, 0.0295, 3, 8);

/// `ln 2` in two parts, the first so short that its product with any exponent is exact.
#[inline(always)]
pub(super) fn ln_2_parts<V: Real>() -> (V, V) {
    let high = leading(LN_2, V::PRECISION.pick(15, 41));
    (V::of(high), V::of((LN_2 - high) + LN_2_WORDS[1]))
}

/// `(f, e)` with `x = (1 + f) 2^e` and `1 + f` within a factor `sqrt(2)` of 1.
#[inline(always)]
fn normalize<V: Real>(x: V) -> (V, V) {
    let subnormal = x.below(V::PRECISION.tiny());
    let (mantissa, twos) = V::select(subnormal, x * two_to(60), x).decompose();
    let high = mantissa.above(SQRT_2);
    let twos = twos + V::flag(high) - V::select(subnormal, 60.0, 0.0);
    ((V::select(high, mantissa * 0.5, mantissa) - 1.0).opaque(), twos)
}

/// `value` where `x` is positive and finite; elsewhere, what every logarithm of `x` is.
#[inline(always)]
fn where_defined<V: Real>(x: V, value: V) -> V {
    let value = V::select(x.equals(0.0), f64::NEG_INFINITY, V::select(x.is_finite(), value, x));
    V::select(x.is_nan() | x.below(0.0), f64::NAN, value)
}

#[inline(always)]
pub(super) fn ln<V: Real>(x: V) -> V {
    let (f, twos) = normalize(x);
    let s = f / (f + 2.0);
    let z = s * s;
    let rest = z * z.mul_add(TAIL.at(z), V::of(TWO_THIRDS[0]));
    let (high, low) = ln_2_parts::<V>();
    // 2s = f - sf, and f is exact, so rounding touches only the small terms.
    let small = s.mul_add(rest - f, twos * low).opaque();
    where_defined(x, twos.mul_add(high, (f + small).opaque()))
}

/// The logarithm of a positive, finite number with about twelve more bits.
#[inline(always)]
pub(super) fn ln_double_word<V: Real>(x: V) -> DoubleWord<V> {
    let (f, twos) = normalize(x);
    let divisor = DoubleWord::ordered_sum(V::of(2.0), f);
    let quotient = (f / divisor.high).opaque();
    let back = DoubleWord::product(quotient, divisor.high);
    let missed = ((f - back.high).opaque() - back.low).opaque() - quotient * divisor.low;
    let s = DoubleWord::new(quotient, missed / divisor.high);

    let z = s.times(s);
    let factor = DoubleWord::constant(TWO_THIRDS).add(z.high * TAIL.at(z.high));
    let odd_terms = DoubleWord::new(s.high * 2.0, s.low * 2.0).plus(s.times(z).times(factor));
    DoubleWord::constant(LN_2_WORDS).times(DoubleWord::new(twos, V::of(0.0))).plus(odd_terms)
}

/// As [`ln_double_word`], with only seven more bits, in a third of the work. It needs a fused `mul_add`.
#[inline(always)]
pub(super) fn short_ln_double_word<V: Real>(x: V) -> DoubleWord<V> {
    let (f, twos) = normalize(x);
    let divisor = DoubleWord::ordered_sum(V::of(2.0), f);
    let inverse = V::of(1.0) / divisor.high;
    let s = f * inverse;
    let missed = (-s).mul_add(divisor.low, (-s).mul_add(divisor.high, f)) * inverse;
    let (z, (high, low)) = (s * s, ln_2_parts::<V>());
    let small = twos.mul_add(low, missed * z.mul_add(V::of(2.0), V::of(2.0)));
    let rest = (s * z).mul_add(z.mul_add(TAIL.at(z), V::of(TWO_THIRDS[0])), small);
    let leading = DoubleWord::ordered_sum(twos * high, s + s);
    DoubleWord::ordered_sum(leading.high, leading.low + rest)
}

#[inline(always)]
pub(super) fn log2<V: Real>(x: V) -> V {
    where_defined(x, ln_double_word(x).times(DoubleWord::constant(LOG2_E_WORDS)).high)
}

#[inline(always)]
pub(super) fn log10<V: Real>(x: V) -> V {
    where_defined(x, ln_double_word(x).times(DoubleWord::constant(LOG10_E_WORDS)).high)
}

#[inline(always)]
pub(super) fn log1p<V: Real>(x: V) -> V {
    let sum = DoubleWord::sum(V::of(1.0), x);
    let value = where_defined(sum.high, Ln::lanes([sum.high]) + sum.low / sum.high);
    V::select(x.is_finite() & x.equals(0.0), x, value)
}

/// Past this, `x^2` dwarfs 1 in either precision.
const DOMINANT: f64 = 1e9;

/// `ln(1 + excess)`, or where `x` is large, `ln(2 x)`.
#[inline(always)]
fn area<V: Real>(x: V, excess: V) -> V {
    let is_large = x.above(DOMINANT);
    Log1p::lanes([V::select(is_large, x - 1.0, excess)]) + V::select(is_large, LN_2, 0.0)
}

#[inline(always)]
pub(super) fn asinh<V: Real>(x: V) -> V {
    let square = x * x;
    let size = area(x.abs(), x.abs() + square / ((square + 1.0).sqrt() + 1.0));
    V::select(x.is_nan(), x, size.negate_if(x.has_sign()))
}

#[inline(always)]
pub(super) fn acosh<V: Real>(x: V) -> V {
    let over = (x - 1.0).opaque();
    V::select(x.is_nan() | x.below(1.0), f64::NAN, area(x, over + (over * (over + 2.0)).sqrt()))
}

#[inline(always)]
pub(super) fn atanh<V: Real>(x: V) -> V {
    let size = Log1p::lanes([x.abs() * 2.0 / (V::of(1.0) - x.abs())]) * 0.5;
    V::select(x.is_nan() | x.abs().above(1.0), f64::NAN, size.negate_if(x.has_sign()))
}
