//! Derivatives along many directions at once, of which only the nonzero ones are formed: sparse forward
//! mode (Griewank and Walther, Evaluating Derivatives, section 7.2).

use std::collections::BTreeMap;

use picard_lang::function::Partial;

use super::graph::{Id, Node, Op, Tape};

/// The derivative of a node along each direction in which it has one.
pub(crate) type Tangents = BTreeMap<usize, Id>;

/// The most derivatives that are formed. Their nodes take about 200 MB.
const MAX_DERIVATIVES: usize = 2_000_000;

impl Tape {
    /// The tangents of `roots`, unless they are too many. `seed` gives those of the ops without operands.
    /// Quotients and functions pass them on by `product`, which says what becomes of singular ones.
    pub fn tangents(
        &mut self,
        roots: &[Id],
        product: Op,
        seed: &dyn Fn(&mut Self, Op) -> Tangents,
    ) -> Option<Vec<Tangents>> {
        let live = self.reach(roots.iter().copied());
        let nodes = Vec::from_iter((0..live.len()).filter(|&id| live[id]));
        let (mut uses, mut known) = (vec![0_usize; live.len()], vec![Tangents::new(); live.len()]);
        let operands = |node: Node| node.operands.into_iter().take(node.op.arity());
        let used = nodes.iter().flat_map(|&id| operands(self.nodes[id]));
        used.chain(roots.iter().copied()).for_each(|id| uses[id] += 1);
        let mut formed = 0;
        for id in nodes {
            let (node, mut given) = (self.nodes[id], <[Tangents; 3]>::default());
            for (operand, own) in operands(node).zip(&mut given) {
                // The last user takes them, lest a long sum take quadratic time.
                uses[operand] -= 1;
                if uses[operand] == 0 {
                    *own = std::mem::take(&mut known[operand]);
                } else {
                    own.clone_from(&known[operand]);
                    formed += own.len();
                }
            }
            known[id] = if node.op.arity() == 0 {
                seed(self, node.op)
            } else {
                self.chain(id, product, given)
            };
            if formed.max(self.nodes.len()) > MAX_DERIVATIVES {
                return None;
            }
        }
        Some(roots.iter().map(|&root| known[root].clone()).collect())
    }

    /// The chain rule for `f`, given the tangents of its operands.
    fn chain(&mut self, f: Id, product: Op, [of_a, of_b, of_c]: [Tangents; 3]) -> Tangents {
        let (Node { op, operands: [a, b, _], .. }, none) = (self.nodes[f], Tangents::new());
        match op {
            Op::Add if of_a.len() < of_b.len() => self.add_multiple(of_b, Self::ONE, of_a),
            Op::Add => self.add_multiple(of_a, Self::ONE, of_b),
            Op::Subtract => {
                let minus_one = self.literal(-1.0);
                self.add_multiple(of_a, minus_one, of_b)
            }
            Op::Multiply | Op::FiniteProduct | Op::DefinedProduct | Op::MulAdd => {
                let sum = self.add_multiple(of_c, b, of_a);
                self.add_multiple(sum, a, of_b)
            }
            Op::Select => {
                let of = |side: &Tangents, k| side.get(k).copied().unwrap_or(Self::ZERO);
                let mut select = |k| self.node(Op::Select, &[a, of(&of_b, k), of(&of_c, k)]);
                of_b.keys().chain(of_c.keys()).map(|k| (*k, select(k))).collect()
            }
            Op::Divide | Op::Call(_) => {
                let moving = [of_a, of_b].into_iter().enumerate().filter(|(_, of)| !of.is_empty());
                moving.fold(none, |sum, (which, mut passed)| {
                    let factor = self.derivative(f, which);
                    for id in passed.values_mut().filter(|_| factor != Self::ONE) {
                        *id = self.node(product, &[factor, *id]);
                    }
                    if factor == Self::ZERO {
                        sum
                    } else {
                        self.add_multiple(sum, Self::ONE, passed)
                    }
                })
            }
            _ => none,
        }
    }

    /// `sum + factor * terms`.
    fn add_multiple(&mut self, mut sum: Tangents, factor: Id, terms: Tangents) -> Tangents {
        for (direction, term) in terms {
            let before = sum.remove(&direction).unwrap_or(Self::ZERO);
            let total = self.times_plus(factor, term, before);
            sum.extend((total != Self::ZERO).then_some((direction, total)));
        }
        sum
    }

    /// The derivative of `f`, a quotient or a call, by operand `which`.
    pub(super) fn derivative(&mut self, f: Id, which: usize) -> Id {
        let Node { op, operands: [a, b, _], .. } = self.nodes[f];
        let Op::Call(function) = op else {
            let inverse = self.inverse(b);
            let factor = if which == 0 { Self::ONE } else { self.scaled(f, -1.0) };
            return self.times(factor, inverse);
        };
        match self.partial(f, function, which) {
            Partial::Times(g) => g,
            Partial::Over(g) => self.inverse(g),
            Partial::Power(p) if self.value(p) == Some(0.5) => self.node(Op::Divide, &[p, f]),
            Partial::Power(p) => {
                let quotient = self.node(Op::Divide, &[f, a]);
                let general = self.times(p, quotient);
                if self.value(p).is_some_and(|p| !(0.0..=1.0).contains(&p)) {
                    return general;
                }
                // At 0 it is infinite for an exponent under 1, and 0 for one over 1.
                let (at_zero, is_linear) = (self.equal(a, Self::ZERO), self.equal(p, Self::ONE));
                let (is_root, infinity) =
                    (self.node(Op::Below, &[p, Self::ONE]), self.literal(f64::INFINITY));
                let steep = self.node(Op::DefinedProduct, &[p, infinity]);
                let limit = self.node(Op::Select, &[is_root, steep, is_linear]);
                self.node(Op::Select, &[at_zero, limit, general])
            }
        }
    }
}
