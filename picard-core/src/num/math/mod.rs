//! The functions of the language, written once for SIMD lanes and shaders, in both precisions.
//!
//! They use only what every adapter does well: the four operations, `sqrt`, rounding and exponents.
//! None counts on a fused multiply-add. `docs/language.md` gives their accuracy.

mod angle;
mod approximation;
pub(crate) mod derivatives;
mod exponential;
mod logarithm;
mod reduction;
mod special;
mod trigonometric;

use std::f64::consts::{FRAC_PI_2, LOG2_E, LOG10_E, TAU};

use crate::num::{Function, Real, two_to};

/// Each row: the name and arguments, the work in multiply-adds, the plain value, the value in lanes,
/// the derivatives.
macro_rules! functions {
    ($($name:ident / $arity:literal ($($x:ident),+) in $cost:literal = $plain:expr, $lanes:expr,
        |$value:pat_param| $partials:expr;)*) => {
        /// A function of the language, as a value.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum Elementary {
            $($name),*
        }

        impl Elementary {
            /// The one with this [`Function::NAME`].
            pub fn named(name: &str) -> Option<Self> {
                [$((stringify!($name), Self::$name)),*].into_iter().find(|(known, _)| *known == name).map(|(_, function)| function)
            }

            pub fn arity(self) -> usize {
                match self { $(Self::$name => $arity),* }
            }

            /// About how many multiply-adds take as long.
            pub fn cost(self) -> f64 {
                match self { $(Self::$name => f64::from($cost)),* }
            }

            /// The plain value. A function of one argument ignores the second.
            pub fn plain(self, arguments: [f64; 2]) -> f64 {
                match self {$(
                    Self::$name => {
                        let [$($x,)+ ..] = arguments;
                        $name::plain([$($x),+])
                    }
                )*}
            }

            /// Likewise in lanes.
            #[inline(always)]
            pub fn lanes<V: Real>(self, arguments: [V; 2]) -> V {
                match self {$(
                    Self::$name => {
                        let [$($x,)+ ..] = arguments;
                        $name::lanes([$($x),+])
                    }
                )*}
            }
        }
    $(
        #[doc = concat!("The function `", stringify!($name), "`.")]
        pub struct $name;

        impl Function<$arity> for $name {
            const NAME: &'static str = stringify!($name);

            #[inline]
            fn plain([$($x),+]: [f64; $arity]) -> f64 {
                $plain
            }

            #[inline(always)]
            fn lanes<V: Real>(arguments: [V; $arity]) -> V {
                V::subroutine(Self::NAME, arguments, #[inline(always)] |[$($x),+]| $lanes)
            }

            #[inline(always)]
            #[allow(unused_variables, reason = "some derivatives need only the value")]
            fn partials<V: Real>([$($x),+]: [V; $arity], $value: V) -> [V; $arity] {
                $partials
            }
        }
    )*};
}

