//! The traits of numbers, truths, integers and loops.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use picard_lang::Numbers;
use picard_lang::function::Elementary;

use super::precision::{Precision, Scalar};

/// How far a shader may unroll a loop. The CPU leaves that to the compiler.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unroll {
    /// Wholly, if the system is small and the bounds are known.
    IfSmall,
    /// As `IfSmall`; otherwise a few turns at a time. For the innermost loop of heavy work.
    Partly,
    /// Not at all.
    Never,
}

/// A table of subscripts that all runs share, in rows of `K`.
#[derive(Clone, Copy, Debug)]
pub struct Indices<'a, const K: usize> {
    /// The rows.
    pub rows: &'a [[u32; K]],
    /// Where a shader finds the first number, among those of all such tables.
    pub start: usize,
}

/// An integer that all lanes share: a loop counter or a subscript. Truths are 0 and 1.
pub trait Int:
    Copy
    + From<usize>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Add<usize, Output = Self>
    + Mul<usize, Output = Self>
{
    /// Yields the counter of a loop.
    type Loop: Iterator<Item = Self>;
    /// Ends a branch when dropped.
    type Scope;

    /// A literal.
    fn of(value: i32) -> Self;
    /// The loop from `self` up to, and without, `end`.
    fn up_to(self, end: Self, unroll: Unroll) -> Self::Loop;
    /// The quotient by a positive divisor, rounded down.
    fn quotient(self, divisor: Self) -> Self;
    /// Whether `self < other`.
    fn below(self, other: Self) -> Self;
    /// Whether `self == other`.
    fn equals(self, other: Self) -> Self;
    /// `self`, as a subscript of `count` items. Where a bad one could do harm, it panics.
    fn within(self, count: usize) -> Self;
    /// Opens a branch that is taken unless `self` is zero.
    fn holds(self) -> Option<Self::Scope>;
    /// The value, unless that is known only once a shader runs.
    fn known(self) -> Option<usize>;
    /// Row `self` of `table`.
    fn row_of<const K: usize>(self, table: Indices<K>) -> [Self; K];
    /// Item `self` of a `list` of whole numbers.
    fn item_of(self, list: &Numbers) -> Self;
}

/// The loop over `0..count`, unrolled in the shader of a small system.
#[inline(always)]
pub(crate) fn each<V: Number>(count: impl Into<V::Int>) -> <V::Int as Int>::Loop {
    V::Int::of(0).up_to(count.into(), Unroll::IfSmall)
}

/// As [`each`], over `start..end`.
#[inline(always)]
pub(crate) fn between<V: Number>(start: usize, end: usize) -> <V::Int as Int>::Loop {
    V::Int::from(start).up_to(end.into(), Unroll::IfSmall)
}

/// The length of a loop that only [`Mask::exit_unless`] ends.
pub(crate) const UNBOUNDED: usize = 1 << 24;

/// The loop over `0..count`, which stays a loop.
#[inline(always)]
pub(crate) fn looped<V: Number>(count: impl Into<V::Int>) -> <V::Int as Int>::Loop {
    V::Int::of(0).up_to(count.into(), Unroll::Never)
}

/// The loop over `start..end`, where it is the innermost one of heavy work.
#[inline(always)]
pub(crate) fn inner<V: Number>(
    start: impl Into<V::Int>,
    end: impl Into<V::Int>,
) -> <V::Int as Int>::Loop {
    start.into().up_to(end.into(), Unroll::Partly)
}

/// Runs a long `part` of what a system's code calls. A debug build makes it a function, which is compiled once
/// and not at each call. Other builds inline it, which is worth 15% of a sweep with doses.
#[inline(always)]
pub(crate) fn long_part<V: Real, R>(part: impl FnOnce() -> R) -> R {
    if cfg!(debug_assertions) { V::enter(part) } else { part() }
}

/// A value that a `Var` can hold.
pub trait Variable: Copy {
    /// Where the value lives.
    type Storage: Copy;
    /// New storage that holds `self`.
    fn declare(self) -> Self::Storage;
    /// The value now.
    fn read(storage: &Self::Storage) -> Self;
    /// Replaces the value.
    fn write(self, storage: &mut Self::Storage);
}

