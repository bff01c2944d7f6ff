//! Numbers and truths that print what is done to them.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use picard_core::__backend::{
    Elementary, Function, Int, Mask, Number, Numbers, Precision, Real, Scalar, Variable, call,
};

use super::flow::{Scope, Whole};
use super::text::{self, Literal, Name, bind, emit};

/// A `real` of the shader, whose type is `T`.
#[derive(Clone, Copy)]
pub enum Symbol<T> {
    Literal(Literal, PhantomData<T>),
    Named(Name),
}

/// A `bool` of the shader.
#[derive(Clone, Copy)]
pub enum Truth {
    Literal(bool),
    Named(Name),
}

impl<T: Scalar> fmt::Display for Symbol<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = match *self {
            Self::Named(name) => return name.fmt(f),
            Self::Literal(literal, _) => literal.value(),
        };
        let (open, close) = if value.is_sign_negative() { ("(", ")") } else { ("", "") };
        match T::PRECISION {
            _ if !value.is_finite() => write!(f, "special({:#x}u)", (value as f32).to_bits()),
            Precision::Single => write!(f, "{open}{:e}f{close}", value as f32),
            Precision::Double => write!(f, "{open}{value:e}lf{close}"),
        }
    }
}

impl fmt::Display for Truth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Literal(truth) => truth.fmt(f),
            Self::Named(name) => name.fmt(f),
        }
    }
}

macro_rules! variable {
    ([$($generics:tt)*] $type:ty) => {
        impl<$($generics)*> Variable for $type {
            type Storage = Name;

            #[inline(never)]
            fn declare(self) -> Name {
                Name::bind("var", format_args!("{self}"))
            }

            #[inline(never)]
            fn read(storage: &Name) -> Self {
                Self::Named(bind!("{storage}"))
            }

            #[inline(never)]
            fn write(self, storage: &mut Name) {
                emit!("{storage} = {self};");
            }
        }
    };
}
variable!([T: Scalar] Symbol<T>);
variable!([] Truth);

macro_rules! connectives {
    ($($operator:ident $method:ident $sign:literal $decisive:literal),*) => {$(
        impl $operator for Truth {
            type Output = Self;

            #[inline(never)]
            fn $method(self, other: Self) -> Self {
                match (self, other) {
                    (Self::Literal($decisive), _) | (_, Self::Literal($decisive)) => Self::Literal($decisive),
                    (Self::Literal(_), open) | (open, Self::Literal(_)) => open,
                    (a, b) => Self::Named(bind!("{a} {} {b}", $sign)),
                }
            }
        }
    )*};
}
connectives!(BitAnd bitand "&" false, BitOr bitor "|" true);

impl Not for Truth {
    type Output = Self;

    #[inline(never)]
    fn not(self) -> Self {
        match self {
            Self::Literal(truth) => Self::Literal(!truth),
            Self::Named(name) => Self::Named(bind!("!{name}")),
        }
    }
}

impl Mask for Truth {
    type Scope = Scope;

    #[inline(never)]
    fn all(truth: bool) -> Self {
        Self::Literal(truth)
    }

    #[inline(never)]
    fn any(self) -> Option<Scope> {
        Scope::when(
            if let Self::Literal(truth) = self { Some(truth) } else { None },
            format_args!("{self}"),
        )
    }

    #[inline(never)]
    fn rarely(self) -> Option<Scope> {
        Scope::when(None, format_args!("rarely({self})"))
    }

    #[inline(never)]
    fn exit_unless(self) -> bool {
        emit!("if !{self} {{ break; }}");
        false
    }
}

impl<T: Scalar> Symbol<T> {
    /// The same value, but no constant expression: those must not overflow or be NaN in WGSL.
    fn at_run_time(self) -> Name {
        match self {
            Self::Named(name) => name,
            Self::Literal(..) => bind!("{self} * one"),
        }
    }

    fn is_literal(self) -> bool {
        matches!(self, Self::Literal(..))
    }

    fn is_zero(self) -> bool {
        matches!(self, Self::Literal(literal, _) if literal.value() == 0.0)
    }

    fn infix(self, sign: &str, other: Self, fold: fn(f64, f64) -> f64) -> Self {
        match (self, other) {
            (Self::Literal(a, _), Self::Literal(b, _)) => Self::of(fold(a.value(), b.value())),
            _ => Self::Named(bind!("{self} {sign} {other}")),
        }
    }

    #[inline(never)]
    fn builtin(self, name: &str) -> Self {
        let argument = self.at_run_time();
        Self::Named(bind!("{name}({argument})"))
    }

    #[inline(never)]
    fn compare(self, sign: &str, other: impl Into<Self>) -> Truth {
        let (first, other) = self.beside(other);
        Truth::Named(bind!("({first} {sign} {other})"))
    }

    /// Both values, at least one of them not a literal: naga cannot evaluate all it parses in `f64`.
    fn beside(self, other: impl Into<Self>) -> (Self, Self) {
        let other = other.into();
        (if other.is_literal() { Self::Named(self.at_run_time()) } else { self }, other)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $sign:tt),*) => {$(
        impl<T: Scalar, R: Into<Self>> $operator<R> for Symbol<T> {
            type Output = Self;

            #[inline(never)]
            fn $method(self, other: R) -> Self {
                self.infix(stringify!($sign), other.into(), |a, b| a $sign b)
            }
        }
    )*};
}
operators!(Add add +, Sub sub -, Mul mul *, Div div /);

