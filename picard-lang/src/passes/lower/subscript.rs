//! Reading a node as an integer expression.

use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op, ScopeKind};
use crate::ir::index::{Arithmetic, Index, LIMIT};

/// The most operations in one index.
const MAX_SIZE: usize = 256;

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
            holds.with(Multiply, yes).with(Add, again.negation().with(Multiply, no))
        };
        Some(match &self.nodes[node].op {
            &Op::Number(bits) => {
                let value = f64::from_bits(bits);
                (value.fract() == 0.0 && value <= LIMIT as f64)
                    .then_some(Index::Literal(value as i64))?
            }
            &Op::Truth(truth) => Index::Literal(truth.into()),
            &Op::Counter(scope) => Index::Counter(scope),
            Op::Listed(list, at) if list.are_whole => at.clone().of_list(list),
            Op::Negate => zero.with(Subtract, part(operands[0])?),
            Op::Add => part(operands[0])?.with(Add, part(operands[1])?),
            Op::Subtract => part(operands[0])?.with(Subtract, part(operands[1])?),
            Op::Multiply | Op::And => part(operands[0])?.with(Multiply, part(operands[1])?),
            Op::Or => zero.with(Below, part(operands[0])?.with(Add, part(operands[1])?)),
            Op::Not => part(operands[0])?.negation(),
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
