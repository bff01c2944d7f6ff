//! The recurrence of each node of a tape. Here weights are still nodes, and rows may be unused.

use std::collections::{BTreeMap, HashMap};

use super::terms::{Recurrence, Sum};
use crate::model::{Id, Node, Op, Partial, Tape};
use crate::num::math::Elementary;

/// A row, and the weight that makes a node's coefficients of it from order 1 on.
type Multiple = (u32, Id);

/// The recurrences of a tape's slopes. The first rows are the components', and the next the time's.
pub(super) struct Recurrences {
    pub tape: Tape,
    /// The recurrences of the further rows. None has a multiple of a later row.
    pub rows: Vec<Recurrence>,
    pub slopes: Vec<Recurrence>,
    /// The number of nodes that are on a singular point, where they are taken to stand still.
    pub singular: Id,
    known: HashMap<Id, Recurrence>,
    /// The nodes that are powers of a root: the radicand and the exponent.
    roots: HashMap<Id, (Id, f64)>,
}

impl Recurrences {
    pub fn new(tape: Tape) -> Self {
        let (live, slopes) = (tape.reach(tape.results.clone()), tape.results.clone());
        let mut uses = vec![0_usize; live.len()];
        let users = (0..live.len()).filter(|&id| live[id] && tape.moves(id));
        users
            .flat_map(|id| tape.nodes[id].operands)
            .chain(slopes.clone())
            .for_each(|id| uses[id] += 1);
        let (rows, known, roots) = (Vec::new(), HashMap::new(), HashMap::new());
        let mut this = Self { tape, rows, slopes: Vec::new(), singular: Tape::ZERO, known, roots };
        // In order, so that nothing recurses further than into a derivative.
        for id in (0..live.len()).filter(|&id| live[id]) {
            let Node { op, operands: [a, b, _], .. } = this.tape.nodes[id];
            if op == Op::AtMost && a < b && (this.tape.moves(a) || this.tape.moves(b)) {
                let equal = this.tape.equal(a, b);
                this.singular = this.tape.plus(this.singular, equal);
            } else if this.tape.moves(id) && uses[id] > 1 {
                this.multiple(id);
            } else if this.tape.moves(id) {
                let recurrence = this.take(id);
                this.known.insert(id, recurrence);
            }
        }
        for slope in slopes {
            let recurrence = this.take(slope);
            let recurrence = this.merged(recurrence);
            this.slopes.push(recurrence);
        }
        this
    }

    fn time_row(&self) -> u32 {
        self.tape.results.len() as u32
    }

    /// The recurrence of a node, for its one user.
    fn take(&mut self, id: Id) -> Recurrence {
        if !self.tape.moves(id) {
            return Recurrence::default();
        }
        match self.known.get(&id).and_then(as_multiple) {
            Some(multiple) => only(multiple),
            None => self.known.remove(&id).unwrap_or_else(|| self.derive(id)),
        }
    }

    /// A moving node as a multiple of a row, which is added if need be.
    fn multiple(&mut self, id: Id) -> Multiple {
        let recurrence = self.take(id);
        let multiple = as_multiple(&recurrence);
        let multiple = multiple.unwrap_or_else(|| (self.add_row(id, recurrence), Tape::ONE));
        self.known.insert(id, only(multiple));
        multiple
    }

    fn add_row(&mut self, id: Id, recurrence: Recurrence) -> u32 {
        let recurrence = self.merged(recurrence);
        self.rows.push(recurrence);
        let row = self.time_row() + self.rows.len() as u32;
        self.known.insert(id, only((row, Tape::ONE)));
        row
    }

    /// Adds a sum to a row that exists. It reads only lower orders, so it may read any row.
    fn add_sum(&mut self, row: u32, sum: Sum, weight: Id) {
        let at = (row - self.time_row() - 1) as usize;
        self.rows[at].sums.push((sum, weight as u32));
    }

    fn merged(&mut self, Recurrence { linear, sums }: Recurrence) -> Recurrence {
        fn merge<T: Ord>(tape: &mut Tape, terms: Vec<(T, u32)>) -> Vec<(T, u32)> {
            let mut weights = BTreeMap::new();
            for (term, weight) in terms {
                let total = weights.entry(term).or_insert(Tape::ZERO as u32);
                *total = tape.plus(*total as Id, weight as Id) as u32;
            }
            weights.into_iter().filter(|&(_, weight)| weight != Tape::ZERO as u32).collect()
        }
        Recurrence { linear: merge(&mut self.tape, linear), sums: merge(&mut self.tape, sums) }
    }

