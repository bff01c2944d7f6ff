//! Contacts in outputs and in the bodies of `when`s. Those have no switches, so the state alone tells whether a contact slides: it does
//! where its gap is zero as far as the run can tell, and closes from both sides.

use std::collections::BTreeMap;

use super::Contacts;
use super::blend::{Mode, Modes};
use crate::function::Elementary;
use crate::ir::NodeId;
use crate::ir::graph::{Op, SLIDING};
use crate::ir::system::When;

/// The tolerances by which a gap that slides may have drifted within a short time, unless it rests exactly.
const DRIFT: f64 = 30.0;

impl Contacts<'_> {
    /// Has the `outputs` see each jump blended, as a `track` does. The bodies of the `whens` see only the forces so, since an `if` there takes one branch.
    pub(super) fn blend_at_instants(&mut self, outputs: &mut [NodeId], whens: &mut [When]) {
        let values = whens.iter().flat_map(When::values);
        if !values.chain(outputs.iter().copied()).any(|node| self.jumps.contains_key(&node)) {
            return;
        }
        let modes = self.modes_of_state();
        outputs.iter_mut().for_each(|output| *output = self.blended(*output, &modes));
        for When { resets, stop, .. } in whens {
            for value in resets.iter_mut().map(|reset| &mut reset.1).chain(stop) {
                *value = self.with_forces_blended(*value, &modes);
            }
        }
    }

    /// The rates of a contact depend on which others slide. So all that are on their thresholds are first taken to do so.
    fn modes_of_state(&mut self) -> Modes {
        let gaps = Vec::from_iter(self.rates.keys().copied());
        let on = Vec::from_iter(gaps.into_iter().map(|gap| (gap, self.is_on_threshold(gap))));
        let mut assumed =
            Modes::from_iter(on.iter().map(|&(gap, is_on)| (gap, self.side(gap, is_on))));
        self.drop_redundant(&mut assumed);
        let sides = Modes::from_iter(assumed.iter().map(|(&gap, mode)| {
            let may_slide = self.slides(mode.side);
            let slides =
                self.rates_beside(gap, &assumed).1.into_iter().fold(may_slide, |all, rate| {
                    let closes = self.graph.holds(rate, true);
                    self.graph.connect(false, all, closes)
                });
            (gap, self.side(gap, slides))
        }));
        let blending = |(&gap, mode): (&NodeId, &Mode)| {
            let rates = self.rates_beside(gap, &sides).0;
            (gap, self.blending(mode.side, rates))
        };
        sides.iter().map(blending).collect()
    }

    fn side(&mut self, gap: NodeId, slides: NodeId) -> Mode {
        let (sliding, sign) = (self.graph.number(SLIDING), self.graph.call("sign", &[gap]));
        Mode { side: self.graph.select(slides, sliding, sign), blend: None }
    }

    /// Whether `gap` is within the errors of the run. Those of a gap that does not rest exactly also grow with the time, as the terms of its rate have errors.
    fn is_on_threshold(&mut self, gap: NodeId) -> NodeId {
        let (rests, [below, above]) = (
            self.resting(gap).is_some(),
            [-1.0, 1.0].map(|side| {
                let modes = Modes::from([(gap, self.fixed(side))]);
                let rate = self.pinned(self.rates[&gap], &modes);
                self.graph.size(rate)
            }),
        );
        let graph = &mut *self.graph;
        let (size, tolerance) =
            (graph.size(gap), graph.node(Op::Uncertainty { of_time: false }, &[]));
        let mut width = graph.multiply(tolerance, size);
        if !rests {
            let (drift, time) =
                (graph.number(DRIFT), graph.node(Op::Uncertainty { of_time: true }, &[]));
            let (at_once, speed) = (graph.multiply(drift, width), graph.add(below, above));
            let in_time = graph.multiply(time, speed);
            width = graph.add(at_once, in_time);
        }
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
