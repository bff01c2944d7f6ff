//! Clearing the pole out of a comparison.
//!
//! A gap such as `y / x - 1` changes sign at a pole as well as at a root, and no polynomial fits it
//! there. Written as `n / d^p`, it has the sign of `n`, times that of `d` if `p` is odd, and both of
//! those are smooth. A gap with several denominators keeps them, since their product could underflow. It
//! is made to jump where one changes sign, so that no step passes over a faint pole: the solver closes
//! in on it with short steps.

use std::collections::BTreeSet;

use crate::function::Elementary as E;
use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op, on};

/// The most nodes of a gap that are looked at, counted as a tree.
const MAX_NODES: usize = 200;
/// The highest power of a denominator that is cleared.
const MAX_POWER: u32 = 4;
/// The most denominators of a gap that are marked by jumps.
const MAX_MARKED: usize = 4;
/// This makes the gap jump a hundredfold, which the pole itself cannot cancel in a fit.
const JUMP: f64 = 1.02;
/// How far into an expression its sign is looked for.
const SIGN_DEPTH: usize = 6;

/// `numerator / denominator^power`.
#[derive(Clone, Copy)]
struct Fraction {
    numerator: NodeId,
    power: u32,
}

struct Clearing {
    denominator: Option<NodeId>,
    budget: usize,
}

impl Graph {
    /// If `gap` may have poles, an expression with its sign in which the solver cannot miss them.
    pub fn with_poles_known(&mut self, gap: NodeId) -> Option<NodeId> {
        self.without_pole(gap).or_else(|| self.with_jumps(gap))
    }

    /// `gap` times `1 + sign(d) / JUMP` for each factor `d` of a denominator. These signs are no switches.
    fn with_jumps(&mut self, gap: NodeId) -> Option<NodeId> {
        let (mut open, mut factors) = (vec![(gap, false)], BTreeSet::new());
        for _ in 0..MAX_NODES {
            let Some((node, is_below)) = open.pop() else { break };
            let (op, operands) = (self.nodes[node].op.clone(), self.nodes[node].operands.clone());
            match op {
                _ if !self.moves(node) => {}
                Op::Sum(_) | Op::Branch(..) if !is_below => {}
                Op::Divide => open.extend([(operands[0], is_below), (operands[1], true)]),
                Op::Select if is_below && self.is_magnitude(node) => open.push((operands[2], true)),
                Op::Negate | Op::Multiply => open.extend(operands.iter().map(|&it| (it, is_below))),
                _ if is_below => factors.extend(
                    (!self.is_never_negative(node) && !self.may_overflow(node)).then_some(node),
                ),
                Op::Call(E::Tan) => _ = factors.insert(self.plain_call(E::Cos, &operands)),
                _ => open.extend(operands.iter().map(|&it| (it, false))),
            }
        }
        let (one, jump, tiny) = (self.number(1.0), self.number(JUMP), self.number(1e-30));
        let marked = factors.into_iter().take(MAX_MARKED).fold(gap, |gap, factor| {
            let size = self.plain_call(E::Abs, &[factor]);
            let size = self.add(size, tiny);
            let divisor = self.multiply(size, jump);
            let sign = self.divide(factor, divisor);
            // In `abs`, the weight adds nothing to the gap's estimated rounding.
            let weight = self.add(one, sign);
            let weight = self.plain_call(E::Abs, &[weight]);
            self.multiply(gap, weight)
        });
        (marked != gap).then_some(marked)
    }

    /// An expression with the sign of `gap` and no pole, if `gap` has one that can be cleared.
    fn without_pole(&mut self, gap: NodeId) -> Option<NodeId> {
        let mut clearing = Clearing { denominator: None, budget: MAX_NODES };
        let Fraction { numerator, power } = clearing.fraction(self, gap)?;
        let denominator = clearing.denominator.filter(|&node| !self.may_overflow(node))?;
        if power % 2 == 0 {
            return Some(numerator);
        }
        let sign = self.sign_of(denominator, SIGN_DEPTH)?;
        Some(self.multiply(numerator, sign))
    }

    /// Whether the form of `node` shows that it is never negative.
    pub fn is_never_negative(&self, node: NodeId) -> bool {
        self.has_no_sign(node, SIGN_DEPTH)
    }

    fn has_no_sign(&self, node: NodeId, depth: usize) -> bool {
        let (op, operands) = (&self.nodes[node].op, &self.nodes[node].operands);
        match op {
            Op::Number(_)
            | Op::Call(E::Sqrt | E::Rsqrt | E::Exp | E::Exprel | E::Erfc | E::Cosh | E::Hypot) => {
                true
            }
            Op::Multiply if operands[0] == operands[1] => true,
            Op::Select => self.is_magnitude(node),
            Op::Add | Op::Multiply | Op::Divide if depth > 0 => {
                operands.iter().all(|&operand| self.has_no_sign(operand, depth - 1))
            }
            _ => false,
        }
    }

