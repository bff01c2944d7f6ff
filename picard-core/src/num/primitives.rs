//! A test of the few primitives that a shader compiler's liberties could break.

use super::double_word::DoubleWord;
use super::math::{Exp, Log1p};
use super::precision::Precision;
use super::traits::{Function, Real};

/// What each test is of.
pub const PRIMITIVES: [&str; 11] = [
    "the rounding of a large number",
    "sums in twice the precision",
    "the clock",
    "products in twice the precision",
    "the test for infinity",
    "the test for NaN",
    "the sign of a small number",
    "division",
    "`sqrt`",
    "`log1p`",
    "`exp`",
];

/// The number that all tests begin from. It is lost in a sum with 1.
pub const fn primitive_input(precision: Precision) -> f64 {
    precision.epsilon() / 8.0
}

/// 1, to a thousandth, if the test of this `number` passes for `small`, which is the [`primitive_input`].
pub fn test_primitive<V: Real>([number, small]: [V; 2]) -> V {
    let (epsilon, inverse) = (V::PRECISION.epsilon(), 1.0 / primitive_input(V::PRECISION));
    let one = (small * inverse).opaque();
    let clock = (0..3).fold(DoubleWord::from(one), |clock, _| clock.add(small));
    let factor = (one + small * 8.0).opaque();
    let (infinite, undefined) = ((one * V::PRECISION.huge()).opaque() * (one + 1.0), (-one).sqrt());
    let large = (one * (0.125 / epsilon)).opaque();
    // Vulkan promises no more of these two in double precision than in single.
    let seven = (one * 7.0).opaque();
    let is_near =
        |value: V, truth: f64| V::flag((value - truth).abs().below(8.0 * epsilon * truth));
    let results = [
        (large + 0.75).opaque().round() - large,
        DoubleWord::sum(one, small).low * inverse,
        clock.difference(one.into()) * (inverse / 3.0),
        DoubleWord::product(factor, factor).low * (1.0 / (epsilon * epsilon)),
        V::flag(!infinite.is_finite() & !infinite.is_nan() & one.is_finite()),
        V::flag(undefined.is_nan() & !(undefined + one).is_finite()),
        V::flag((-small * small * small * small).has_sign() & !small.has_sign()),
        is_near(one / seven, 1.0 / 7.0),
        is_near(seven.sqrt(), 7.0_f64.sqrt()),
        Log1p::lanes([small]) * inverse,
        Exp::lanes([one * 30.0]) * (-30.0_f64).exp(),
    ];
    results.into_iter().zip(0..).fold(V::of(0.0), |chosen, (result, k)| {
        V::select(number.equals(f64::from(k)), result, chosen)
    })
}