    /// The recurrence of `weight` times a node.
    fn scaled(&mut self, id: Id, weight: Id) -> Recurrence {
        let mut recurrence = self.take(id);
        let Recurrence { linear, sums } = &mut recurrence;
        for own in
            linear.iter_mut().map(|term| &mut term.1).chain(sums.iter_mut().map(|term| &mut term.1))
        {
            *own = self.tape.times(*own as Id, weight) as u32;
        }
        recurrence
    }

    fn derive(&mut self, id: Id) -> Recurrence {
        let Node { op, operands: [a, b, c], .. } = self.tape.nodes[id];
        match op {
            Op::State(i) => only((i as u32, Tape::ONE)),
            Op::Time => only((self.time_row(), Tape::ONE)),
            Op::Add => join(self.take(a), self.take(b)),
            Op::Subtract => {
                let minus_one = self.tape.literal(-1.0);
                join(self.take(a), self.scaled(b, minus_one))
            }
            Op::Multiply => self.root_power(id, a, b).unwrap_or_else(|| self.product(a, b)),
            Op::FiniteProduct | Op::DefinedProduct => self.product(a, b),
            Op::MulAdd => join(self.product(a, b), self.take(c)),
            Op::Divide => {
                let inverse = self.tape.inverse(b);
                self.quotient(id, [a, b], inverse)
            }
            // From f u = e^u - 1. Near 0, rounding errors grow with the order, so the top ones show them.
            Op::Call(Elementary::Exprel) => {
                let (grown, inverse) =
                    (self.tape.call(Elementary::Exp, &[a]), self.inverse_unless_zero(a));
                self.quotient(id, [grown, a], inverse)
            }
            Op::Select => {
                let otherwise = self.tape.node(Op::Subtract, &[Tape::ONE, a]);
                join(self.branch(a, b), self.branch(otherwise, c))
            }
            Op::Call(function) => self.call(id, function),
            _ => Recurrence::default(),
        }
    }

    fn product(&mut self, a: Id, b: Id) -> Recurrence {
        if !self.tape.moves(a) || !self.tape.moves(b) {
            return join(self.scaled(a, b), self.scaled(b, a));
        }
        let ((row_a, of_a), (row_b, of_b)) = (self.multiple(a), self.multiple(b));
        let mut recurrence = if row_a == row_b && a == b {
            let twice = self.tape.scaled(a, 2.0);
            self.scaled(a, twice)
        } else {
            join(self.scaled(a, b), self.scaled(b, a))
        };
        let sum = match (row_a.min(row_b), row_a.max(row_b)) {
            (a, b) | (b, a) if b == self.time_row() => Sum::Ramp { a, over_k: false },
            (a, b) if a == b => Sum::Square { a },
            (a, b) => Sum::Product { a, b },
        };
        recurrence.sums.push((sum, self.tape.times(of_a, of_b) as u32));
        recurrence
    }

    /// From `f b = a`, given the `inverse` of `b`.
    fn quotient(&mut self, f: Id, [a, b]: [Id; 2], inverse: Id) -> Recurrence {
        if !self.tape.moves(b) {
            return self.scaled(a, inverse);
        }
        let ((row_b, of_b), minus_inverse) = (self.multiple(b), self.tape.scaled(inverse, -1.0));
        let by_b = self.tape.times(f, minus_inverse);
        let linear = join(self.scaled(a, inverse), self.scaled(b, by_b));
        let (row, weight) = (self.add_row(f, linear), self.tape.times(minus_inverse, of_b));
        self.add_sum(row, Sum::Product { a: row, b: row_b }, weight);
        only((row, Tape::ONE))
    }

    fn branch(&mut self, taken: Id, id: Id) -> Recurrence {
        if !self.tape.moves(id) {
            return Recurrence::default();
        }
        let (a, weight) = self.multiple(id);
        let weight = self.tape.node(Op::Select, &[taken, weight, Tape::ZERO]);
        Recurrence { linear: Vec::new(), sums: vec![(Sum::Branch { a }, weight as u32)] }
    }

