//! Integers, loops and branches.

use std::fmt;
use std::ops::{Add, Mul, Sub};

use picard_core::__backend::{Indices, Int, Numbers, Unroll};

use super::choices::Choices;
use super::text::{self, Name, bind, emit};

/// An innermost loop this short is unrolled in any shader.
const SHORT: i32 = 12;
/// Other innermost loops repeat their body up to this often, in up to about this many lines.
const REPEATS: usize = 8;
const REPEATED_LINES: usize = 400;

/// An `i32`. Arithmetic on literals is done at once, so that unrolled code has fixed subscripts.
#[derive(Clone, Copy)]
pub enum Whole {
    Literal(i32),
    /// With the values that it may have, if those are known.
    Named(Name, Option<Choices>),
}

impl Whole {
    pub fn choices(self) -> Option<Choices> {
        match self {
            Self::Literal(value) => Some(Choices::only(value)),
            Self::Named(_, choices) => choices,
        }
    }
}

impl fmt::Display for Whole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Literal(value @ 0..) => write!(f, "{value}"),
            Self::Literal(value) => write!(f, "({value})"),
            Self::Named(name, _) => name.fmt(f),
        }
    }
}

impl From<usize> for Whole {
    fn from(value: usize) -> Self {
        Self::Literal(value as i32)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $sign:tt $neutral:literal $choices:ident),*) => {$(
        impl<R: Into<Whole>> $operator<R> for Whole {
            type Output = Self;

            #[inline(never)]
            fn $method(self, other: R) -> Self {
                match (self, other.into()) {
                    (Self::Literal(a), Self::Literal(b)) => Self::Literal(a $sign b),
                    (a, Self::Literal($neutral)) => a,
                    (a, b) => Self::Named(
                        bind!("{a} {} {b}", stringify!($sign)),
                        a.choices().zip(b.choices()).and_then(|(a, b)| a.$choices(b)),
                    ),
                }
            }
        }
    )*};
}
operators!(Add add + 0 plus, Sub sub - 0 minus, Mul mul * 1 times);

/// Closes a block when dropped, if one was opened.
pub struct Scope(bool);

impl Scope {
    /// A branch on `condition`, or on `known` if that is known already.
    pub fn when(known: Option<bool>, condition: fmt::Arguments) -> Option<Self> {
        if known.is_none() {
            text::open(format_args!("if {condition}"));
        }
        (known != Some(false)).then(|| Self(known.is_none()))
    }
}

impl Drop for Scope {
    #[inline(never)]
    fn drop(&mut self) {
        if self.0 {
            text::close();
        }
    }
}

/// Yields a counter each time that the body is to be printed.
pub enum Loop {
    Unrolled(std::ops::Range<i32>),
    Printed {
        counter: Name,
        choices: Option<Choices>,
        end: Whole,
        repeats: usize,
        printed: usize,
        first_line: usize,
    },
}

impl Iterator for Loop {
    type Item = Whole;

    #[inline(never)]
    fn next(&mut self) -> Option<Whole> {
        match self {
            Self::Unrolled(range) => range.next().map(Whole::Literal),
            Self::Printed { counter, choices, end, repeats, printed, first_line } => {
                if *printed > 0 {
                    emit!("{counter}++;");
                }
                if *printed == *repeats || text::length() > *first_line + REPEATED_LINES {
                    emit!("fuel++;");
                    text::close();
                    return None;
                }
                *printed += 1;
                emit!("if {counter} >= {end} {{ break; }}");
                Some(Whole::Named(bind!("{counter}"), *choices))
            }
        }
    }
}

impl Int for Whole {
    type Loop = Loop;
    type Scope = Scope;

    fn of(value: i32) -> Self {
        Self::Literal(value)
    }

    #[inline(never)]
    fn up_to(self, end: Self, unroll: Unroll) -> Loop {
        let mut choices = None;
        if let (Self::Literal(start), Self::Literal(end)) = (self, end) {
            choices = Choices::between(start, end);
            let short = end - start <= if unroll == Unroll::Partly { SHORT } else { 1 };
            if choices.is_none() || (unroll != Unroll::Never && (text::unrolls() || short)) {
                return Loop::Unrolled(start..end);
            }
        }
        let counter = Name::bind("var", format_args!("i32({self})"));
        text::open(format_args!("loop"));
        let repeats = if unroll == Unroll::Partly { REPEATS } else { 1 };
        Loop::Printed { counter, choices, end, repeats, printed: 0, first_line: text::length() }
    }

    #[inline(never)]
    fn quotient(self, divisor: Self) -> Self {
        match (self, divisor) {
            (Self::Literal(a), Self::Literal(b)) => Self::Literal(a.div_euclid(b)),
            (a, b) => Self::Named(bind!("select({a}, {a} - {b} + 1, {a} < 0) / {b}"), None),
        }
    }

    #[inline(never)]
    fn below(self, other: Self) -> Self {
        match (self, other) {
            (Self::Literal(a), Self::Literal(b)) => Self::Literal((a < b).into()),
            (a, b) => Self::Named(bind!("i32({a} < {b})"), None),
        }
    }

    #[inline(never)]
    fn equals(self, other: Self) -> Self {
        match (self, other) {
            (Self::Literal(a), Self::Literal(b)) => Self::Literal((a == b).into()),
            (a, b) => Self::Named(bind!("i32({a} == {b})"), None),
        }
    }

    /// A shader cannot read or write outside its arrays.
    fn within(self, _: usize) -> Self {
        self
    }

    #[inline(never)]
    fn holds(self) -> Option<Scope> {
        let known = if let Self::Literal(value) = self { Some(value != 0) } else { None };
        Scope::when(known, format_args!("{self} != 0"))
    }

    fn known(self) -> Option<usize> {
        if let Self::Literal(value) = self { Some(value as usize) } else { None }
    }

    #[inline(never)]
    fn item_of(self, list: &Numbers) -> Self {
        match self.known() {
            Some(place) => Self::Literal(list.values[place] as i32),
            None => Self::Named(bind!("i32(settings[{self} + {}])", list.start), None),
        }
    }

    /// The lists and the tables begin the buffer of the settings.
    #[inline(never)]
    fn row_of<const K: usize>(self, table: Indices<K>) -> [Self; K] {
        match self.known() {
            Some(row) => table.rows[row].map(|value| Self::Literal(value as i32)),
            None => std::array::from_fn(|k| {
                Self::Named(bind!("i32(settings[{self} * {K} + {}])", table.start + k), None)
            }),
        }
    }
}