    /// Whether `node` is what `abs` is spelled out as.
    pub(super) fn is_magnitude(&self, node: NodeId) -> bool {
        let &[test, yes, no] = &self.nodes[node].operands[..] else { return false };
        let gap = self.written_gaps.get(&test).or(self.nodes[test].operands.first());
        matches!(self.nodes[test].op, Op::Test { .. })
            && gap == Some(&yes)
            && self.unsigned(yes) == (true, no)
    }

    /// The sign of `node`, from a switch for each factor that can change it. `None` if a factor has
    /// switches of its own, with which it could rest at zero.
    fn sign_of(&mut self, node: NodeId, depth: usize) -> Option<NodeId> {
        match (&self.nodes[node].op, &self.nodes[node].operands[..]) {
            _ if self.is_never_negative(node) => Some(self.number(1.0)),
            (Op::Multiply, &[a, b]) if depth > 0 => {
                let (a, b) = (self.sign_of(a, depth - 1)?, self.sign_of(b, depth - 1)?);
                Some(self.multiply(a, b))
            }
            _ => (self.nodes[node].depends & on::SWITCH == 0).then(|| self.side(node)),
        }
    }

    /// Whether `node` holds a function that overflows for a modest argument.
    fn may_overflow(&self, node: NodeId) -> bool {
        let mut open = vec![node];
        for _ in 0..MAX_NODES {
            let Some(node) = open.pop() else { return false };
            if self.moves(node) {
                if let Op::Call(E::Exp | E::Expm1 | E::Exprel | E::Gamma | E::Sinh | E::Cosh) =
                    self.nodes[node].op
                {
                    return true;
                }
                open.extend(&self.nodes[node].operands);
            }
        }
        true
    }
}

impl Clearing {
    fn fraction(&mut self, graph: &mut Graph, node: NodeId) -> Option<Fraction> {
        self.budget = self.budget.checked_sub(1)?;
        let (op, operands) = (graph.nodes[node].op.clone(), graph.nodes[node].operands.clone());
        let plain = Fraction { numerator: node, power: 0 };
        let fraction = match op {
            _ if !graph.moves(node) => plain,
            Op::Negate => {
                let inner = self.fraction(graph, operands[0])?;
                Fraction { numerator: graph.negate(inner.numerator), ..inner }
            }
            Op::Add | Op::Subtract | Op::Select => {
                let &[.., a, b] = &operands[..] else { return None };
                let (a, b) = (self.fraction(graph, a)?, self.fraction(graph, b)?);
                let power = a.power.max(b.power);
                let (a, b) = (self.expand(graph, a, power), self.expand(graph, b, power));
                let numerator = match op {
                    _ if power == 0 => node,
                    Op::Add => graph.add(a, b),
                    Op::Subtract => graph.subtract(a, b),
                    _ => graph.select(operands[0], a, b),
                };
                Fraction { numerator, power }
            }
            Op::Multiply => {
                let (a, b) =
                    (self.fraction(graph, operands[0])?, self.fraction(graph, operands[1])?);
                Fraction {
                    numerator: graph.multiply(a.numerator, b.numerator),
                    power: a.power + b.power,
                }
            }
            Op::Divide if graph.moves(operands[1]) => {
                let above = self.fraction(graph, operands[0])?;
                self.over(above, operands[1])?
            }
            Op::Divide => {
                let above = self.fraction(graph, operands[0])?;
                Fraction { numerator: graph.divide(above.numerator, operands[1]), ..above }
            }
            Op::Call(E::Tan) => {
                let [sine, cosine] =
                    [E::Sin, E::Cos].map(|function| graph.plain_call(function, &operands));
                self.over(Fraction { numerator: sine, power: 0 }, cosine)?
            }
            _ => plain,
        };
        (fraction.power <= MAX_POWER).then_some(fraction)
    }

    fn over(&mut self, above: Fraction, denominator: NodeId) -> Option<Fraction> {
        (*self.denominator.get_or_insert(denominator) == denominator)
            .then_some(Fraction { power: above.power + 1, ..above })
    }

    /// The numerator of `fraction` over a higher `power` of the denominator.
    fn expand(&self, graph: &mut Graph, fraction: Fraction, power: u32) -> NodeId {
        let factors = self.denominator.into_iter().cycle().take((power - fraction.power) as usize);
        factors.fold(fraction.numerator, |product, factor| graph.multiply(product, factor))
    }
}
