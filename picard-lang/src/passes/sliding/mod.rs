//! Motion along a jump, by Filippov's rule (*Differential Equations with Discontinuous Righthand Sides*, section 4).
//!
//! A *contact* is a threshold `g = 0` at which the slopes jump, and the rate `g'` with them. Let `a` be that rate just below it, and
//! `-b` that just above. While both `a` and `b` are positive the motion *slides*, with the blend of the two sides' slopes that keeps `g` at rest:
//!
//! ```text
//! f = f_below + w (f_above - f_below),    w = a / (a + b)
//! ```
//!
//! One switch takes the place of all comparisons of `g`. Where the rate of one contact depends on others that slide, their weights are
//! eliminated from it, as from a linear system. Contacts whose jumps are multiplied have no unique motion together, so only
//! one of them slides at a time.

mod blend;
mod instants;
mod redundancy;
mod switch;

use std::collections::{BTreeMap, BTreeSet};

use super::differentiate::rate;
use super::switches::is_continuous;
use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op, ROOT, on};
use crate::ir::system::{System, When};
use blend::Modes;

/// Thresholds by their gaps, which have no sign before them.
type Gaps = BTreeSet<NodeId>;

struct Contacts<'a> {
    graph: &'a mut Graph,
    /// The contacts with which each node jumps, if there are any.
    jumps: BTreeMap<NodeId, Gaps>,
    /// The choices on those thresholds at which nothing jumps. They keep their own comparisons.
    kinks: BTreeSet<NodeId>,
    /// The rate of each gap, as the equations were written.
    rates: BTreeMap<NodeId, NodeId>,
    /// The terms of the slopes that jump, and in which the slopes are affine.
    forces: BTreeSet<NodeId>,
}

/// The gap of `node` and whether that has been negated, if `node` is a comparison of the state.
fn threshold(graph: &Graph, node: NodeId) -> Option<(bool, NodeId)> {
    let (Op::Test { .. }, &[gap, ..]) = (&graph.nodes[node].op, &graph.nodes[node].operands[..])
    else {
        return None;
    };
    (graph.nodes[gap].depends & on::STATE != 0).then(|| graph.unsigned(gap))
}

/// The thresholds at which something under `roots` jumps, and the choices at which nothing does.
fn find_jumps(graph: &mut Graph, roots: &[NodeId]) -> (Gaps, BTreeSet<NodeId>) {
    let live = graph.reach(roots.iter().copied(), |node| graph.inputs(node).to_vec());
    let (mut gaps, mut kinks) = (Gaps::new(), BTreeSet::new());
    for node in (0..live.len()).filter(|&node| live[node]) {
        let own = Vec::from_iter(
            graph.inputs(node).iter().filter_map(|&it| Some(threshold(graph, it)?.1)),
        );
        if !own.is_empty() && is_continuous(graph, node) {
            kinks.insert(node);
        } else {
            gaps.extend(own);
        }
    }
    (gaps, kinks)
}

/// Whether an equation jumps at a threshold on its own components, where a loop keeps that from being a contact.
pub fn may_slide_in_loops(System { graph, equations, .. }: &mut System) -> bool {
    equations.iter().any(|equation| {
        if graph.nodes[graph.nodes[equation.store].operands[0]].depends & on::SWITCH == 0 {
            return false;
        }
        find_jumps(graph, &[equation.store]).0.into_iter().any(|gap| {
            let read = graph.components_under(gap);
            equation.components.iter().any(|it| read.contains(it))
        })
    })
}

