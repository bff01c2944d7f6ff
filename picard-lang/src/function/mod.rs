//! The table of functions: their names, values and derivatives. Their code for lanes and shaders is in the core.

mod algebra;
mod special;

use std::f64::consts::{FRAC_PI_2, LN_2, LN_10, TAU};

pub use algebra::Algebra;
use algebra::Term;
use special::{digamma, erf_slope, exprel_slope};

/// The derivative of a function's value `f` by its argument `u`. Each form has a recurrence of its own in a series.
#[derive(Clone, Copy)]
pub enum Partial<T> {
    /// This factor.
    Times(T),
    /// The reciprocal of this.
    Over(T),
    /// `p f / u`, with this exponent `p`.
    Power(T),
}

/// Each row has the function, its name if users can call it, its arguments, its work in multiply-adds, its value `f`, and its
/// derivative by each argument.
macro_rules! functions {
    ($($function:ident $($name:literal)? ($($x:ident),+) in $cost:literal = $value:expr, |$f:pat_param| $($partial:expr),+;)*) => {
        /// A function that the solvers compute as it stands.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Elementary {
            $($function),*
        }

        impl Elementary {
            pub const ALL: &[Self] = &[$(Self::$function),*];

            /// What the language calls it, unless only the compiler makes it.
            pub fn name(self) -> Option<&'static str> {
                match self { $(Self::$function => [$($name)?].first().copied()),* }
            }

            #[inline]
            pub const fn arity(self) -> usize {
                match self { $(Self::$function => [$(stringify!($x)),+].len()),* }
            }

            /// About how many multiply-adds take as long.
            pub fn cost(self) -> f64 {
                match self { $(Self::$function => f64::from($cost)),* }
            }

            /// The value, by the standard library and `libm`. A function of one argument ignores the second.
            #[inline]
            pub fn value(self, arguments: [f64; 2]) -> f64 {
                match self {$(
                    Self::$function => {
                        let [$($x,)+ ..] = arguments;
                        $value
                    }
                )*}
            }

            /// The derivative by argument number `which`, in terms of the `arguments` and of the function's `value`.
            #[inline(always)]
            #[allow(unused_variables, reason = "some derivatives need only the value")]
            pub fn partial<A: Algebra>(self, algebra: &A, arguments: [A::Value; 2], value: A::Value, which: usize) -> Partial<A::Value> {
                use Elementary::*;
                use Partial::*;
                let partial = match self {$(
                    Self::$function => {
                        let ([$($x,)+ ..], $f) = ([Term(algebra, arguments[0]), Term(algebra, arguments[1])], Term(algebra, value));
                        functions!(@choose which, $($partial),+)
                    }
                )*};
                match partial {
                    Times(term) => Times(term.1),
                    Over(term) => Over(term.1),
                    Power(term) => Power(term.1),
                }
            }
        }
    };
    (@choose $which:ident, $only:expr) => { $only };
    (@choose $which:ident, $first:expr, $second:expr) => { if $which == 0 { $first } else { $second } };
}

