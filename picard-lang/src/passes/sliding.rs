//! Motion along a jump, by Filippov's rule (*Differential Equations with Discontinuous Righthand Sides*, section 4).
//!
//! A *contact* is a threshold `g = 0` at which the slopes jump, and the rate `g'` with them. Let `a` be that rate just below it, and
//! `-b` that just above. While both `a` and `b` are positive the motion *slides*, with the blend of the two sides' slopes that keeps `g` at rest:
//!
//! ```text
//! f = f_below + w (f_above - f_below),    w = a / (a + b)
//! ```
//!
//! One switch takes the place of all comparisons of `g`. Where the rate of one contact depends on others that slide, it is taken with those
//! blended in turn, which eliminates them from a linear system. Contacts whose jumps are multiplied have no unique motion together, so only
//! one of them slides at a time.

use std::collections::{BTreeMap, BTreeSet};

use super::differentiate::rate;
use super::switches::is_continuous;
use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op, ROOT, SLIDING, on};
use crate::ir::system::System;

/// The most contacts that are eliminated from the rate of another. The work grows with the factorial.
const MAX_COUPLED: usize = 3;

/// Thresholds by their gaps, which have no sign before them.
type Gaps = BTreeSet<NodeId>;

/// What stands for a contact in an expression.
#[derive(Clone, Copy)]
struct Mode {
    side: NodeId,
    /// Whether it slides, and then `w`. Without these its jump is not blended.
    blend: Option<(NodeId, NodeId)>,
}

type Modes = BTreeMap<NodeId, Mode>;

struct Contacts<'a> {
    graph: &'a mut Graph,
    /// The contacts with which each node jumps, if there are any.
    jumps: BTreeMap<NodeId, Gaps>,
    /// The choices on those thresholds at which nothing jumps. They keep their own comparisons.
    kinks: BTreeSet<NodeId>,
    /// The rate of each gap, as the equations were written.
    rates: BTreeMap<NodeId, NodeId>,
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
    let slopes = plain_slopes(system);
    let watched =
        system.whens.iter().map(|it| it.condition).chain(system.tracks.iter().map(|it| it.value));
    let (roots, graph) = (Vec::from_iter(stores.iter().copied().chain(watched)), &mut system.graph);
    let rates =
        gaps.into_iter().filter_map(|gap| Some((gap, rate(graph, gap, &slopes)?))).collect();
    let mut contacts =
        Contacts { kinks: find_jumps(graph, &roots).1, graph, jumps: BTreeMap::new(), rates };
    contacts.keep_those_that_can_slide(&roots);
    let modes = contacts.switches(&stores);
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
        .for_each(|when| when.condition = contacts.blended(when.condition, &modes));
    for track in &mut system.tracks {
        track.value = contacts.blended(track.value, &modes);
        track.size = contacts.graph.size(track.value);
    }
    modes.values().map(|mode| mode.side).collect()
}

