//! The arguments of a system's functions in which a pulse or a pole can hide.
//!
//! A saturated `exp`, `tanh` or high power has a value that says nothing, and a quotient looks smooth on both sides
//! of its pole. Their arguments are smooth, so [the kernel](crate::kernel) follows those through each step.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::procedure::Procedure;
use crate::model::{Id, Node, Op, Tape};
use crate::num::math::Elementary;

/// A power up to this makes no bump that the nodes of a step could miss.
const LOW_POWER: f64 = 8.0;
/// `erf(u)` changes by a rounding error once `|u|` is 6, as `exp(6 u)` has become one there.
const ERF_RATE: f64 = 6.0;
/// A logarithm is followed while it is under this in size, as an exponent that is so many times as large.
const LOGARITHM: (f64, f64) = (5.0, 8.0);

/// What an argument is followed for. The results of [`Arguments::procedure`] are in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    /// `u` in something that behaves as `exp(u)` does.
    Exponent,
    /// The angle of a sine or cosine within another argument, which its samples would otherwise alias.
    Phase,
    /// A denominator.
    Divisor,
    /// One that has exponentials in it, whose exponents see to all but its sign.
    Sign,
    /// A factor in which the slope of a component saturates, as that of `s` does with a term `s / (k + s)`. However small `k` is,
    /// the term vanishes with it.
    Saturating,
    /// Such a factor of a higher order, as in `s^2 / (k + s^2)`. Once an error has taken it past 0, it runs away.
    Touching,
    /// The base of a high power. The exponents of those are the last results.
    Base,
}

#[derive(Debug)]
pub(crate) struct Arguments {
    /// Computes them. One in a branch that is not taken is infinite.
    pub procedure: Procedure,
    /// The first place of each [`Role`], and the end of the last.
    firsts: [usize; 8],
    /// The components that they read.
    pub components: Arc<[[u32; 1]]>,
    pub reads_time: bool,
}

impl Arguments {
    /// The arguments of the slopes of `tape`, and of what is `watched`, if there are any.
    pub(super) fn new(mut tape: Tape, watched: Option<Tape>) -> Option<Self> {
        let slopes = tape.results.clone();
        let roots = [slopes.clone(), watched.map_or(Vec::new(), |it| tape.adopt(&it))].concat();
        let (of_slopes, conditions) = (tape.reach(slopes), conditions(&mut tape, &roots));
        let mut search = Search { tape, found: BTreeMap::new(), degrees: BTreeMap::new() };
        for (&id, &condition) in &conditions {
            search.look_at(id, condition, of_slopes[id]);
        }
        search.add_hidden(&conditions);
        search.add_phases(&conditions);
        search.finish()
    }

    /// The places among the results of those that have `role`.
    #[inline]
    pub fn places(&self, role: Role) -> std::ops::Range<usize> {
        self.firsts[role as usize]..self.firsts[role as usize + 1]
    }

    pub fn results(&self) -> usize {
        self.places(Role::Base).end + self.places(Role::Base).len()
    }
}

/// For each moving node that `roots` need, the truth of being in a branch that is taken.
fn conditions(tape: &mut Tape, roots: &[Id]) -> BTreeMap<Id, Id> {
    let moving = roots.iter().filter(|&&root| tape.moves(root));
    let (mut open, mut done) =
        (BTreeMap::from_iter(moving.map(|&root| (root, Tape::ONE))), BTreeMap::new());
    while let Some((id, condition)) = open.pop_last() {
        done.insert(id, condition);
        let Node { op, operands, .. } = tape.nodes[id];
        for (which, &operand) in operands[..op.arity()].iter().enumerate() {
            if !tape.moves(operand) {
                continue;
            }
            let own = match (op, which) {
                (Op::Select, 1) => operands[0],
                (Op::Select, 2) => tape.node(Op::Subtract, &[Tape::ONE, operands[0]]),
                _ => Tape::ONE,
            };
            let own = tape.times(condition, own);
            let total = either(tape, open.get(&operand).copied().unwrap_or(own), own);
            open.insert(operand, total);
        }
    }
    done
}

fn either(tape: &mut Tape, a: Id, b: Id) -> Id {
    match (a, b) {
        (Tape::ONE, _) | (_, Tape::ONE) => Tape::ONE,
        _ if a == b => a,
        _ => tape.node(Op::Select, &[a, a, b]),
    }
}

struct Search {
    tape: Tape,
    /// The condition of each argument, by its role, its node, and for a base the exponent.
    found: BTreeMap<(Role, Id, Id), Id>,
    /// The products that are a whole power of one node: that node, and the exponent.
    degrees: BTreeMap<Id, (Id, f64)>,
}

