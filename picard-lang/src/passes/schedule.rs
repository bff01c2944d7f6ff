//! What is computed when: once a run, once a step, or in every iteration.

use std::collections::BTreeMap;

use crate::mistake::{Result, fail};
use crate::syntax::token::Span;

use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op, Pulse, ROOT, ScopeKind, on};
use crate::ir::index::{Arithmetic, Index};
use crate::ir::system::{System, When, count};
use crate::passes::blocks::{BlockOrder, order};
use crate::passes::differentiate::diagonal_entry;
use crate::passes::sliding::add_contacts;
use crate::passes::switches::{SwitchKind, classify};

/// Each guard takes about forty slots of every lane.
const MAX_GUARDS: usize = 20_000;

#[derive(Default)]
pub struct Schedule {
    /// The slot of each term of parameters alone, after the parameters themselves.
    pub constants: BTreeMap<NodeId, usize>,
    /// The slot of each costly term of time and parameters.
    pub forcings: BTreeMap<NodeId, usize>,
    /// The kind of each switch, and its number among the guards or among the timers.
    pub switches: BTreeMap<NodeId, (SwitchKind, Index)>,
    /// The number of each switch on the knots of a table among the sites, and how many those are.
    pub sites: BTreeMap<NodeId, Index>,
    pub site_count: usize,
    /// The switch of each contact.
    pub contacts: Vec<NodeId>,
    /// How many numbers each kind takes.
    pub counts: BTreeMap<SwitchKind, usize>,
    /// For a division, the constant to multiply by instead.
    pub reciprocals: BTreeMap<NodeId, NodeId>,
    /// Whether each node feeds a comparison or a `floor`, where the last digit matters.
    pub exact: Vec<bool>,
    /// For each equation, the node that stores its entry of the Jacobian's diagonal, if any.
    pub jacobian_diagonal: Vec<Option<NodeId>>,
    pub order: BlockOrder,
    pub uses_time: bool,
    /// Whether anything but a timer uses the time.
    pub reads_time: bool,
    pub has_loops: bool,
}

pub fn schedule(system: &mut System, span: Span) -> Result<Schedule> {
    let contacts = add_contacts(system);
    let stores: Vec<_> = system.equations.iter().map(|equation| equation.store).collect();
    let conditions = system.whens.iter().map(|when| when.condition);
    let tracked = system
        .tracks
        .iter()
        .flat_map(|track| [track.value].into_iter().chain(track.is_late))
        .chain(contacts.iter().copied());
    let watched: Vec<_> = stores.iter().copied().chain(conditions).chain(tracked).collect();
    let resets = system.whens.iter().flat_map(When::values);
    let sizes = system.tracks.iter().map(|track| track.size);
    let roots: Vec<_> = watched.iter().copied().chain(sizes).chain(resets).collect();
    let mut switches = Vec::from_iter(classify(system, &watched));
    switches.sort_by_key(|&(_, kind)| kind);

    // Only collocation has a use for it.
    let is_explicit = system.mass.is_empty();
    let jacobian_diagonal = stores
        .iter()
        .map(|&store| is_explicit.then(|| diagonal_entry(&mut system.graph, store))?)
        .collect();
    let mut schedule = Schedule { jacobian_diagonal, contacts, ..Schedule::default() };
    schedule.find_reciprocals(&mut system.graph, &roots);
    let graph = &system.graph;
    let needs = |node: NodeId| schedule.operands(graph, node);
    let live = graph.reach(roots.iter().copied(), needs);
    let is_constant =
        |node| is_value_of(graph, node, on::PARAMETER) && is_worth_a_slot(graph, node);
    let mut constants = frontier(graph, &roots, needs, is_constant);
    constants.extend(system.mass.values().chain(&system.extreme_numbers));
    constants
        .extend(system.period.filter(|&node| !matches!(graph.nodes[node].op, Op::Parameter(_))));
    constants.sort_unstable();
    constants.dedup();
    let costly = costly_nodes(graph);
    let is_forcing = |node| {
        is_value_of(graph, node, on::PARAMETER | on::TIME) && graph.moves(node) && costly[node]
    };
    let forcings = frontier(
        graph,
        &stores,
        |node| if graph.is_guard(node) { Vec::new() } else { needs(node) },
        is_forcing,
    );

    schedule.constants = constants.into_iter().zip(count(&system.parameters)..).collect();
    schedule.forcings = forcings.into_iter().zip(0..).collect();
    for (node, kind) in switches {
        schedule.place_switch(graph, node, kind);
    }
    if schedule.guard_count().saturating_add(schedule.count(SwitchKind::Timer)) > MAX_GUARDS {
        let message = format!(
            "this system has over {MAX_GUARDS} switches; smooth some, as with `sqrt(x^2 + 1e-12)`"
        );
        return fail(span, message);
    }
    let untimed = graph.reach(roots.iter().copied(), |node| match schedule.is_timer(node) {
        true => Vec::new(),
        false => schedule.operands(graph, node),
    });
    schedule.reads_time =
        (0..untimed.len()).any(|node| untimed[node] && graph.nodes[node].op == Op::Time);
    let mut live = (0..live.len()).filter(|&node| live[node]).map(|node| &graph.nodes[node]);
    schedule.uses_time =
        live.clone().any(|node| node.op == Op::Time) || schedule.count(SwitchKind::Timer) > 0;
    schedule.has_loops = live.any(|node| node.scope != ROOT || matches!(node.op, Op::Sum(_)));
    schedule.order = order(system);
    Ok(schedule)
}

