//! Numbers that write what is done to them on a tape.

use std::cell::RefCell;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::graph::{Id, Op, Tape};
use crate::num::math::Elementary;
use crate::num::{Counter, Function, Mask, Number, plain_variable};

thread_local! {
    /// The tape being written, and the length at which it is given up.
    static TAPE: RefCell<Option<(Tape, usize)>> = const { RefCell::new(None) };
}

impl Tape {
    /// Runs `code`, whose terms are nodes of this tape for as long as it is shorter than `limit`.
    pub(super) fn write_up_to<T>(&mut self, limit: usize, code: impl FnOnce() -> T) -> T {
        TAPE.set(Some((std::mem::replace(self, Self::new(0)), limit)));
        let value = code();
        *self = TAPE.take().expect("no other tape is written meanwhile").0;
        value
    }

    /// The node that `code` computes.
    pub(super) fn write(&mut self, code: impl FnOnce() -> Term) -> Id {
        self.write_up_to(usize::MAX, code).0
    }
}

/// A node, as a number or as a truth.
#[derive(Clone, Copy)]
pub struct Term(pub(super) Id);

plain_variable!([] Term);

impl Term {
    #[inline(never)]
    pub(super) fn new(op: Op, operands: &[Id]) -> Self {
        TAPE.with_borrow_mut(|current| match current {
            Some((tape, limit)) if tape.nodes.len() < *limit => Self(tape.node(op, operands)),
            _ => Self(Tape::ZERO),
        })
    }

    #[inline(never)]
    fn call(name: &str, arguments: &[Self]) -> Self {
        let function = Elementary::named(name).filter(|known| known.arity() == arguments.len());
        let function = function.expect("a function is not one of the language; use `ode!`");
        Self::new(Op::Call(function), &Vec::from_iter(arguments.iter().map(|term| term.0)))
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident($a:ident $(, $b:ident)?) = $value:expr;)*) => {$(
        impl $operator for Term {
            type Output = Self;

            #[inline(never)]
            fn $method(self $(, $b: Self)?) -> Self {
                let $a = self;
                $value
            }
        }
    )*};
}

operators! {
    Add add(a, b) = Self::new(Op::Add, &[a.0, b.0]);
    Sub sub(a, b) = Self::new(Op::Subtract, &[a.0, b.0]);
    Mul mul(a, b) = Self::new(Op::Multiply, &[a.0, b.0]);
    Div div(a, b) = Self::new(Op::Divide, &[a.0, b.0]);
    Neg neg(a) = Self::new(Op::Multiply, &[a.0, Self::of(-1.0).0]);
    BitAnd bitand(a, b) = Self::new(Op::Multiply, &[a.0, b.0]);
    BitOr bitor(a, b) = Self::new(Op::Select, &[a.0, a.0, b.0]);
    Not not(a) = Self::new(Op::Subtract, &[Tape::ONE, a.0]);
}

impl From<f64> for Term {
    fn from(value: f64) -> Self {
        Self::of(value)
    }
}

/// Branches only save time, so a tape takes them all.
impl Mask for Term {
    type Scope = ();

    fn all(truth: bool) -> Self {
        Self(if truth { Tape::ONE } else { Tape::ZERO })
    }

    fn any(self) -> Option<()> {
        Some(())
    }

    fn exit_unless(self) -> bool {
        false
    }
}

impl Number for Term {
    type Mask = Self;
    type Int = Counter;

    #[inline(never)]
    fn of(value: f64) -> Self {
        Self::new(Op::Literal(value.to_bits()), &[])
    }

    fn count(value: Counter) -> Self {
        Self::of(value.0 as f64)
    }

    #[inline(never)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self::new(Op::MulAdd, &[self.0, factor.0, term.0])
    }

    fn below(self, other: impl Into<Self>) -> Self {
        Self::new(Op::Below, &[self.0, other.into().0])
    }

    fn at_most(self, other: impl Into<Self>) -> Self {
        Self::new(Op::AtMost, &[self.0, other.into().0])
    }

    fn select(mask: Self, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        Self::new(Op::Select, &[mask.0, yes.into().0, no.into().0])
    }

    fn apply<F: Function<N>, const N: usize>(arguments: [Self; N]) -> Self {
        Self::call(F::NAME, &arguments)
    }
}
