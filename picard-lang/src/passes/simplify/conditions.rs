//! Comparisons, logic and choices.

use super::MAX_EXPONENT;
use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op};

impl Graph {
    /// Whether `gap` is positive, or zero too unless `strict`, as it stands.
    pub fn holds(&mut self, gap: NodeId, strict: bool) -> NodeId {
        match self.value(gap) {
            Some(gap) => self.truth(gap > 0.0 || (gap == 0.0 && !strict)),
            None => self.threshold(Op::Test { strict }, gap),
        }
    }

    /// `a < b`, or `a <= b` unless `strict`.
    pub fn less(&mut self, a: NodeId, b: NodeId, strict: bool) -> NodeId {
        let gap = self.subtract(b, a);
        let cleared = self.in_squares(gap).or_else(|| self.with_poles_known(gap));
        let test = self.holds(cleared.unwrap_or(gap), strict);
        self.written_gaps.extend(cleared.map(|_| (test, gap)));
        test
    }

    /// `a^2 - b^2`, if `gap` is `a^n - b^n` for a higher even `n`. That has its sign, but no flat dip, and it overflows far later.
    fn in_squares(&mut self, gap: NodeId) -> Option<NodeId> {
        let (negative, difference) = self.unsigned(gap);
        let (Op::Subtract, &[a, b]) =
            (&self.nodes[difference].op, &self.nodes[difference].operands[..])
        else {
            return None;
        };
        let sides = [a, b].map(|side| self.as_power(side));
        let exponent = sides[0].1.max(sides[1].1);
        let is_power =
            |&(base, own): &(NodeId, u32)| own == exponent || self.value(base) == Some(1.0);
        if exponent < 4 || exponent % 2 == 1 || !sides.iter().all(is_power) || !self.moves(gap) {
            return None;
        }
        let [a, b] = sides.map(|(base, _)| self.multiply(base, base));
        let squares = self.subtract(a, b);
        let squares = self.signed(negative, squares);
        Some(self.with_poles_known(squares).unwrap_or(squares))
    }

    /// The base and the exponent of `node`, if it is a power that has been multiplied out. Otherwise it is its own base.
    fn as_power(&self, node: NodeId) -> (NodeId, u32) {
        let (mut open, mut factors) = (vec![node], Vec::new());
        while let Some(part) = open.pop().filter(|_| factors.len() <= MAX_EXPONENT as usize) {
            match (&self.nodes[part].op, &self.nodes[part].operands[..]) {
                (Op::Multiply, &[a, b]) if self.is_power_of(b, a) => open.extend([a, b]),
                _ => factors.push(part),
            }
        }
        let is_power = open.is_empty() && factors.iter().all(|&factor| factor == factors[0]);
        if is_power { (factors[0], factors.len() as u32) } else { (node, 1) }
    }

    /// Whether the first factors of the product `node` lead down to `base`.
    fn is_power_of(&self, node: NodeId, base: NodeId) -> bool {
        let first = |&node: &NodeId| {
            (self.nodes[node].op == Op::Multiply).then(|| self.nodes[node].operands[0])
        };
        std::iter::successors(Some(node), first).take(MAX_EXPONENT as usize).any(|it| it == base)
    }

    pub(super) fn threshold(&mut self, op: Op, x: NodeId) -> NodeId {
        if !self.moves(x) {
            return self.node(op, &[x]);
        }
        let size = self.size(x);
        self.node(op, &[x, size])
    }

    pub fn equal(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match (self.value(a), self.value(b)) {
            (Some(a), Some(b)) => self.truth(a == b),
            _ => self.node(Op::Equal, &[a.min(b), a.max(b)]),
        }
    }

    pub fn not(&mut self, a: NodeId) -> NodeId {
        match self.known_truth(a) {
            Some(truth) => self.truth(!truth),
            None => self.node(Op::Not, &[a]),
        }
    }

    /// `a || b` if `either`, or else `a && b`.
    pub fn connect(&mut self, either: bool, a: NodeId, b: NodeId) -> NodeId {
        match (self.known_truth(a), self.known_truth(b)) {
            (Some(truth), _) => {
                if truth == either {
                    a
                } else {
                    b
                }
            }
            (_, Some(truth)) => {
                if truth == either {
                    b
                } else {
                    a
                }
            }
            _ => self.node(if either { Op::Or } else { Op::And }, &[a, b]),
        }
    }

    pub fn select(&mut self, condition: NodeId, yes: NodeId, no: NodeId) -> NodeId {
        match self.known_truth(condition) {
            Some(truth) => {
                if truth {
                    yes
                } else {
                    no
                }
            }
            None if yes == no => yes,
            None => self.node(Op::Select, &[condition, yes, no]),
        }
    }
}
