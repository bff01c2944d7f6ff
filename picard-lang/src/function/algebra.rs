//! Formulas that can be built in any form of the equations: in the graph, on a tape, or straight in numbers.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::Elementary;

/// The operations of one form. Each is inlined, so that it gets the instruction set of its caller.
pub trait Algebra {
    type Value: Copy;

    fn number(&self, value: f64) -> Self::Value;
    fn add(&self, a: Self::Value, b: Self::Value) -> Self::Value;
    fn subtract(&self, a: Self::Value, b: Self::Value) -> Self::Value;
    fn multiply(&self, a: Self::Value, b: Self::Value) -> Self::Value;
    fn divide(&self, a: Self::Value, b: Self::Value) -> Self::Value;
    /// A function of one argument ignores the second.
    fn call(&self, function: Elementary, arguments: [Self::Value; 2]) -> Self::Value;
    /// The first of `choices` if the first of `sides` is under the second, or else the other.
    fn if_below(&self, sides: [Self::Value; 2], choices: [Self::Value; 2]) -> Self::Value;
}

/// A value with its algebra, so that formulas can be written with operators.
pub(super) struct Term<'a, A: Algebra>(pub &'a A, pub A::Value);

impl<A: Algebra> Clone for Term<'_, A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A: Algebra> Copy for Term<'_, A> {}

impl<A: Algebra> Term<'_, A> {
    #[inline(always)]
    pub fn number(self, value: f64) -> Self {
        Self(self.0, self.0.number(value))
    }

    #[inline(always)]
    pub fn apply(self, function: Elementary) -> Self {
        Self(self.0, self.0.call(function, [self.1; 2]))
    }

    #[inline(always)]
    pub fn if_below(self, bound: f64, yes: Self, no: Self) -> Self {
        Self(self.0, self.0.if_below([self.1, self.0.number(bound)], [yes.1, no.1]))
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $operation:ident),*) => {$(
        impl<A: Algebra> $operator for Term<'_, A> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$operation(self.1, other.1))
            }
        }

        impl<A: Algebra> $operator<f64> for Term<'_, A> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.number(other))
            }
        }

        impl<'a, A: Algebra> $operator<Term<'a, A>> for f64 {
            type Output = Term<'a, A>;

            #[inline(always)]
            fn $method(self, other: Term<'a, A>) -> Term<'a, A> {
                other.number(self).$method(other)
            }
        }
    )*};
}

operators!(Add add add, Sub sub subtract, Mul mul multiply, Div div divide);

impl<A: Algebra> Neg for Term<'_, A> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}
