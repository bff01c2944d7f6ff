//! Several plain numbers as one, so that interpreted code decodes each instruction once for all of them.

use std::array::from_fn;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::direct::{Counter, plain_variable};
use super::math::Elementary;
use super::traits::{Mask, Number};

/// How many there are.
pub(crate) const SEVERAL: usize = 8;

/// Numbers, which are computed as `f64` is, or their truths.
#[derive(Clone, Copy)]
pub(crate) struct Several<T>(pub [T; SEVERAL]);

plain_variable!([T: Copy] Several<T>);

macro_rules! operators {
    ($type:ty: $($operator:ident $method:ident($($other:ident)?)),*) => {$(
        impl $operator for Several<$type> {
            type Output = Self;

            #[inline(always)]
            fn $method(self $(, $other: Self)?) -> Self {
                Self(from_fn(|k| self.0[k].$method($($other.0[k])?)))
            }
        }
    )*};
}

operators!(f64: Add add(other), Sub sub(other), Mul mul(other), Div div(other), Neg neg());
operators!(bool: BitAnd bitand(other), BitOr bitor(other), Not not());

impl From<f64> for Several<f64> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([value; SEVERAL])
    }
}

impl Mask for Several<bool> {
    type Scope = ();

    fn all(truth: bool) -> Self {
        Self([truth; SEVERAL])
    }

    fn any(self) -> Option<()> {
        self.0.contains(&true).then_some(())
    }

    fn exit_unless(self) -> bool {
        self.any().is_none()
    }
}

impl Number for Several<f64> {
    type Mask = Several<bool>;
    type Int = Counter;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value.into()
    }

    fn count(value: Counter) -> Self {
        f64::count(value).into()
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    fn below(self, other: impl Into<Self>) -> Several<bool> {
        let other = other.into();
        Several(from_fn(|k| self.0[k] < other.0[k]))
    }

    fn at_most(self, other: impl Into<Self>) -> Several<bool> {
        let other = other.into();
        Several(from_fn(|k| self.0[k] <= other.0[k]))
    }

    fn select(mask: Several<bool>, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        let (yes, no) = (yes.into(), no.into());
        Self(from_fn(|k| if mask.0[k] { yes.0[k] } else { no.0[k] }))
    }

    fn call(function: Elementary, [x, y]: [Self; 2]) -> Self {
        Self(from_fn(|k| function.value([x.0[k], y.0[k]])))
    }
}