impl<V: Real, const K: usize> Variable for [V; K] {
    type Storage = [V::Storage; K];

    #[inline(always)]
    fn declare(self) -> Self::Storage {
        // `map` would be a call, unless the build optimizes across its units.
        let mut storage = [self[0].declare(); K];
        for k in 1..K {
            storage[k] = self[k].declare();
        }
        storage
    }

    #[inline(always)]
    fn read(storage: &Self::Storage) -> Self {
        let mut parts = [V::of(0.0); K];
        for k in 0..K {
            parts[k] = V::read(&storage[k]);
        }
        parts
    }

    #[inline(always)]
    fn write(self, storage: &mut Self::Storage) {
        for k in 0..K {
            self[k].write(&mut storage[k]);
        }
    }
}

/// A value that changes inside a loop or a branch.
pub struct Var<T: Variable>(T::Storage);

impl<T: Variable> Var<T> {
    /// A variable with its first value.
    #[inline(always)]
    pub fn new(value: T) -> Self {
        Self(value.declare())
    }

    /// The value now.
    #[inline(always)]
    pub fn get(&self) -> T {
        T::read(&self.0)
    }

    /// Replaces the value.
    #[inline(always)]
    pub fn set(&mut self, value: T) {
        value.write(&mut self.0);
    }
}

impl<T: Number> Var<T> {
    /// Replaces the value in the lanes of `mask`.
    #[inline(always)]
    pub(crate) fn set_if(&mut self, mask: T::Mask, value: T) {
        self.set(T::select(mask, value, self.get()));
    }
}

/// One truth for each lane.
pub trait Mask:
    Variable + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self>
{
    /// Ends a branch when dropped.
    type Scope;

    /// The same truth in all lanes.
    fn all(truth: bool) -> Self;
    /// Opens a branch that is taken if any lane is true.
    fn any(self) -> Option<Self::Scope>;
    /// As [`Mask::any`], for code that most runs never need. Machine code is first written without it.
    #[inline(always)]
    fn seldom(self) -> Option<Self::Scope> {
        self.any()
    }
    /// As [`Mask::any`], for long code that most runs never need. A shader may leave it out, and have
    /// the runs that do need it solved again by one that has it. Machine code leaves it to the compiled kernel.
    #[inline(always)]
    fn rarely(self) -> Option<Self::Scope> {
        self.any()
    }
    /// Whether to `break`, which is when no lane is true. A recorder prints the `break` instead.
    fn exit_unless(self) -> bool;
}

/// What a right-hand side computes with.
pub trait Number:
    Variable
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// The result of a comparison.
    type Mask: Mask;
    /// Loop counters and subscripts.
    type Int: Int;

    /// A literal.
    fn of(value: f64) -> Self;
    /// A loop counter as a number.
    fn count(value: Self::Int) -> Self;
    /// `self * factor + term`, rounded once or twice.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `self < other`.
    fn below(self, other: impl Into<Self>) -> Self::Mask;
    /// `self <= other`.
    fn at_most(self, other: impl Into<Self>) -> Self::Mask;
    /// `yes` in the lanes of `mask`, `no` in the others.
    fn select(mask: Self::Mask, yes: impl Into<Self>, no: impl Into<Self>) -> Self;
    /// A function of the language. One of one argument ignores the second.
    fn call(function: Elementary, arguments: [Self; 2]) -> Self;

    /// The item of `list` at a `place`. A shader has to do this its own way.
    #[inline(always)]
    fn item(list: &Numbers, place: Self::Int) -> Self {
        Self::of(place.known().map_or(f64::NAN, |place| list.values[place]))
    }
    /// As [`Number::call`], for a function that is known while compiling.
    #[inline(always)]
    fn apply<F: Function<N>, const N: usize>(arguments: [Self; N]) -> Self {
        Self::call(F::ELEMENTARY, [arguments[0], arguments[N - 1]])
    }
    /// Runs a `part` of long code as a function of its own. Pass an `#[inline(always)]` closure.
    #[inline(never)]
    fn apart<R>(part: impl FnOnce() -> R) -> R {
        part()
    }
}

