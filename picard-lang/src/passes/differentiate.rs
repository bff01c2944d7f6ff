//! The Jacobian's diagonal: the derivative of each slope by its own component.
//!
//! It only speeds up the iteration, and cannot change what that converges to. So two subscripts that
//! look different are taken to differ. An equation goes without if it has its own component in a
//! function other than `exp` and `tanh`, or inside a sum or a branch on counters that was not unrolled.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use crate::function::{Algebra, Elementary as E, Partial};
use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op, on};
use crate::ir::index::Index;

/// The node that stores the entry of the equation `store`, if that is known and not zero.
pub fn diagonal_entry(graph: &mut Graph, store: NodeId) -> Option<NodeId> {
    let node = &graph.nodes[store];
    let (Op::Store(own), slope, scope) = (node.op.clone(), node.operands[0], node.scope) else {
        return None;
    };
    // Nodes that are left out do not depend on the component.
    let mut derivatives = BTreeMap::new();
    for node in terms_of_state(graph, slope) {
        if let Some(derivative) = derive(graph, node, &own, &derivatives).ok()? {
            derivatives.insert(node, derivative);
        }
    }
    let derivative = *derivatives.get(&slope)?;
    Some(graph.node_in(scope, Op::Diagonal(own), &[derivative]))
}

/// The nodes under `root` that depend on the state, operands first.
fn terms_of_state(graph: &Graph, root: NodeId) -> BTreeSet<NodeId> {
    let (mut found, mut open) = (BTreeSet::new(), vec![root]);
    while let Some(id) = open.pop() {
        let node = &graph.nodes[id];
        if node.depends & on::STATE != 0 && !node.is_truth && found.insert(id) {
            open.extend(&node.operands);
        }
    }
    found
}

struct NotDerivable;

/// The derivative of `node` by the component `own`, or `None` for zero.
fn derive(
    graph: &mut Graph,
    node: NodeId,
    own: &Index,
    known: &BTreeMap<NodeId, NodeId>,
) -> Result<Option<NodeId>, NotDerivable> {
    let (op, operands) = (graph.nodes[node].op.clone(), graph.nodes[node].operands.clone());
    if let Op::State(index, _) = &op {
        return Ok((index == own).then(|| graph.number(1.0)));
    }
    if !operands.iter().any(|operand| known.contains_key(operand)) {
        return Ok(None);
    }
    let zero = graph.number(0.0);
    let of = |k: usize| known.get(&operands[k]).copied().unwrap_or(zero);
    let mut times = |k: usize, factor: NodeId| match of(k) {
        derivative if derivative == zero => zero,
        derivative => graph.multiply(derivative, factor),
    };
    let derivative = match op {
        Op::Negate => graph.negate(of(0)),
        Op::Add => graph.add(of(0), of(1)),
        Op::Subtract => graph.subtract(of(0), of(1)),
        Op::Multiply => {
            let (first, second) = (times(0, operands[1]), times(1, operands[0]));
            graph.add(first, second)
        }
        Op::Divide => {
            let from_below = times(1, node);
            let above = graph.subtract(of(0), from_below);
            graph.divide(above, operands[1])
        }
        Op::Select => graph.select(operands[0], of(1), of(2)),
        Op::Call(function @ (E::Exp | E::Tanh)) => {
            let Partial::Times(factor) =
                function.partial(&RefCell::new(&mut *graph), [operands[0]; 2], node, 0)
            else {
                return Err(NotDerivable);
            };
            graph.multiply(of(0), factor)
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