impl Search {
    fn add(&mut self, key: (Role, Id, Id), condition: Id) {
        let before = self.found.get(&key).copied().unwrap_or(condition);
        self.found.insert(key, either(&mut self.tape, before, condition));
    }

    fn add_exponent(&mut self, argument: Id, rate: Id, condition: Id) {
        let exponent = self.tape.times(argument, rate);
        self.add((Role::Exponent, exponent, Tape::ZERO), condition);
    }

    /// Notes the arguments of a node. Switches and tracks see to their own poles, so unless it `is_of_slopes`,
    /// only a denominator that dips as that of a Lorentzian does counts.
    fn look_at(&mut self, id: Id, condition: Id, is_of_slopes: bool) {
        use Elementary as E;
        let Node { op, operands: [a, b, _], .. } = self.tape.nodes[id];
        match op {
            Op::Call(E::Exp | E::Expm1 | E::Exprel | E::Sinh | E::Cosh) => {
                self.add_exponent(a, Tape::ONE, condition);
                let is_time = |&id: &Id| self.tape.nodes[id].op == Op::Time;
                if op == Op::Call(E::Cosh) && self.tape.moving_under(a).iter().any(is_time) {
                    // However steep, `1 / cosh(u)` is no jump. It is as wide as `exp(-u^2)`, whose exponent shows that.
                    let negated = self.tape.scaled(a, -1.0);
                    self.add_exponent(a, negated, condition);
                }
            }
            Op::Call(function @ (E::Tanh | E::Erf | E::Erfc)) => {
                let rate = self.tape.literal(if function == E::Tanh { 2.0 } else { ERF_RATE });
                self.add_exponent(a, rate, condition);
            }
            Op::Call(E::Atan) => {
                let square = self.tape.node(Op::MulAdd, &[a, a, Tape::ONE]);
                self.add((Role::Divisor, square, Tape::ZERO), condition);
            }
            Op::Call(E::Tan) if is_of_slopes => {
                let cosine = self.tape.call(E::Cos, &[a]);
                self.add((Role::Sign, cosine, Tape::ZERO), condition);
            }
            Op::Call(E::Pow) if self.tape.moves(b) => {
                let logarithm = self.tape.call(E::Ln, &[a]);
                self.add_exponent(b, logarithm, condition);
            }
            Op::Call(E::Pow) => self.add_power(a, b, condition, is_of_slopes),
            Op::Multiply => self.add_product(id, [a, b], condition),
            // The weight of a contact that slides is between 0 and 1 for as long as its guards hold.
            Op::Divide if self.tape.is_of_sliding(b) => {}
            Op::Divide => {
                self.add_saturating(id, condition);
                self.add_divisors([a, b], condition, is_of_slopes);
            }
            Op::Call(E::Rsqrt) => self.add_divisor(a, condition, is_of_slopes),
            _ => {}
        }
    }

    fn add_power(&mut self, base: Id, exponent: Id, condition: Id, is_of_slopes: bool) {
        let low = self.tape.literal(LOW_POWER);
        let [is_high, is_negative] =
            [[low, exponent], [exponent, Tape::ZERO]].map(|[a, b]| {
                match (self.tape.value(a), self.tape.value(b)) {
                    (Some(a), Some(b)) => self.tape.literal(f64::from(a < b)),
                    _ => self.tape.node(Op::Below, &[a, b]),
                }
            });
        if is_high != Tape::ZERO {
            let condition = self.tape.times(condition, is_high);
            self.add((Role::Base, base, exponent), condition);
        }
        if is_negative != Tape::ZERO {
            let condition = self.tape.times(condition, is_negative);
            self.add_divisors([Tape::ONE, base], condition, is_of_slopes);
        }
    }

    /// Notes a product that is a high power, as `ode!` writes those with whole exponents.
    fn add_product(&mut self, id: Id, factors: [Id; 2], condition: Id) {
        let [(base, of_a), (other, of_b)] =
            factors.map(|id| self.degrees.get(&id).copied().unwrap_or((id, 1.0)));
        if base != other {
            return;
        }
        self.degrees.insert(id, (base, of_a + of_b));
        if of_a + of_b > LOW_POWER && self.tape.nodes[base].op != Op::Call(Elementary::Rsqrt) {
            let exponent = self.tape.literal(of_a + of_b);
            self.add((Role::Base, base, exponent), condition);
        }
    }