/// The slope of each component that has an equation to itself, outside all loops.
fn plain_slopes(system: &mut System) -> Vec<Option<NodeId>> {
    let mut slopes = system.right_sides();
    for (&(row, column), &mass) in &system.mass {
        let is_sole = row == column && system.graph.value(mass) != Some(0.0);
        slopes[row] = slopes[row].filter(|_| is_sole).map(|side| system.graph.divide(side, mass));
    }
    slopes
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
            let mut can_close = |side: f64| {
                let modes = Modes::from([(gap, self.fixed(side))]);
                let own = self.pinned(rate, &modes);
                self.graph.value(own).is_none_or(|it| it * side < 0.0)
            };
            let is_own = !looped.contains(&gap) && [-1.0, 1.0].into_iter().all(&mut can_close);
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

    fn fixed(&mut self, side: f64) -> Mode {
        Mode { side: self.graph.number(side), blend: None }
    }

    /// Makes the switch of each contact, given the `stores` of the equations.
    fn switches(&mut self, stores: &[NodeId]) -> Modes {
        let (gaps, mut rivals) =
            (Vec::from_iter(self.rates.keys().copied()), BTreeMap::<NodeId, Gaps>::new());
        let mut read = Modes::new();
        for (number, &gap) in gaps.iter().enumerate() {
            read.insert(gap, Mode { side: self.graph.node(Op::Side(number), &[gap]), blend: None });
        }
        for node in stores
            .iter()
            .flat_map(|&store| self.affine_part(store))
            .filter(|&node| !self.is_affine(node))
        {
            self.jumps[&node]
                .iter()
                .for_each(|&gap| rivals.entry(gap).or_default().extend(&self.jumps[&node]));
        }
        let switch = |(number, &gap): (usize, &NodeId)| {
            let (mut coupled, mut rivals) =
                (self.coupled(gap), rivals.remove(&gap).unwrap_or_default());
            if coupled.len() > MAX_COUPLED {
                coupled.clear();
                rivals.extend(self.jumps_of(self.rates[&gap]));
            }
            rivals.remove(&gap);
            let modes = Modes::from_iter(
                self.jumps_of(self.rates[&gap]).iter().chain(&coupled).map(|it| (*it, read[it])),
            );
            let [from_below, mut from_above] =
                self.closing_rates(gap, &modes, &(&coupled - &rivals));
            for rival in rivals {
                let (slides, never) = (self.slides(read[&rival].side), self.graph.number(-1.0));
                from_above = self.graph.select(slides, never, from_above);
            }
            let [size, first, second] = [gap, from_below, from_above].map(|it| self.graph.size(it));
            let operands = [gap, size, from_below, from_above, self.graph.add(first, second)];
            let side = self.graph.node(Op::Contact(number), &operands);
            (gap, self.blending(side, [from_below, from_above]))
        };
        gaps.iter().enumerate().map(switch).collect()
    }

    /// The other contacts on which the rate of `gap` depends, also by way of theirs. It stops once they are too many.
    fn coupled(&self, gap: NodeId) -> Gaps {
        let (mut found, mut open) = (Gaps::new(), vec![gap]);
        while let Some(next) = open.pop().filter(|_| found.len() <= MAX_COUPLED) {
            open.extend(
                self.jumps_of(self.rates[&next])
                    .into_iter()
                    .filter(|&it| it != gap && found.insert(it)),
            );
        }
        found
    }

    /// `a` and `b` of the contact `gap`. The others have these `modes`, but those that are `free` are blended if they slide.
    fn closing_rates(&mut self, gap: NodeId, modes: &Modes, free: &Gaps) -> [NodeId; 2] {
        let [below, above] = [-1.0, 1.0].map(|side| {
            let mut pinned = modes.clone();
            pinned.insert(gap, self.fixed(side));
            let mut modes = pinned.clone();
            for &other in free {
                let rates = self.closing_rates(other, &pinned, &(free - &Gaps::from([other])));
                modes.insert(other, self.blending(pinned[&other].side, rates));
            }
            self.blended(self.rates[&gap], &modes)
        });
        [below, self.graph.negate(above)]
    }

    fn slides(&mut self, side: NodeId) -> NodeId {
        let sliding = self.graph.number(SLIDING);
        self.graph.equal(side, sliding)
    }

    fn blending(&mut self, side: NodeId, [a, b]: [NodeId; 2]) -> Mode {
        let (slides, graph) = (self.slides(side), &mut *self.graph);
        // Off the threshold the sum may pass through zero, which is no pole.
        let (sum, one) = (graph.cancelled_sum(a, b), graph.number(1.0));
        let divisor = graph.select(slides, sum, one);
        Mode { side, blend: Some((slides, graph.divide(a, divisor))) }
    }

    /// The blend of `slope`, which is that of `component`. Where a gap is that component less a constant, it rests exactly.
    fn slope(&mut self, slope: NodeId, component: usize, modes: &Modes) -> NodeId {
        let (mut blended, zero) = (self.blended(slope, modes), self.graph.number(0.0));
        for gap in self.jumps_of(slope) {
            let is_own = self.graph.sole_component(gap).is_some_and(|own| own.0 == component);
            if let (true, Some((slides, _))) = (is_own, modes[&gap].blend) {
                blended = self.graph.select(slides, zero, blended);
            }
        }
        blended
    }

    /// Whether the blend of `node` follows from those of its inputs.
    fn is_affine(&self, node: NodeId) -> bool {
        let jumps = |k: usize| self.jumps.contains_key(&self.graph.nodes[node].operands[k]);
        match self.graph.nodes[node].op {
            Op::Negate | Op::Add | Op::Subtract | Op::Store(_) => true,
            Op::Multiply => !(jumps(0) && jumps(1)),
            Op::Divide => !jumps(1),
            Op::Select => self.carriers(node).len() < 3 || !jumps(0),
            // A condition is of the blended values.
            _ => self.graph.nodes[node].is_truth,
        }
    }

    /// The nodes that jump under `root`, down to the first that are not affine.
    fn affine_part(&self, root: NodeId) -> BTreeSet<NodeId> {
        self.jumping_part(root, |node| self.is_affine(node))
    }

    fn jumping_part(&self, root: NodeId, descends: impl Fn(NodeId) -> bool) -> BTreeSet<NodeId> {
        let (mut found, mut open) = (BTreeSet::new(), vec![root]);
        while let Some(node) = open.pop() {
            if self.jumps.contains_key(&node) && found.insert(node) && descends(node) {
                open.extend(self.carriers(node));
            }
        }
        found
    }

    /// `root`, with the jumps of the contacts that slide blended.
    fn blended(&mut self, root: NodeId, modes: &Modes) -> NodeId {
        let mut copies = BTreeMap::new();
        for node in self.affine_part(root) {
            let copy = match self.truth(node, modes) {
                // A `when` keeps its own comparison too, which knows of ties and of arrivals.
                Some(truth) => self.graph.connect(
                    self.graph.nodes[node].op == Op::Test { strict: false },
                    node,
                    truth,
                ),
                None if self.is_affine(node) => self.remade(node, &copies),
                None => self.between_sides(node, modes),
            };
            copies.insert(node, copy);
        }
        *copies.get(&root).unwrap_or(&root)
    }

    /// The blend of `node` from its values on the two sides of a contact that slides.
    fn between_sides(&mut self, node: NodeId, modes: &Modes) -> NodeId {
        let mut own = Modes::from_iter(
            self.jumps_of(node).into_iter().filter_map(|gap| Some((gap, *modes.get(&gap)?))),
        );
        let mut value = self.pinned(node, &own);
        for (gap, mode) in own.clone() {
            let Some((slides, weight)) = mode.blend else { continue };
            let [below, above] = [-1.0, 1.0].map(|side| {
                own.insert(gap, self.fixed(side));
                self.pinned(node, &own)
            });
            own.insert(gap, mode);
            let jump = self.graph.subtract(above, below);
            let share = self.graph.multiply(weight, jump);
            let blend = self.graph.add(below, share);
            value = self.graph.select(slides, blend, value);
        }
        value
    }

    /// `root`, with the comparisons of each contact decided by its side.
    fn pinned(&mut self, root: NodeId, modes: &Modes) -> NodeId {
        let mut copies = BTreeMap::new();
        for node in
            self.jumping_part(root, |node| modes.keys().any(|gap| self.jumps[&node].contains(gap)))
        {
            let copy = self.truth(node, modes).unwrap_or_else(|| self.remade(node, &copies));
            copies.insert(node, copy);
        }
        *copies.get(&root).unwrap_or(&root)
    }

    fn remade(&mut self, node: NodeId, copies: &BTreeMap<NodeId, NodeId>) -> NodeId {
        let mut inputs = self.graph.inputs(node).to_vec();
        let kept = inputs.len() - self.carriers(node).len();
        inputs[kept..].iter_mut().for_each(|it| *it = *copies.get(it).unwrap_or(it));
        if inputs == self.graph.inputs(node) {
            node
        } else {
            self.graph.remade(node, &inputs).unwrap_or(node)
        }
    }

    /// What the side of its contact makes of `node`, if that is a comparison on one. A gap that slides is zero.
    fn truth(&mut self, node: NodeId, modes: &Modes) -> Option<NodeId> {
        let (is_negated, gap) = self.contact_of(node)?;
        let (side, is_strict) =
            (modes.get(&gap)?.side, self.graph.nodes[node].op == Op::Test { strict: true });
        let bound =
            self.graph.number(if is_strict == is_negated { -0.5 } else { (SLIDING + 1.0) / 2.0 });
        Some(if is_negated {
            self.graph.less(side, bound, true)
        } else {
            self.graph.less(bound, side, true)
        })
    }
}
