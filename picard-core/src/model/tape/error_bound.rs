//! Running error analysis (Higham, Accuracy and Stability of Numerical Algorithms, section 3.3).

use super::graph::{Id, Node, Op, Tape};
use crate::num::math::Elementary;

/// The time is rounded only once, and so is typically off by this many epsilons.
const TIME_ROUNDING: f64 = 0.25;

impl Tape {
    /// Bounds of first order on the errors of `roots`, in units of epsilon. `of_state` gives that of a component.
    ///
    /// What does not move has the same error throughout a step, which is no noise and so does not count. A product
    /// adds less than its factors bring along, so its own rounding is left out too.
    pub fn error_bounds(
        &mut self,
        roots: &[Id],
        of_state: &dyn Fn(&mut Self, usize) -> Id,
    ) -> Vec<Id> {
        let live = self.reach(roots.iter().copied());
        let mut bounds = vec![Self::ZERO; live.len()];
        for id in (0..live.len()).filter(|&id| live[id]) {
            if !self.moves(id) {
                continue;
            }
            let Node { op, operands: operands @ [a, b, c], .. } = self.nodes[id];
            let [of_a, of_b, of_c] = operands.map(|operand| bounds[operand]);
            bounds[id] = match op {
                Op::State(i) => of_state(self, i),
                Op::Time => {
                    let (size, share) = (self.magnitude(id), self.literal(TIME_ROUNDING));
                    self.times(size, share)
                }
                Op::Select => self.node(Op::Select, &[a, of_b, of_c]),
                Op::Add | Op::Subtract => {
                    let passed = self.plus(of_a, of_b);
                    self.with_rounding(id, passed, !self.moves(a) || !self.moves(b))
                }
                Op::Divide | Op::Call(_) => {
                    let moving =
                        [of_a, of_b].into_iter().enumerate().filter(|it| it.1 != Self::ZERO);
                    let passed = moving.fold(Self::ZERO, |sum, (which, bound)| {
                        let factor = self.derivative(id, which);
                        let factor = self.magnitude(factor);
                        let term = self.node(Op::FiniteProduct, &[factor, bound]);
                        self.plus(sum, term)
                    });
                    self.with_rounding(id, passed, op != Op::Divide)
                }
                _ => {
                    let [size_a, size_b] = [a, b].map(|factor| self.magnitude(factor));
                    let passed = self.times_plus(size_b, of_a, of_c);
                    let passed = self.times_plus(size_a, of_b, passed);
                    self.with_rounding(id, passed, op == Op::MulAdd && !self.moves(c))
                }
            };
        }
        roots.iter().map(|&root| bounds[root]).collect()
    }

    /// The bound that a node has been `passed`, and its own rounding if that `may_be_larger`.
    fn with_rounding(&mut self, id: Id, passed: Id, may_be_larger: bool) -> Id {
        let own = if may_be_larger { self.magnitude(id) } else { Self::ZERO };
        self.plus(passed, own)
    }

    pub fn magnitude(&mut self, id: Id) -> Id {
        match self.value(id) {
            Some(value) => self.literal(value.abs()),
            None => self.call(Elementary::Abs, &[id]),
        }
    }
}
