//! The derivatives that are no functions of the language, in terms of those.

use std::f64::consts::{FRAC_2_SQRT_PI, PI};

use super::{Exp, Ln, Tan};
use crate::num::Number;

/// `B[2k] / 2k`, the coefficients of the asymptotic series of the digamma function in `1 / x^2`.
const DIGAMMA: [f64; 7] = [
    1.0 / 12.0,
    -1.0 / 120.0,
    1.0 / 252.0,
    -1.0 / 240.0,
    1.0 / 132.0,
    -691.0 / 32_760.0,
    1.0 / 12.0,
];
/// From here on that series is exact to rounding.
const LARGE: usize = 10;
/// Up to this size, the derivative of `exprel` is as many terms of its series.
const SMALL: (f64, usize) = (0.25, 12);

#[inline(always)]
pub(crate) fn of_erf<N: Number>(x: N) -> N {
    N::apply::<Exp, 1>([-x * x]) * N::of(FRAC_2_SQRT_PI)
}

/// That of `lgamma`, by the recurrence, the asymptotic series and the reflection of Abramowitz and
/// Stegun, section 6.3.
#[inline(always)]
pub(crate) fn digamma<N: Number>(x: N) -> N {
    let (one, is_negative) = (N::of(1.0), x.below(0.0));
    let y = N::select(is_negative, one - x, x);
    let (far, mut series) = (y + N::of(LARGE as f64), N::of(0.0));
    for &coefficient in DIGAMMA.iter().rev() {
        series = (series + N::of(coefficient)) * (one / (far * far));
    }
    let mut value = N::apply::<Ln, 1>([far]) - N::of(0.5) / far - series;
    for k in 0..LARGE {
        value = value - one / (y + N::of(k as f64));
    }
    N::select(is_negative, value - N::of(PI) / N::apply::<Tan, 1>([x * N::of(PI)]), value)
}

/// That of `exprel`, whose value is `f`.
#[inline(always)]
pub(crate) fn of_exprel<N: Number>(x: N, f: N) -> N {
    // The sum of (k + 1) x^k / (k + 2)!.
    let mut series = N::of(1.0);
    for k in (1..SMALL.1).rev() {
        let ratio = (k + 1) as f64 / (k * (k + 2)) as f64;
        series = (x * N::of(ratio)).mul_add(series, N::of(1.0));
    }
    let is_small = x.below(SMALL.0) & N::of(-SMALL.0).below(x);
    N::select(is_small, series * N::of(0.5), (N::apply::<Exp, 1>([x]) - f) / x)
}
