//! Derivatives within the graph: the Jacobian's diagonal, and the rate of an expression along the motion.
//!
//! The diagonal only speeds up the iteration, and cannot change what that converges to. So two subscripts that
//! look different are taken to differ. An equation goes without if it has its own component in a
//! function other than `exp` and `tanh`, or inside a sum or a branch on counters that was not unrolled.

use std::cell::RefCell;
use std::collections::BTreeMap;

use crate::function::{Algebra, Elementary as E, Partial};
use crate::ir::NodeId;
use crate::ir::graph::{Graph, Node, Op, on};
use crate::ir::system::System;

/// The node that stores the entry of the equation `store`, if that is known and not zero.
pub fn diagonal_entry(graph: &mut Graph, store: NodeId) -> Option<NodeId> {
    let node = &graph.nodes[store];
    let (Op::Store(own), slope, scope) = (node.op.clone(), node.operands[0], node.scope) else {
        return None;
    };
    let one = graph.number(1.0);
    let seed = |op: &Op| Ok(matches!(op, Op::State(index, _) if *index == own).then_some(one));
    let is_cheap = |op: &Op| {
        matches!(
            op,
            Op::Negate
                | Op::Add
                | Op::Subtract
                | Op::Multiply
                | Op::Divide
                | Op::Select
                | Op::Call(E::Exp | E::Tanh)
        )
    };
    let derivative = derivative(graph, (slope, on::STATE), &seed, is_cheap).ok()??;
    Some(graph.node_in(scope, Op::Diagonal(own), &[derivative]))
}

/// The derivative of `root` by the time, where the components have these `slopes`. `None` if it is 0, or cannot be told.
pub fn rate(graph: &mut Graph, root: NodeId, slopes: &[Option<NodeId>]) -> Option<NodeId> {
    let (zero, one) = (graph.number(0.0), graph.number(1.0));
    let seed = |op: &Op| match op {
        Op::State(index, _) => {
            let slope = index.literal().and_then(|at| slopes[at as usize]).ok_or(NotDerivable)?;
            Ok((slope != zero).then_some(slope))
        }
        _ => Ok(Some(one)),
    };
    derivative(graph, (root, on::MOVING), &seed, |_| true).ok()?
}

impl System {
    /// The slope of each component that has an equation to itself, outside all loops.
    pub fn slopes(&mut self) -> Vec<Option<NodeId>> {
        let mut slopes = self.right_sides();
        for (&(row, column), &mass) in &self.mass {
            let is_sole = row == column && self.graph.value(mass) != Some(0.0);
            slopes[row] = slopes[row].filter(|_| is_sole).map(|side| self.graph.divide(side, mass));
        }
        slopes
    }
}

struct NotDerivable;

/// A derivative, or `None` for zero.
type Derived = Result<Option<NodeId>, NotDerivable>;

/// The derivative of `root` through the nodes that depend on `moving`. `seed` gives those of the time and the components. An operation on the way must be `allowed`.
fn derivative(
    graph: &mut Graph,
    (root, moving): (NodeId, u8),
    seed: &dyn Fn(&Op) -> Derived,
    allowed: fn(&Op) -> bool,
) -> Derived {
    let mut known = BTreeMap::new();
    for node in graph
        .under(root, |node| graph.nodes[node].depends & moving != 0 && !graph.nodes[node].is_truth)
    {
        let Node { op, operands, .. } = &graph.nodes[node];
        let derivative = match op {
            Op::State(..) | Op::Time => seed(op)?,
            _ if !operands.iter().any(|operand| known.contains_key(operand)) => None,
            _ if allowed(op) => by_chain_rule(graph, node, &known)?,
            _ => return Err(NotDerivable),
        };
        known.extend(derivative.map(|it| (node, it)));
    }
    Ok(known.get(&root).copied())
}

/// The derivative of `node`, from those of its operands that are `known` not to be zero.
fn by_chain_rule(graph: &mut Graph, node: NodeId, known: &BTreeMap<NodeId, NodeId>) -> Derived {
    let (op, operands, zero) =
        (graph.nodes[node].op.clone(), graph.nodes[node].operands.clone(), graph.number(0.0));
    let of = |k: usize| known.get(&operands[k]).copied().unwrap_or(zero);
    let times = |graph: &mut Graph, k: usize, factor: NodeId| match of(k) {
        derivative if derivative == zero => zero,
        derivative => graph.multiply(derivative, factor),
    };
    let derivative = match op {
        Op::Negate => graph.negate(of(0)),
        Op::Add => graph.add(of(0), of(1)),
        Op::Subtract => graph.subtract(of(0), of(1)),
        Op::Multiply => {
            let (first, second) = (times(graph, 0, operands[1]), times(graph, 1, operands[0]));
            graph.add(first, second)
        }
        Op::Divide => {
            let from_below = times(graph, 1, node);
            let above = graph.subtract(of(0), from_below);
            graph.divide(above, operands[1])
        }
        Op::Remainder => {
            let of_whole = times(graph, 1, operands[2]);
            graph.subtract(of(0), of_whole)
        }
        Op::Select => graph.select(operands[0], of(1), of(2)),
        Op::LookUp(table) => {
            let slope = graph.node(Op::TableSlope(table), &operands);
            graph.multiply(of(0), slope)
        }
        Op::Call(function) => {
            (0..operands.len()).filter(|&k| of(k) != zero).fold(zero, |sum, k| {
                let arguments = [operands[0], operands[operands.len() - 1]];
                let term = match function.partial(&RefCell::new(&mut *graph), arguments, node, k) {
                    Partial::Times(factor) => graph.multiply(of(k), factor),
                    Partial::Over(divisor) => graph.divide(of(k), divisor),
                    Partial::Power(exponent) => {
                        let (share, factor) =
                            (graph.divide(of(k), operands[k]), graph.multiply(exponent, node));
                        graph.multiply(share, factor)
                    }
                };
                graph.add(sum, term)
            })
        }
        _ => return Err(NotDerivable),
    };
    Ok((derivative != zero).then_some(derivative))
}

impl Algebra for RefCell<&mut Graph> {
    type Value = NodeId;

    fn number(&self, value: f64) -> NodeId {
        self.borrow_mut().number(value)
    }

    fn add(&self, a: NodeId, b: NodeId) -> NodeId {
        self.borrow_mut().add(a, b)
    }

    fn subtract(&self, a: NodeId, b: NodeId) -> NodeId {
        self.borrow_mut().subtract(a, b)
    }

    fn multiply(&self, a: NodeId, b: NodeId) -> NodeId {
        self.borrow_mut().multiply(a, b)
    }

    fn divide(&self, a: NodeId, b: NodeId) -> NodeId {
        self.borrow_mut().divide(a, b)
    }

    fn call(&self, function: E, arguments: [NodeId; 2]) -> NodeId {
        self.borrow_mut().plain_call(function, &arguments[..function.arity()])
    }

    fn if_below(&self, [a, b]: [NodeId; 2], [yes, no]: [NodeId; 2]) -> NodeId {
        let is_below = self.borrow_mut().less(a, b, true);
        self.borrow_mut().select(is_below, yes, no)
    }
}
