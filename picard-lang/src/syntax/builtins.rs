//! The names that the language knows.

use std::f64::consts::{E, PI};

use crate::function::Elementary;

/// Functions that `simplify` spells out in comparisons and `floor`, with their arities.
const SPELLED_OUT: &[(&str, usize)] =
    &[("sign", 1), ("min", 2), ("max", 2), ("clamp", 3), ("ceil", 1)];

/// `e` is known only as the base of a power. Elsewhere it is more likely a parameter that was not declared.
pub const CONSTANTS: &[(&str, f64)] = &[("pi", PI), ("e", E)];
pub const TRUTHS: &[(&str, bool)] = &[("true", true), ("false", false)];

/// The name and arity of everything that can be called.
pub fn callable() -> impl Iterator<Item = (&'static str, usize)> {
    let named =
        Elementary::ALL.iter().filter_map(|function| Some((function.name()?, function.arity())));
    named.chain(SPELLED_OUT.iter().copied())
}

/// What to say to one who reads a state at another time.
pub const NO_DELAY: &str = "a delay is not supported, so stand in for it with a chain of states, as `dz/dt = (x - z) / delay` begins one";