    /// If `f = a b` is a fractional power of one node, such as `r^-1.5`, its recurrence as that.
    fn root_power(&mut self, f: Id, a: Id, b: Id) -> Option<Recurrence> {
        let [(base, of_a), (other, of_b)] =
            [a, b].map(|id| self.roots.get(&id).copied().unwrap_or((id, 1.0)));
        let exponent = of_a + of_b;
        if base != other || [a, b].iter().all(|id| !self.roots.contains_key(id)) {
            return None;
        }
        self.roots.insert(f, (base, exponent));
        let literal = self.tape.literal(exponent);
        (exponent.fract() != 0.0).then(|| self.power(f, base, literal))
    }

    /// From `u f' = p f u'`.
    fn power(&mut self, f: Id, u: Id, p: Id) -> Recurrence {
        let (b, of_u) = self.multiple(u);
        let is_root = self.tape.value(p) == Some(0.5);
        let inverse = self.inverse_unless_zero(if is_root { f } else { u });
        let numerator = if is_root { p } else { self.tape.times(p, f) };
        let derivative = self.tape.times(numerator, inverse);
        let linear = self.scaled(u, derivative);
        let a = self.add_row(f, linear);
        if is_root {
            // From f^2 = u, whose sum has half the terms.
            let weight = self.tape.scaled(derivative, -1.0);
            self.add_sum(a, Sum::Square { a }, weight);
        } else {
            let (q, weight) = (self.tape.plus(p, Tape::ONE) as u32, self.tape.times(inverse, of_u));
            self.add_sum(a, Sum::Power { a, b, q }, weight);
        }
        only((a, Tape::ONE))
    }

    fn inverse_unless_zero(&mut self, id: Id) -> Id {
        let size = self.tape.call(Elementary::Abs, &[id]);
        let (is_zero, inverse) =
            (self.tape.node(Op::AtMost, &[size, Tape::ZERO]), self.tape.inverse(id));
        self.singular = self.tape.plus(self.singular, is_zero);
        self.tape.node(Op::Select, &[is_zero, Tape::ZERO, inverse])
    }

    fn call(&mut self, f: Id, function: Elementary) -> Recurrence {
        let (operands, mut linear) = (self.tape.nodes[f].operands, Recurrence::default());
        let mut sums = Vec::new();
        for (which, &u) in operands[..function.arity()].iter().enumerate() {
            if !self.tape.moves(u) {
                continue;
            }
            let (argument, partial) = (self.multiple(u), self.tape.partial(f, function, which));
            let derivative = match partial {
                Partial::Power(p) => {
                    if let (Elementary::Sqrt | Elementary::Rsqrt, Some(p)) =
                        (function, self.tape.value(p))
                    {
                        self.roots.insert(f, (u, p));
                    }
                    return self.power(f, u, p);
                }
                Partial::Times(g) => g,
                Partial::Over(g) => self.tape.inverse(g),
            };
            linear = join(linear, self.scaled(u, derivative));
            sums.push((partial, argument, derivative));
        }
        // The derivative may be made of the function itself, so that gets its row first.
        let row = self.add_row(f, linear);
        for (partial, (b, of_u), derivative) in sums {
            match partial {
                // From f' = g u'.
                Partial::Times(g) if self.tape.moves(g) => {
                    let (a, of_g) = self.multiple(g);
                    let weight = self.tape.times(of_g, of_u);
                    let sum = if b == self.time_row() {
                        Sum::Ramp { a, over_k: true }
                    } else {
                        Sum::Chain { a, b }
                    };
                    self.add_sum(row, sum, weight);
                }
                // From g f' = u'.
                Partial::Over(g) => {
                    let (a, of_g) = self.multiple(g);
                    let weight = self.tape.times(derivative, of_g);
                    let weight = self.tape.scaled(weight, -1.0);
                    self.add_sum(row, Sum::Chain { a, b: row }, weight);
                }
                _ => {}
            }
        }
        only((row, Tape::ONE))
    }
}

fn only((row, weight): Multiple) -> Recurrence {
    Recurrence { linear: vec![(row, weight as u32)], sums: Vec::new() }
}

fn as_multiple(recurrence: &Recurrence) -> Option<Multiple> {
    match (&recurrence.linear[..], &recurrence.sums[..]) {
        (&[(row, weight)], []) => Some((row, weight as Id)),
        _ => None,
    }
}

fn join(a: Recurrence, b: Recurrence) -> Recurrence {
    // The shorter is the one that is copied, lest a long sum take quadratic time.
    let (mut long, mut short) = if a.linear.len() < b.linear.len() { (b, a) } else { (a, b) };
    long.linear.append(&mut short.linear);
    long.sums.append(&mut short.sums);
    long
}
