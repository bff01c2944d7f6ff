//! The components whose smallest values matter, because a logarithm or a quotient magnifies them.

use super::graph::{Id, Node, Op, Tape};
use crate::num::math::Elementary as E;

impl Tape {
    /// The components in a divisor, or in the argument of a logarithm or a root, that vanishes with them. That of `ln(c)` or of
    /// `a / (a + b)` does, and that of `c / (1 + c)` does not.
    pub fn magnified(&self) -> Vec<usize> {
        let (mut vanishes, mut arguments) = (Vec::<bool>::new(), Vec::<Id>::new());
        for &Node { op, operands, .. } in &self.nodes {
            let [a, b, c] = [0, 1, 2].map(|k| k < op.arity() && vanishes[operands[k]]);
            match op {
                Op::Divide if b => arguments.push(operands[1]),
                Op::Call(E::Ln | E::Log2 | E::Log10 | E::Rsqrt | E::Sqrt | E::Cbrt) if a => {
                    arguments.push(operands[0])
                }
                Op::Call(E::Atan2) if a && b => arguments.extend(&operands[..2]),
                _ => {}
            }
            vanishes.push(match op {
                Op::State(_) => true,
                Op::Add | Op::Subtract | Op::Call(E::Hypot) => a && b,
                Op::Multiply => a || b,
                Op::MulAdd => (a || b) && c,
                Op::Select => b && c,
                Op::Divide | Op::Call(E::Abs | E::Sqrt | E::Cbrt | E::Pow) => a,
                _ => false,
            });
        }
        let read = self.nodes.iter().zip(self.reach(arguments)).filter(|(_, is_read)| *is_read);
        read.filter_map(|(node, _)| if let Op::State(i) = node.op { Some(i) } else { None })
            .collect()
    }
}
