//! Contacts whose gaps stay at rest because others do, as the third does among two bodies that stick to the ground and to each other.
//!
//! Their forces are not determined, and their weights would be `0 / 0`. So such a contact is not blended. It keeps the force that it has, or that of a gap
//! of zero, and the others make up for that until one of them lets go.

use std::collections::BTreeSet;

use super::blend::{Mode, Modes};
use super::{Contacts, Gaps};
use crate::function::Elementary;
use crate::ir::NodeId;

/// A contact is redundant if the others leave under this share of the jump in its rate.
const LEAST_SHARE: f64 = 1e-5;

impl Contacts<'_> {
    /// Whether the others hold `gap` at rest, where they have these `sides`.
    pub(super) fn is_held(&mut self, gap: NodeId, sides: &Modes) -> NodeId {
        self.is_redundant(gap, self.neighbours(gap).0, sides)
    }

    /// Whether the `others` have all the components of `gap`, and all their forces are plain.
    pub(super) fn may_be_redundant(&self, gap: NodeId, others: &Gaps) -> bool {
        let held =
            BTreeSet::from_iter(others.iter().flat_map(|&it| self.graph.components_under(it)));
        self.graph.components_under(gap).is_subset(&held) && self.are_plain(gap, others)
    }

    /// Whether the contact `gap` is redundant beside the `others`, which have these `sides`.
    fn is_redundant(&mut self, gap: NodeId, others: Gaps, sides: &Modes) -> NodeId {
        if !self.may_be_redundant(gap, &others) {
            return self.graph.truth(false);
        }
        let [left, whole] = [others, Gaps::new()].map(|free| {
            let [a, b] = self.closing_rates(gap, sides, &free);
            let jump = self.graph.cancelled_sum(a, b);
            self.graph.plain_call(Elementary::Abs, &[jump])
        });
        let share = self.graph.number(LEAST_SHARE);
        let least = self.graph.multiply(share, whole);
        let lack = self.graph.subtract(least, left);
        self.graph.holds(lack, true)
    }

    /// `side`, but 0 if it slides and `is_redundant`.
    pub(super) fn unless(&mut self, is_redundant: NodeId, side: NodeId) -> Mode {
        let (slides, zero) = (self.slides(side), self.graph.number(0.0));
        let is_replaced = self.graph.connect(false, is_redundant, slides);
        Mode { side: self.graph.select(is_replaced, zero, side), blend: None }
    }

    /// Gives those of `sides` that are redundant beside those before them the side 0. Returns whether each is.
    pub(super) fn drop_redundant(&mut self, sides: &mut Modes) -> Vec<NodeId> {
        let gaps = Vec::from_iter(sides.keys().copied());
        let drop = |gap: NodeId| {
            let earlier = self.neighbours(gap).0.range(..gap).copied().collect();
            let is_redundant = self.is_redundant(gap, earlier, sides);
            sides.insert(gap, self.unless(is_redundant, sides[&gap].side));
            is_redundant
        };
        gaps.into_iter().map(drop).collect()
    }
}
