//! The error function and the gamma function.
//!
//! The polynomials interpolate at Chebyshev points, and were worked out with mpmath's `chebyfit`.

#![allow(clippy::approx_constant, reason = "the coefficients are not those constants exactly")]

use std::f64::consts::PI;

use super::approximation::Approximation;
use super::{Exp, Function, Ln, Log1p, Pow, Sin};
use crate::num::{DoubleWord, Real};

/// `erf(x) / x` in `x^2`, up to 1.
const ERF: Approximation = Approximation::of(
    &[
        1.1283791658483509,
        -0.37612626666720334,
        0.11283594715160218,
        -0.026854212010626412,
        0.005189087423433974,
        -0.000801686428716587,
        7.875875062685488e-05,
    ],
    &[
        1.1283791670955126,
        -0.37612638903183543,
        0.11283791670945006,
        -0.02686617064323777,
        0.0052239776071164225,
        -0.0008548325975389692,
        0.00012055294904839707,
        -1.492473690741966e-05,
        1.6447424703317362e-06,
        -1.6208483801871705e-07,
        1.3720064546777686e-08,
        -7.795898827002142e-10,
    ],
);
/// `(1 + 2x) exp(x^2) erfc(x)` in `(x - 3) / (x + 3)`, from 0.5 to 28. The form is that of Shepherd and
/// Laframboise, "Chebyshev approximation of (1 + 2x) exp(x^2) erfc x", 1981.
const ERFC: Approximation = Approximation::of(
    &[
        1.253008055357384,
        -0.13562105242945233,
        -0.0475619919346415,
        0.12964325505974617,
        -0.11927860051373913,
        0.06832737073926755,
        -0.023742551856639517,
        0.0024470143249768895,
        0.0018238696442376848,
        -0.0006202007565763016,
        -5.034296850406309e-05,
    ],
    &[
        1.2530080582697296,
        -0.13562110612458134,
        -0.04756229435345058,
        0.1296451587027835,
        -0.11927366341532432,
        0.06830802734307077,
        -0.023770514918036445,
        0.002529391832675186,
        0.0018886903466049378,
        -0.0007798324398793133,
        -0.0001051596522473519,
        0.00012510037313823361,
        4.9484535339192485e-06,
        -2.0104454851557477e-05,
        -7.270603109882931e-07,
        3.481686983452046e-06,
        3.4482536968247793e-07,
        -6.299129103282541e-07,
        -1.2169240627639653e-07,
        1.1177528463195771e-07,
        2.292393009921899e-08,
        -1.541055292474667e-08,
    ],
);
/// `lgamma(2 + z) / z` for `|z|` up to 0.5.
const LGAMMA: Approximation = Approximation::of(
    &[
        0.42278433509846713,
        0.3224670180454995,
        -0.06735229409087408,
        0.0205816254365885,
        -0.007385920884783578,
        0.00287886868374075,
        -0.0011874848136699278,
        0.0005702512502829781,
        -0.00025056202146086636,
    ],
    &[
        0.42278433509846713,
        0.32246703342411326,
        -0.0673523010531981,
        0.02058080842778038,
        -0.0073855510286719986,
        0.002890510331034267,
        -0.0011927539118428156,
        0.0005096695154115458,
        -0.00022315475400520507,
        9.945767355819498e-05,
        -4.49263133791557e-05,
        2.0505590755833454e-05,
        -9.438715099211532e-06,
        4.38470440459836e-06,
        -2.0439048107029907e-06,
        9.200527894968101e-07,
        -4.3252393445604814e-07,
        2.78740805211359e-07,
        -1.3219945666117874e-07,
    ],
);
/// `B[2k] / (2k (2k - 1))`, the coefficients of Stirling's series in `1 / x^2`.
const STIRLING: [f64; 7] = [
    1.0 / 12.0,
    -1.0 / 360.0,
    1.0 / 1260.0,
    -1.0 / 1680.0,
    1.0 / 1188.0,
    -691.0 / 360_360.0,
    1.0 / 156.0,
];
/// From here on that series is exact to rounding.
const LARGE: usize = 10;
const SQRT_TAU: f64 = 2.506_628_274_631_000_7;
const LN_SQRT_TAU: f64 = 0.918_938_533_204_672_8;

/// `erfc` of an `x` of at least 0.5.
#[inline(always)]
fn tail<V: Real>(x: V) -> V {
    let x = x.min(V::PRECISION.pick(11.0, 28.0));
    let (square, scaled) = (DoubleWord::product(x, x), ERFC.at((x - 3.0) / (x + 3.0)));
    (-square.low).mul_add(scaled, scaled) / (x * 2.0 + 1.0) * Exp::lanes([-square.high])
}

