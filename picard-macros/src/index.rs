//! Integer expressions of loop counters: subscripts, bounds, and conditions as 0 or 1.

use crate::graph::{Graph, NodeId, Op, ScopeId, ScopeKind};

/// Shaders count in `i32`.
const LIMIT: i64 = i32::MAX as i64;
/// The most operations in one index.
const MAX_SIZE: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Index {
    Literal(i64),
    Counter(ScopeId),
    Binary(Arithmetic, Box<[Index; 2]>),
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

    pub fn plus(self, term: i64) -> Self {
        self.with(Arithmetic::Add, Self::Literal(term))
    }

    pub fn not(self) -> Self {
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
        }
    }
}

impl Graph {
    /// `node` as an index, if it is made of whole numbers and counters alone.
    pub fn index(&self, node: NodeId) -> Option<Index> {
        self.convert(node, &mut MAX_SIZE.clone())
    }

    fn convert(&self, node: NodeId, budget: &mut usize) -> Option<Index> {
        use Arithmetic::{Add, Below, Equals, Multiply, Quotient, Subtract};
        *budget = budget.checked_sub(1)?;
        let operands = &self.nodes[node].operands;
        let divisor = |node: NodeId| {
            self.index(node).filter(|index| index.literal().is_some_and(|value| value > 0))
        };
        let mut part = |node: NodeId| self.convert(node, budget);
        let zero = Index::Literal(0);
        let choose = |condition: [Index; 2], yes: Index, no: Index| {
            let [holds, again] = condition;
            holds.with(Multiply, yes).with(Add, again.not().with(Multiply, no))
        };
        Some(match &self.nodes[node].op {
            &Op::Number(bits) => {
                let value = f64::from_bits(bits);
                (value.fract() == 0.0 && value <= LIMIT as f64)
                    .then_some(Index::Literal(value as i64))?
            }
            &Op::Truth(truth) => Index::Literal(truth.into()),
            &Op::Counter(scope) => Index::Counter(scope),
            Op::Negate => zero.with(Subtract, part(operands[0])?),
            Op::Add => part(operands[0])?.with(Add, part(operands[1])?),
            Op::Subtract => part(operands[0])?.with(Subtract, part(operands[1])?),
            Op::Multiply | Op::And => part(operands[0])?.with(Multiply, part(operands[1])?),
            Op::Or => zero.with(Below, part(operands[0])?.with(Add, part(operands[1])?)),
            Op::Not => part(operands[0])?.not(),
            Op::Equal => part(operands[0])?.with(Equals, part(operands[1])?),
            &Op::Test { strict } => {
                Index::Literal(if strict { 0 } else { -1 }).with(Below, part(operands[0])?)
            }
            Op::Remainder => {
                let divisor = divisor(operands[1])?;
                let multiple =
                    part(operands[0])?.with(Quotient, divisor.clone()).with(Multiply, divisor);
                part(operands[0])?.with(Subtract, multiple)
            }
            Op::Floor => match self.unsigned(operands[0]) {
                (negative, quotient) if self.nodes[quotient].op == Op::Divide => {
                    let sides = &self.nodes[quotient].operands;
                    let above = part(sides[0])?
                        .with(Multiply, Index::Literal(if negative { -1 } else { 1 }));
                    above.with(Quotient, divisor(sides[1])?)
                }
                _ => part(operands[0])?,
            },
            Op::Select => choose(
                [part(operands[0])?, part(operands[0])?],
                part(operands[1])?,
                part(operands[2])?,
            ),
            &Op::Branch(yes, _) => {
                let ScopeKind::If(condition) = &self.scopes[yes].kind else { return None };
                choose(
                    [condition.clone(), condition.clone()],
                    part(operands[0])?,
                    part(operands[1])?,
                )
            }
            _ => return None,
        })
    }
}
