//! The routines through which the solvers evaluate a system, as lists of instructions.

mod emit;
mod instruction;

use crate::array::Numbers;
use crate::ir::NodeId;
pub use crate::ir::graph::SLIDING;
use crate::ir::index::Index;
use crate::ir::system::{System, When};
use crate::passes::schedule::Schedule;
use emit::{Emitter, Setting};
pub use instruction::{Code, Instruction, Negated, Number, Request, Reset, Site, Truth, Value};

/// The code of a system.
#[derive(Debug)]
pub struct Routines {
    /// Stores the terms of parameters alone, after the parameters.
    pub constants: Code,
    /// Stores the components that have an `init`. Each round reads what those before it have stored.
    pub init: Vec<Code>,
    pub outputs: Code,
    /// Stores the costly terms of time and parameters alone.
    pub forcing: Code,
    /// Stores the slopes of each of [`Shape::blocks`](crate::Shape::blocks).
    pub slopes: Vec<Code>,
    /// Stores the entries that [`Shape::jacobian_diagonal`](crate::Shape::jacobian_diagonal) marks.
    pub jacobian_diagonal: Code,
    /// Evaluates every timer.
    pub timers: Code,
    /// Evaluates every guard, condition and tracked expression.
    pub watch: Code,
    /// The body of each `when`.
    pub resets: Vec<Reset>,
    /// The lists that any of these read, in the order of their places.
    pub lists: Vec<Numbers>,
}

impl Routines {
    /// The code for the slopes of `only` one block, or of all.
    #[inline]
    pub fn blocks(&self, only: Option<usize>) -> &[Code] {
        only.map_or(&self.slopes[..], |block| self.slopes.get(block..=block).unwrap_or_default())
    }

    pub(crate) fn new(system: &System, schedule: &Schedule) -> Self {
        let emit = |setting: Setting, roots: &[NodeId]| {
            Emitter::emit(&system.graph, schedule, setting, roots)
        };
        let storing = |setting: Setting, results: &mut dyn Iterator<Item = (usize, NodeId)>| {
            let (slots, nodes): (Vec<usize>, Vec<NodeId>) = results.unzip();
            let (mut code, values) = emit(setting, &nodes);
            let store = |(slot, value)| {
                Instruction::Ask(Request::Store(Index::Literal(slot as i64), value))
            };
            code.extend(slots.into_iter().zip(values).map(store));
            code
        };
        let block = |equations: &Vec<usize>| {
            emit(
                Setting::Slopes,
                &Vec::from_iter(equations.iter().map(|&at| system.equations[at].store)),
            )
            .0
        };
        let switches = |timed: bool| {
            schedule.switches.keys().copied().filter(move |&node| schedule.is_timer(node) == timed)
        };
        let reset = |when: &When| {
            let (code, values) = emit(Setting::Reset, &Vec::from_iter(when.values()));
            Reset {
                code,
                stop: when.stop.and(values.last().copied()),
                values: when.resets.iter().map(|reset| reset.0).zip(values).collect(),
                may_turn: !when.resets.is_empty() && system.may_turn(when),
                releases: when.releases.then(|| schedule.switches[&when.condition].1.clone()),
            }
        };

        let conditions = system.whens.iter().map(|when| when.condition);
        let tracked = system.tracks.iter().flat_map(|track| [track.value, track.size]);
        let (late, starts): (Vec<usize>, Vec<NodeId>) = system
            .tracks
            .iter()
            .enumerate()
            .filter_map(|(k, track)| Some((k, track.is_late?)))
            .unzip();
        let roots = starts.into_iter().chain(conditions).chain(tracked).chain(switches(false));
        let (mut watch, values) = emit(Setting::Watch, &Vec::from_iter(roots));
        let (conditions, tracked) = values[late.len()..].split_at(system.whens.len());
        watch.extend(
            late.iter()
                .zip(&values)
                .map(|(&k, &holds)| Instruction::Ask(Request::SetLate(k, holds))),
        );
        watch.extend(
            conditions
                .iter()
                .enumerate()
                .map(|(k, &holds)| Instruction::Ask(Request::SetCondition(k, holds))),
        );
        watch.extend((0..system.tracks.len()).map(|track| {
            Instruction::Ask(Request::SetTracked {
                track,
                value: tracked[2 * track],
                size: tracked[2 * track + 1],
            })
        }));

        Self {
            constants: storing(
                Setting::Host,
                &mut schedule.constants.iter().map(|(&node, &slot)| (slot, node)),
            ),
            init: system
                .inits
                .iter()
                .map(|round| storing(Setting::Host, &mut round.iter().copied()))
                .collect(),
            outputs: storing(Setting::Host, &mut system.output_values.iter().copied().enumerate()),
            forcing: storing(
                Setting::Forcing,
                &mut schedule.forcings.iter().map(|(&node, &slot)| (slot, node)),
            ),
            slopes: schedule.order.blocks.iter().map(block).collect(),
            jacobian_diagonal: emit(
                Setting::Slopes,
                &Vec::from_iter(schedule.jacobian_diagonal.iter().flatten().copied()),
            )
            .0,
            timers: emit(Setting::Timers, &Vec::from_iter(switches(true))).0,
            watch,
            lists: system.lists.clone(),
            resets: system.whens.iter().map(reset).collect(),
        }
    }
}
