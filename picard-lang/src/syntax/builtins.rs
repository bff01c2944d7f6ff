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

/// What to say to one who writes a choice as another language does.
pub const CHOICE: &str = "write a choice as `if c { a } else { b }`";

/// How to say what the function `name` of another language does, unless its spelling is a good guide.
pub fn translation(name: &str) -> Option<&'static str> {
    Some(match name.to_lowercase().as_str() {
        "sgn" | "signum" => "write `sign`",
        "heaviside" | "step" | "unitstep" => "write `if x > 0 { 1 } else { 0 }`",
        "ifelse" | "piecewise" | "where" => CHOICE,
        "mod" | "fmod" | "rem" => "write `a % b`",
        "not" => "write `!` for it",
        "rand" | "randn" | "random" => {
            "a run has no noise of its own, so draw a parameter in a `Study`, or give a table"
        }
        _ => return None,
    })
}
