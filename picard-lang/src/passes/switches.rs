//! Sorting the switches by how the solver must treat them.

use std::collections::BTreeMap;

use crate::function::Elementary as E;
use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op};
use crate::ir::system::{System, When};

/// How far into a branch its factors are looked for.
const FACTOR_DEPTH: usize = 8;

/// The kinds of switches. The kernel expects the guards in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SwitchKind {
    /// A guard at which nothing jumps.
    Kink,
    /// A guard at which nothing jumps, but for where its argument passes through a pole.
    KinkWithPole,
    /// Any other guard that no `when` depends on.
    Jump,
    /// A guard that can set off a `when`.
    Trigger,
    /// Its argument is linear in time between such switches.
    Timer,
}

/// The kind of each switch that `roots` depend on.
pub fn classify(system: &mut System, roots: &[NodeId]) -> BTreeMap<NodeId, SwitchKind> {
    let (degrees, graph) = (degrees_in_time(system), &system.graph);
    // The sizes of a guard's terms are no use of the switches in them.
    let needs = |node: NodeId| graph.inputs(node).to_vec();
    // A table that a reset reads at a time is locked too, as the rounded time may miss a knot.
    let resets = system.whens.iter().flat_map(When::values);
    let in_resets = graph.reach(resets, needs);
    let timed_knots = (0..in_resets.len()).filter(|&node| {
        in_resets[node] && is_knot_of_time(graph, node) && degrees[node] == Some(0)
    });
    let live = graph.reach(roots.iter().copied().chain(timed_knots), needs);
    let awaited = graph.reach(system.whens.iter().map(|when| when.condition), needs);
    let uses =
        Vec::from_iter((0..live.len()).filter(|&node| live[node]).map(|node| (node, needs(node))));

    let graph = &mut system.graph;
    let mut jumps = vec![false; live.len()];
    roots.iter().for_each(|&root| jumps[root] = true);
    for (user, operands) in &uses {
        if operands.iter().any(|&operand| graph.is_guard(operand)) {
            let is_continuous = is_continuous(graph, *user);
            operands.iter().skip(is_continuous.into()).for_each(|&operand| jumps[operand] = true);
        }
    }
    let kind = |node: NodeId| match (degrees[node], jumps[node], awaited[node]) {
        _ if matches!(graph.nodes[node].op, Op::Contact(_)) => SwitchKind::Jump,
        (Some(0), ..) => SwitchKind::Timer,
        (_, false, _) if graph.written_gaps.contains_key(&node) => SwitchKind::KinkWithPole,
        (_, false, _) => SwitchKind::Kink,
        (_, _, false) => SwitchKind::Jump,
        _ => SwitchKind::Trigger,
    };
    uses.iter()
        .filter(|(node, _)| graph.is_guard(*node))
        .map(|&(node, _)| (node, kind(node)))
        .collect()
}

/// Whether `node` is the knot of a table whose argument no reset can change.
pub fn is_knot_of_time(graph: &Graph, node: NodeId) -> bool {
    matches!(graph.nodes[node].op, Op::Knot(_)) && graph.components_under(node).is_empty()
}

/// For each node, 0 if only timers and resets change it, and 1 if it is linear in time between those.
fn degrees_in_time(system: &System) -> Vec<Option<u8>> {
    let (graph, still) = (&system.graph, system.still_components());
    // A reset onto a threshold leaves the guard false whatever its argument says.
    let is_released =
        |node| system.whens.iter().any(|when| when.releases && when.condition == node);
    let mut degrees: Vec<Option<u8>> = Vec::new();
    for (id, node) in graph.nodes.iter().enumerate() {
        let of = |k: usize| degrees[node.operands[k]];
        let highest =
            |from: usize| (from..node.operands.len()).try_fold(0, |most, k| Some(of(k)?.max(most)));
        degrees.push(match node.op {
            Op::Time => Some(1),
            Op::State(..) => {
                graph.components(id).is_some_and(|at| !still[at].contains(&false)).then_some(0)
            }
            Op::Knot(_) | Op::Pulse(_) => of(0).map(|_| 0),
            // Whether a table is linear is known only when it runs.
            Op::LookUp(_) | Op::TableSlope(_) if node.operands.len() > 1 => None,
            Op::Contact(_) | Op::Side(_) => None,
            _ if graph.is_guard(id) => (of(0) == Some(1) && !is_released(id)).then_some(0),
            Op::Negate | Op::Add | Op::Subtract | Op::Select | Op::Sum(_) | Op::Branch(..) => {
                highest(0)
            }
            Op::Multiply => of(0).zip(of(1)).map(|(a, b)| a + b).filter(|&degree| degree <= 1),
            Op::Divide | Op::Remainder => of(0).filter(|_| highest(1) == Some(0)),
            _ => highest(0).filter(|&degree| degree == 0),
        });
    }
    degrees
}

/// Whether `node` chooses by a comparison between two values that are equal on its threshold.
pub fn is_continuous(graph: &mut Graph, node: NodeId) -> bool {
    let (Op::Select, &[test, yes, no]) = (&graph.nodes[node].op, &graph.nodes[node].operands[..])
    else {
        return false;
    };
    if !matches!(graph.nodes[test].op, Op::Test { .. }) {
        return false;
    }
    let gap = graph.written_gaps.get(&test).copied().unwrap_or(graph.nodes[test].operands[0]);
    let (difference, gap) = (graph.subtract(yes, no), graph.unsigned(gap).1);
    vanishes_with(graph, difference, gap, FACTOR_DEPTH)
}

/// Whether the form of `node` shows that it is zero where `gap` is.
fn vanishes_with(graph: &Graph, node: NodeId, gap: NodeId, depth: usize) -> bool {
    let node = graph.unsigned(node).1;
    let part =
        |k: usize| depth > 0 && vanishes_with(graph, graph.nodes[node].operands[k], gap, depth - 1);
    node == gap
        || match graph.nodes[node].op {
            Op::Number(bits) => bits == 0,
            Op::Multiply => part(0) || part(1),
            Op::Add | Op::Subtract => part(0) && part(1),
            // A quotient of two zeros may be anything.
            Op::Divide => part(0) && !graph.moves(graph.nodes[node].operands[1]),
            Op::Call(
                E::Sqrt | E::Cbrt | E::Sin | E::Tanh | E::Sinh | E::Atan | E::Expm1 | E::Log1p,
            ) => part(0),
            _ => false,
        }
}