    /// Notes the factors of a denominator, but for those that the numerator cancels, as in `x / expm1(x)`.
    fn add_divisors(
        &mut self,
        [numerator, denominator]: [Id; 2],
        condition: Id,
        is_of_slopes: bool,
    ) {
        let zeros = self.tape.known_zeros(numerator);
        for (factor, order) in self.tape.factors(denominator) {
            let cancels =
                |(&zero, &of_numerator): (&Id, &f64)| (of_numerator >= order).then_some(zero);
            let zeros = Vec::from_iter(zeros.iter().filter_map(cancels));
            if zeros.contains(&factor) {
                continue;
            }
            let mut condition = condition;
            // In `(a - s) / (k + a - s)`, rounding may have lost the `k` that stops `s`.
            let shares_root = |&zero: &Id| match factor == denominator
                && self.found.contains_key(&(Role::Saturating, zero, Tape::ZERO))
            {
                true => self.tape.differ_by_nothing(zero, factor),
                false => self.tape.share_root(zero, factor),
            };
            if let Some(is_shared) = zeros.iter().find_map(shares_root) {
                let is_pole = self.tape.node(Op::Subtract, &[Tape::ONE, is_shared]);
                condition = self.tape.times(condition, is_pole);
            }
            self.add_divisor(factor, condition, is_of_slopes);
        }
    }

    /// Notes the factors of a `quotient` that are also terms of its denominator, or linear as that is, if it moves them.
    fn add_saturating(&mut self, quotient: Id, condition: Id) {
        let [numerator, denominator, _] = self.tape.nodes[quotient].operands;
        let (terms, sums) = (self.tape.bases_of_terms(denominator), self.tape.bases(denominator));
        for (base, order) in self.tape.bases(numerator) {
            let is_in_step = |&sum: &Id| sum != base && self.tape.share_root(base, sum).is_some();
            let is_term = terms.contains(&base) || sums.keys().any(is_in_step);
            let is_moved = |id: Id| {
                let Op::State(i) = self.tape.nodes[id].op else { return false };
                self.tape.moving_under(self.tape.results[i]).contains(&quotient)
            };
            if is_term && self.tape.moving_under(base).into_iter().any(is_moved) {
                let role = if order > 1.0 { Role::Touching } else { Role::Saturating };
                self.add((role, base, Tape::ZERO), condition);
            }
        }
    }

    fn add_divisor(&mut self, divisor: Id, condition: Id, is_of_slopes: bool) {
        use Elementary as E;
        let (tape, moving) = (&self.tape, self.tape.moving_under(divisor));
        let has = |functions: &[E]| {
            let calls = |&id: &Id| functions.iter().any(|&it| tape.nodes[id].op == Op::Call(it));
            moving.iter().any(calls)
        };
        let is_square = |&id: &Id| {
            let Node { op, operands: [a, b, _], .. } = tape.nodes[id];
            (matches!(op, Op::Multiply | Op::MulAdd) && a == b) || op == Op::Call(E::Pow)
        };
        let is_sum = matches!(tape.nodes[divisor].op, Op::Add | Op::MulAdd);
        let may_dip = is_sum && moving.iter().any(is_square) && !has(&[E::Abs]);
        let role = match has(&[E::Exp, E::Expm1, E::Exprel, E::Sinh, E::Cosh]) {
            true if is_of_slopes && !tape.is_never_negative(divisor) => Role::Sign,
            false if is_of_slopes || may_dip => Role::Divisor,
            _ => return,
        };
        self.add((role, divisor, Tape::ZERO), condition);
    }

    /// Notes what shows the pulses whose exponents are not parabolas: the tip of a cone such as `-sqrt(u^2 + k)` is a dip of
    /// its radicand, and `-u^8`, which overflows far from its top, is as wide as `-u^2`.
    fn add_hidden(&mut self, conditions: &BTreeMap<Id, Id>) {
        use Elementary as E;
        let exponents = self.found.iter().filter(|(key, _)| key.0 == Role::Exponent);
        for (exponent, of_exponent) in Vec::from_iter(exponents.map(|(key, &it)| (key.1, it))) {
            let within = self.tape.moving_under(exponent);
            for &id in &within {
                let Node { op, operands: [a, b, _], .. } = self.tape.nodes[id];
                let radicand = match op {
                    Op::Call(E::Sqrt | E::Cbrt) => a,
                    Op::Call(E::Hypot) => {
                        let square = self.tape.times(a, a);
                        self.tape.times_plus(b, b, square)
                    }
                    Op::Multiply | Op::MulAdd if a == b => {
                        self.add_logarithm(a, of_exponent);
                        continue;
                    }
                    _ => continue,
                };
                self.add_divisor(
                    radicand,
                    conditions.get(&id).copied().unwrap_or(of_exponent),
                    false,
                );
            }
            let power = within.iter().rev().find_map(|id| Some((*id, *self.degrees.get(id)?)));
            if let Some((id, (base, degree))) = power.filter(|(_, (_, degree))| *degree > 4.0) {
                let factor = self.tape.rewritten(exponent, |tape, own, op, operands| {
                    if own == id { Tape::ONE } else { tape.node(op, operands) }
                });
                if !self.tape.moves(factor) {
                    let [size, power] =
                        [self.tape.magnitude(factor), self.tape.literal(2.0 / degree)];
                    let [rate, square] =
                        [self.tape.call(E::Pow, &[size, power]), self.tape.times(base, base)];
                    let rate = self.tape.scaled(rate, -1.0);
                    self.add_exponent(square, rate, of_exponent);
                }
            }
        }
    }

