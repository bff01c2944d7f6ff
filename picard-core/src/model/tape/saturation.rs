//! Equations in saturating arithmetic, which shows where the range of single precision has changed their values.

use super::graph::{Id, Node, Op, Tape};
use crate::num::math::Elementary;
use crate::num::two_to;

/// The sizes at which results saturate. Each is the reciprocal of the other, and both are normal numbers.
const LIMITS: (f64, f64) = (two_to(-126), two_to(126));

impl Tape {
    /// Copies of `roots` in which a product, a quotient or a power that overflows or underflows takes the nearest size
    /// within the range. Where none does, they are the same to the bit.
    pub fn saturated(&mut self, roots: &[Id]) -> Vec<Id> {
        let live = self.reach(roots.iter().copied());
        let mut copies = Vec::from_iter(0..live.len());
        for id in (0..live.len()).filter(|&id| live[id]) {
            let Node { op, operands, .. } = self.nodes[id];
            let operands @ [a, b, c] = operands.map(|operand| copies[operand]);
            let plain = self.node(op, &operands[..op.arity()]);
            copies[id] = match op {
                _ if !self.moves(id) => plain,
                Op::Multiply | Op::Divide => self.saturate(plain, [a, b]).1,
                Op::Call(Elementary::Pow) => self.saturate(plain, [a, Self::ONE]).1,
                Op::MulAdd => {
                    let product = self.node(Op::Multiply, &[a, b]);
                    let (is_out, product) = self.saturate(product, [a, b]);
                    let sum = self.node(Op::Add, &[product, c]);
                    self.node(Op::Select, &[is_out, sum, plain])
                }
                _ => plain,
            };
        }
        roots.iter().map(|&root| copies[root]).collect()
    }

    /// Whether `result` is out of range although its `operands` are finite and not zero, and its saturated value.
    fn saturate(&mut self, result: Id, operands: [Id; 2]) -> (Id, Id) {
        let [least, most, size] =
            [self.literal(LIMITS.0), self.literal(LIMITS.1), self.magnitude(result)];
        let [is_under, is_over] =
            [[size, least], [most, size]].map(|pair| self.node(Op::Below, &pair));
        let mut is_out = self.node(Op::Add, &[is_under, is_over]);
        for operand in operands {
            let size = self.magnitude(operand);
            for (op, pair) in [(Op::Below, [Self::ZERO, size]), (Op::AtMost, [size, most])] {
                let holds = self.node(op, &pair);
                is_out = self.node(Op::Multiply, &[is_out, holds]);
            }
        }
        let limit = self.node(Op::Select, &[is_over, most, least]);
        (is_out, self.node(Op::Select, &[is_out, limit, result]))
    }
}
