//! Native integers, truths and `f64`, with which generic code simply runs.

use std::ops::{Add, Mul, Range, Sub};

use super::math::Elementary;
use super::traits::{Indices, Int, Mask, Number, Unroll};

/// A loop counter or subscript on the CPU.
#[derive(Clone, Copy, Debug)]
pub struct Counter(pub(crate) isize);

impl From<usize> for Counter {
    #[inline(always)]
    fn from(value: usize) -> Self {
        Self(value as isize)
    }
}

macro_rules! counter_operators {
    ($($operator:ident $method:ident $wrapping:ident),*) => {$(
        impl<R: Into<Counter>> $operator<R> for Counter {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: R) -> Self {
                Self(self.0.$wrapping(other.into().0))
            }
        }
    )*};
}
counter_operators!(Add add wrapping_add, Sub sub wrapping_sub, Mul mul wrapping_mul);

/// The values of a [`Counter`].
pub struct Counting(Range<isize>);

impl Iterator for Counting {
    type Item = Counter;

    #[inline(always)]
    fn next(&mut self) -> Option<Counter> {
        self.0.next().map(Counter)
    }
}

impl Int for Counter {
    type Loop = Counting;
    type Scope = ();

    #[inline(always)]
    fn of(value: i32) -> Self {
        Self(value as isize)
    }

    #[inline(always)]
    fn up_to(self, end: Self, _: Unroll) -> Counting {
        Counting(self.0..end.0)
    }

    #[inline(always)]
    fn quotient(self, divisor: Self) -> Self {
        Self(self.0.div_euclid(divisor.0))
    }

    #[inline(always)]
    fn below(self, other: Self) -> Self {
        Self(isize::from(self.0 < other.0))
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        Self(isize::from(self.0 == other.0))
    }

    #[inline(always)]
    fn within(self, count: usize) -> Self {
        assert!((self.0 as usize) < count, "a subscript is outside the shape of its system");
        self
    }

    #[inline(always)]
    fn holds(self) -> Option<()> {
        (self.0 != 0).then_some(())
    }

    #[inline(always)]
    fn known(self) -> Option<usize> {
        Some(self.0 as usize)
    }

    #[inline(always)]
    fn row_of<const K: usize>(self, table: Indices<K>) -> [Self; K] {
        let (row, mut values) = (&table.rows[self.0 as usize], [self; K]);
        for k in 0..K {
            values[k] = Self(row[k] as isize);
        }
        values
    }

    #[inline(always)]
    fn item_of(self, list: &picard_lang::Numbers) -> Self {
        Self(list.values[self.0 as usize] as isize)
    }
}

/// Implements `Variable` for a type that is its own storage.
macro_rules! plain_variable {
    ([$($generics:tt)*] $type:ty) => {
        impl<$($generics)*> $crate::num::Variable for $type {
            type Storage = Self;

            #[inline(always)]
            fn declare(self) -> Self {
                self
            }

            #[inline(always)]
            fn read(storage: &Self) -> Self {
                *storage
            }

            #[inline(always)]
            fn write(self, storage: &mut Self) {
                *storage = self;
            }
        }
    };
}
pub(crate) use plain_variable;

plain_variable!([] bool);
plain_variable!([] f64);

impl Mask for bool {
    type Scope = ();

    #[inline]
    fn all(truth: bool) -> Self {
        truth
    }

    #[inline]
    fn any(self) -> Option<()> {
        self.then_some(())
    }

    #[inline]
    fn exit_unless(self) -> bool {
        !self
    }
}

/// Terms that depend on parameters alone are computed so, once a run, with the standard library.
impl Number for f64 {
    type Mask = bool;
    type Int = Counter;

    #[inline]
    fn of(value: f64) -> Self {
        value
    }

    #[inline]
    fn count(value: Counter) -> Self {
        value.0 as f64
    }

    #[inline]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline]
    fn below(self, other: impl Into<Self>) -> bool {
        self < other.into()
    }

    #[inline]
    fn at_most(self, other: impl Into<Self>) -> bool {
        self <= other.into()
    }

    #[inline]
    fn select(mask: bool, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        if mask { yes.into() } else { no.into() }
    }

    #[inline]
    fn call(function: Elementary, arguments: [Self; 2]) -> Self {
        function.value(arguments)
    }
}
