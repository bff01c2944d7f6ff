//! The primitives that lanes and their machine code build alike: those on the bits of a number, and the inverse square root.

use crate::num::{Real, two_to};

/// A number whose bits can be reached.
pub(super) trait Bitwise: Real {
    fn bits_and(self, other: Self) -> Self;
    fn bits_or(self, other: Self) -> Self;
    fn bits_xor(self, other: Self) -> Self;
    fn shifted_left(self, count: u32) -> Self;
    fn shifted_right(self, count: u32) -> Self;
}

/// The least number whose last place is 1.
#[inline(always)]
fn whole_unit<V: Real>() -> f64 {
    two_to(V::PRECISION.fraction_bits())
}

/// Adding this to an exponent leaves it, biased, in the low bits of the mantissa.
#[inline(always)]
fn shifter<V: Real>() -> f64 {
    whole_unit::<V>() + f64::from(V::PRECISION.max_exponent())
}

/// As [`Real::decompose`].
#[inline(always)]
pub(super) fn decompose<V: Bitwise>(x: V) -> (V, V) {
    // The bits of this number are those of the fraction, and of the exponent of 1.
    let fraction = V::of(2.0 - V::PRECISION.epsilon());
    let twos =
        x.shifted_right(V::PRECISION.fraction_bits() as u32).bits_or(V::of(whole_unit::<V>()));
    (x.bits_and(fraction).bits_or(V::of(1.0)), twos - shifter::<V>())
}

/// As [`Real::power_of_two`].
#[inline(always)]
pub(super) fn power_of_two<V: Bitwise>(k: V) -> V {
    (k + shifter::<V>()).shifted_left(V::PRECISION.fraction_bits() as u32)
}

/// As [`Real::negate_if_odd`].
#[inline(always)]
pub(super) fn negate_if_odd<V: Bitwise>(x: V, whole: V) -> V {
    x.bits_xor((whole + 1.5 * whole_unit::<V>()).shifted_left(V::PRECISION.pick(31, 63)))
}

/// `1 / sqrt(x)`, from a `guess` of 14 bits.
#[inline(always)]
pub(super) fn refine_inverse_sqrt<V: Real>(x: V, guess: V) -> V {
    // The binomial series of (1 - miss)^(-1/2) makes 56 bits of 14. At 0 and infinity the miss
    // is NaN, and the guess is right.
    let miss = (-(x * guess)).mul_add(guess, V::of(1.0));
    let series = miss.mul_add(V::of(5.0 / 16.0), V::of(3.0 / 8.0)).mul_add(miss, V::of(0.5));
    V::select(miss.is_nan(), guess, (guess * miss).mul_add(series, guess))
}
