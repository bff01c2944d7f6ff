//! Where an expression vanishes, as far as its form shows.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{Id, Node, Op, Tape};
use crate::num::math::Elementary;

/// The most nodes of one expression that are looked at, counted as a tree.
const MAX_NODES: usize = 200;
/// How far into an expression a linear form is followed.
const MAX_DEPTH: usize = 8;
/// Two roots are one if they differ by at most twice this many rounding errors.
const ROOT_ROUNDING: f64 = 1.5;

/// Nodes that move, each with its multiplicity.
pub(crate) type Factors = BTreeMap<Id, f64>;

impl Tape {
    /// The factors of a node: it is zero where one of them is, and nowhere else.
    pub fn factors(&self, id: Id) -> Factors {
        self.factors_within(id, false, &mut { MAX_NODES })
    }

    /// Some nodes with which it vanishes, as `sin(x) + x^2` does with `x`. It may have other zeros too.
    pub fn known_zeros(&self, id: Id) -> Factors {
        self.factors_within(id, true, &mut { MAX_NODES })
    }

    /// The factors of a node, with the base in place of a power. That counts as a square.
    pub fn bases(&self, id: Id) -> Factors {
        let base = |(factor, order): (Id, f64)| match self.nodes[factor] {
            Node { op: Op::Call(Elementary::Pow), operands: [base, ..], .. } => {
                joined(self.factors(base), self.factors(base))
            }
            _ => [(factor, order)].into(),
        };
        self.factors(id).into_iter().map(base).fold(Factors::new(), joined)
    }

    /// The [`Tape::bases`] of the terms of the sums that are factors of a node.
    pub fn bases_of_terms(&self, id: Id) -> BTreeSet<Id> {
        let (mut open, mut found) = (Vec::from_iter(self.bases(id).into_keys()), BTreeSet::new());
        for _ in 0..MAX_NODES {
            let Some(id) = open.pop() else { break };
            let Node { op, operands, .. } = self.nodes[id];
            if matches!(op, Op::Add | Op::Subtract | Op::MulAdd) {
                let bases =
                    operands[..op.arity()].iter().flat_map(|&term| self.bases(term).into_keys());
                open.extend(bases.filter(|&base| found.insert(base)));
            }
        }
        found
    }

    /// The degree of a node as a polynomial in sines and cosines. A power that is not written as a product counts as a square.
    pub fn highest_harmonic(&self, root: Id) -> f64 {
        let mut degrees = BTreeMap::<Id, f64>::new();
        for id in self.moving_under(root) {
            let Node { op, operands, .. } = self.nodes[id];
            let [a, b, c] = operands.map(|operand| degrees.get(&operand).copied().unwrap_or(0.0));
            let degree = match op {
                Op::Call(Elementary::Sin | Elementary::Cos) => 1.0,
                Op::Call(Elementary::Pow) => 2.0 * a,
                Op::Multiply | Op::MulAdd => (a + b).max(c),
                Op::Select => b.max(c),
                _ => a.max(b),
            };
            degrees.insert(id, degree);
        }
        degrees.get(&root).copied().unwrap_or(0.0)
    }

    fn factors_within(&self, id: Id, is_partial: bool, budget: &mut usize) -> Factors {
        use Elementary as E;
        if !self.moves(id) {
            return Factors::new();
        }
        let (Node { op, operands: [a, b, _], .. }, own) = (self.nodes[id], [(id, 1.0)].into());
        let Some(left) = budget.checked_sub(1) else { return own };
        *budget = left;
        let mut of = |id| self.factors_within(id, is_partial, budget);
        if let Some(exponent) = self.exponent_less_one(id) {
            return of(exponent);
        }
        match op {
            Op::Multiply => joined(of(a), of(b)),
            Op::Divide => of(a),
            Op::Call(E::Expm1 | E::Log1p | E::Sinh | E::Tanh | E::Asinh | E::Atanh) => of(a),
            Op::Call(E::Asin | E::Atan | E::Erf) => of(a),
            Op::Call(E::Exp | E::Cosh | E::Exprel | E::Erfc | E::Rsqrt) => Factors::new(),
            // The radicand stays whole, as `x` may change its sign where `sqrt(x^2)` does not.
            Op::Call(E::Sqrt) => [(a, 0.5)].into(),
            Op::Call(E::Sin | E::Tan) if is_partial => joined(own, of(a)),
            Op::Add | Op::Subtract if is_partial => {
                let (mut common, other) = (of(a), of(b));
                common.retain(|id, _| other.contains_key(id));
                common.iter_mut().for_each(|(id, order)| *order = order.min(other[id]));
                joined(own, common)
            }
            _ => own,
        }
    }

