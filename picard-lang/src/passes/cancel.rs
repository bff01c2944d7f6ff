//! Sums whose terms cancel by their form, so that what is left has neither their rounding nor their dependence on the time.

use std::collections::BTreeMap;

use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op};

/// The most nodes that are looked at, counted as a tree.
const MAX_NODES: usize = 2000;

/// A node that is no sum, and the factors around it, each with whether it divides.
type Term = (NodeId, Vec<(bool, NodeId)>);

impl Graph {
    /// `a + b`, without the terms that they have with opposite signs.
    pub fn cancelled_sum(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let (mut open, mut counts) =
            (vec![(1.0, (a, Vec::new())), (1.0, (b, Vec::new()))], BTreeMap::<Term, f64>::new());
        for _ in 0..MAX_NODES {
            let Some((sign, (node, factors))) = open.pop() else { break };
            let within = |part: NodeId, factor| (sign, (part, [&factors[..], &[factor]].concat()));
            match (&self.nodes[node].op, &self.nodes[node].operands[..]) {
                (Op::Negate, &[x]) => open.push((-sign, (x, factors))),
                (Op::Add, &[x, y]) => {
                    open.extend([(sign, (x, factors.clone())), (sign, (y, factors))])
                }
                (Op::Subtract, &[x, y]) => {
                    open.extend([(sign, (x, factors.clone())), (-sign, (y, factors))])
                }
                (Op::Divide, &[x, y]) => open.push(within(x, (true, y))),
                (Op::Multiply, &[x, y]) if self.moves(x) != self.moves(y) => {
                    open.push(if self.moves(x) {
                        within(x, (false, y))
                    } else {
                        within(y, (false, x))
                    })
                }
                _ => *counts.entry((node, factors)).or_default() += sign,
            }
        }
        if !open.is_empty() {
            return self.add(a, b);
        }
        counts.into_iter().filter(|term| term.1 != 0.0).fold(
            self.number(0.0),
            |sum, ((node, factors), count)| {
                let count = self.number(count);
                let term = factors.into_iter().rfold(
                    self.multiply(count, node),
                    |term, (divides, factor)| {
                        if divides {
                            self.divide(term, factor)
                        } else {
                            self.multiply(term, factor)
                        }
                    },
                );
                self.add(sum, term)
            },
        )
    }
}
