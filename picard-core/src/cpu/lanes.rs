//! SIMD vectors as [`Real`] numbers: one trajectory, or one node, in each lane.

use std::marker::PhantomData;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use fearless_simd::prelude::*;

use super::bitwise::{self, Bitwise};
use super::isa::Isa;
use super::masks::Masked;
use crate::num::math::{self, Elementary};
use crate::num::{Counter, Function, Mask, Number, Real, Scalar, plain_variable};

/// A scalar with a native vector in each instruction set.
pub trait Element: Scalar + SimdFloatElement {
    /// The native vector of this scalar in the instruction set `I`.
    type Vector<I: Isa>: Masked<I, Element = Self>;

    /// As [`Isa::estimate_inverse_sqrt`]. It pays only in `f64`, whose root and division are slow.
    #[inline(always)]
    fn estimate_inverse_sqrt<I: Isa>(_lanes: &mut [Self]) -> bool {
        false
    }
}

impl Element for f32 {
    type Vector<I: Isa> = I::f32s;
}

impl Element for f64 {
    type Vector<I: Isa> = I::f64s;

    #[inline(always)]
    fn estimate_inverse_sqrt<I: Isa>(lanes: &mut [Self]) -> bool {
        I::estimate_inverse_sqrt(lanes)
    }
}

/// What the CPU back end needs beyond arithmetic: the lanes one by one.
pub trait Vector: Real<Int = Counter> {
    /// The number of lanes.
    const WIDTH: usize;
    /// The size of a native vector.
    const NATIVE_BYTES: usize = size_of::<Self>();
    /// Whether these are two native vectors, which only some systems are compiled for.
    const IS_UNROLLED: bool = false;
    /// In each native vector, the lanes from `K` on and then those before it.
    fn rotated<const K: usize>(self) -> Self;
    /// Lane `k`.
    fn lane(&self, k: usize) -> Self::Scalar;
    /// Lane `k`, to change.
    fn lane_mut(&mut self, k: usize) -> &mut Self::Scalar;
    /// Bit `k` is the truth of lane `k`.
    fn bits(mask: Self::Mask) -> u64;
    /// The inverse of [`Vector::bits`].
    fn mask(bits: u64) -> Self::Mask;
}

/// The native vector of `T` in the instruction set `I`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Lanes<I: Isa, T: Element>(T::Vector<I>);

/// The bits of [`Lanes`], as whole numbers.
type Bits<I, T> = <<T as Element>::Vector<I> as SimdFloat<I>>::Bits;

/// The truths of [`Lanes`].
#[derive(Clone, Copy)]
pub struct Truths<I: Isa, T: Element>(<T::Vector<I> as SimdBase<I>>::Mask, PhantomData<T>);

plain_variable!([I: Isa, T: Element] Lanes<I, T>);
plain_variable!([I: Isa, T: Element] Truths<I, T>);

macro_rules! operators {
    ($operator:ident $method:ident) => {
        impl<I: Isa, T: Element> $operator for Lanes<I, T> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    };
    (f64: $operator:ident $method:ident) => {
        operators!($operator $method);

        impl<I: Isa, T: Element> $operator<f64> for Lanes<I, T> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::of(other))
            }
        }
    };
}
operators!(f64: Add add);
operators!(f64: Sub sub);
operators!(f64: Mul mul);
operators!(Div div);

macro_rules! logic {
    ($operator:ident $method:ident($($other:ident)?)) => {
        impl<I: Isa, T: Element> $operator for Truths<I, T> {
            type Output = Self;

            #[inline(always)]
            fn $method(self $(, $other: Self)?) -> Self {
                if const { T::Vector::<I>::MASK_IS_VECTOR } {
                    let vector = self.0.to_vector().$method($($other.0.to_vector())?);
                    Self(SimdMask::from_vector(vector), PhantomData)
                } else {
                    Self(self.0.$method($($other.0)?), PhantomData)
                }
            }
        }
    };
}
logic!(BitAnd bitand(other));
logic!(BitOr bitor(other));
logic!(Not not());

impl<I: Isa, T: Element> Neg for Lanes<I, T> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<I: Isa, T: Element> From<f64> for Lanes<I, T> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::of(value)
    }
}

impl<I: Isa, T: Element> Mask for Truths<I, T> {
    type Scope = ();

    #[inline(always)]
    fn all(truth: bool) -> Self {
        Self(T::Vector::<I>::all(I::proof(), truth), PhantomData)
    }

    #[inline(always)]
    fn any(self) -> Option<()> {
        if T::Vector::<I>::any(self.0) { Some(()) } else { None }
    }

    #[inline(always)]
    fn exit_unless(self) -> bool {
        !T::Vector::<I>::any(self.0)
    }
}