impl Schedule {
    /// The nodes from which `node` is computed.
    pub fn operands(&self, graph: &Graph, node: NodeId) -> Vec<NodeId> {
        match self.reciprocals.get(&node) {
            Some(&reciprocal) => vec![graph.nodes[node].operands[0], reciprocal],
            None => graph.nodes[node].operands.clone(),
        }
    }

    fn find_reciprocals(&mut self, graph: &mut Graph, roots: &[NodeId]) {
        let operands = |node: NodeId| graph.nodes[node].operands.clone();
        let live = graph.reach(roots.iter().copied(), operands);
        let decides = |node: &NodeId| {
            matches!(
                graph.nodes[*node].op,
                Op::Test { .. } | Op::Floor | Op::Knot(_) | Op::Equal | Op::Remainder
            )
        };
        self.exact =
            graph.reach((0..live.len()).filter(|&node| live[node]).filter(decides), operands);
        for node in (0..live.len()).filter(|&node| live[node] && !self.exact[node]) {
            if let (Op::Divide, &[above, below]) =
                (&graph.nodes[node].op, &graph.nodes[node].operands[..])
                && graph.moves(above)
                && is_value_of(graph, below, on::PARAMETER)
            {
                let one = graph.number(1.0);
                self.reciprocals.insert(node, graph.divide(one, below));
            }
        }
        self.exact.resize(graph.nodes.len(), false);
    }

    pub fn count(&self, kind: SwitchKind) -> usize {
        self.counts.get(&kind).copied().unwrap_or(0)
    }

    pub fn guard_count(&self) -> usize {
        self.counts.range(..SwitchKind::Timer).fold(0, |all, (_, &count)| all.saturating_add(count))
    }

    pub fn is_timer(&self, node: NodeId) -> bool {
        self.switches.get(&node).is_some_and(|(kind, _)| *kind == SwitchKind::Timer)
    }

    /// Gives `node` its numbers. A guarded `floor`, a table or a contact takes two for each turn of the loops around it.
    fn place_switch(&mut self, graph: &Graph, node: NodeId, kind: SwitchKind) {
        let op = &graph.nodes[node].op;
        let (slot, count) = match kind {
            SwitchKind::Timer => number(graph, node, self.count(kind), 1),
            _ => number(
                graph,
                node,
                self.guard_count(),
                if matches!(op, Op::Floor | Op::Knot(_) | Op::Contact(_)) { 2 } else { 1 },
            ),
        };
        self.switches.insert(node, (kind, slot));
        self.counts.insert(kind, self.count(kind).saturating_add(count));
        if matches!(op, Op::Knot(_) | Op::Pulse(Pulse::Knots(_))) {
            let (site, count) = number(graph, node, self.site_count, 1);
            self.sites.insert(node, site);
            self.site_count = self.site_count.saturating_add(count);
        }
    }
}

/// The number of `node` in each turn of the loops around it, from `first` on in steps of `stride`, and how
/// many that takes.
fn number(graph: &Graph, node: NodeId, first: usize, mut stride: usize) -> (Index, usize) {
    let mut slot = Index::Literal(first.min(MAX_GUARDS) as i64);
    for scope in graph.path(graph.nodes[node].scope).into_iter().rev() {
        if let ScopeKind::Loop(..) = graph.scopes[scope].kind {
            let (least, end) = graph.scopes[scope].extent;
            let turn = Index::Counter(scope).plus(-least);
            let offset =
                turn.with(Arithmetic::Multiply, Index::Literal(stride.min(MAX_GUARDS) as i64));
            slot = offset.with(Arithmetic::Add, slot);
            stride = stride.saturating_mul((end - least) as usize);
        }
    }
    (slot, stride)
}

/// Whether `node` is a number outside all loops that depends on no more than `allowed`.
fn is_value_of(graph: &Graph, node: NodeId, allowed: u8) -> bool {
    let node = &graph.nodes[node];
    node.scope == ROOT && !node.is_truth && node.depends & !allowed == 0
}

/// A literal only needs a slot if `f32` cannot hold it, so that its range is checked with the rest.
fn is_worth_a_slot(graph: &Graph, node: NodeId) -> bool {
    match graph.nodes[node].op {
        Op::Number(bits) => bits != 0 && !(f64::from_bits(bits) as f32).is_normal(),
        Op::Parameter(_) | Op::Negate => false,
        _ => true,
    }
}

/// Which nodes have a function or a division somewhere in their moving part.
fn costly_nodes(graph: &Graph) -> Vec<bool> {
    let mut costly = Vec::new();
    for (id, node) in graph.nodes.iter().enumerate() {
        let own = matches!(node.op, Op::Call(_))
            || (node.op == Op::Divide && graph.moves(node.operands[1]));
        costly
            .push(graph.moves(id) && (own || node.operands.iter().any(|&operand| costly[operand])));
    }
    costly
}

/// The first nodes that are `wanted` on each way down from `roots`.
fn frontier(
    graph: &Graph,
    roots: &[NodeId],
    needs: impl Fn(NodeId) -> Vec<NodeId>,
    wanted: impl Fn(NodeId) -> bool,
) -> Vec<NodeId> {
    let live = graph
        .reach(roots.iter().copied(), |node| if wanted(node) { Vec::new() } else { needs(node) });
    (0..live.len()).filter(|&node| live[node] && wanted(node)).collect()
}
