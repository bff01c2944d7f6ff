//! The values and the derivatives that are too long for the table.

use std::f64::consts::{FRAC_2_SQRT_PI, PI};

use super::Elementary::{Exp, Ln, Tan};
use super::algebra::{Algebra, Term};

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
/// From this argument on, that series is exact to rounding.
const LARGE: usize = 10;
/// Up to this size of its argument, the derivative of `exprel` is as many terms of its series.
const SMALL: (f64, usize) = (0.25, 12);

pub(super) fn exprel(x: f64) -> f64 {
    match x {
        0.0 => 1.0,
        700.0.. => (x / 2.0).exp() / x.min(1e4) * (x / 2.0).exp(),
        _ => x.exp_m1() / x,
    }
}

/// `x % y` with the sign of `y`.
pub(super) fn remainder(x: f64, y: f64) -> f64 {
    if y < 0.0 { -(-x).rem_euclid(-y) } else { x.rem_euclid(y) }
}

#[inline(always)]
pub(super) fn erf_slope<A: Algebra>(x: Term<'_, A>) -> Term<'_, A> {
    (-(x * x)).apply(Exp) * FRAC_2_SQRT_PI
}

/// The derivative of `lgamma`, by the recurrence, the asymptotic series and the reflection of Abramowitz and
/// Stegun, section 6.3.
#[inline(always)]
pub(super) fn digamma<A: Algebra>(x: Term<'_, A>) -> Term<'_, A> {
    let y = x.if_below(0.0, 1.0 - x, x);
    let (far, mut series) = (y + LARGE as f64, x.number(0.0));
    for &coefficient in DIGAMMA.iter().rev() {
        series = (series + coefficient) * (1.0 / (far * far));
    }
    let mut value = far.apply(Ln) - 0.5 / far - series;
    for k in 0..LARGE {
        value = value - 1.0 / (y + k as f64);
    }
    x.if_below(0.0, value - PI / (x * PI).apply(Tan), value)
}

/// The derivative of `exprel`, whose value is `f`.
#[inline(always)]
pub(super) fn exprel_slope<'a, A: Algebra>(x: Term<'a, A>, f: Term<'a, A>) -> Term<'a, A> {
    // The series is the sum of (k + 1) x^k / (k + 2)!.
    let mut series = x.number(1.0);
    for k in (1..SMALL.1).rev() {
        series = x * ((k + 1) as f64 / (k * (k + 2)) as f64) * series + 1.0;
    }
    (x * x).if_below(SMALL.0 * SMALL.0, series * 0.5, (x.apply(Exp) - f) / x)
}
