//! Dual numbers: forward-mode automatic differentiation.

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Neg, Sub};

use picard_lang::function::{Algebra, Elementary, Partial};

use super::traits::{Number, Real, Variable};

/// A value and its derivative along one direction.
#[derive(Clone, Copy)]
pub(crate) struct Dual<V> {
    pub value: V,
    pub tangent: V,
}

impl<V: Real> Dual<V> {
    #[inline(always)]
    pub fn new(value: V, tangent: V) -> Self {
        Self { value, tangent }
    }

    /// As [`Dual::new`], but a derivative that is not finite counts as 0.
    ///
    /// That is its limit where a term has overflowed on the way to a harmless value, as in
    /// `1 / (1 + exp(1000))`. At a cusp, as `sqrt` has at 0, any finite number is as good as another.
    /// Either way the other terms of a sum keep their derivatives.
    #[inline(always)]
    fn bounded(value: V, tangent: V) -> Self {
        Self::new(value, tangent.finite_or_zero())
    }
}

impl<V: Real> From<f64> for Dual<V> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::of(value)
    }
}

impl<V: Real> Add for Dual<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.value + other.value, self.tangent + other.tangent)
    }
}

impl<V: Real> Sub for Dual<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::new(self.value - other.value, self.tangent - other.tangent)
    }
}

impl<V: Real> Mul for Dual<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let tangent = self.tangent.mul_add(other.value, self.value * other.tangent);
        Self::new(self.value * other.value, tangent)
    }
}

impl<V: Real> Div for Dual<V> {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let value = self.value / other.value;
        Self::bounded(value, (-value).mul_add(other.tangent, self.tangent) / other.value)
    }
}

impl<V: Real> Neg for Dual<V> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.value, -self.tangent)
    }
}

impl<V: Real> Variable for Dual<V> {
    type Storage = (V::Storage, V::Storage);

    #[inline(always)]
    fn declare(self) -> Self::Storage {
        (self.value.declare(), self.tangent.declare())
    }

    #[inline(always)]
    fn read(storage: &Self::Storage) -> Self {
        Self::new(V::read(&storage.0), V::read(&storage.1))
    }

    #[inline(always)]
    fn write(self, storage: &mut Self::Storage) {
        self.value.write(&mut storage.0);
        self.tangent.write(&mut storage.1);
    }
}

impl<V: Real> Number for Dual<V> {
    type Mask = V::Mask;
    type Int = V::Int;

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::new(V::of(value), V::of(0.0))
    }

    #[inline(always)]
    fn item(list: &picard_lang::Numbers, place: V::Int) -> Self {
        Self::new(V::item(list, place), V::of(0.0))
    }

    #[inline(always)]
    fn count(value: V::Int) -> Self {
        Self::new(V::count(value), V::of(0.0))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        let tangent = self.value.mul_add(factor.tangent, term.tangent);
        Self::new(
            self.value.mul_add(factor.value, term.value),
            self.tangent.mul_add(factor.value, tangent),
        )
    }

    #[inline(always)]
    fn below(self, other: impl Into<Self>) -> V::Mask {
        self.value.below(other.into().value)
    }

    #[inline(always)]
    fn at_most(self, other: impl Into<Self>) -> V::Mask {
        self.value.at_most(other.into().value)
    }

    #[inline(always)]
    fn select(mask: V::Mask, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        let (yes, no): (Self, Self) = (yes.into(), no.into());
        Self::new(V::select(mask, yes.value, no.value), V::select(mask, yes.tangent, no.tangent))
    }

    #[inline(always)]
    fn apart<R>(part: impl FnOnce() -> R) -> R {
        V::enter(part)
    }

    #[inline(always)]
    fn call(function: Elementary, [x, y]: [Self; 2]) -> Self {
        let (values, tangents) = ([x.value, y.value], [x.tangent, y.tangent]);
        let (value, mut tangent) = (V::call(function, values), V::of(0.0));
        for k in 0..function.arity() {
            let partial = match function.partial(&Direct(PhantomData), values, value, k) {
                Partial::Times(factor) => factor,
                Partial::Over(divisor) => V::of(1.0) / divisor,
                Partial::Power(exponent) if function == Elementary::Pow => {
                    exponent * V::call(function, [x.value, exponent - 1.0])
                }
                Partial::Power(exponent) => exponent * value / x.value,
            };
            // An argument that does not move adds nothing, even where its partial is infinite.
            tangent =
                V::select(tangents[k].equals(0.0), tangent, partial.mul_add(tangents[k], tangent));
        }
        Self::bounded(value, tangent)
    }
}

/// The algebra that computes a formula at once, in numbers of the type `V`.
struct Direct<V>(PhantomData<V>);

impl<V: Real> Algebra for Direct<V> {
    type Value = V;

    #[inline(always)]
    fn number(&self, value: f64) -> V {
        V::of(value)
    }

    #[inline(always)]
    fn add(&self, a: V, b: V) -> V {
        a + b
    }

    #[inline(always)]
    fn subtract(&self, a: V, b: V) -> V {
        a - b
    }

    #[inline(always)]
    fn multiply(&self, a: V, b: V) -> V {
        a * b
    }

    #[inline(always)]
    fn divide(&self, a: V, b: V) -> V {
        a / b
    }

    #[inline(always)]
    fn call(&self, function: Elementary, arguments: [V; 2]) -> V {
        V::call(function, arguments)
    }

    #[inline(always)]
    fn if_below(&self, [a, b]: [V; 2], [yes, no]: [V; 2]) -> V {
        V::select(a.below(b), yes, no)
    }
}