impl<T: Scalar> Neg for Symbol<T> {
    type Output = Self;

    #[inline(never)]
    fn neg(self) -> Self {
        match self {
            Self::Literal(literal, _) => Self::of(-literal.value()),
            Self::Named(name) => Self::Named(bind!("-{name}")),
        }
    }
}

impl<T: Scalar> From<f64> for Symbol<T> {
    fn from(value: f64) -> Self {
        Self::of(value)
    }
}

impl<T: Scalar> Number for Symbol<T> {
    type Mask = Truth;
    type Int = Whole;

    #[inline(never)]
    fn of(value: f64) -> Self {
        Self::Literal(Literal::new(T::PRECISION.round(value)), PhantomData)
    }

    #[inline(never)]
    fn item(list: &Numbers, place: Whole) -> Self {
        match place.known() {
            Some(place) => Self::of(list.values[place]),
            None => Self::Named(bind!("settings[{place} + {}]", list.start)),
        }
    }

    #[inline(never)]
    fn count(value: Whole) -> Self {
        match value {
            Whole::Literal(value) => Self::of(value.into()),
            Whole::Named(name, _) => Self::Named(bind!("real({name})")),
        }
    }

    #[inline(never)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        // Dual numbers bring many literal zeros.
        if self.is_zero() || factor.is_zero() {
            term
        } else if self.is_literal() && factor.is_literal() {
            self * factor + term
        } else {
            Self::Named(bind!("fma({self}, {factor}, {term})"))
        }
    }

    #[inline(never)]
    fn below(self, other: impl Into<Self>) -> Truth {
        self.compare("<", other)
    }

    #[inline(never)]
    fn at_most(self, other: impl Into<Self>) -> Truth {
        self.compare("<=", other)
    }

    #[inline(never)]
    fn select(mask: Truth, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        let (yes, no) = (yes.into(), no.into());
        match mask {
            Truth::Literal(truth) => {
                if truth {
                    yes
                } else {
                    no
                }
            }
            Truth::Named(mask) => Self::Named(bind!("select({no}, {yes}, {mask})")),
        }
    }

    fn call(function: Elementary, arguments: [Self; 2]) -> Self {
        call(function, arguments)
    }

    fn apply<F: Function<N>, const N: usize>(arguments: [Self; N]) -> Self {
        F::lanes(arguments)
    }
}

impl<T: Scalar> Real for Symbol<T> {
    type Scalar = T;
    const FUSED: bool = false;

    fn splat(value: T) -> Self {
        Self::of(value.widen())
    }

    #[inline(never)]
    fn abs(self) -> Self {
        self.builtin("abs")
    }

    #[inline(never)]
    fn sqrt(self) -> Self {
        self.builtin("sqrt")
    }

    #[inline(never)]
    fn floor(self) -> Self {
        self.builtin("floor")
    }

    #[inline(never)]
    fn round(self) -> Self {
        self.builtin("nearest")
    }

    #[inline(never)]
    fn min(self, other: impl Into<Self>) -> Self {
        let (first, other) = self.beside(other);
        Self::Named(bind!("min({first}, {other})"))
    }

    #[inline(never)]
    fn max(self, other: impl Into<Self>) -> Self {
        let (first, other) = self.beside(other);
        Self::Named(bind!("max({first}, {other})"))
    }

    #[inline(never)]
    fn equals(self, other: impl Into<Self>) -> Truth {
        self.compare("==", other)
    }

    #[inline(never)]
    fn is_finite(self) -> Truth {
        Truth::Named(bind!("is_finite({self})"))
    }

    #[inline(never)]
    fn is_nan(self) -> Truth {
        Truth::Named(bind!("is_nan({self})"))
    }

    #[inline(never)]
    fn has_sign(self) -> Truth {
        Truth::Named(bind!("has_sign({self})"))
    }

    #[inline(never)]
    fn decompose(self) -> (Self, Self) {
        (self.builtin("mantissa"), Self::Named(bind!("real(exponent({self}))")))
    }

    #[inline(never)]
    fn power_of_two(self) -> Self {
        self.builtin("power_of_two")
    }

    #[inline(never)]
    fn gather(self, table: &'static [f64]) -> Self {
        let (name, length) = (format!("table_{}", table.len()), table.len());
        if text::is_new(&name) {
            let entries =
                Vec::from_iter(table.iter().map(|&entry| Self::of(entry).to_string())).join(", ");
            text::declare(format_args!("var<private> {name} = array<real, {length}>({entries});"));
        }
        Self::Named(bind!("{name}[min(u32({self}), {}u)]", length - 1))
    }

    #[inline(never)]
    fn opaque(self) -> Self {
        Self::Named(bind!("opaque({self})"))
    }

    fn enter<R>(body: impl FnOnce() -> R) -> R {
        body()
    }

    #[inline(never)]
    fn subroutine<const N: usize>(
        name: &'static str,
        arguments: [Self; N],
        body: impl FnOnce([Self; N]) -> Self,
    ) -> Self {
        let name = format!("{}_of", name.to_lowercase());
        if text::is_new(&name) {
            let parameters = [(); N].map(|()| Name::fresh());
            let list = parameters.map(|parameter| format!("{parameter}: real")).join(", ");
            text::function(&format!("{name}({list}) -> real"), || {
                let value = body(parameters.map(Self::Named));
                emit!("return {value};");
            });
        }
        Self::Named(bind!("{name}({})", arguments.map(|argument| argument.to_string()).join(", ")))
    }
}
