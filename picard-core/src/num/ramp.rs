//! Linear functions of time in twice the precision, from which switching times follow exactly.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::double_word::DoubleWord;
use super::math::Elementary;
use super::traits::{Int, Number, Real, Variable};

/// `value + rate * s`, where `s` is the time from now.
///
/// The operations hold only while the result is linear: of two factors at most one may have a rate,
/// and a divisor or the argument of a function none. `ode!` sees to that.
#[derive(Clone, Copy)]
pub(crate) struct Ramp<V> {
    pub value: DoubleWord<V>,
    /// `None` is a zero that is known while compiling.
    pub rate: Option<DoubleWord<V>>,
    /// A bound on what the rounding of the inputs has done to the value.
    pub noise: V,
}

impl<V: Real> Ramp<V> {
    /// An input that does not move.
    #[inline(always)]
    pub fn constant(value: DoubleWord<V>) -> Self {
        Self { value, rate: None, noise: value.high.abs() * V::PRECISION.instant() }
    }

    /// A whole number, which has no rounding error.
    #[inline(always)]
    pub fn whole(value: DoubleWord<V>) -> Self {
        Self { value, rate: None, noise: V::of(0.0) }
    }

    #[inline(always)]
    pub fn rate(self) -> DoubleWord<V> {
        match self.rate {
            Some(rate) => rate,
            None => V::of(0.0).into(),
        }
    }

    #[inline(always)]
    fn words(self) -> [V; 5] {
        [self.value.high, self.value.low, self.rate().high, self.rate().low, self.noise]
    }

    /// The sign of `self - other`.
    #[inline(always)]
    fn compare(self, other: Self) -> V {
        self.value.difference(other.value)
    }
}

impl<V: Real> From<f64> for Ramp<V> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::of(value)
    }
}

impl<V: Real> Add for Ramp<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let rate = match (self.rate, other.rate) {
            (Some(a), Some(b)) => Some(a.plus(b)),
            (rate, None) | (None, rate) => rate,
        };
        let value = self.value.plus(other.value).or(self.value.high + other.value.high);
        Self { value, rate, noise: self.noise + other.noise }
    }
}

impl<V: Real> Neg for Ramp<V> {
    type Output = Self;

    #[inline(always)]
    #[allow(clippy::manual_map, reason = "a closure would lack the lanes' instruction set")]
    fn neg(self) -> Self {
        let rate = if let Some(rate) = self.rate { Some(rate.negated()) } else { None };
        Self { value: self.value.negated(), rate, ..self }
    }
}

impl<V: Real> Sub for Ramp<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<V: Real> Mul for Ramp<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (a, b) = (self.value, other.value);
        let rate = match (self.rate, other.rate) {
            (None, None) => None,
            (Some(rate), None) => Some(rate.times(b)),
            (None, Some(rate)) => Some(rate.times(a)),
            (Some(of_a), Some(of_b)) => Some(of_a.times(b).plus(of_b.times(a))),
        };
        let noise = self.noise * b.high.abs() + a.high.abs() * other.noise;
        Self { value: a.times(b).or(a.high * b.high), rate, noise }
    }
}

impl<V: Real> Div for Ramp<V> {
    type Output = Self;

    #[inline(always)]
    #[allow(clippy::manual_map, reason = "a closure would lack the lanes' instruction set")]
    fn div(self, other: Self) -> Self {
        let (a, b) = (self.value, other.value);
        let value = a.over(b).or(a.high / b.high);
        let rate = if let Some(rate) = self.rate { Some(rate.over(b)) } else { None };
        Self { value, rate, noise: (self.noise + value.high.abs() * other.noise) / b.high.abs() }
    }
}

impl<V: Real> Variable for Ramp<V> {
    type Storage = [V::Storage; 5];

    #[inline(always)]
    fn declare(self) -> Self::Storage {
        let [a, b, c, d, e] = self.words();
        [a.declare(), b.declare(), c.declare(), d.declare(), e.declare()]
    }

    #[inline(always)]
    fn read([a, b, c, d, e]: &Self::Storage) -> Self {
        let (value, rate) =
            (DoubleWord::new(V::read(a), V::read(b)), DoubleWord::new(V::read(c), V::read(d)));
        Self { value, rate: Some(rate), noise: V::read(e) }
    }

    #[inline(always)]
    fn write(self, storage: &mut Self::Storage) {
        let words = self.words();
        for k in 0..words.len() {
            words[k].write(&mut storage[k]);
        }
    }
}

impl<V: Real> Number for Ramp<V> {
    type Mask = V::Mask;
    type Int = V::Int;

    #[inline(always)]
    fn of(value: f64) -> Self {
        match value.is_finite() {
            true => Self::constant(DoubleWord::constant([value, 0.0])),
            false => Self::whole(V::of(value).into()),
        }
    }

    /// A shader in single precision has only the high part.
    #[inline(always)]
    fn item(list: &picard_lang::Numbers, place: V::Int) -> Self {
        place.known().map_or_else(
            || Self::constant(V::item(list, place).into()),
            |it| Self::of(list.values[it]),
        )
    }

    #[inline(always)]
    fn count(value: V::Int) -> Self {
        Self::whole(V::count(value).into())
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline(always)]
    fn below(self, other: impl Into<Self>) -> V::Mask {
        self.compare(other.into()).below(0.0)
    }

    #[inline(always)]
    fn at_most(self, other: impl Into<Self>) -> V::Mask {
        self.compare(other.into()).at_most(0.0)
    }

    #[inline(always)]
    fn select(mask: V::Mask, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        let (yes, no): (Self, Self) = (yes.into(), no.into());
        let rate = match (yes.rate, no.rate) {
            (None, None) => None,
            _ => Some(DoubleWord::select(mask, yes.rate(), no.rate())),
        };
        let noise = V::select(mask, yes.noise, no.noise);
        Self { value: DoubleWord::select(mask, yes.value, no.value), rate, noise }
    }

    #[inline(always)]
    fn apart<R>(part: impl FnOnce() -> R) -> R {
        V::enter(part)
    }

    #[inline(always)]
    fn call(function: Elementary, [x, y]: [Self; 2]) -> Self {
        Self::constant(V::call(function, [x.value.high, y.value.high]).into())
    }
}