functions! {
    Abs / 1 (x) in 1 = x.abs(), x.abs(), |_| [V::select(x.below(0.0), -1.0, 1.0)];
    Floor / 1 (x) in 1 = x.floor(), x.floor(), |_| [V::of(0.0)];
    Sqrt / 1 (x) in 10 = x.sqrt(), x.sqrt(), |f| [V::of(0.5) / f];
    Rsqrt / 1 (x) in 14 = 1.0 / x.sqrt(), x.inverse_sqrt(), |f| [f * f * f * -0.5];
    Cbrt / 1 (x) in 90 = x.cbrt(), exponential::cbrt(x), |f| [inverse(f * f * 3.0)];
    Exp / 1 (x) in 30 = x.exp(), exponential::exp(x), |f| [f];
    Expm1 / 1 (x) in 35 = x.exp_m1(), exponential::expm1(x), |f| [f + 1.0];
    Ln / 1 (x) in 40 = x.ln(), logarithm::ln(x), |_| [inverse(x)];
    Log1p / 1 (x) in 55 = x.ln_1p(), logarithm::log1p(x), |_| [inverse(x + 1.0)];
    Log2 / 1 (x) in 90 = x.log2(), logarithm::log2(x), |_| [V::of(LOG2_E) / x];
    Log10 / 1 (x) in 90 = x.log10(), logarithm::log10(x), |_| [V::of(LOG10_E) / x];
    Sin / 1 (x) in 25 = x.sin(), trigonometric::sin(x), |_| [Cos::lanes([x])];
    Cos / 1 (x) in 25 = x.cos(), trigonometric::cos(x), |_| [-Sin::lanes([x])];
    Tan / 1 (x) in 60 = x.tan(), trigonometric::tan(x), |f| [f * f + 1.0];
    Asin / 1 (x) in 80 = x.asin(), angle::asin(x), |_| [inverse(angle::other_leg(x))];
    Acos / 1 (x) in 80 = x.acos(), angle::acos(x), |_| [-inverse(angle::other_leg(x))];
    Atan / 1 (x) in 60 = x.atan(), angle::atan2(x, V::of(1.0)), |_| [inverse(x * x + 1.0)];
    Sinh / 1 (x) in 70 = x.sinh(), exponential::sinh(x), |_| [Cosh::lanes([x])];
    Cosh / 1 (x) in 40 = x.cosh(), exponential::cosh(x), |_| [Sinh::lanes([x])];
    Tanh / 1 (x) in 45 = x.tanh(), exponential::tanh(x), |f| [-f * f + 1.0];
    Asinh / 1 (x) in 80 = libm::asinh(x), logarithm::asinh(x), |_| [(x * x + 1.0).inverse_sqrt()];
    Acosh / 1 (x) in 75 = if x < 1.0 { f64::NAN } else { libm::acosh(x) }, logarithm::acosh(x), |_| [((x - 1.0) * (x + 1.0)).inverse_sqrt()];
    Atanh / 1 (x) in 65 = libm::atanh(x), logarithm::atanh(x), |_| [inverse(-x * x + 1.0)];
    Exprel / 1 (x) in 70 = plain_exprel(x), exponential::exprel(x), |f| [derivatives::of_exprel(x, f)];
    Erf / 1 (x) in 90 = libm::erf(x), special::erf(x), |_| [derivatives::of_erf(x)];
    Erfc / 1 (x) in 90 = libm::erfc(x), special::erfc(x), |_| [-derivatives::of_erf(x)];
    Lgamma / 1 (x) in 280 = libm::lgamma(x), special::lgamma(x), |_| [derivatives::digamma(x)];
    Gamma / 1 (x) in 300 = libm::tgamma(x), special::gamma(x), |f| [f * derivatives::digamma(x)];
    Round / 1 (x) in 4 = x.round(), round(x), |_| [V::of(0.0)];
    Pow / 2 (x, y) in 130 = x.powf(y), exponential::pow(x, y),
        |f| [y * Pow::lanes([x, y - 1.0]), f * Ln::lanes([x])];
    Hypot / 2 (x, y) in 30 = x.hypot(y), angle::hypot(x, y), |f| [x / f, y / f];
    Atan2 / 2 (y, x) in 60 = y.atan2(x), angle::atan2(y, x),
        |_| [x / (x * x + y * y), -y / (x * x + y * y)];
    Unwrap / 2 (x, side) in 4 = if x * side < -FRAC_PI_2 { x + side * TAU } else { x }, angle::unwrap(x, side),
        |_| [V::of(1.0), V::of(0.0)];
    Remainder / 2 (x, y) in 15 = plain_remainder(x, y), remainder(x, y),
        |_| [V::of(1.0), -(x / y).floor()];
}

#[inline(always)]
fn inverse<V: Real>(x: V) -> V {
    V::of(1.0) / x
}