    /// If the node is `exp(u) - 1` or its negative, `u`.
    fn exponent_less_one(&self, id: Id) -> Option<Id> {
        let Node { op: Op::Subtract, operands: [a, b, _], .. } = self.nodes[id] else {
            return None;
        };
        let other = self.nodes[if a == Self::ONE { b } else { a }];
        let is_exponential = other.op == Op::Call(Elementary::Exp);
        (is_exponential && (a == Self::ONE || b == Self::ONE)).then_some(other.operands[0])
    }

    /// The truth that `a` and `b` have the same root to rounding, if both are linear in one node. So it is with
    /// `0.1 * v + 4` and `v + 40`, and with `s` and `k + s` only where `k` is 0.
    pub fn share_root(&mut self, a: Id, b: Id) -> Option<Id> {
        if let Some(is_same) = self.differ_by_nothing(a, b) {
            return Some(is_same);
        }
        let ((of_a, [p, q]), (of_b, [r, s])) =
            (self.linear(a, MAX_DEPTH), self.linear(b, MAX_DEPTH));
        if of_a != of_b {
            return None;
        }
        let products = [self.times(p, s), self.times(q, r)];
        let gap = self.node(Op::Subtract, &products);
        let [gap, first, second] = [gap, products[0], products[1]].map(|id| self.magnitude(id));
        let (sizes, epsilon) = (self.plus(first, second), self.node(Op::Epsilon, &[]));
        let rounding = self.times(sizes, epsilon);
        let rounding = self.scaled(rounding, ROOT_ROUNDING);
        Some(self.node(Op::AtMost, &[gap, rounding]))
    }

    /// If `b` is `a` plus a term that does not move, the truth that this is 0. It counts even if it is too small to show in a root.
    pub fn differ_by_nothing(&mut self, a: Id, b: Id) -> Option<Id> {
        let Node { op: Op::Add, operands: [x, y, _], .. } = self.nodes[b] else { return None };
        let (_, term) = [(x, y), (y, x)].into_iter().find(|it| it.0 == a && !self.moves(it.1))?;
        Some(self.equal(term, Self::ZERO))
    }

    /// A moving node as `slope * x + offset`: the node `x`, and those two, which do not move.
    fn linear(&mut self, id: Id, depth: usize) -> (Id, [Id; 2]) {
        let Node { op, operands, .. } = self.nodes[id];
        let moving = Vec::from_iter((0..op.arity()).filter(|&k| self.moves(operands[k])));
        let ([a, b, c], minus_one) = (operands, self.literal(-1.0));
        let (which, factor, term) = match (op, &moving[..]) {
            _ if depth == 0 => return (id, [Self::ONE, Self::ZERO]),
            (Op::Add, &[k]) => (k, Self::ONE, operands[1 - k]),
            (Op::Subtract, [0]) => (0, Self::ONE, self.scaled(b, -1.0)),
            (Op::Subtract, [1]) => (1, minus_one, a),
            (Op::Multiply | Op::MulAdd, &[k @ (0 | 1)]) => (k, operands[1 - k], c),
            (Op::MulAdd, [2]) => (2, Self::ONE, self.times(a, b)),
            (Op::Divide, [0]) => (0, self.inverse(b), Self::ZERO),
            _ => return (id, [Self::ONE, Self::ZERO]),
        };
        let (x, [slope, offset]) = self.linear(operands[which], depth - 1);
        (x, [self.times(factor, slope), self.times_plus(factor, offset, term)])
    }

    /// Whether its form shows that the node is never negative.
    pub fn is_never_negative(&self, id: Id) -> bool {
        use Elementary as E;
        let mut open = vec![id];
        for _ in 0..MAX_NODES {
            let Some(id) = open.pop() else { return true };
            match self.nodes[id] {
                Node { op: Op::Literal(bits), .. } if f64::from_bits(bits) >= 0.0 => {}
                Node { op: Op::Call(E::Exp | E::Cosh | E::Exprel | E::Erfc), .. } => {}
                Node { op: Op::Call(E::Sqrt | E::Rsqrt | E::Hypot), .. } => {}
                Node { op: Op::Multiply, operands: [a, b, _], .. } if a == b => {}
                Node { op: Op::MulAdd, operands: [a, b, c], .. } if a == b => open.push(c),
                Node {
                    op: op @ (Op::Add | Op::Multiply | Op::Divide | Op::MulAdd),
                    operands,
                    ..
                } => {
                    open.extend(&operands[..op.arity()]);
                }
                _ => return false,
            }
        }
        false
    }
}

fn joined(mut factors: Factors, more: Factors) -> Factors {
    more.into_iter().for_each(|(id, order)| *factors.entry(id).or_insert(0.0) += order);
    factors
}
