//! Expressions with the jumps of their contacts decided by a side, or blended.

use std::collections::{BTreeMap, BTreeSet};

use super::Contacts;
use crate::ir::NodeId;
use crate::ir::graph::{Op, SLIDING};

/// What stands for a contact in an expression.
#[derive(Clone, Copy)]
pub(super) struct Mode {
    pub side: NodeId,
    /// Whether it slides, and then `w`. Without these its jump is not blended.
    pub blend: Option<(NodeId, NodeId)>,
}

pub(super) type Modes = BTreeMap<NodeId, Mode>;

impl Contacts<'_> {
    pub(super) fn slides(&mut self, side: NodeId) -> NodeId {
        let sliding = self.graph.number(SLIDING);
        self.graph.equal(side, sliding)
    }

    pub(super) fn blending(&mut self, side: NodeId, [a, b]: [NodeId; 2]) -> Mode {
        let (slides, graph) = (self.slides(side), &mut *self.graph);
        // Off the threshold the sum may pass through zero, which is no pole.
        let (sum, one) = (graph.cancelled_sum(a, b), graph.number(1.0));
        let divisor = graph.select(slides, sum, one);
        Mode { side, blend: Some((slides, graph.divide(a, divisor))) }
    }

    /// The blend of `slope`, which is that of `component`. Where a gap has only that component, it rests exactly.
    pub(super) fn slope(&mut self, slope: NodeId, component: usize, modes: &Modes) -> NodeId {
        let (mut blended, zero) = (self.blended(slope, modes), self.graph.number(0.0));
        for gap in self.jumps_of(slope) {
            let is_own = self.resting(gap).is_some_and(|[own, _]| {
                self.graph.components(own) == Some(component..component + 1)
            });
            if let (true, Some((slides, _))) = (is_own, modes[&gap].blend) {
                blended = self.graph.select(slides, zero, blended);
            }
        }
        blended
    }

    /// Whether the blend of `node` follows from those of its inputs.
    pub(super) fn is_affine(&self, node: NodeId) -> bool {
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
    pub(super) fn affine_part(&self, root: NodeId) -> BTreeSet<NodeId> {
        self.jumping_part(root, |node| self.is_affine(node))
    }

    pub(super) fn jumping_part(
        &self,
        root: NodeId,
        descends: impl Fn(NodeId) -> bool,
    ) -> BTreeSet<NodeId> {
        let (mut found, mut open) = (BTreeSet::new(), vec![root]);
        while let Some(node) = open.pop() {
            if self.jumps.contains_key(&node) && found.insert(node) && descends(node) {
                open.extend(self.carriers(node));
            }
        }
        found
    }

    /// `root`, with the jumps of the contacts that slide blended.
    pub(super) fn blended(&mut self, root: NodeId, modes: &Modes) -> NodeId {
        self.blended_under(root, modes, &BTreeSet::new())
    }

    /// The same for a value at an instant, in which a function of forces is that of their blends: the size of a static friction is not that of its limit.
    pub(super) fn pointwise(&mut self, root: NodeId, modes: &Modes) -> NodeId {
        let mut functions = BTreeSet::new();
        for node in self.jumping_part(root, |node| !self.forces.contains(&node)) {
            let is_known = |it: &NodeId| {
                !self.jumps.contains_key(it) || self.forces.contains(it) || functions.contains(it)
            };
            if !self.forces.contains(&node)
                && self.contact_of(node).is_none()
                && self.carriers(node).iter().all(is_known)
            {
                functions.insert(node);
            }
        }
        self.blended_under(root, modes, &functions)
    }

    /// `root`, blended under its affine part and under the nodes that are `passed`.
    fn blended_under(&mut self, root: NodeId, modes: &Modes, passed: &BTreeSet<NodeId>) -> NodeId {
        let mut copies = BTreeMap::new();
        for node in self.jumping_part(root, |node| self.is_affine(node) || passed.contains(&node)) {
            let copy = match self.truth(node, modes) {
                // A `when` keeps its own comparison too, which knows of ties and of arrivals.
                Some(truth) => self.graph.connect(
                    self.graph.nodes[node].op == Op::Test { strict: false },
                    node,
                    truth,
                ),
                None if self.is_affine(node) || passed.contains(&node) => {
                    self.remade(node, &copies)
                }
                None => self.between_sides(node, modes),
            };
            copies.insert(node, copy);
        }
        *copies.get(&root).unwrap_or(&root)
    }

    /// The blend of `node` from its values on the two sides of a contact that slides.
    pub(super) fn between_sides(&mut self, node: NodeId, modes: &Modes) -> NodeId {
        let own = Modes::from_iter(
            self.jumps_of(node).into_iter().filter_map(|gap| Some((gap, *modes.get(&gap)?))),
        );
        let mut value = self.pinned(node, &own);
        for (&gap, mode) in &own {
            let Some((slides, weight)) = mode.blend else { continue };
            let [below, above] = self.on_both_sides(node, gap, &own);
            let jump = self.graph.subtract(above, below);
            let share = self.graph.multiply(weight, jump);
            let blend = self.graph.add(below, share);
            value = self.graph.select(slides, blend, value);
        }
        value
    }

    /// `node` below and above the contact `gap`, where the others have these `modes`.
    pub(super) fn on_both_sides(
        &mut self,
        node: NodeId,
        gap: NodeId,
        modes: &Modes,
    ) -> [NodeId; 2] {
        let mut modes = modes.clone();
        [-1.0, 1.0].map(|side| {
            modes.insert(gap, Mode { side: self.graph.number(side), blend: None });
            self.pinned(node, &modes)
        })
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

    pub(super) fn remade(&mut self, node: NodeId, copies: &BTreeMap<NodeId, NodeId>) -> NodeId {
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
