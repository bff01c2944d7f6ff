//! Integer expressions of loop counters: subscripts, bounds, and conditions as 0 or 1.

use super::ScopeId;
use crate::array::Numbers;

/// Shaders count in `i32`.
pub const LIMIT: i64 = i32::MAX as i64;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Index {
    Literal(i64),
    Counter(ScopeId),
    Binary(Arithmetic, Box<[Index; 2]>),
    /// An item of a list of whole numbers.
    Listed(Box<(Numbers, Index)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    /// Rounded down, by a positive literal.
    Quotient,
    Below,
    Equals,
}

impl Arithmetic {
    fn apply(self, a: i64, b: i64) -> Option<i64> {
        let value = match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Quotient => a.div_euclid(b),
            Self::Below => i64::from(a < b),
            Self::Equals => i64::from(a == b),
        };
        (value.abs() <= LIMIT).then_some(value)
    }
}

impl Index {
    pub fn with(self, operation: Arithmetic, other: Self) -> Self {
        match (operation, &self, &other) {
            (Arithmetic::Add, _, Self::Literal(0))
            | (Arithmetic::Multiply, _, Self::Literal(1)) => self,
            _ => {
                let whole = Self::Binary(operation, Box::new([self, other]));
                whole.literal().map_or(whole, Self::Literal)
            }
        }
    }

    /// The item of `list` at this place.
    pub fn of_list(self, list: &Numbers) -> Self {
        let item = Self::Listed(Box::new((list.clone(), self)));
        item.literal().map_or(item, Self::Literal)
    }

    pub fn plus(self, term: i64) -> Self {
        self.with(Arithmetic::Add, Self::Literal(term))
    }

    pub fn negation(self) -> Self {
        self.with(Arithmetic::Equals, Self::Literal(0))
    }

    /// The value, if it has no counter in it.
    pub fn literal(&self) -> Option<i64> {
        self.value(&[])
    }

    /// The value, given each scope's counter. `None` if it overflows.
    pub fn value(&self, counters: &[i64]) -> Option<i64> {
        match self {
            Self::Literal(value) => Some(*value),
            Self::Counter(scope) => counters.get(*scope).copied(),
            Self::Binary(operation, sides) => {
                operation.apply(sides[0].value(counters)?, sides[1].value(counters)?)
            }
            Self::Listed(item) => {
                Some(*item.0.values.get(usize::try_from(item.1.value(counters)?).ok()?)? as i64)
            }
        }
    }
}
