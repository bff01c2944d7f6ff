//! The order in which an iteration updates the components.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op, on};
use crate::ir::index::{Arithmetic, Index};
use crate::ir::system::{System, count};

/// The kernel has room for this many blocks.
const MAX_BLOCKS: usize = 3;

#[derive(Default)]
pub struct BlockOrder {
    /// The equations of each block.
    pub blocks: Vec<Vec<usize>>,
    /// If the system is wholly of second order, with accelerations that depend on no speed: each
    /// position and its speed.
    pub second_order: Vec<(usize, usize)>,
}

pub fn order(system: &System) -> BlockOrder {
    let (trivial, others): (Vec<_>, Vec<_>) =
        groups(system).into_iter().partition(|group| group.trivial);
    let Some(pairs) = pairs(system, &trivial).filter(|pairs| !reads_speeds(system, pairs, &others))
    else {
        return BlockOrder { blocks: blocks(system, trivial, others), ..BlockOrder::default() };
    };
    let blocks = [others, trivial]
        .map(|groups| groups.into_iter().flat_map(|group| group.equations).collect());
    BlockOrder { blocks: blocks.into(), second_order: pairs }
}

/// Whether the equations of `groups` read a speed, be it only in a switch.
fn reads_speeds(system: &System, pairs: &[(usize, usize)], groups: &[EquationGroup]) -> bool {
    let mut is_speed = vec![false; count(&system.states)];
    pairs.iter().for_each(|&(_, speed)| is_speed[speed] = true);
    let (graph, equations) = (&system.graph, groups.iter().flat_map(|group| &group.equations));
    let stores = equations.map(|&at| system.equations[at].store);
    let live = graph.reach(stores, |node| graph.nodes[node].operands.clone());
    let mut nodes = (0..live.len()).filter(|&node| live[node]);
    nodes.any(|node| read_by(graph, node).into_iter().flatten().any(|at| is_speed[at]))
}

/// If `node` is a component or its negative, those that it can be.
fn read_by(graph: &Graph, node: NodeId) -> Option<Range<usize>> {
    graph.components(graph.unsigned(node).1)
}

/// Each position and its speed, if every component is one or the other, once.
fn pairs(system: &System, trivial: &[EquationGroup]) -> Option<Vec<(usize, usize)>> {
    // A subscript as its part with counters, and its offset.
    let split = |index: &Index| match index {
        Index::Literal(offset) => (None, *offset),
        Index::Binary(Arithmetic::Add, sides) if sides[1].literal().is_some() => {
            (Some(sides[0].clone()), sides[1].literal().unwrap_or(0))
        }
        _ => (Some(index.clone()), 0),
    };
    let mut pairs = Vec::new();
    for equation in
        trivial.iter().flat_map(|group| &group.equations).map(|&at| &system.equations[at])
    {
        let store = &system.graph.nodes[equation.store];
        let (Op::Store(position), Op::State(speed, _)) =
            (&store.op, &system.graph.nodes[store.operands[0]].op)
        else {
            return None;
        };
        let (position, speed) = (split(position), split(speed));
        let shift = (position.0 == speed.0).then_some(speed.1 - position.1)?;
        pairs.extend(equation.components.iter().map(|&at| (at, (at as i64 + shift) as usize)));
    }
    pairs.sort();
    let mut all = Vec::from_iter(pairs.iter().flat_map(|&pair| <[usize; 2]>::from(pair)));
    all.sort();
    all.into_iter().eq(0..count(&system.states)).then_some(pairs)
}

/// Equations that share a term, and so are evaluated together. That computes the term once, and
/// keeps a quantity that it moves from one component to another conserved to rounding.
struct EquationGroup {
    equations: Vec<usize>,
    reads: Vec<usize>,
    writes: Vec<usize>,
    /// Whether its slopes are just components, as in `dx/dt = v`.
    trivial: bool,
}

fn groups(system: &System) -> Vec<EquationGroup> {
    let (graph, equations) = (&system.graph, &system.equations);
    let mut leaders: Vec<_> = (0..equations.len()).collect();
    let find = |leaders: &[usize], mut at: usize| {
        while leaders[at] != at {
            at = leaders[at];
        }
        at
    };
    let (mut users, mut reads) = (vec![None; graph.nodes.len()], vec![Vec::new(); equations.len()]);
    for (number, equation) in equations.iter().enumerate() {
        let mut open = vec![equation.store];
        while let Some(node) = open.pop() {
            if let Some(components) = read_by(graph, node) {
                reads[number].extend(components);
            } else if let Some(other) = users[node] {
                let (a, b) = (find(&leaders, number), find(&leaders, other));
                leaders[a.max(b)] = a.min(b);
            } else if graph.nodes[node].depends & on::STATE != 0 {
                users[node] = Some(number);
                open.extend(&graph.nodes[node].operands);
            }
        }
    }
    let mut groups = BTreeMap::new();
    for (number, equation) in equations.iter().enumerate() {
        let empty = || EquationGroup {
            equations: Vec::new(),
            reads: Vec::new(),
            writes: Vec::new(),
            trivial: true,
        };
        let group = groups.entry(find(&leaders, number)).or_insert_with(empty);
        group.equations.push(number);
        group.reads.append(&mut reads[number]);
        group.writes.extend(&equation.components);
        group.trivial &= read_by(graph, graph.nodes[equation.store].operands[0]).is_some();
    }
    groups.into_values().collect()
}

/// Puts groups that depend on one another in different blocks, so that an iteration uses new values as
/// soon as it has them. Trivial groups come last: they pass on for free what the others have gained.
fn blocks(
    system: &System,
    trivial: Vec<EquationGroup>,
    others: Vec<EquationGroup>,
) -> Vec<Vec<usize>> {
    let room = MAX_BLOCKS - usize::from(!trivial.is_empty());
    let mut blocks = vec![Vec::new(); room];
    // For each block, the components that it reads and those that it writes.
    let mut touched = vec![[(); 2].map(|()| vec![false; count(&system.states)]); room];
    for group in others {
        let conflicts = |&block: &usize| {
            let [read, written] = &touched[block];
            group.reads.iter().filter(|&&at| written[at]).count()
                + group.writes.iter().filter(|&&at| read[at]).count()
        };
        let block = (0..room).min_by_key(conflicts).unwrap_or(0);
        group.reads.iter().for_each(|&at| touched[block][0][at] = true);
        group.writes.iter().for_each(|&at| touched[block][1][at] = true);
        blocks[block].extend(group.equations);
    }
    blocks.push(trivial.into_iter().flat_map(|group| group.equations).collect());
    let writes_any = |block: &Vec<usize>| {
        block.iter().any(|&equation| !system.equations[equation].components.is_empty())
    };
    blocks.retain(writes_any);
    blocks
}
