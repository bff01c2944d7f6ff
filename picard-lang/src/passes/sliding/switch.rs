//! The switch of each contact, and the rates at which its gap closes.

use std::collections::BTreeMap;

use super::blend::{Mode, Modes};
use super::{Contacts, Gaps};
use crate::ir::NodeId;
use crate::ir::graph::Op;

/// The most contacts that are eliminated from the rate of another. The work grows with the factorial.
const MAX_COUPLED: usize = 3;

impl Contacts<'_> {
    /// Makes the switch of each contact, given the `stores` of the equations.
    pub(super) fn switches(&mut self, stores: &[NodeId]) -> Modes {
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
}
