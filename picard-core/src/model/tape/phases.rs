//! Sums over the phases of a network, with the sine and the cosine of their common phase `v` taken out:
//!
//! ```text
//! sum w sin(u - v) = cos(v) sum w sin(u) - sin(v) sum w cos(u)
//! sum w cos(u - v) = cos(v) sum w cos(u) + sin(v) sum w sin(u)
//! ```
//!
//! A network then has functions and products for each node, instead of each link. The rounding errors are like those that the
//! phases bring with them. Where the links are too few for that, the two directions of each share their functions.

use std::collections::BTreeMap;

use super::graph::{Id, Node, Op, Tape};
use crate::num::math::Elementary::{Cos, Sin};

/// It pays from this many terms with one phase on.
const LEAST_TERMS: usize = 3;
/// Within how many sums of an angle its phases are looked for.
const ANGLE_DEPTH: usize = 3;

/// `weight` times `node`, where the weight does not move.
#[derive(Clone, Copy)]
struct Term {
    weight: Id,
    node: Id,
}

/// `weight` times the sine or the cosine of `signs[0] phases[0] + signs[1] phases[1] + lag`.
struct Link {
    weight: Id,
    is_sine: bool,
    phases: [Id; 2],
    signs: [f64; 2],
    lag: Id,
}

impl Tape {
    /// The tape with such sums in that form, if it has any.
    pub fn with_phases_factored(&self) -> Option<Self> {
        let live = self.reach(self.results.clone());
        let live = || self.nodes.iter().enumerate().filter(|&(id, _)| live[id]);
        live().filter(|(_, node)| matches!(node.op, Op::Call(Sin | Cos))).nth(LEAST_TERMS - 1)?;
        let (mut uses, mut is_addend) = (vec![0; self.nodes.len()], vec![false; self.nodes.len()]);
        self.results.iter().for_each(|&id| uses[id] += 1);
        for (_, node) in live() {
            node.operands[..node.op.arity()].iter().for_each(|&id| uses[id] += 1);
            addends(node).iter().for_each(|&id| is_addend[id] = true);
        }
        let is_inner = |id: Id| is_addend[id] && uses[id] == 1;
        let (mut tape, mut copies, mut has_any) =
            (Self::new(0), vec![Self::ZERO; uses.len()], false);
        for (id, node) in live() {
            copies[id] = tape.node(node.op, &node.operands.map(|id| copies[id])[..node.op.arity()]);
            if let Some(mirrored) = tape.mirrored(copies[id]) {
                (copies[id], has_any) = (mirrored, true);
            }
            if self.moves(id) && !addends(node).is_empty() && !is_inner(id) {
                let terms = self.terms(id, is_inner, (&mut tape, &copies));
                if let Some(sum) = tape.factored(&terms) {
                    (copies[id], has_any) = (sum, true);
                }
            }
        }
        tape.results = self.results.iter().map(|&id| copies[id]).collect();
        has_any.then_some(tape)
    }

    /// If node `id` is the sine or the cosine of a negated angle, the same by the angle itself.
    fn mirrored(&mut self, id: Id) -> Option<Id> {
        let Node { op: Op::Call(function @ (Sin | Cos)), operands: [angle, ..], .. } =
            self.nodes[id]
        else {
            return None;
        };
        let Node { op: Op::Multiply, operands: [a, b, _], .. } = self.nodes[angle] else {
            return None;
        };
        let opposite = [(a, b), (b, a)].into_iter().find(|it| self.value(it.0) == Some(-1.0))?.1;
        let value = self.call(function, &[opposite]);
        Some(self.scaled(value, if function == Sin { -1.0 } else { 1.0 }))
    }

    /// The terms of the sum `root`, whose nodes have `copies` on another `tape`.
    fn terms(
        &self,
        root: Id,
        is_inner: impl Fn(Id) -> bool,
        (tape, copies): (&mut Self, &[Id]),
    ) -> Vec<Term> {
        let (mut terms, mut open) = (Vec::new(), vec![(root, 1.0)]);
        while let Some((id, sign)) = open.pop() {
            let Node { op, operands: [a, b, c], .. } = self.nodes[id];
            let is_open = id == root || is_inner(id);
            let factors = match op {
                Op::Add | Op::Subtract if is_open => {
                    open.extend([(b, if op == Op::Add { sign } else { -sign }), (a, sign)]);
                    continue;
                }
                Op::MulAdd if is_open => {
                    open.push((c, sign));
                    [copies[a], copies[b]]
                }
                _ => [Self::ONE, copies[id]],
            };
            let Term { weight, node } = tape.term(factors);
            terms.push(Term { weight: tape.scaled(weight, sign), node });
        }
        terms
    }

    fn term(&mut self, [a, b]: [Id; 2]) -> Term {
        match (self.moves(a), self.moves(b)) {
            (false, _) => Term { weight: a, node: b },
            (_, false) => Term { weight: b, node: a },
            _ => Term { weight: Self::ONE, node: self.node(Op::Multiply, &[a, b]) },
        }
    }

    /// `term`, with the factors and the divisors of its node that do not move taken into its weight.
    fn peeled(&mut self, mut term: Term) -> Term {
        loop {
            let Node { op, operands: [a, b, _], .. } = self.nodes[term.node];
            let inner = match op {
                Op::Multiply if self.moves(a) != self.moves(b) => self.term([a, b]),
                Op::Divide if self.moves(a) && !self.moves(b) => {
                    Term { weight: self.inverse(b), node: a }
                }
                _ => return term,
            };
            term = Term { weight: self.times(term.weight, inner.weight), node: inner.node };
        }
    }

