//! Two vectors as one, so that a processor has other work to do while it waits for a result.
//!
//! The halves are different runs, or in `columns` different nodes.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::lanes::Vector;
use crate::model::Shape;
use crate::num::math::{self, Elementary};
use crate::num::{Function, Mask, Number, Real, plain_variable};

/// Whether to sweep the system in two vectors of runs. A larger one has enough work of its own to overlap,
/// and twice its slots would outgrow the first cache.
const fn suits(shape: &Shape) -> bool {
    shape.states <= 6 && shape.guards <= 8 && !shape.has_loops && !shape.opaque
}

/// Whether a system of this shape is ever solved in the lanes `V`.
pub(super) const fn is_solved_in<V: Vector>(shape: &Shape) -> bool {
    match (V::IS_UNROLLED, is_only_for_series::<V>()) {
        (false, _) => true,
        (true, false) => suits(shape),
        (true, true) => shape.is_watched() && shape.states <= 12 && !shape.has_loops,
    }
}

/// Whether these are two vectors of AVX2, which has too few registers for a collocation step in them.
pub(super) const fn is_only_for_series<V: Vector>() -> bool {
    V::IS_UNROLLED && V::NATIVE_BYTES == 32
}

/// Two vectors, or their masks. Each operation is done to one and then to the other.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Unrolled2<V>(pub V, pub V);

plain_variable!([V: Copy] Unrolled2<V>);

/// Methods that work on each half.
macro_rules! by_halves {
    ($(fn $method:ident(self $(, $other:ident: $type:ty)*) -> $result:ty;)*) => {$(
        #[inline(always)]
        fn $method(self $(, $other: $type)*) -> $result {
            $(let $other: Self = $other.into();)*
            Unrolled2(self.0.$method($($other.0),*), self.1.$method($($other.1),*))
        }
    )*};
}

macro_rules! operators {
    ($bound:ident: $($operator:ident$(<$right:ty>)? $method:ident($($other:ident: $type:ty)?)),*) => {$(
        impl<V: $bound> $operator$(<$right>)? for Unrolled2<V> {
            type Output = Self;

            by_halves!(fn $method(self $(, $other: $type)?) -> Self;);
        }
    )*};
}
operators!(Real: Add add(other: Self), Sub sub(other: Self), Mul mul(other: Self), Div div(other: Self));
operators!(Real: Add<f64> add(other: f64), Sub<f64> sub(other: f64), Mul<f64> mul(other: f64), Neg neg());
operators!(Mask: BitAnd bitand(other: Self), BitOr bitor(other: Self), Not not());

impl<V: Real> From<f64> for Unrolled2<V> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::of(value)
    }
}

impl<M: Mask> Mask for Unrolled2<M> {
    type Scope = M::Scope;

    #[inline(always)]
    fn all(truth: bool) -> Self {
        Self(M::all(truth), M::all(truth))
    }

    #[inline(always)]
    fn any(self) -> Option<M::Scope> {
        (self.0 | self.1).any()
    }

    #[inline(always)]
    fn exit_unless(self) -> bool {
        (self.0 | self.1).exit_unless()
    }
}

impl<V: Real> Number for Unrolled2<V> {
    type Mask = Unrolled2<V::Mask>;
    type Int = V::Int;

    by_halves! {
        fn mul_add(self, factor: Self, term: Self) -> Self;
        fn below(self, other: impl Into<Self>) -> Self::Mask;
        fn at_most(self, other: impl Into<Self>) -> Self::Mask;
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        let half = V::of(value);
        Self(half, half)
    }

    #[inline(always)]
    fn count(value: V::Int) -> Self {
        let half = V::count(value);
        Self(half, half)
    }

    #[inline(always)]
    fn select(mask: Self::Mask, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        let (yes, no) = (yes.into(), no.into());
        Self(V::select(mask.0, yes.0, no.0), V::select(mask.1, yes.1, no.1))
    }

    #[inline(always)]
    fn apart<R>(part: impl FnOnce() -> R) -> R {
        V::enter(part)
    }

    #[inline(always)]
    fn call(function: Elementary, arguments: [Self; 2]) -> Self {
        math::call(function, arguments)
    }

    #[inline(always)]
    fn apply<F: Function<N>, const N: usize>(arguments: [Self; N]) -> Self {
        F::lanes(arguments)
    }
}

impl<V: Real> Real for Unrolled2<V> {
    type Scalar = V::Scalar;
    const FUSED: bool = V::FUSED;

    by_halves! {
        fn abs(self) -> Self;
        fn sqrt(self) -> Self;
        fn inverse_sqrt(self) -> Self;
        fn floor(self) -> Self;
        fn round(self) -> Self;
        fn min(self, other: impl Into<Self>) -> Self;
        fn max(self, other: impl Into<Self>) -> Self;
        fn equals(self, other: impl Into<Self>) -> Self::Mask;
        fn is_finite(self) -> Self::Mask;
        fn is_nan(self) -> Self::Mask;
        fn has_sign(self) -> Self::Mask;
        fn power_of_two(self) -> Self;
        fn negate_if_odd(self, whole: Self) -> Self;
        fn opaque(self) -> Self;
    }

    #[inline(always)]
    fn splat(value: V::Scalar) -> Self {
        let half = V::splat(value);
        Self(half, half)
    }

    #[inline(always)]
    fn decompose(self) -> (Self, Self) {
        let (first, second) = (self.0.decompose(), self.1.decompose());
        (Self(first.0, second.0), Self(first.1, second.1))
    }

    #[inline(always)]
    fn gather(self, table: &'static [f64]) -> Self {
        Self(self.0.gather(table), self.1.gather(table))
    }

    #[inline(always)]
    fn enter<R>(body: impl FnOnce() -> R) -> R {
        V::enter(body)
    }
}

impl<V: Vector> Vector for Unrolled2<V> {
    const WIDTH: usize = 2 * V::WIDTH;
    const NATIVE_BYTES: usize = V::NATIVE_BYTES;
    const IS_UNROLLED: bool = true;

    #[inline(always)]
    fn rotated<const K: usize>(self) -> Self {
        Self(self.0.rotated::<K>(), self.1.rotated::<K>())
    }

    #[inline(always)]
    fn lane(&self, k: usize) -> V::Scalar {
        if k < V::WIDTH { self.0.lane(k) } else { self.1.lane(k - V::WIDTH) }
    }

    #[inline(always)]
    fn lane_mut(&mut self, k: usize) -> &mut V::Scalar {
        if k < V::WIDTH { self.0.lane_mut(k) } else { self.1.lane_mut(k - V::WIDTH) }
    }

    #[inline(always)]
    fn bits(mask: Self::Mask) -> u64 {
        V::bits(mask.0) | V::bits(mask.1) << V::WIDTH
    }

    #[inline(always)]
    fn mask(bits: u64) -> Self::Mask {
        Unrolled2(V::mask(bits), V::mask(bits >> V::WIDTH))
    }
}