impl<I: Isa, T: Element> Number for Lanes<I, T> {
    type Mask = Truths<I, T>;
    type Int = Counter;

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::splat(T::narrow(value))
    }

    #[inline(always)]
    fn count(value: Counter) -> Self {
        Self::of(value.0 as f64)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0.mul_add(factor.0, term.0))
    }

    #[inline(always)]
    fn below(self, other: impl Into<Self>) -> Self::Mask {
        Truths(self.0.below(other.into().0), PhantomData)
    }

    #[inline(always)]
    fn at_most(self, other: impl Into<Self>) -> Self::Mask {
        Truths(self.0.at_most(other.into().0), PhantomData)
    }

    #[inline(always)]
    fn select(mask: Self::Mask, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        Self(Masked::blend(mask.0, yes.into().0, no.into().0))
    }

    #[inline(always)]
    fn apart<R>(part: impl FnOnce() -> R) -> R {
        Self::enter(part)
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

impl<I: Isa, T: Element> Lanes<I, T> {
    /// Unlike the vector's own methods of these names, these are always inlined.
    #[inline(always)]
    fn to_bits(self) -> Bits<I, T> {
        self.0.bitcast()
    }

    #[inline(always)]
    fn from_bits(bits: Bits<I, T>) -> Self {
        Self(bits.bitcast())
    }
}

impl<I: Isa, T: Element> Bitwise for Lanes<I, T> {
    #[inline(always)]
    fn bits_and(self, other: Self) -> Self {
        Self::from_bits(self.to_bits() & other.to_bits())
    }

    #[inline(always)]
    fn bits_or(self, other: Self) -> Self {
        Self::from_bits(self.to_bits() | other.to_bits())
    }

    #[inline(always)]
    fn bits_xor(self, other: Self) -> Self {
        Self::from_bits(self.to_bits() ^ other.to_bits())
    }

    #[inline(always)]
    fn shifted_left(self, count: u32) -> Self {
        Self::from_bits(self.to_bits() << count)
    }

    #[inline(always)]
    fn shifted_right(self, count: u32) -> Self {
        Self::from_bits(self.to_bits() >> count)
    }
}

impl<I: Isa, T: Element> Real for Lanes<I, T> {
    type Scalar = T;
    const FUSED: bool = I::FUSED;

    #[inline(always)]
    fn splat(value: T) -> Self {
        Self(SimdBase::splat(I::proof(), value))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn inverse_sqrt(self) -> Self {
        let mut guess = self;
        if !T::estimate_inverse_sqrt::<I>(guess.0.as_mut_slice()) {
            return Self::of(1.0) / self.sqrt();
        }
        bitwise::refine_inverse_sqrt(self, guess)
    }

    #[inline(always)]
    fn floor(self) -> Self {
        Self(self.0.floor())
    }

    #[inline(always)]
    fn round(self) -> Self {
        Self(self.0.round_ties_even())
    }

    #[inline(always)]
    fn min(self, other: impl Into<Self>) -> Self {
        Self(self.0.min(other.into().0))
    }

    #[inline(always)]
    fn max(self, other: impl Into<Self>) -> Self {
        Self(self.0.max(other.into().0))
    }

    #[inline(always)]
    fn equals(self, other: impl Into<Self>) -> Self::Mask {
        Truths(self.0.equals(other.into().0), PhantomData)
    }

    #[inline(always)]
    fn is_finite(self) -> Self::Mask {
        self.abs().below(f64::INFINITY)
    }

    #[inline(always)]
    fn is_nan(self) -> Self::Mask {
        !self.equals(self)
    }

    #[inline(always)]
    fn has_sign(self) -> Self::Mask {
        Truths(self.0.is_sign_negative(), PhantomData)
    }

    #[inline(always)]
    fn decompose(self) -> (Self, Self) {
        bitwise::decompose(self)
    }

    #[inline(always)]
    fn power_of_two(self) -> Self {
        bitwise::power_of_two(self)
    }

    #[inline(always)]
    fn negate_if_odd(self, whole: Self) -> Self {
        bitwise::negate_if_odd(self, whole)
    }

    #[inline(always)]
    fn gather(mut self, table: &'static [f64]) -> Self {
        for lane in self.0.as_mut_slice() {
            *lane = T::narrow(table[(lane.widen() as usize).min(table.len() - 1)]);
        }
        self
    }

    #[inline(always)]
    fn opaque(self) -> Self {
        self
    }

    #[inline(always)]
    fn enter<R>(body: impl FnOnce() -> R) -> R {
        I::proof().vectorize(body)
    }
}

impl<I: Isa, T: Element> Vector for Lanes<I, T> {
    const WIDTH: usize = <T::Vector<I> as SimdBase<I>>::LEN;

    #[inline(always)]
    fn rotated<const K: usize>(self) -> Self {
        Self(self.0.slide::<K>(self.0))
    }

    #[inline(always)]
    fn lane(&self, k: usize) -> T {
        self.0.as_slice()[k]
    }

    #[inline(always)]
    fn lane_mut(&mut self, k: usize) -> &mut T {
        &mut self.0.as_mut_slice()[k]
    }

    #[inline(always)]
    fn bits(mask: Self::Mask) -> u64 {
        mask.0.to_bitmask()
    }

    #[inline(always)]
    fn mask(bits: u64) -> Self::Mask {
        Truths(SimdMask::from_bitmask(I::proof(), bits), PhantomData)
    }
}
