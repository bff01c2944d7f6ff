//! Numbers and truths that append what is done to them to the [`Line`](super::line::Line). Its code gives the bits that lanes do.
//!
//! The kernel is inlined into a few long functions, so the operations here are not.

use std::marker::PhantomData;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::format::InstructionSet;
use super::line::{FALSE, TRUE, with_line};
use crate::cpu::bitwise::{self, Bitwise};
use crate::num::math::{self, Elementary};
use crate::num::{Counter, Mask, Number, Precision, Real, Scalar, plain_variable};
use crate::plan::{Assignment, NodeId, Operator};

/// A vector of `T`.
#[derive(Clone, Copy)]
pub(super) struct Traced<T>(pub NodeId, PhantomData<T>);

#[derive(Clone, Copy)]
pub(super) struct Truth(pub NodeId);

plain_variable!([T: Scalar] Traced<T>);
plain_variable!([] Truth);

#[inline(never)]
fn operate(operator: Operator, operands: [NodeId; 3]) -> NodeId {
    with_line(|line| line.operate(operator, operands))
}

#[inline(never)]
fn leaf(node: Assignment) -> NodeId {
    with_line(|line| line.leaf(node))
}

/// `c + a b`. A factor that has been negated needs no instruction for that.
#[inline(never)]
fn mul_add([a, b, c]: [NodeId; 3]) -> NodeId {
    with_line(|line| match line.node(a) {
        Assignment::Operation(Operator::Xor, [a, sign, _]) if line.node(sign) == NEGATIVE_ZERO => {
            line.operate(Operator::MulSubtract, [a, b, c])
        }
        _ => line.operate(Operator::MulAdd, [a, b, c]),
    })
}

const NEGATIVE_ZERO: Assignment = Assignment::Literal((-0_f64).to_bits());

impl<T: Scalar> Traced<T> {
    pub fn new(node: NodeId) -> Self {
        Self(node, PhantomData)
    }

    fn unary(self, operator: Operator) -> Self {
        self.binary(operator, self)
    }

    fn binary(self, operator: Operator, other: impl Into<Self>) -> Self {
        let other = other.into().0;
        Self::new(operate(operator, [self.0, other, other]))
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $name:ident),*) => {$(
        impl<T: Scalar, R: Into<Self>> $operator<R> for Traced<T> {
            type Output = Self;

            fn $method(self, other: R) -> Self {
                self.binary(Operator::$name, other)
            }
        }
    )*};
}
operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);

macro_rules! connectives {
    ($($operator:ident $method:ident $name:ident),*) => {$(
        impl $operator for Truth {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self(operate(Operator::$name, [self.0, other.0, other.0]))
            }
        }
    )*};
}
connectives!(BitAnd bitand And, BitOr bitor Or);

impl Not for Truth {
    type Output = Self;

    fn not(self) -> Self {
        Self(operate(Operator::Xor, [self.0, TRUE, TRUE]))
    }
}

impl<T: Scalar> Neg for Traced<T> {
    type Output = Self;

    fn neg(self) -> Self {
        self.binary(Operator::Xor, -0.0)
    }
}

impl<T: Scalar> From<f64> for Traced<T> {
    fn from(value: f64) -> Self {
        Self::of(value)
    }
}

/// Ends a branch when dropped. Its body is traced for all lanes.
pub(super) struct Branch;

impl Drop for Branch {
    #[inline(never)]
    fn drop(&mut self) {
        with_line(|line| line.branches.pop());
    }
}

impl Mask for Truth {
    type Scope = Branch;

    fn all(truth: bool) -> Self {
        Self(if truth { TRUE } else { FALSE })
    }

    #[inline(never)]
    fn any(self) -> Option<Branch> {
        with_line(|line| {
            (self.0 != FALSE && !line.has_failed()).then(|| {
                let outer = line.branches.last().copied().unwrap_or(TRUE);
                let lanes = line.operate(Operator::And, [self.0, outer, outer]);
                line.branches.push(lanes);
                Branch
            })
        })
    }

    fn seldom(self) -> Option<Branch> {
        if with_line(|line| line.is_full) { self.any() } else { self.rarely() }
    }

    #[inline(never)]
    fn rarely(self) -> Option<Branch> {
        with_line(|line| line.miss(self.0));
        None
    }

    fn exit_unless(self) -> bool {
        self.rarely().is_none()
    }
}