    /// Notes the `base` of a square in an exponent, if it has a logarithm. The top of a log-normal pulse can lie before the
    /// second sample of a step, whose samples then only fall.
    fn add_logarithm(&mut self, base: Id, condition: Id) {
        use Elementary as E;
        let tape = &mut self.tape;
        let is_logarithm =
            |&id: &Id| matches!(tape.nodes[id].op, Op::Call(E::Ln | E::Log2 | E::Log10 | E::Log1p));
        if tape.moving_under(base).iter().any(is_logarithm) {
            let [low, high, rate] =
                [-LOGARITHM.0, LOGARITHM.0, LOGARITHM.1].map(|it| tape.literal(it));
            let [is_low, is_high] =
                [[base, low], [high, base]].map(|pair| tape.node(Op::Below, &pair));
            let capped = tape.node(Op::Select, &[is_high, high, base]);
            let clamped = tape.node(Op::Select, &[is_low, low, capped]);
            self.add_exponent(clamped, rate, condition);
        }
    }

    /// Notes the angles within the arguments that have been found. One whose sine is squared there counts twice, and so on.
    fn add_phases(&mut self, conditions: &BTreeMap<Id, Id>) {
        let mut harmonics = BTreeMap::<Id, f64>::new();
        for &(_, root, _) in
            self.found.keys().filter(|key| !matches!(key.0, Role::Saturating | Role::Touching))
        {
            let highest = self.tape.highest_harmonic(root).min(LOW_POWER);
            for id in self.tape.moving_under(root) {
                let Node { op, operands: [angle, ..], .. } = self.tape.nodes[id];
                if matches!(op, Op::Call(Elementary::Sin | Elementary::Cos)) {
                    let known = harmonics.entry(angle).or_insert(1.0);
                    *known = known.max(highest);
                }
            }
        }
        for (angle, harmonic) in harmonics {
            let condition = conditions.get(&angle).copied().unwrap_or(Tape::ONE);
            let phase = self.tape.scaled(angle, harmonic);
            self.add((Role::Phase, phase, Tape::ZERO), condition);
        }
    }

    fn finish(self) -> Option<Arguments> {
        let (Self { mut tape, found, .. }, mut counts) = (self, [0; 7]);
        let (infinity, mut results) = (tape.literal(f64::INFINITY), Vec::new());
        for (&(role, id, _), &condition) in &found {
            counts[role as usize] += 1;
            let id = if role == Role::Divisor { roughened(&mut tape, id) } else { id };
            results.push(match condition {
                Tape::ONE => id,
                _ => tape.node(Op::Select, &[condition, id, infinity]),
            });
        }
        results.extend(found.keys().filter(|key| key.0 == Role::Base).map(|key| key.2));
        let live = tape.reach(results.iter().copied());
        let ops = || (0..live.len()).filter(|&id| live[id]).map(|id| tape.nodes[id].op);
        // The time in a condition makes no pulse.
        let reads_time = found
            .keys()
            .flat_map(|key| tape.moving_under(key.1))
            .any(|id| tape.nodes[id].op == Op::Time);
        let component = |op| if let Op::State(i) = op { Some([i as u32]) } else { None };
        (!results.is_empty()).then(|| Arguments {
            procedure: Procedure::new(&tape, &results),
            firsts: std::array::from_fn(|role| counts[..role].iter().sum()),
            components: ops().filter_map(component).collect(),
            reads_time,
        })
    }
}

/// A node with its powers computed roughly, which is enough for a denominator and a tenth of the work.
fn roughened(tape: &mut Tape, root: Id) -> Id {
    tape.rewritten(root, |tape, _, op, operands| {
        tape.node(if op == Op::Call(Elementary::Pow) { Op::RoughPower } else { op }, operands)
    })
}