functions! {
    Abs "abs" (x) in 1 = x.abs(), |_| Times(x.if_below(0.0, x.number(-1.0), x.number(1.0)));
    Floor "floor" (x) in 1 = x.floor(), |_| Times(x.number(0.0));
    Sqrt "sqrt" (x) in 10 = x.sqrt(), |_| Power(x.number(0.5));
    Rsqrt (x) in 14 = 1.0 / x.sqrt(), |_| Power(x.number(-0.5));
    Cbrt "cbrt" (x) in 90 = x.cbrt(), |_| Power(x.number(1.0 / 3.0));
    Exp "exp" (x) in 30 = x.exp(), |f| Times(f);
    Expm1 "expm1" (x) in 35 = x.exp_m1(), |f| Times(f + 1.0);
    Ln "ln" (x) in 40 = x.ln(), |_| Over(x);
    Log1p "log1p" (x) in 55 = x.ln_1p(), |_| Over(x + 1.0);
    Log2 "log2" (x) in 90 = x.log2(), |_| Over(x * LN_2);
    Log10 "log10" (x) in 90 = x.log10(), |_| Over(x * LN_10);
    Sin "sin" (x) in 25 = x.sin(), |_| Times(x.apply(Cos));
    Cos "cos" (x) in 25 = x.cos(), |_| Times(-x.apply(Sin));
    Tan "tan" (x) in 60 = x.tan(), |f| Times(f * f + 1.0);
    Asin "asin" (x) in 80 = x.asin(), |_| Over((1.0 - x * x).apply(Sqrt));
    Acos "acos" (x) in 80 = x.acos(), |_| Over(-(1.0 - x * x).apply(Sqrt));
    Atan "atan" (x) in 60 = x.atan(), |_| Over(x * x + 1.0);
    Sinh "sinh" (x) in 70 = x.sinh(), |_| Times(x.apply(Cosh));
    Cosh "cosh" (x) in 40 = x.cosh(), |_| Times(x.apply(Sinh));
    Tanh "tanh" (x) in 45 = x.tanh(), |f| Times(1.0 - f * f);
    Asinh "asinh" (x) in 80 = libm::asinh(x), |_| Over((x * x + 1.0).apply(Sqrt));
    Acosh "acosh" (x) in 75 = if x < 1.0 { f64::NAN } else { libm::acosh(x) }, |_| Over((x * x - 1.0).apply(Sqrt));
    Atanh "atanh" (x) in 65 = libm::atanh(x), |_| Over(1.0 - x * x);
    Exprel "exprel" (x) in 70 = special::exprel(x), |f| Times(exprel_slope(x, f));
    Erf "erf" (x) in 90 = libm::erf(x), |_| Times(erf_slope(x));
    Erfc "erfc" (x) in 90 = libm::erfc(x), |_| Times(-erf_slope(x));
    Lgamma "lgamma" (x) in 280 = libm::lgamma(x), |_| Times(digamma(x));
    Gamma "gamma" (x) in 300 = libm::tgamma(x), |f| Times(f * digamma(x));
    Round "round" (x) in 4 = x.round(), |_| Times(x.number(0.0));
    Pow "pow" (x, y) in 130 = x.powf(y), |f| Power(y), Times(f * x.apply(Ln));
    Hypot "hypot" (x, y) in 30 = x.hypot(y), |f| Times(x / f), Times(y / f);
    Atan2 "atan2" (y, x) in 60 = y.atan2(x), |_| Times(x / (x * x + y * y)), Times(-(y / (x * x + y * y)));
    // An angle of `atan2`, continued across its cut from the side 1 or -1.
    Unwrap (x, side) in 4 = if x * side < -FRAC_PI_2 { x + side * TAU } else { x }, |_| Times(x.number(1.0)), Times(x.number(0.0));
    // The operator `%`.
    Remainder (x, y) in 15 = special::remainder(x, y), |_| Times(x.number(1.0)), Times(-(x / y).apply(Floor));
}

impl Elementary {
    /// The one that the language calls `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|function| function.name() == Some(name))
    }
}

#[cfg(test)]
mod tests {
    use super::{Algebra, Elementary, Partial};

    struct Numbers;

    impl Algebra for Numbers {
        type Value = f64;

        fn number(&self, value: f64) -> f64 {
            value
        }

        fn add(&self, a: f64, b: f64) -> f64 {
            a + b
        }

        fn subtract(&self, a: f64, b: f64) -> f64 {
            a - b
        }

        fn multiply(&self, a: f64, b: f64) -> f64 {
            a * b
        }

        fn divide(&self, a: f64, b: f64) -> f64 {
            a / b
        }

        fn call(&self, function: Elementary, arguments: [f64; 2]) -> f64 {
            function.value(arguments)
        }

        fn if_below(&self, [a, b]: [f64; 2], [yes, no]: [f64; 2]) -> f64 {
            if a < b { yes } else { no }
        }
    }

    #[test]
    fn each_derivative_agrees_with_a_difference() {
        for &function in Elementary::ALL {
            let points = [[0.2, 0.9], [0.9, -0.7], [1.3, 2.5], [-0.6, 0.8]]
                .into_iter()
                .filter(|&it| function.value(it).is_finite());
            for (point, which) in
                points.flat_map(|point| (0..function.arity()).map(move |which| (point, which)))
            {
                let moved = |by: f64| {
                    function.value([0, 1].map(|k| point[k] + if k == which { by } else { 0.0 }))
                };
                let ours = match function.partial(&Numbers, point, moved(0.0), which) {
                    Partial::Times(factor) => factor,
                    Partial::Over(divisor) => 1.0 / divisor,
                    Partial::Power(exponent) => exponent * moved(0.0) / point[which],
                };
                let difference = (moved(1e-6) - moved(-1e-6)) / 2e-6;
                assert!(
                    (ours - difference).abs() < 1e-8 * ours.abs().max(1.0),
                    "{function:?}: {ours} at {point:?}"
                );
            }
        }
    }
}
