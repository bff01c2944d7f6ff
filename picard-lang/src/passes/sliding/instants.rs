//! Contacts in outputs and in the bodies of `when`s. Those have no switches, so the state alone tells whether a contact slides: it does
//! where its gap is zero as far as the run can tell, and closes from both sides.

use std::collections::BTreeMap;

use super::blend::{Mode, Modes};
use super::{Contacts, Gaps};
use crate::function::Elementary;
use crate::ir::NodeId;
use crate::ir::graph::{Op, SLIDING};
use crate::ir::system::When;

/// The tolerances by which a gap that slides may have drifted within a short time, unless it rests exactly.
const DRIFT: f64 = 30.0;
/// The sweeps over coupled contacts. What reads one that the last still changes is NaN.
const SWEEPS: usize = 5;

impl Contacts<'_> {
    /// Blends the jumps in the `outputs`. The bodies of the `whens` see only the forces so, since an `if` there takes one branch.
    pub(super) fn blend_at_instants(&mut self, outputs: &mut [NodeId], whens: &mut [When]) {
        let values = whens.iter().flat_map(When::values);
        if !values.chain(outputs.iter().copied()).any(|node| self.jumps.contains_key(&node)) {
            return;
        }
        let (modes, changes) = self.modes_of_state();
        let checked = |this: &mut Self, written: NodeId, value: NodeId| {
            let own = this.jumps_of(written);
            let read = Gaps::from_iter(
                own.iter().flat_map(|&it| this.neighbours(it).0).chain(own.clone()),
            );
            let nan = this.graph.number(f64::NAN);
            read.iter().fold(value, |value, gap| this.graph.select(changes[gap], nan, value))
        };
        for output in outputs {
            let value = self.pointwise(*output, &modes);
            *output = checked(self, *output, value);
        }
        for When { resets, stop, .. } in whens {
            for (_, reset) in resets {
                let value = self.with_forces_blended(*reset, &modes);
                *reset = checked(self, *reset, value);
            }
            *stop = stop.map(|it| self.with_forces_blended(it, &modes));
        }
    }

    /// The modes, and for each contact whether the last sweep has still changed it. The rates of one depend on which others slide. So all
    /// that are on their thresholds are first taken to do so, and each then follows its rates in turn.
    fn modes_of_state(&mut self) -> (Modes, BTreeMap<NodeId, NodeId>) {
        let gaps = Vec::from_iter(self.rates.keys().copied());
        let on = Vec::from_iter(gaps.into_iter().map(|gap| (gap, self.is_on_threshold(gap))));
        let sliding = self.graph.number(SLIDING);
        let mut sides = Modes::from_iter(on.iter().map(|&it| (it.0, self.side(it, sliding))));
        let mut before = Modes::new();
        for _ in 0..SWEEPS {
            before.clone_from(&sides);
            let mut read = sides.clone();
            self.drop_redundant(&mut read);
            for &(gap, is_on) in &on {
                let (heading, is_held) = (self.heading(gap, &read), self.is_held(gap, &read));
                let new = self.side((gap, is_on), heading).side;
                for modes in [&mut sides, &mut read] {
                    let side = self.graph.select(is_held, modes[&gap].side, new);
                    modes.insert(gap, Mode { side, blend: None });
                }
            }
        }
        let changes = BTreeMap::from_iter(sides.iter().map(|(gap, mode)| {
            let is_same = match before[gap].side {
                side if side == mode.side => self.graph.truth(true),
                side => self.graph.equal(side, mode.side),
            };
            (*gap, self.graph.not(is_same))
        }));
        self.drop_redundant(&mut sides);
        let blending = |(&gap, mode): (&NodeId, &Mode)| {
            let rates = self.rates_beside(gap, &sides).0;
            (gap, self.blending(mode.side, rates))
        };
        (sides.iter().map(blending).collect(), changes)
    }

    /// The side that the motion takes from the threshold of `gap`, where the others have these `sides`.
    fn heading(&mut self, gap: NodeId, sides: &Modes) -> NodeId {
        let [rises, falls] = self.rates_beside(gap, sides).1.map(|it| self.graph.holds(it, true));
        let graph = &mut *self.graph;
        let ([sliding, above, below], own) =
            ([SLIDING, 1.0, -1.0].map(|it| graph.number(it)), graph.call("sign", &[gap]));
        let [if_rising, otherwise] =
            [graph.select(falls, sliding, above), graph.select(falls, below, own)];
        graph.select(rises, if_rising, otherwise)
    }

    /// The sign of `gap`, but `side` if it `is_on` its threshold.
    fn side(&mut self, (gap, is_on): (NodeId, NodeId), side: NodeId) -> Mode {
        let sign = self.graph.call("sign", &[gap]);
        Mode { side: self.graph.select(is_on, side, sign), blend: None }
    }

    /// Whether `gap` is within the errors of the run. Those of a gap that does not rest exactly also grow with the time, as the terms of its rate have errors.
    fn is_on_threshold(&mut self, gap: NodeId) -> NodeId {
        let rests =
            self.resting(gap).is_some() && !self.may_be_redundant(gap, &self.neighbours(gap).0);
        let (rates, graph) =
            (self.on_both_sides(self.rates[&gap], gap, &Modes::new()), &mut *self.graph);
        let [size, below, above] = [gap, rates[0], rates[1]].map(|it| graph.size(it));
        let [tolerance, elapsed] = [Op::Tolerance, Op::Elapsed].map(|op| graph.node(op, &[]));
        let (time, speed) = (graph.multiply(tolerance, elapsed), graph.add(below, above));
        let mut terms = [graph.multiply(tolerance, size), graph.multiply(time, speed)];
        // One that rests is off only by the rounding of the step in which it lets go.
        let (term, factor) = if rests { (1, tolerance) } else { (0, graph.number(DRIFT)) };
        terms[term] = graph.multiply(terms[term], factor);
        let width = graph.add(terms[0], terms[1]);
        let distance = graph.plain_call(Elementary::Abs, &[gap]);
        let room = graph.subtract(width, distance);
        graph.holds(room, false)
    }

    fn with_forces_blended(&mut self, root: NodeId, modes: &Modes) -> NodeId {
        let mut copies = BTreeMap::new();
        for node in self.jumping_part(root, |node| !self.forces.contains(&node)) {
            let copy = match self.forces.contains(&node) {
                true => self.between_sides(node, modes),
                false => self.remade(node, &copies),
            };
            copies.insert(node, copy);
        }
        *copies.get(&root).unwrap_or(&root)
    }
}