/// What the kernel computes with: the primitives that the `math` module builds on.
///
/// Comparisons, `min` and `max` may give anything for NaN, as they do in shaders.
pub trait Real:
    Number + Add<f64, Output = Self> + Sub<f64, Output = Self> + Mul<f64, Output = Self> + 'static
{
    /// The type of one lane.
    type Scalar: Scalar;
    /// The precision of a lane.
    const PRECISION: Precision = Self::Scalar::PRECISION;
    /// Whether `mul_add` is sure to round only once.
    const FUSED: bool;

    /// The same value in all lanes.
    fn splat(value: Self::Scalar) -> Self;
    /// The magnitude.
    fn abs(self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The integer below.
    fn floor(self) -> Self;
    /// The nearest integer.
    fn round(self) -> Self;
    /// The lesser value.
    fn min(self, other: impl Into<Self>) -> Self;
    /// The greater value.
    fn max(self, other: impl Into<Self>) -> Self;
    /// `self == other`.
    fn equals(self, other: impl Into<Self>) -> Self::Mask;
    /// Whether the value is neither infinite nor NaN.
    fn is_finite(self) -> Self::Mask;
    /// Whether the value is NaN.
    fn is_nan(self) -> Self::Mask;
    /// Whether the sign bit is set.
    fn has_sign(self) -> Self::Mask;
    /// A positive normal number as a mantissa in `[1, 2)` and an exponent of two.
    fn decompose(self) -> (Self, Self);
    /// Two to the power `self`, an integer within the normal exponents.
    fn power_of_two(self) -> Self;
    /// `table[self]` in each lane, for an integer `self`. Outside the table, any of its values.
    fn gather(self, table: &'static [f64]) -> Self;
    /// The value itself, rounded, and hidden from a compiler that would rearrange sums around it.
    fn opaque(self) -> Self;
    /// Runs `body` as a function of its own, with the lanes' instruction set enabled.
    ///
    /// Pass an `#[inline(always)]` closure, or it is compiled for the baseline processor.
    fn enter<R>(body: impl FnOnce() -> R) -> R;
    /// As [`Real::enter`], for a pure function that a shader should define once under a name.
    #[inline(always)]
    fn subroutine<const N: usize>(
        _name: &'static str,
        arguments: [Self; N],
        body: impl FnOnce([Self; N]) -> Self,
    ) -> Self {
        Self::enter(
            #[inline(always)]
            move || body(arguments),
        )
    }

    /// `1 / sqrt(self)`.
    #[inline(always)]
    fn inverse_sqrt(self) -> Self {
        Self::of(1.0) / self.sqrt()
    }

    /// `self > other`.
    #[inline(always)]
    fn above(self, other: impl Into<Self>) -> Self::Mask {
        other.into().below(self)
    }

    /// `self >= other`.
    #[inline(always)]
    fn at_least(self, other: impl Into<Self>) -> Self::Mask {
        other.into().at_most(self)
    }

    /// The value with its sign changed in the lanes of `mask`.
    #[inline(always)]
    fn negate_if(self, mask: Self::Mask) -> Self {
        Self::select(mask, -self, self)
    }

    /// The value with its sign changed where `whole` is odd. That is an integer well within the
    /// digits of the precision.
    #[inline(always)]
    fn negate_if_odd(self, whole: Self) -> Self {
        self.negate_if((whole * 0.5).floor().below(whole * 0.5))
    }

    /// The value if it is finite, or else 0.
    #[inline(always)]
    fn finite_or_zero(self) -> Self {
        Self::select(self.is_finite(), self, 0.0)
    }

    /// 1 in the lanes of `mask`, 0 in the others.
    #[inline(always)]
    fn flag(mask: Self::Mask) -> Self {
        Self::select(mask, 1.0, 0.0)
    }
}

/// A function of the language with `N` arguments, as a type, so that it can be inlined.
pub trait Function<const N: usize> {
    /// Its row of the language's table.
    const ELEMENTARY: Elementary;

    /// The value in lanes.
    fn lanes<V: Real>(arguments: [V; N]) -> V;
}
