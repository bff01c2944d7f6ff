//! Building nodes in their simplest form.
//!
//! Constants are folded, small powers become products and roots, and signs move outwards so that
//! `-k * x` and `k * x` share their product. Sums and products keep the order they were written in.

mod calls;
mod conditions;
mod rewrite;
mod size;

use crate::function::Elementary as E;
use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op};

/// The largest exponent that is multiplied out. Beyond it, rounding would add up.
const MAX_EXPONENT: f64 = 16.0;

impl Graph {
    pub fn number(&mut self, value: f64) -> NodeId {
        let size = self.node(Op::Number(value.abs().to_bits()), &[]);
        if value < 0.0 { self.node(Op::Negate, &[size]) } else { size }
    }

    pub fn truth(&mut self, truth: bool) -> NodeId {
        self.node(Op::Truth(truth), &[])
    }

    fn signed(&mut self, negative: bool, node: NodeId) -> NodeId {
        if negative { self.negate(node) } else { node }
    }

    fn fold(&mut self, a: NodeId, b: NodeId, fold: impl Fn(f64, f64) -> f64) -> Option<NodeId> {
        let value = fold(self.value(a)?, self.value(b)?);
        Some(self.number(value))
    }

    pub fn negate(&mut self, node: NodeId) -> NodeId {
        match (self.value(node), self.unsigned(node)) {
            (Some(value), _) => self.number(-value),
            (_, (true, inner)) => inner,
            _ => self.node(Op::Negate, &[node]),
        }
    }

    pub fn add(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if let Some(folded) = self.fold(a, b, |a, b| a + b) {
            return folded;
        }
        match (self.unsigned(a), self.unsigned(b)) {
            _ if self.value(a) == Some(0.0) => b,
            _ if self.value(b) == Some(0.0) => a,
            ((false, plus), (true, minus)) | ((true, minus), (false, plus)) => {
                match self.find(Op::Subtract, &[minus, plus]) {
                    Some(mirror) if plus != minus => self.negate(mirror),
                    _ => self.node(Op::Subtract, &[plus, minus]),
                }
            }
            ((negative, a), (_, b)) => {
                let sum = self.node(Op::Add, &[a.min(b), a.max(b)]);
                self.signed(negative, sum)
            }
        }
    }

    pub fn subtract(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let minus_b = self.negate(b);
        self.add(a, minus_b)
    }

    pub fn multiply(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let ((minus_a, a), (minus_b, b)) = (self.unsigned(a), self.unsigned(b));
        let product = match self.fold(a, b, |a, b| a * b) {
            Some(folded) => folded,
            None if self.value(a) == Some(1.0) => b,
            None if self.value(b) == Some(1.0) => a,
            None => self.node(Op::Multiply, &[a.min(b), a.max(b)]),
        };
        self.signed(minus_a != minus_b, product)
    }

    pub fn divide(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let ((minus_a, a), (minus_b, b)) = (self.unsigned(a), self.unsigned(b));
        let quotient = match self.fold(a, b, |a, b| a / b).or_else(|| self.over_own_magnitude(a, b))
        {
            Some(folded) => folded,
            None if self.value(b) == Some(1.0) => a,
            None => match self.root_powers.get(&b).copied().filter(|_| self.moves(b)) {
                // As in the inverse-square law. An inverse root is faster than a root and a division.
                Some((base, halves)) => {
                    let inverse = self.plain_call(E::Rsqrt, &[base]);
                    let power = self.half_integer_power(inverse, 2 * halves);
                    self.multiply(a, power)
                }
                None => self.node(Op::Divide, &[a, b]),
            },
        };
        self.signed(minus_a != minus_b, quotient)
    }

    /// `a / b`, if `b` is the magnitude of a factor of `a` that moves. Friction is often written so, and its sign has no hole at zero.
    fn over_own_magnitude(&mut self, a: NodeId, b: NodeId) -> Option<NodeId> {
        let x = (self.moves(b) && self.is_magnitude(b)).then(|| self.nodes[b].operands[2])?;
        let rest = match (&self.nodes[a].op, &self.nodes[a].operands[..]) {
            _ if a == x => self.number(1.0),
            (Op::Multiply, &[rest, factor] | &[factor, rest]) if factor == x => rest,
            _ => return None,
        };
        let sign = self.call("sign", &[x]);
        Some(self.multiply(rest, sign))
    }

    pub fn remainder(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if !self.moves(a) && !self.moves(b) {
            return self
                .fold(a, b, |a, b| E::Remainder.value([a, b]))
                .unwrap_or_else(|| self.node(Op::Remainder, &[a, b]));
        }
        let quotient = self.divide(a, b);
        let whole = self.floor(quotient);
        self.node(Op::Remainder, &[a, b, whole])
    }

    pub fn power(&mut self, base: NodeId, exponent: NodeId) -> NodeId {
        let small = |value: &f64| value.abs() <= MAX_EXPONENT && (2.0 * value).fract() == 0.0;
        let Some(value) =
            self.value(exponent).filter(|value| small(value) && self.value(base).is_none())
        else {
            return self.plain_call(E::Pow, &[base, exponent]);
        };
        let power = self.half_integer_power(base, (2.0 * value.abs()) as u32);
        let one = self.number(1.0);
        if value < 0.0 { self.divide(one, power) } else { power }
    }

    /// `base` to the power `halves / 2`.
    fn half_integer_power(&mut self, base: NodeId, halves: u32) -> NodeId {
        let operands = self.nodes[base].operands.clone();
        match (&self.nodes[base].op, halves) {
            (_, 0) => self.number(1.0),
            (_, 1) => self.plain_call(E::Sqrt, &[base]),
            (_, 2) => base,
            // An odd power of a root keeps one root, and with it the domain.
            (Op::Call(E::Sqrt), _) if halves % 4 == 2 => {
                self.half_integer_power(operands[0], halves / 2)
            }
            // This power overflows before the squares do, so it needs none of hypot's care.
            (Op::Call(E::Hypot), _) if halves.is_multiple_of(2) => {
                let [a, b] = [0, 1].map(|k| self.multiply(operands[k], operands[k]));
                let squares = self.add(a, b);
                self.half_integer_power(squares, halves / 2)
            }
            _ if halves.is_multiple_of(4) => {
                let root = self.half_integer_power(base, halves / 2);
                self.multiply(root, root)
            }
            _ => {
                let last = 2 - halves % 2;
                let [most, rest] =
                    [halves - last, last].map(|part| self.half_integer_power(base, part));
                let power = self.multiply(most, rest);
                if last == 1 {
                    self.root_powers.insert(power, (base, halves));
                }
                power
            }
        }
    }
}