    /// The sum of `terms` with their commonest phase taken out, if that pays.
    fn factored(&mut self, terms: &[Term]) -> Option<Id> {
        let (links, mut counts) =
            (Vec::from_iter(terms.iter().map(|&term| self.link(term))), BTreeMap::new());
        links
            .iter()
            .flatten()
            .flat_map(|link| link.phases)
            .for_each(|phase| *counts.entry(phase).or_insert(0) += 1);
        let (common, _) =
            counts.into_iter().max_by_key(|it| it.1).filter(|it| it.1 >= LEAST_TERMS)?;
        let [mut rest, mut by_cosine, mut by_sine] = [Self::ZERO; 3];
        for (term, link) in terms.iter().zip(links) {
            let Some(link) = link.filter(|link| link.phases.contains(&common)) else {
                let product = self.times(term.weight, term.node);
                rest = self.plus(rest, product);
                continue;
            };
            // The angle is turned so that the common phase is subtracted.
            let own = usize::from(
                link.phases[0] != common || (link.phases[1] == common && link.signs[0] > 0.0),
            );
            let turn = -link.signs[own];
            let lag = self.scaled(link.lag, turn);
            let [sine, cosine] =
                self.sine_and_cosine(link.phases[1 - own], link.signs[1 - own] * turn, lag);
            let weight = if link.is_sine { self.scaled(link.weight, turn) } else { link.weight };
            let (first, second) =
                if link.is_sine { (sine, self.scaled(cosine, -1.0)) } else { (cosine, sine) };
            by_cosine = self.times_plus(weight, first, by_cosine);
            by_sine = self.times_plus(weight, second, by_sine);
        }
        let [sine, cosine] = self.sine_and_cosine(common, 1.0, Self::ZERO);
        let rest = self.times_plus(sine, by_sine, rest);
        Some(self.times_plus(cosine, by_cosine, rest))
    }

    /// Those of `sign phase + lag`, from those of `phase`.
    fn sine_and_cosine(&mut self, phase: Id, sign: f64, lag: Id) -> [Id; 2] {
        let [sine, cosine] = [Sin, Cos].map(|function| self.call(function, &[phase]));
        let sine = self.scaled(sine, sign);
        if self.value(lag) == Some(0.0) {
            return [sine, cosine];
        }
        let [lag_sine, lag_cosine] = [Sin, Cos].map(|function| self.call(function, &[lag]));
        let (added, taken) = (self.times(cosine, lag_sine), self.times(sine, lag_sine));
        let taken = self.scaled(taken, -1.0);
        [self.times_plus(sine, lag_cosine, added), self.times_plus(cosine, lag_cosine, taken)]
    }

    fn link(&mut self, term: Term) -> Option<Link> {
        let Term { weight, node } = self.peeled(term);
        let Node { op: op @ Op::Call(Sin | Cos), operands: [angle, ..], .. } = self.nodes[node]
        else {
            return None;
        };
        let (mut lag, mut moving) = (Self::ZERO, Vec::new());
        let mut open = vec![(Term { weight: Self::ONE, node: angle }, ANGLE_DEPTH)];
        while let Some((term, depth)) = open.pop() {
            let Term { weight, node } = self.peeled(term);
            let Node { op, operands: [a, b, _], .. } = self.nodes[node];
            let mut descend = |weight, node| open.push((Term { weight, node }, depth - 1));
            match op {
                _ if !self.moves(node) => lag = self.times_plus(weight, node, lag),
                Op::Add | Op::Subtract if depth > 0 => {
                    descend(weight, a);
                    descend(self.scaled(weight, if op == Op::Add { 1.0 } else { -1.0 }), b);
                }
                _ => {
                    let sign = self.value(weight).map_or(1.0, f64::signum);
                    let size = self.scaled(weight, sign);
                    moving.push((self.times(size, node), sign));
                }
            }
        }
        let [(u, of_u), (v, of_v)] = moving[..] else { return None };
        Some(Link {
            weight,
            is_sine: op == Op::Call(Sin),
            phases: [u, v],
            signs: [of_u, of_v],
            lag,
        })
    }
}

/// The operands that `node` adds up.
fn addends(node: &Node) -> &[Id] {
    match node.op {
        Op::Add | Op::Subtract => &node.operands[..2],
        Op::MulAdd => &node.operands[2..],
        _ => &[],
    }
}

#[cfg(test)]
mod tests {
    use crate::model::{Definition, Op, Routine};

    /// The calls of functions in a network of 20 phases with this `coupling`.
    fn calls(coupling: &str) -> usize {
        let text = format!(
            "const N = 20; param k; state a[N]; for i in 0..N {{ da[i]/dt = i + k * {coupling}; }}"
        );
        let tape = Definition::new("network", &text)
            .unwrap()
            .tape(Routine::Slopes { locked: true })
            .unwrap();
        let tape = tape.with_phases_factored().unwrap();
        let nodes = tape.nodes.iter().zip(tape.reach(tape.results.clone()));
        nodes.filter(|(node, is_live)| *is_live && matches!(node.op, Op::Call(_))).count()
    }

    #[test]
    fn a_network_has_at_most_two_functions_for_each_node() {
        assert_eq!(calls("(sin(a[(i + 1) % N] - a[i]) + sin(a[(i - 1) % N] - a[i]))"), 20);
        assert_eq!(calls("sum(j in 0..N, sin(a[j] - a[i]))"), 40);
        assert_eq!(calls("sum(j in 0..N, j != i, cos(a[i] - a[j]) / (1 + j))"), 40);
    }
}
