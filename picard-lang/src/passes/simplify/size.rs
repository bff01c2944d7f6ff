//! The size of the terms of an expression.

use crate::function::Elementary as E;
use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op};

/// How far into an expression [`Graph::size`] looks.
const SIZE_DEPTH: usize = 10;

impl Graph {
    /// A bound on the terms of `node`, to which its rounding error is about proportional.
    pub fn size(&mut self, node: NodeId) -> NodeId {
        self.size_within(node, SIZE_DEPTH)
    }

    fn size_within(&mut self, node: NodeId, depth: usize) -> NodeId {
        let node = self.unsigned(node).1;
        let (op, operands) = (self.nodes[node].op.clone(), self.nodes[node].operands.clone());
        let own = self.plain_call(E::Abs, &[node]);
        if depth == 0 || !self.moves(node) {
            return own;
        }
        let mut part = |k: usize| self.size_within(operands[k], depth - 1);
        match op {
            Op::Add | Op::Subtract => {
                let (a, b) = (part(0), part(1));
                self.add(a, b)
            }
            Op::Multiply => {
                let (a, b) = (part(0), part(1));
                let [size_a, size_b] = [0, 1].map(|k| self.plain_call(E::Abs, &[operands[k]]));
                if a == size_a || b == size_b {
                    return self.multiply(a, b);
                }
                let (a, b) = (self.multiply(a, size_b), self.multiply(size_a, b));
                self.add(a, b)
            }
            Op::Divide => {
                let (above, below) = (part(0), self.plain_call(E::Abs, &[operands[1]]));
                self.divide(above, below)
            }
            Op::Select => {
                let (yes, no) = (part(1), part(2));
                self.select(operands[0], yes, no)
            }
            // The derivative's size is sqrt(1 - f^2). Near a peak, that hides the argument's rounding.
            Op::Call(E::Sin | E::Cos) => {
                let inherited = part(0);
                let (one, square) = (self.number(1.0), self.multiply(node, node));
                let rest = self.subtract(one, square);
                let rest = self.plain_call(E::Abs, &[rest]);
                let slope = self.plain_call(E::Sqrt, &[rest]);
                let passed_on = self.multiply(inherited, slope);
                self.add(passed_on, own)
            }
            Op::Remainder | Op::Call(E::Tan | E::Tanh | E::Atan) => {
                let inherited = part(0);
                self.add(inherited, own)
            }
            Op::Call(E::Ln | E::Log2 | E::Log10) => {
                let one = self.number(1.0);
                self.add(own, one)
            }
            _ => own,
        }
    }
}