#[inline(always)]
pub(super) fn erf<V: Real>(x: V) -> V {
    let far = (V::of(1.0) - tail(x.abs())).negate_if(x.below(0.0));
    V::select(x.is_nan(), x, V::select(x.abs().below(1.0), x * ERF.at(x * x), far))
}

#[inline(always)]
pub(super) fn erfc<V: Real>(x: V) -> V {
    let (near, far) = ((-x).mul_add(ERF.at(x * x), V::of(1.0)), tail(x.abs()));
    let far = V::select(x.below(0.0), V::of(2.0) - far, far);
    V::select(x.is_nan(), x, V::select(x.abs().below(0.5), near, far))
}

/// For a positive `x` under `LARGE + 0.5`: `z` and `p` with `gamma(x) = p gamma(2 + z)`, if `x` is at least
/// 1.5. Otherwise `p` is 1.
#[inline(always)]
fn reduce<V: Real>(x: V) -> (V, V) {
    let (whole, mut product) = (x.round(), V::of(1.0));
    let z = (x - whole).opaque();
    for k in 2..LARGE {
        product = V::select(whole.above(k as f64), product * (z + k as f64), product);
    }
    (z, product)
}

/// `lgamma(x)` less `(x - 1/2) ln x - x + ln sqrt(2 pi)`.
#[inline(always)]
fn stirling<V: Real>(x: V) -> V {
    let (inverse, mut sum) = (V::of(1.0) / x, V::of(0.0));
    for &coefficient in STIRLING.iter().rev() {
        sum = sum.mul_add(inverse * inverse, V::of(coefficient));
    }
    sum * inverse
}

/// `sin(pi x)`, which is exactly 0 at the integers.
#[inline(always)]
fn sin_pi<V: Real>(x: V) -> V {
    let whole = x.round();
    let is_odd = (whole * 0.5).floor().below(whole * 0.5);
    Sin::lanes([(x - whole).opaque() * PI]).negate_if(is_odd)
}

#[inline(always)]
pub(super) fn lgamma<V: Real>(x: V) -> V {
    // Under -1/2, by reflection: gamma(x) gamma(-x) = -pi / (x sin(pi x)).
    let is_reflected = x.below(-0.5);
    let y = x.negate_if(is_reflected);
    let ((z, product), is_large) = (reduce(y), y.above(LARGE as f64));
    let (whole, ln_y) = (y.round(), Ln::lanes([y.abs()]));
    let raised = V::select(whole.below(1.0), ln_y, 0.0) + Log1p::lanes([z]);
    let small = z.mul_add(LGAMMA.at(z), V::select(whole.below(2.0), -raised, Ln::lanes([product])));
    let large = (y - 0.5).mul_add(ln_y - 1.0, stirling(y) + (LN_SQRT_TAU - 0.5));
    let value = V::select(is_large, large, small);
    let sine = sin_pi(y).abs();
    let reflected = -Ln::lanes([y * sine * (1.0 / PI)]) - value;
    let value =
        V::select(is_reflected, V::select(sine.equals(0.0), f64::INFINITY, reflected), value);
    V::select(x.is_finite(), value, x.abs())
}

#[inline(always)]
pub(super) fn gamma<V: Real>(x: V) -> V {
    let is_reflected = x.below(-0.5);
    // Beyond this it overflows, and its reflection vanishes.
    let y = x.negate_if(is_reflected).min(V::PRECISION.pick(44.0, 200.0));
    let ((z, product), is_large) = (reduce(y), y.above(LARGE as f64));
    let whole = y.round();
    let divisor = V::select(whole.below(2.0), z + 1.0, 1.0) * V::select(whole.below(1.0), y, 1.0);
    // In two factors, as the power overflows long before the function does.
    let half = V::select(is_large, Pow::lanes([y.max(1.0), y * 0.5 - 0.25]), 1.0);
    let large = Exp::lanes([-y * 0.5]);
    let large = ((half * large).opaque() * large).opaque() * SQRT_TAU;
    let rest = Exp::lanes([V::select(is_large, stirling(y), z * LGAMMA.at(z))])
        * V::select(is_large, large, product / divisor);
    let sine = sin_pi(x);
    let reflected = (V::of(PI) / (y * sine * rest)).opaque() / half;
    let value = V::select(is_reflected, reflected, rest * half);
    let is_undefined = x.is_nan() | (is_reflected & (!x.is_finite() | sine.equals(0.0)));
    V::select(is_undefined, f64::NAN, value)
}