impl<T: Scalar> Number for Traced<T> {
    type Mask = Truth;
    type Int = Counter;

    fn of(value: f64) -> Self {
        Self::new(leaf(Assignment::Literal(T::PRECISION.round(value).to_bits())))
    }

    fn count(value: Counter) -> Self {
        Self::of(value.0 as f64)
    }

    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self::new(mul_add([self.0, factor.0, term.0]))
    }

    fn below(self, other: impl Into<Self>) -> Truth {
        Truth(self.binary(Operator::Below, other).0)
    }

    fn at_most(self, other: impl Into<Self>) -> Truth {
        Truth(self.binary(Operator::AtMost, other).0)
    }

    fn select(mask: Truth, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        Self::new(operate(Operator::Select, [mask.0, yes.into().0, no.into().0]))
    }

    fn call(function: Elementary, arguments: [Self; 2]) -> Self {
        math::call(function, arguments)
    }
}

impl<T: Scalar> Bitwise for Traced<T> {
    fn bits_and(self, other: Self) -> Self {
        self.binary(Operator::And, other)
    }

    fn bits_or(self, other: Self) -> Self {
        self.binary(Operator::Or, other)
    }

    fn bits_xor(self, other: Self) -> Self {
        self.binary(Operator::Xor, other)
    }

    fn shifted_left(self, count: u32) -> Self {
        self.unary(Operator::ShiftLeft(count as u8))
    }

    fn shifted_right(self, count: u32) -> Self {
        self.unary(Operator::ShiftRight(count as u8))
    }
}

impl<T: Scalar> Real for Traced<T> {
    type Scalar = T;
    const FUSED: bool = true;

    fn splat(value: T) -> Self {
        Self::of(value.widen())
    }

    fn abs(self) -> Self {
        let magnitude = T::PRECISION.pick(i32::MAX as u64, i64::MAX as u64);
        self.bits_and(Self::new(leaf(Assignment::Bits(magnitude))))
    }

    fn sqrt(self) -> Self {
        self.unary(Operator::Sqrt)
    }

    fn inverse_sqrt(self) -> Self {
        match (with_line(|line| line.format.set), T::PRECISION) {
            (InstructionSet::Avx512, Precision::Double) => {
                bitwise::refine_inverse_sqrt(self, self.unary(Operator::EstimateInverseSqrt))
            }
            _ => Self::of(1.0) / self.sqrt(),
        }
    }

    fn floor(self) -> Self {
        self.unary(Operator::Floor)
    }

    fn round(self) -> Self {
        self.unary(Operator::Round)
    }

    fn min(self, other: impl Into<Self>) -> Self {
        self.binary(Operator::Min, other)
    }

    fn max(self, other: impl Into<Self>) -> Self {
        self.binary(Operator::Max, other)
    }

    fn equals(self, other: impl Into<Self>) -> Truth {
        Truth(self.binary(Operator::Equals, other).0)
    }

    fn is_finite(self) -> Truth {
        self.abs().below(f64::INFINITY)
    }

    fn is_nan(self) -> Truth {
        Truth(self.unary(Operator::Differs).0)
    }

    fn has_sign(self) -> Truth {
        self.bits_and(Self::of(-0.0)).bits_or(Self::of(1.0)).below(0.0)
    }

    fn decompose(self) -> (Self, Self) {
        bitwise::decompose(self)
    }

    fn power_of_two(self) -> Self {
        bitwise::power_of_two(self)
    }

    fn negate_if_odd(self, whole: Self) -> Self {
        bitwise::negate_if_odd(self, whole)
    }

    fn gather(self, _: &'static [f64]) -> Self {
        Truth(TRUE).rarely();
        self
    }

    fn opaque(self) -> Self {
        self
    }

    fn enter<R>(body: impl FnOnce() -> R) -> R {
        body()
    }

    /// A function is traced once for the same arguments, unless a branch has hidden its misses.
    fn subroutine<const N: usize>(
        name: &'static str,
        arguments: [Self; N],
        body: impl FnOnce([Self; N]) -> Self,
    ) -> Self {
        let call = (name, [arguments[0].0, arguments[N - 1].0]);
        Self::new(with_line(|line| line.calls.get(&call).copied()).unwrap_or_else(|| {
            let value = body(arguments).0;
            with_line(|line| line.calls.extend(line.branches.is_empty().then_some((call, value))));
            value
        }))
    }
}
