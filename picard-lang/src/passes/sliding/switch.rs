//! The switch of each contact, and the rates at which its gap closes.

use std::collections::BTreeMap;

use super::blend::{Mode, Modes};
use super::{Contacts, Gaps};
use crate::ir::NodeId;
use crate::ir::graph::{Node, Op};

/// The most contacts that are eliminated from the rate of another: of any kind, and if all are plain. In a chain the work grows with the
/// square of that, and with the fourth power at worst.
const MAX_COUPLED: [usize; 2] = [3, 15];

/// The rate of one gap as a linear function of the weights `w` of some contacts.
struct Row {
    /// Its value where those are 0, below and above the contact that is asked about.
    values: [NodeId; 2],
    /// What it gains with each weight.
    jumps: BTreeMap<NodeId, NodeId>,
}

impl Contacts<'_> {
    /// Makes the switch of each contact.
    pub(super) fn switches(&mut self) -> (Vec<NodeId>, Modes) {
        let gaps = Vec::from_iter(self.rates.keys().copied().enumerate());
        let mut read = Modes::from_iter(gaps.iter().map(|&(number, gap)| {
            (gap, Mode { side: self.graph.node(Op::Side(number), &[gap]), blend: None })
        }));
        let are_redundant = self.drop_redundant(&mut read);
        let switch = |(number, gap): (usize, NodeId)| {
            let ((rates, margins), is_held) =
                (self.rates_beside(gap, &read), self.is_held(gap, &read));
            // While the others hold it, it keeps its side: its gap and its rates are then nothing but rounding.
            let own = self.graph.node(Op::Side(number), &[gap]);
            let (slides, [always, never]) =
                (self.slides(own), [1.0, -1.0].map(|it| self.graph.number(it)));
            let (steady, watched) = (
                self.graph.select(slides, always, never),
                self.graph.select(is_held, read[&gap].side, gap),
            );
            let [from_below, from_above] = margins.map(|it| self.graph.select(is_held, steady, it));
            let [size, first, second] =
                [watched, from_below, from_above].map(|it| self.graph.size(it));
            let mut operands =
                vec![watched, size, from_below, from_above, self.graph.add(first, second)];
            operands.extend(self.resting(gap).into_iter().flatten());
            let switch = self.graph.node(Op::Contact(number), &operands);
            let side = self.unless(are_redundant[number], switch).side;
            (switch, (gap, self.blending(side, rates)))
        };
        gaps.into_iter().map(switch).unzip()
    }

    /// `a` and `b` of the contact `gap`, where the others have these `sides`. In the second pair, which decides, both are negative while a rival slides.
    pub(super) fn rates_beside(
        &mut self,
        gap: NodeId,
        sides: &Modes,
    ) -> ([NodeId; 2], [NodeId; 2]) {
        let (free, rivals) = self.neighbours(gap);
        let (rates, never) = (self.closing_rates(gap, sides, &free), self.graph.number(-1.0));
        let deciding = rivals.iter().fold(rates, |rates, rival| {
            let slides = self.slides(sides[rival].side);
            rates.map(|rate| self.graph.select(slides, never, rate))
        });
        (rates, deciding)
    }

    /// The contacts that bear on the rate of `gap` and may slide with it, and its *rivals*, which may not.
    pub(super) fn neighbours(&self, gap: NodeId) -> (Gaps, Gaps) {
        let mut coupled = self.coupled(gap);
        let shared =
            self.forces.iter().map(|force| &self.jumps[force]).filter(|it| it.contains(&gap));
        let mut rivals = Gaps::from_iter(shared.flatten().copied());
        if coupled.len() > MAX_COUPLED[usize::from(self.are_plain(gap, &coupled))] {
            coupled.clear();
            rivals.extend(self.jumps_of(self.rates[&gap]));
        }
        rivals.remove(&gap);
        (&coupled - &rivals, rivals)
    }

    /// Whether the forces of `gap` and the `others` only choose between constants, or a sign. Any other may be a kink in disguise, as
    /// those of a circuit are by the dozen.
    pub(super) fn are_plain(&self, gap: NodeId, others: &Gaps) -> bool {
        let is_theirs =
            |force: &&NodeId| self.jumps[force].iter().any(|it| *it == gap || others.contains(it));
        self.forces.iter().filter(is_theirs).all(|&force| {
            let Node { op, operands, .. } = &self.graph.nodes[force];
            let size = |k: usize| self.graph.unsigned(operands[k]).1;
            !self.graph.moves(force) || (*op == Op::Select && size(1) == size(2))
        })
    }

    /// If `gap` is linear in one component and has nothing else that moves: that component, and the level at which the gap is zero.
    pub(super) fn resting(&mut self, gap: NodeId) -> Option<[NodeId; 2]> {
        let graph = &mut *self.graph;
        let (mut node, mut level) = (gap, graph.number(0.0));
        while graph.components(node).is_none_or(|range| range.len() > 1) {
            (node, level) = match (&graph.nodes[node].op, &graph.nodes[node].operands[..]) {
                (Op::Negate, &[x]) => (x, graph.negate(level)),
                (Op::Add, &[x, c] | &[c, x]) if !graph.moves(c) => (x, graph.subtract(level, c)),
                (Op::Subtract, &[x, c]) if !graph.moves(c) => (x, graph.add(level, c)),
                (Op::Subtract, &[c, x]) if !graph.moves(c) => (x, graph.subtract(c, level)),
                (Op::Multiply, &[x, c] | &[c, x]) if !graph.moves(c) => (x, graph.divide(level, c)),
                (Op::Divide, &[x, c]) if !graph.moves(c) => (x, graph.multiply(level, c)),
                _ => return None,
            };
        }
        Some([node, level])
    }

    /// The other contacts on which the rate of `gap` depends, also by way of theirs. It stops once they are too many.
    fn coupled(&self, gap: NodeId) -> Gaps {
        let (mut found, mut open) = (Gaps::new(), vec![gap]);
        while let Some(next) = open.pop().filter(|_| found.len() <= MAX_COUPLED[1]) {
            open.extend(
                self.jumps_of(self.rates[&next])
                    .into_iter()
                    .filter(|&it| it != gap && found.insert(it)),
            );
        }
        found
    }

    /// `a` and `b` of the contact `gap`. The others have these `modes`, but those that are `free` keep their gaps at rest if they slide. Their
    /// weights are removed by Gaussian elimination.
    pub(super) fn closing_rates(&mut self, gap: NodeId, modes: &Modes, free: &Gaps) -> [NodeId; 2] {
        let read = free.iter().chain([&gap]).flat_map(|it| self.jumps_of(self.rates[it]));
        let mut lowest = Modes::from_iter(read.chain([gap]).map(|it| (it, modes[&it])));
        let [zero, one, below] = [0.0, 1.0, -1.0].map(|it| self.graph.number(it));
        for other in free {
            let (side, slides) = (modes[other].side, self.slides(modes[other].side));
            lowest
                .insert(*other, Mode { side: self.graph.select(slides, below, side), blend: None });
        }
        let mut own = self.row(gap, gap, &lowest, free);
        let mut rows =
            BTreeMap::from_iter(free.iter().map(|&it| (it, self.row(it, gap, &lowest, free))));
        while let Some((other, mut pivot)) = rows.pop_first() {
            let Some(diagonal) = pivot.jumps.remove(&other) else { continue };
            let (slides, graph) = (self.slides(modes[&other].side), &mut *self.graph);
            let divisor = graph.select(slides, diagonal, one);
            for row in rows.values_mut().chain([&mut own]) {
                let Some(entry) = row.jumps.remove(&other) else { continue };
                let quotient = graph.divide(entry, divisor);
                let factor = graph.select(slides, quotient, zero);
                let mut reduce = |target: &mut NodeId, source: NodeId| {
                    let share = graph.multiply(factor, source);
                    *target = graph.subtract(*target, share);
                };
                row.values.iter_mut().zip(pivot.values).for_each(|(it, by)| reduce(it, by));
                pivot
                    .jumps
                    .iter()
                    .for_each(|(&k, &by)| reduce(row.jumps.entry(k).or_insert(zero), by));
            }
        }
        [own.values[0], self.graph.negate(own.values[1])]
    }

    /// The rate of `gap` on both sides of the contact `asked`, by the weights of those that are `free`. In `lowest`, those are below if they slide.
    fn row(&mut self, gap: NodeId, asked: NodeId, lowest: &Modes, free: &Gaps) -> Row {
        let rate = self.rates[&gap];
        let values = self.on_both_sides(rate, asked, lowest);
        let jumps = (&self.jumps_of(rate) & free).into_iter().map(|other| {
            let [below, above] = self.on_both_sides(rate, other, lowest);
            let less = self.graph.negate(below);
            (other, self.graph.cancelled_sum(above, less))
        });
        Row { values, jumps: jumps.collect() }
    }
}
