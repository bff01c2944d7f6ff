//! Calls of functions and tables. A function with a kink or a jump is spelled out in comparisons.

use crate::function::Elementary as E;
use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op};

impl Graph {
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

    pub(super) fn knot(&mut self, table: usize, x: NodeId) -> NodeId {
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

    pub(super) fn floor(&mut self, x: NodeId) -> NodeId {
        self.fold(x, x, |x, _| x.floor()).unwrap_or_else(|| self.threshold(Op::Floor, x))
    }
}
