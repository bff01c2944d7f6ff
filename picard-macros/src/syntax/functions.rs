//! The functions and constants of the language.

use std::f64::consts::{E, PI, TAU};

/// A function that `picard_core::math` computes, under the same name in upper camel case.
#[derive(Debug)]
pub struct Builtin {
    pub name: &'static str,
    pub arity: usize,
    /// The value, for constant folding. A function of one argument ignores the second.
    pub fold: fn(f64, f64) -> f64,
}

macro_rules! table {
    ($($name:ident / $arity:literal = $fold:expr,)*) => {
        const FUNCTIONS: &[Builtin] =
            &[$(Builtin { name: stringify!($name), arity: $arity, fold: $fold }),*];
    };
}

table! {
    abs / 1 = |x, _| x.abs(),
    floor / 1 = |x, _| x.floor(),
    sqrt / 1 = |x, _| x.sqrt(),
    cbrt / 1 = |x, _| x.cbrt(),
    exp / 1 = |x, _| x.exp(),
    expm1 / 1 = |x, _| x.exp_m1(),
    ln / 1 = |x, _| x.ln(),
    log1p / 1 = |x, _| x.ln_1p(),
    log2 / 1 = |x, _| x.log2(),
    log10 / 1 = |x, _| x.log10(),
    sin / 1 = |x, _| x.sin(),
    cos / 1 = |x, _| x.cos(),
    tan / 1 = |x, _| x.tan(),
    asin / 1 = |x, _| x.asin(),
    acos / 1 = |x, _| x.acos(),
    atan / 1 = |x, _| x.atan(),
    sinh / 1 = |x, _| x.sinh(),
    cosh / 1 = |x, _| x.cosh(),
    tanh / 1 = |x, _| x.tanh(),
    asinh / 1 = |x, _| libm::asinh(x),
    acosh / 1 = |x, _| libm::acosh(x),
    atanh / 1 = |x, _| libm::atanh(x),
    erf / 1 = |x, _| libm::erf(x),
    erfc / 1 = |x, _| libm::erfc(x),
    lgamma / 1 = |x, _| libm::lgamma(x),
    gamma / 1 = |x, _| libm::tgamma(x),
    exprel / 1 = |x, _| if x == 0.0 { 1.0 } else { x.exp_m1() / x },
    round / 1 = |x, _| x.round(),
    pow / 2 = f64::powf,
    hypot / 2 = f64::hypot,
    atan2 / 2 = f64::atan2,
}

/// Not in the language: what `simplify` makes of a division by a power of a root.
const RSQRT: Builtin = Builtin { name: "rsqrt", arity: 1, fold: |x, _| 1.0 / x.sqrt() };

/// Nor is this: an angle of `atan2`, continued across the cut from the side 1 or -1.
const UNWRAP: Builtin = Builtin {
    name: "unwrap",
    arity: 2,
    fold: |x, side| if x * side < -PI / 2.0 { x + side * TAU } else { x },
};

/// The operator `%`, which has no name in the language.
pub fn remainder(x: f64, y: f64) -> f64 {
    if y < 0.0 { -(-x).rem_euclid(-y) } else { x.rem_euclid(y) }
}

/// Functions that `simplify` spells out in comparisons and `floor`, with their arities.
const SPELLED_OUT: &[(&str, usize)] =
    &[("sign", 1), ("min", 2), ("max", 2), ("clamp", 3), ("ceil", 1)];

/// `e` is known only as the base of a power. Elsewhere it is more likely a parameter that was not declared.
pub const CONSTANTS: &[(&str, f64)] = &[("pi", PI), ("e", E)];

pub const TRUTHS: &[(&str, bool)] = &[("true", true), ("false", false)];

pub fn function(name: &str) -> Option<&'static Builtin> {
    FUNCTIONS.iter().chain([&RSQRT, &UNWRAP]).find(|function| function.name == name)
}

/// The name and arity of everything that can be called.
pub fn callable() -> impl Iterator<Item = (&'static str, usize)> {
    FUNCTIONS
        .iter()
        .map(|function| (function.name, function.arity))
        .chain(SPELLED_OUT.iter().copied())
}
