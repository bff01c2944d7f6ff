//! Building nodes in their simplest form.
//!
//! Constants are folded, small powers become products and roots, and signs move outwards so that
//! `-k * x` and `k * x` share their product. Sums and products keep the order they were written in.

use std::collections::BTreeMap;

use crate::function::Elementary as E;
use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op, ROOT};

/// The largest exponent that is multiplied out. Beyond it, rounding would add up.
const MAX_EXPONENT: f64 = 16.0;
/// How far into an expression [`Graph::size`] looks.
const SIZE_DEPTH: usize = 10;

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

    /// A call of any function of the language.
    pub fn call(&mut self, name: &str, arguments: &[NodeId]) -> NodeId {
        let (x, y) = (arguments[0], arguments[arguments.len() - 1]);
        let zero = self.number(0.0);
        match name {
            "pow" => self.power(x, y),
            "floor" => self.floor(x),
            "ceil" => {
                let minus_x = self.negate(x);
                let below = self.floor(minus_x);
                self.negate(below)
            }
            "round" if self.moves(x) => {
                let (half, minus_x) = (self.number(0.5), self.negate(x));
                let [up, down] = [x, minus_x].map(|side| {
                    let shifted = self.add(side, half);
                    self.floor(shifted)
                });
                // The two differ only on a half, which goes away from zero.
                let (is_positive, down) = (self.less(zero, up, true), self.negate(down));
                self.select(is_positive, up, down)
            }
            "abs" => {
                let x = self.unsigned(x).1;
                let (negative, minus_x) = (self.less(x, zero, true), self.negate(x));
                self.select(negative, minus_x, x)
            }
            // The root of a square has a kink, which the solver must see.
            "sqrt"
                if self.moves(x)
                    && self.nodes[x].op == Op::Multiply
                    && self.nodes[x].operands[0] == self.nodes[x].operands[1] =>
            {
                let base = self.nodes[x].operands[0];
                self.call("abs", &[base])
            }
            "sign" => {
                let (positive, negative) = (self.less(zero, x, true), self.less(x, zero, true));
                let (one, minus_one) = (self.number(1.0), self.number(-1.0));
                let otherwise = self.select(negative, minus_one, zero);
                self.select(positive, one, otherwise)
            }
            "min" | "max" => {
                let takes_y =
                    if name == "min" { self.less(y, x, true) } else { self.less(x, y, true) };
                self.select(takes_y, y, x)
            }
            "clamp" => {
                let raised = self.call("max", &arguments[..2]);
                self.call("min", &[raised, y])
            }
            "hypot" => self.plain_call(E::Hypot, &[self.unsigned(x).1, self.unsigned(y).1]),
            // Moving signs outwards can turn 0 into -0, which would put the angle at -pi.
            "atan2" => {
                let [x, y] = [x, y].map(|side| match self.unsigned(side) {
                    (true, size) if self.value(size).is_none() => {
                        self.node(Op::Subtract, &[zero, size])
                    }
                    _ => side,
                });
                self.angle(x, y)
            }
            _ => self.plain_call(
                E::named(name).expect("`check` lets only known functions through"),
                arguments,
            ),
        }
    }

    /// What `node` would be with these other [inputs](Graph::inputs), unless it is a loop or a branch.
    pub fn remade(&mut self, node: NodeId, inputs: &[NodeId]) -> Option<NodeId> {
        let [a, b, c] = [0, 1, 2].map(|k| inputs[k.min(inputs.len() - 1)]);
        Some(match self.nodes[node].op.clone() {
            _ if self.nodes[node].scope != ROOT => return None,
            Op::Sum(_) | Op::Branch(..) => return None,
            Op::Negate => self.negate(a),
            Op::Add => self.add(a, b),
            Op::Subtract => self.subtract(a, b),
            Op::Multiply => self.multiply(a, b),
            Op::Divide => self.divide(a, b),
            Op::Call(function) => self.plain_call(function, inputs),
            Op::Test { strict } => self.holds(a, strict),
            Op::Floor => self.floor(a),
            Op::Remainder => self.remainder(a, b),
            Op::LookUp(table) => self.look_up(table, a),
            Op::Knot(table) => self.knot(table, a),
            Op::Equal => self.equal(a, b),
            Op::Not => self.not(a),
            op @ (Op::And | Op::Or) => self.connect(op == Op::Or, a, b),
            Op::Select => self.select(a, b, c),
            op => self.node(op, inputs),
        })
    }

    /// `root` with the nodes in `copies` replaced, unless a loop or a branch reads one. What is made on the way is added to those.
    pub fn substituted(
        &mut self,
        root: NodeId,
        copies: &mut BTreeMap<NodeId, NodeId>,
    ) -> Option<NodeId> {
        let (first, zero) = (*copies.keys().next()?, self.number(0.0));
        for node in self.under(root, |node| node > first && !copies.contains_key(&node)) {
            let inputs =
                Vec::from_iter(self.inputs(node).iter().map(|it| *copies.get(it).unwrap_or(it)));
            let copy = match self.nodes[node].op {
                _ if inputs == self.inputs(node) => continue,
                // The new gap may have poles.
                Op::Test { strict } if self.nodes[node].scope == ROOT => {
                    self.less(zero, inputs[0], strict)
                }
                _ => self.remade(node, &inputs)?,
            };
            copies.insert(node, copy);
        }
        Some(*copies.get(&root).unwrap_or(&root))
    }

    /// Whether `gap` is positive, or zero too unless `strict`, as it stands.
    pub fn holds(&mut self, gap: NodeId, strict: bool) -> NodeId {
        match self.value(gap) {
            Some(gap) => self.truth(gap > 0.0 || (gap == 0.0 && !strict)),
            None => self.threshold(Op::Test { strict }, gap),
        }
    }

    fn knot(&mut self, table: usize, x: NodeId) -> NodeId {
        let size = self.size(x);
        self.node(Op::Knot(table), &[x, size])
    }

    /// Table number `table` at `x`. Unless that is a term of parameters, its knots are a switch.
    pub fn look_up(&mut self, table: usize, x: NodeId) -> NodeId {
        if self.is_constant(x) {
            return self.node(Op::LookUp(table), &[x]);
        }
        let knot = self.knot(table, x);
        self.node(Op::LookUp(table), &[x, knot])
    }

    /// `atan2(y, x)`, whose cut along the negative `x` axis is a switch.
    fn angle(&mut self, y: NodeId, x: NodeId) -> NodeId {
        let angle = self.plain_call(E::Atan2, &[y, x]);
        if !self.moves(y) || self.is_never_negative(x) || self.is_never_negative(y) {
            return angle;
        }
        let side = self.side(y);
        self.plain_call(E::Unwrap, &[angle, side])
    }

    /// -1 where `x` is negative, and 1 elsewhere.
    pub fn side(&mut self, x: NodeId) -> NodeId {
        let (zero, one, minus_one) = (self.number(0.0), self.number(1.0), self.number(-1.0));
        let negative = self.less(x, zero, true);
        self.select(negative, minus_one, one)
    }

    /// A call that is computed as it stands, and so is no switch.
    pub fn plain_call(&mut self, function: E, arguments: &[NodeId]) -> NodeId {
        self.fold(arguments[0], arguments[arguments.len() - 1], |x, y| function.value([x, y]))
            .unwrap_or_else(|| self.node(Op::Call(function), arguments))
    }

    fn floor(&mut self, x: NodeId) -> NodeId {
        self.fold(x, x, |x, _| x.floor()).unwrap_or_else(|| self.threshold(Op::Floor, x))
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

    fn threshold(&mut self, op: Op, x: NodeId) -> NodeId {
        if !self.moves(x) {
            return self.node(op, &[x]);
        }
        let size = self.size(x);
        self.node(op, &[x, size])
    }

    /// A bound on the terms of `node`, to which its rounding error is about proportional.
    pub fn size(&mut self, node: NodeId) -> NodeId {
        self.size_within(node, SIZE_DEPTH)
    }

    fn size_within(&mut self, node: NodeId, depth: usize) -> NodeId {
        let node = self.unsigned(node).1;
        let (op, operands) = (self.nodes[node].op.clone(), self.nodes[node].operands.clone());
        let own = self.plain_call(E::Abs, &[node]);
        if depth == 0 || !self.moves(node) {
            return own;
        }
        let mut part = |k: usize| self.size_within(operands[k], depth - 1);
        match op {
            Op::Add | Op::Subtract => {
                let (a, b) = (part(0), part(1));
                self.add(a, b)
            }
            Op::Multiply => {
                let (a, b) = (part(0), part(1));
                let [size_a, size_b] = [0, 1].map(|k| self.plain_call(E::Abs, &[operands[k]]));
                if a == size_a || b == size_b {
                    return self.multiply(a, b);
                }
                let (a, b) = (self.multiply(a, size_b), self.multiply(size_a, b));
                self.add(a, b)
            }
            Op::Divide => {
                let (above, below) = (part(0), self.plain_call(E::Abs, &[operands[1]]));
                self.divide(above, below)
            }
            Op::Select => {
                let (yes, no) = (part(1), part(2));
                self.select(operands[0], yes, no)
            }
            // The derivative's size is sqrt(1 - f^2). Near a peak, that hides the argument's rounding.
            Op::Call(E::Sin | E::Cos) => {
                let inherited = part(0);
                let (one, square) = (self.number(1.0), self.multiply(node, node));
                let rest = self.subtract(one, square);
                let rest = self.plain_call(E::Abs, &[rest]);
                let slope = self.plain_call(E::Sqrt, &[rest]);
                let passed_on = self.multiply(inherited, slope);
                self.add(passed_on, own)
            }
            Op::Remainder | Op::Call(E::Tan | E::Tanh | E::Atan) => {
                let inherited = part(0);
                self.add(inherited, own)
            }
            Op::Call(E::Ln | E::Log2 | E::Log10) => {
                let one = self.number(1.0);
                self.add(own, one)
            }
            _ => own,
        }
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
