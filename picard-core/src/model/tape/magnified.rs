//! The components whose smallest values matter, because a logarithm or a quotient magnifies them.

use std::collections::BTreeSet;

use super::graph::{Id, Node, Op, Tape};
use crate::num::math::Elementary as E;

/// The components that some results of a tape magnify.
#[derive(Default)]
pub struct Magnified {
    /// Those in a divisor, or in the argument of a logarithm, a root or a power, that vanishes with them. That of `ln(c)` or of
    /// `a / (a + b)` does, and that of `c / (1 + c)` does not.
    pub all: BTreeSet<usize>,
    /// Those of them that make a divisor or the argument of a logarithm vanish on their own.
    pub unbounded: BTreeSet<usize>,
    /// The divisors and the arguments themselves.
    pub arguments: Vec<Id>,
}

/// A node that vanishes if all components do is `Some`, with the components that make it vanish on their own.
type Vanishing = Option<BTreeSet<usize>>;

fn of_sum(a: &Vanishing, b: &Vanishing) -> Vanishing {
    Some(a.as_ref()? & b.as_ref()?)
}

fn of_product(a: &Vanishing, b: &Vanishing) -> Vanishing {
    [a, b].into_iter().flatten().cloned().reduce(|a, b| &a | &b)
}

impl Tape {
    /// What these `roots` magnify.
    pub fn magnified(&self, roots: &[Id]) -> Magnified {
        let (mut vanishing, mut arguments, mut found) =
            (Vec::<Vanishing>::new(), Vec::<Id>::new(), Magnified::default());
        let live = self.reach(roots.iter().copied());
        for (&Node { op, operands, .. }, is_live) in self.nodes.iter().zip(live) {
            let [a, b, c] = [0, 1, 2]
                .map(|k| if k < op.arity() && is_live { &vanishing[operands[k]] } else { &None });
            match (op, a, b) {
                (Op::Divide, _, Some(alone)) => {
                    arguments.push(operands[1]);
                    found.unbounded.extend(alone);
                }
                (Op::Call(E::Ln | E::Log2 | E::Log10 | E::Rsqrt), Some(alone), _) => {
                    arguments.push(operands[0]);
                    found.unbounded.extend(alone);
                }
                (Op::Call(E::Sqrt | E::Cbrt | E::Pow), Some(_), _) => arguments.push(operands[0]),
                (Op::Call(E::Atan2), Some(_), Some(_)) => arguments.extend(&operands[..2]),
                _ => {}
            }
            vanishing.push(match op {
                Op::State(i) => Some(BTreeSet::from([i])),
                Op::Add | Op::Subtract | Op::Call(E::Hypot) => of_sum(a, b),
                Op::Multiply => of_product(a, b),
                Op::MulAdd => of_sum(&of_product(a, b), c),
                Op::Select => of_sum(b, c),
                Op::Divide | Op::Call(E::Abs | E::Sqrt | E::Cbrt | E::Pow) => a.clone(),
                _ => None,
            });
        }
        let read = self
            .nodes
            .iter()
            .zip(self.reach(arguments.iter().copied()))
            .filter(|(_, is_read)| *is_read);
        found.all.extend(
            read.filter_map(|(node, _)| if let Op::State(i) = node.op { Some(i) } else { None }),
        );
        Magnified { arguments, ..found }
    }

    /// The sum of the relative errors of some `arguments`, in units of epsilon, at a state of `n` components that is followed by its own errors.
    pub fn relative_errors(&mut self, arguments: &[Id], n: usize) -> Id {
        let bounds = self.error_bounds(arguments, &|tape, i| tape.node(Op::State(n + i), &[]));
        arguments.iter().zip(bounds).fold(Self::ZERO, |sum, (&argument, bound)| {
            let size = self.magnitude(argument);
            let share = self.node(Op::Divide, &[bound, size]);
            self.plus(sum, share)
        })
    }
}
