//! Building a node again from other inputs.

use std::collections::BTreeMap;

use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op, ROOT};

impl Graph {
    /// What `node` would be with these other [inputs](Graph::inputs), unless it is a loop or a branch.
    pub fn remade(&mut self, node: NodeId, inputs: &[NodeId]) -> Option<NodeId> {
        let [a, b, c] = [0, 1, 2].map(|k| inputs[k.min(inputs.len() - 1)]);
        Some(match self.nodes[node].op.clone() {
            _ if self.nodes[node].scope != ROOT => return None,
            Op::Sum(_) | Op::Branch(..) => return None,
            Op::Negate => self.negate(a),
            Op::Add => self.add(a, b),
            Op::Subtract => self.subtract(a, b),
            Op::Multiply => self.multiply(a, b),
            Op::Divide => self.divide(a, b),
            Op::Call(function) => self.plain_call(function, inputs),
            Op::Test { strict } => self.holds(a, strict),
            Op::Floor => self.floor(a),
            Op::Remainder => self.remainder(a, b),
            Op::LookUp(table) => self.look_up(table, a),
            Op::Knot(table) => self.knot(table, a),
            Op::Equal => self.equal(a, b),
            Op::Not => self.not(a),
            op @ (Op::And | Op::Or) => self.connect(op == Op::Or, a, b),
            Op::Select => self.select(a, b, c),
            op => self.node(op, inputs),
        })
    }

    /// `root` with the nodes in `copies` replaced, unless a loop or a branch reads one. What is made on the way is added to those.
    pub fn substituted(
        &mut self,
        root: NodeId,
        copies: &mut BTreeMap<NodeId, NodeId>,
    ) -> Option<NodeId> {
        let (first, zero) = (*copies.keys().next()?, self.number(0.0));
        for node in self.under(root, |node| node > first && !copies.contains_key(&node)) {
            let inputs =
                Vec::from_iter(self.inputs(node).iter().map(|it| *copies.get(it).unwrap_or(it)));
            let copy = match self.nodes[node].op {
                _ if inputs == self.inputs(node) => continue,
                // The new gap may have poles.
                Op::Test { strict } if self.nodes[node].scope == ROOT => {
                    self.less(zero, inputs[0], strict)
                }
                _ => self.remade(node, &inputs)?,
            };
            copies.insert(node, copy);
        }
        Some(*copies.get(&root).unwrap_or(&root))
    }
}