/// Lets the motion of `system` slide on its contacts. Returns their switches.
pub fn add_contacts(system: &mut System) -> Vec<NodeId> {
    let stores = Vec::from_iter(system.equations.iter().map(|it| it.store));
    let (mut gaps, _) = find_jumps(&mut system.graph, &stores);
    for when in system.whens.iter().filter(|when| when.releases) {
        gaps.retain(|&gap| threshold(&system.graph, when.condition).is_none_or(|own| own.1 != gap));
    }
    if gaps.is_empty() {
        return Vec::new();
    }
    let slopes = system.slopes();
    let watched =
        system.whens.iter().map(|it| it.condition).chain(system.tracks.iter().map(|it| it.value));
    let roots = Vec::from_iter(stores.iter().copied().chain(watched));
    let at_instants =
        system.whens.iter().flat_map(When::values).chain(system.output_values.iter().copied());
    let (all_roots, graph) =
        (Vec::from_iter(at_instants.chain(roots.iter().copied())), &mut system.graph);
    let rates =
        gaps.into_iter().filter_map(|gap| Some((gap, rate(graph, gap, &slopes)?))).collect();
    let (kinks, jumps, forces) =
        (find_jumps(graph, &all_roots).1, BTreeMap::new(), BTreeSet::new());
    let mut contacts = Contacts { graph, jumps, kinks, rates, forces };
    contacts.keep_those_that_can_slide(&roots);
    let affine = stores.iter().flat_map(|&store| contacts.affine_part(store));
    contacts.forces = affine.filter(|&node| !contacts.is_affine(node)).collect();
    let (switches, modes) = contacts.switches();
    for equation in &mut system.equations {
        let (Op::Store(index), slope) = (
            contacts.graph.nodes[equation.store].op.clone(),
            contacts.graph.nodes[equation.store].operands[0],
        ) else {
            continue;
        };
        if contacts.jumps.contains_key(&slope) {
            let slope = contacts.slope(slope, equation.components[0], &modes);
            equation.store = contacts.graph.node_in(ROOT, Op::Store(index), &[slope]);
        }
    }
    system
        .whens
        .iter_mut()
        .for_each(|when| when.condition = contacts.pointwise(when.condition, &modes));
    for track in &mut system.tracks {
        track.value = match track.statistic.sign() {
            Some(_) => contacts.pointwise(track.value, &modes),
            None => contacts.blended(track.value, &modes),
        };
        track.size = contacts.graph.size(track.value);
    }
    contacts.blend_at_instants(&mut system.output_values, &mut system.whens);
    switches
}

impl Contacts<'_> {
    /// Leaves only the thresholds whose own jumps can turn the motion towards them, and that nothing under `roots` reads in a loop.
    fn keep_those_that_can_slide(&mut self, roots: &[NodeId]) {
        self.trace_jumps();
        let live = self.graph.reach(roots.iter().copied(), |node| self.graph.inputs(node).to_vec());
        let is_looped = |node: NodeId| {
            self.graph.nodes[node].scope != ROOT
                || matches!(self.graph.nodes[node].op, Op::Sum(_) | Op::Branch(..))
        };
        let looped = self.jumps.range(..live.len()).filter(|it| live[*it.0] && is_looped(*it.0));
        let looped = Gaps::from_iter(looped.flat_map(|it| it.1).copied());
        for (gap, rate) in self.rates.clone() {
            let [below, above] =
                self.on_both_sides(rate, gap, &Modes::new()).map(|it| self.graph.value(it));
            let is_own = !looped.contains(&gap)
                && below.is_none_or(|it| it > 0.0)
                && above.is_none_or(|it| it < 0.0);
            if !is_own || !self.jumps_of(rate).contains(&gap) {
                self.rates.remove(&gap);
            }
        }
        self.trace_jumps();
        self.rates.retain(|gap, _| !self.jumps.contains_key(gap));
        self.trace_jumps();
    }

    fn trace_jumps(&mut self) {
        self.jumps.clear();
        for node in 0..self.graph.nodes.len() {
            let inherited =
                self.carriers(node).iter().filter_map(|it| self.jumps.get(it)).flatten().copied();
            let gaps = Gaps::from_iter(inherited.chain(self.contact_of(node).map(|own| own.1)));
            self.jumps.extend((!gaps.is_empty()).then_some((node, gaps)));
        }
    }

    /// As [`threshold`], for that of a contact.
    fn contact_of(&self, node: NodeId) -> Option<(bool, NodeId)> {
        threshold(self.graph, node).filter(|own| self.rates.contains_key(&own.1))
    }

    /// The inputs whose jumps `node` takes over.
    fn carriers(&self, node: NodeId) -> &[NodeId] {
        let inputs = self.graph.inputs(node);
        &inputs[usize::from(self.kinks.contains(&node) && self.contact_of(inputs[0]).is_some())..]
    }

    fn jumps_of(&self, node: NodeId) -> Gaps {
        self.jumps.get(&node).cloned().unwrap_or_default()
    }
}
