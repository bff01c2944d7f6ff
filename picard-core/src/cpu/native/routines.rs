//! Running a system's routines as machine code, where they were not compiled with the program.

use std::cell::Cell;

use picard_lang::code::Request;

use super::stages::Stages;
use super::store::{Known, RoutineKey, routine};
use super::unrolling::{ColumnRoutine, MASK, Outside, Tables};
use super::x86::VectorFormat;
use crate::cpu::lanes::Vector;
use crate::kernel::{
    EvalKind, EventSlots, Gather, Operands, Points, Program, answer_for_margins, answer_for_slopes,
};
use crate::num::Counter;

/// A program evaluates at most about this many routines. With room for all at once, no later step allocates.
const USUAL_ROUTINES: usize = 16;

/// The routines that one processor has used, and its room for their values.
pub(in crate::cpu) struct NativeRoutines<V> {
    known: Known,
    room: Vec<V>,
}

impl<V: Vector> NativeRoutines<V> {
    pub fn new() -> Self {
        Self { known: Vec::new(), room: Vec::new() }
    }

    /// Evaluates `kind` at `points` of `memory`, which is `slots`, and returns true, if there is machine code for that. The slopes
    /// of lanes outside `mask` are kept.
    #[inline(always)]
    pub fn evaluate<M: Gather<V = V>>(
        &mut self,
        (memory, slots, program): (M, &[Cell<V>], &Program),
        kind: EvalKind,
        points: &Points<Counter>,
        mask: V::Mask,
    ) -> bool {
        let (routine, into) = match kind {
            EvalKind::Forcing => (ColumnRoutine::Forcing, points.forcing),
            EvalKind::Slopes(only) => (ColumnRoutine::Slopes(only), points.slope),
            EvalKind::JacobianDiagonal(into) => (ColumnRoutine::JacobianDiagonal, into),
            EvalKind::Tangent { .. } => return false,
        };
        let place = (memory, program.plan().shape(), program.layout());
        self.run(
            (slots, program),
            routine,
            (&Points { slope: into, ..*points }, V::flag(mask)),
            #[inline(always)]
            |_, request, operands| answer_for_slopes(place, points, request, operands),
        )
    }

    /// Evaluates the margins and the tracked expressions at the probes, and returns true, if there is machine code for that.
    #[inline(always)]
    pub fn evaluate_margins<M: Gather<V = V>>(
        &mut self,
        (memory, slots, program): (M, &[Cell<V>], &Program),
        events: &EventSlots,
    ) -> bool {
        let place = (memory, &*program.plan().equations.own_shape, program.layout());
        self.run(
            (slots, program),
            ColumnRoutine::Margins,
            (&events.probe_points(), V::of(1.0)),
            #[inline(always)]
            |column, request, operands| {
                answer_for_margins(place, (events, column.into()), request, operands)
            },
        )
    }

    /// Runs a routine at `points` in the lanes that have the `flag`, with the `answer` to each request at a column.
    #[inline(always)]
    fn run(
        &mut self,
        (slots, program): (&[Cell<V>], &Program),
        wanted: ColumnRoutine,
        (points, flag): (&Points<Counter>, V),
        answer: impl Fn(usize, &Request, Operands<V>) -> V,
    ) -> bool {
        let Points { time, state, forcing, slope: into, count } = *points;
        let tables =
            Tables { time, state, forcing, constants: program.layout().rows.constants, into };
        let key = RoutineKey { routine: wanted, tables, target: VectorFormat::of::<V>() };
        let place = self.known.iter().position(|known| known.0 == key).unwrap_or_else(|| {
            self.known.reserve(USUAL_ROUTINES.saturating_sub(self.known.len()));
            self.known.push((key, routine(program, key)));
            self.known.len() - 1
        });
        let Some(Stages { stages, scratch: width, spills }) = self.known[place].1.as_deref() else {
            return false;
        };
        let (count, width) = (count.0 as usize, *width);
        if self.room.len() < spills + count * width {
            self.room.resize(spills + count * width, V::of(0.0));
        }
        let (spills, rows) =
            Cell::from_mut(&mut self.room[..]).as_slice_of_cells().split_at(*spills);
        let row = |column: usize| &rows[column * width..][..width];
        for column in 0..count {
            row(column)[MASK].set(flag);
        }
        for stage in stages {
            for column in 0..count {
                stage.arithmetic.run_at(column, slots, [spills, row(column)]);
            }
            for &(ref operation, [first, second, third], result) in &stage.outside {
                macro_rules! at_each {
                    (|$column:pat_param, $values:pat_param| $value:expr) => {
                        for column in 0..count {
                            let row = row(column);
                            let ($column, $values) =
                                (column, [row[first].get(), row[second].get(), row[third].get()]);
                            row[result].set($value);
                        }
                    };
                }
                match *operation {
                    Outside::Call(function) => at_each!(|_, [a, b, _]| V::call(function, [a, b])),
                    Outside::Below { strict } => at_each!(|_, [a, b, _]| V::flag(if strict {
                        a.below(b)
                    } else {
                        a.at_most(b)
                    })),
                    Outside::Ask(ref request, heights, ref counters) => {
                        at_each!(|column, values| answer(
                            column,
                            request,
                            Operands { counters, heights, values }
                        ))
                    }
                }
            }
        }
        true
    }
}
