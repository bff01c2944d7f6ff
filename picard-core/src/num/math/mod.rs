//! The functions of the language, written once for SIMD lanes and shaders, in both precisions.
//!
//! They use only what every adapter does well: the four operations, `sqrt`, rounding and exponents.
//! None counts on a fused multiply-add. `docs/language.md` gives their accuracy.

mod angle;
mod approximation;
mod exponential;
mod logarithm;
mod reduction;
mod special;
mod trigonometric;

pub use picard_lang::function::Elementary;

use crate::num::{Function, Real, two_to};

/// Each row has a function of the language's table, its arguments, and its value in lanes.
macro_rules! vector_code {
    ($($name:ident ($($x:ident),+) = $lanes:expr;)*) => {
        /// The value of `function`. One of one argument ignores the second.
        #[inline(always)]
        fn in_lanes<V: Real>(function: Elementary, arguments: [V; 2]) -> V {
            match function {$(
                Elementary::$name => {
                    let [$($x,)+ ..] = arguments;
                    $name::lanes([$($x),+])
                }
            )*}
        }
    $(
        #[doc = concat!("The function `", stringify!($name), "`.")]
        pub struct $name;

        impl Function<{ Elementary::$name.arity() }> for $name {
            const ELEMENTARY: Elementary = Elementary::$name;

            #[inline(always)]
            fn lanes<V: Real>(arguments: [V; Elementary::$name.arity()]) -> V {
                V::subroutine(stringify!($name), arguments, #[inline(always)] |[$($x),+]| $lanes)
            }
        }
    )*};
}

vector_code! {
    Abs (x) = x.abs();
    Floor (x) = x.floor();
    Sqrt (x) = x.sqrt();
    Rsqrt (x) = x.inverse_sqrt();
    Cbrt (x) = exponential::cbrt(x);
    Exp (x) = exponential::exp(x);
    Expm1 (x) = exponential::expm1(x);
    Ln (x) = logarithm::ln(x);
    Log1p (x) = logarithm::log1p(x);
    Log2 (x) = logarithm::log2(x);
    Log10 (x) = logarithm::log10(x);
    Sin (x) = trigonometric::sin(x);
    Cos (x) = trigonometric::cos(x);
    Tan (x) = trigonometric::tan(x);
    Asin (x) = angle::asin(x);
    Acos (x) = angle::acos(x);
    Atan (x) = angle::atan2(x, V::of(1.0));
    Sinh (x) = exponential::sinh(x);
    Cosh (x) = exponential::cosh(x);
    Tanh (x) = exponential::tanh(x);
    Asinh (x) = logarithm::asinh(x);
    Acosh (x) = logarithm::acosh(x);
    Atanh (x) = logarithm::atanh(x);
    Exprel (x) = exponential::exprel(x);
    Erf (x) = special::erf(x);
    Erfc (x) = special::erfc(x);
    Lgamma (x) = special::lgamma(x);
    Gamma (x) = special::gamma(x);
    Round (x) = round(x);
    Pow (x, y) = exponential::pow(x, y);
    Hypot (x, y) = angle::hypot(x, y);
    Atan2 (y, x) = angle::atan2(y, x);
    Unwrap (x, side) = angle::unwrap(x, side);
    Remainder (x, y) = remainder(x, y);
}

/// The value of a `function` that is known only while the program runs.
#[inline(always)]
pub fn call<V: Real>(function: Elementary, arguments: [V; 2]) -> V {
    /// Inlined, all functions would be compiled again for each caller. The arguments come by reference, since a copy
    /// outside `enter` is made in narrow parts, and a wide load has to wait for those.
    #[inline(never)]
    fn apart<V: Real>(function: Elementary, arguments: &[V; 2]) -> V {
        V::enter(
            #[inline(always)]
            move || in_lanes(function, *arguments),
        )
    }
    // The sizes of terms are full of this one.
    if function == Elementary::Abs {
        Abs::lanes([arguments[0]])
    } else {
        apart(function, &arguments)
    }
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

/// The nearest integer. A half goes away from zero.
#[inline(always)]
fn round<V: Real>(x: V) -> V {
    let below = x.abs().floor();
    (below + V::flag((x.abs() - below).at_least(0.5))).negate_if(x.has_sign())
}

/// `x % y` with the sign of `y`, to a rounding error of `x`.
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