/// Calls a `function` that is seldom needed, and keeps it out of the caller's code. Pass `x * 1.0`, since `x`
/// itself would be put on the stack in the common case too.
#[cold]
#[inline(never)]
fn rarely<V: Real, const N: usize>(arguments: [V; N], function: impl FnOnce([V; N]) -> V) -> V {
    V::enter(
        #[inline(always)]
        || function(arguments),
    )
}

fn plain_exprel(x: f64) -> f64 {
    match x {
        0.0 => 1.0,
        700.0.. => (x / 2.0).exp() / x.min(1e4) * (x / 2.0).exp(),
        _ => x.exp_m1() / x,
    }
}

/// The nearest integer. A half goes away from zero.
#[inline(always)]
fn round<V: Real>(x: V) -> V {
    let below = x.abs().floor();
    (below + V::flag((x.abs() - below).at_least(0.5))).negate_if(x.has_sign())
}

/// `x % y` with the sign of `y`.
fn plain_remainder(x: f64, y: f64) -> f64 {
    if y < 0.0 { -(-x).rem_euclid(-y) } else { x.rem_euclid(y) }
}

/// As [`plain_remainder`], to a rounding error of `x`.
#[inline(always)]
fn remainder<V: Real>(x: V, y: V) -> V {
    let rest = (-(x / y).floor()).mul_add(y, x);
    // The quotient may have been rounded across an integer.
    let (rest, size) = (rest.negate_if(y.below(0.0)), y.abs());
    let rest = V::select(rest.at_least(size), rest - size, rest);
    let rest = V::select(rest.below(0.0), (rest + size).max(0.0), rest);
    rest.negate_if(y.below(0.0))
}

/// The leading `bits` binary digits of `value`, so that its small multiples are exact.
#[inline(always)]
const fn leading(value: f64, bits: i32) -> f64 {
    f64::from_bits(value.to_bits() >> (53 - bits) << (53 - bits))
}

/// `x` to the power `exponent` within a few percent, for results near 1: enough to choose a step.
#[inline(always)]
pub(crate) fn rough_power<V: Real>(x: V, exponent: f64) -> V {
    let (mantissa, twos) = x.max(two_to(-100)).min(two_to(100)).decompose();
    // A chord for the logarithm, then (1 + y / 4 + y^2 / 32)^4 for the exponential.
    let quarter = ((twos + mantissa - 0.96) * (exponent * std::f64::consts::LN_2 / 4.0)).max(-1.0);
    let root = quarter.mul_add(quarter.mul_add(V::of(0.5), V::of(1.0)), V::of(1.0));
    (root * root) * (root * root)
}

/// The binary logarithm of a positive, normal number, to 0.01.
#[inline(always)]
pub(crate) fn rough_log2<V: Real>(x: V) -> V {
    let (mantissa, twos) = x.decompose();
    let rest = mantissa - 1.0;
    rest.mul_add(rest.mul_add(V::of(-0.3466), V::of(1.3466)), twos)
}

/// Two to the power `x`, to 0.3%, but no further from 1 than `2^100`. It is exact at integers.
#[inline(always)]
pub(crate) fn rough_exp2<V: Real>(x: V) -> V {
    rough_exp2_within(x, 100.0)
}

/// `x` to the power `exponent`, to about 1% for each unit of that. A negative `x` gives the sign that it does to a whole
/// power.
#[inline(always)]
pub(crate) fn rough_signed_power<V: Real>(x: V, exponent: V) -> V {
    let twos = rough_log2(x.abs().max(V::PRECISION.tiny())) * exponent;
    let is_odd = (exponent * 0.5).floor().below(exponent.floor() * 0.5);
    rough_exp2_within(twos, f64::from(V::PRECISION.max_exponent() - 1))
        .negate_if(x.below(0.0) & is_odd)
}

#[inline(always)]
fn rough_exp2_within<V: Real>(x: V, bound: f64) -> V {
    let x = x.max(-bound).min(bound);
    let rest = x - x.floor();
    rest.mul_add(rest.mul_add(V::of(0.34375), V::of(0.65625)), V::of(1.0))
        * x.floor().power_of_two()
}
