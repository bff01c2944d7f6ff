//! The derivatives of the language's functions, as further nodes of a tape.

use std::f64::consts::{LN_2, LN_10};

use super::graph::{Id, Op, Tape};
use super::term::Term;
use crate::num::math::{Elementary, derivatives};

/// The derivative of `f` by its argument `u`.
#[derive(Clone, Copy)]
pub(crate) enum Partial {
    /// `g`.
    Times(Id),
    /// `1 / g`.
    Over(Id),
    /// `p f / u`, with an exponent `p` that does not move.
    Power(Id),
}

impl Tape {
    /// The derivative of `f`, a call of `function`, by argument `which`.
    pub fn partial(&mut self, f: Id, function: Elementary, which: usize) -> Partial {
        use Elementary as E;
        let operands = self.nodes[f].operands;
        let (u, other) = (operands[which], operands[1 - which]);
        let sign = if which == 0 { 1.0 } else { -1.0 };
        Partial::Times(match function {
            E::Sqrt => return Partial::Power(self.literal(0.5)),
            E::Rsqrt => return Partial::Power(self.literal(-0.5)),
            E::Cbrt => return Partial::Power(self.literal(1.0 / 3.0)),
            E::Pow if which == 0 && !self.moves(other) => return Partial::Power(other),
            E::Ln => return Partial::Over(u),
            E::Log1p => return Partial::Over(self.plus(u, Self::ONE)),
            E::Log2 => return Partial::Over(self.scaled(u, LN_2)),
            E::Log10 => return Partial::Over(self.scaled(u, LN_10)),
            E::Atan => return Partial::Over(self.one_plus_square(u, 1.0)),
            E::Asin | E::Acos => {
                let square = self.one_plus_square(u, -1.0);
                let leg = self.call(E::Sqrt, &[square]);
                return Partial::Over(
                    self.scaled(leg, if function == E::Asin { 1.0 } else { -1.0 }),
                );
            }
            E::Asinh | E::Acosh => {
                let one = self.literal(if function == E::Asinh { 1.0 } else { -1.0 });
                let square = self.node(Op::MulAdd, &[u, u, one]);
                return Partial::Over(self.call(E::Sqrt, &[square]));
            }
            E::Atanh => return Partial::Over(self.one_plus_square(u, -1.0)),
            E::Exprel => self.write(|| derivatives::of_exprel(Term(u), Term(f))),
            E::Erf => self.write(|| derivatives::of_erf(Term(u))),
            E::Erfc => self.write(|| -derivatives::of_erf(Term(u))),
            E::Lgamma => self.write(|| derivatives::digamma(Term(u))),
            E::Gamma => self.write(|| Term(f) * derivatives::digamma(Term(u))),
            E::Exp => f,
            E::Expm1 => self.plus(f, Self::ONE),
            E::Sin => self.call(E::Cos, &[u]),
            E::Cos => {
                let sine = self.call(E::Sin, &[u]);
                self.scaled(sine, -1.0)
            }
            E::Sinh => self.call(E::Cosh, &[u]),
            E::Cosh => self.call(E::Sinh, &[u]),
            E::Tan => self.one_plus_square(f, 1.0),
            E::Tanh => self.one_plus_square(f, -1.0),
            E::Pow => {
                let factor = match which {
                    0 => self.node(Op::Divide, &[other, u]),
                    _ => self.call(E::Ln, &[other]),
                };
                self.times(f, factor)
            }
            E::Hypot => self.node(Op::Divide, &[u, f]),
            E::Atan2 => {
                let [a, b] = [0, 1].map(|k| self.times(operands[k], operands[k]));
                let squares = self.plus(a, b);
                let quotient = self.node(Op::Divide, &[other, squares]);
                self.scaled(quotient, sign)
            }
            E::Abs => {
                let (negative, minus) =
                    (self.node(Op::Below, &[u, Self::ZERO]), self.literal(-1.0));
                self.node(Op::Select, &[negative, minus, Self::ONE])
            }
            E::Unwrap | E::Remainder if which == 0 => Self::ONE,
            E::Remainder => {
                let quotient = self.node(Op::Divide, &[other, u]);
                let whole = self.call(E::Floor, &[quotient]);
                self.scaled(whole, -1.0)
            }
            E::Unwrap | E::Floor | E::Round => Self::ZERO,
        })
    }

    /// `1 + factor * x^2`.
    fn one_plus_square(&mut self, x: Id, factor: f64) -> Id {
        let (square, factor) = (self.times(x, x), self.literal(factor));
        self.node(Op::MulAdd, &[square, factor, Self::ONE])
    }
}
