//! The switch of each contact, and the rates at which its gap closes.

use super::blend::{Mode, Modes};
use super::{Contacts, Gaps};
use crate::ir::NodeId;
use crate::ir::graph::Op;

/// The most contacts that are eliminated from the rate of another. The work grows with the factorial.
const MAX_COUPLED: usize = 3;

impl Contacts<'_> {
    /// Makes the switch of each contact.
    pub(super) fn switches(&mut self) -> Modes {
        let gaps = Vec::from_iter(self.rates.keys().copied().enumerate());
        let read = Modes::from_iter(gaps.iter().map(|&(number, gap)| {
            (gap, Mode { side: self.graph.node(Op::Side(number), &[gap]), blend: None })
        }));
        let switch = |(number, gap): (usize, NodeId)| {
            let [from_below, from_above] = self.rates_beside(gap, &read);
            let [size, first, second] = [gap, from_below, from_above].map(|it| self.graph.size(it));
            let operands = [gap, size, from_below, from_above, self.graph.add(first, second)];
            let side = self.graph.node(Op::Contact(number), &operands);
            (gap, self.blending(side, [from_below, from_above]))
        };
        gaps.into_iter().map(switch).collect()
    }

    /// `a` and `b` of the contact `gap`, where the others have these `sides`. While a rival slides, `b` is negative.
    pub(super) fn rates_beside(&mut self, gap: NodeId, sides: &Modes) -> [NodeId; 2] {
        let (mut coupled, read) = (self.coupled(gap), self.jumps_of(self.rates[&gap]));
        let shared =
            self.forces.iter().map(|force| &self.jumps[force]).filter(|it| it.contains(&gap));
        let mut rivals = Gaps::from_iter(shared.flatten().copied());
        if coupled.len() > MAX_COUPLED {
            coupled.clear();
            rivals.extend(&read);
        }
        rivals.remove(&gap);
        let modes = Modes::from_iter(read.iter().chain(&coupled).map(|it| (*it, sides[it])));
        let [from_below, mut from_above] = self.closing_rates(gap, &modes, &(&coupled - &rivals));
        for rival in rivals {
            let (slides, never) = (self.slides(sides[&rival].side), self.graph.number(-1.0));
            from_above = self.graph.select(slides, never, from_above);
        }
        [from_below, from_above]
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
