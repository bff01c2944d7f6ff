//! Order 0: the slopes, and the weights of the recurrences.

use std::ops::Range;

use super::slots::{SeriesParts, SeriesSlots};
use crate::kernel::fragment::{FragmentName, Values, Variant};
use crate::kernel::interpreter::{PointColumn, operate};
use crate::kernel::layout::Points;
use crate::kernel::machine::{Fragment, Machine, Operations};
use crate::kernel::memory::Access;
use crate::num::{Int, Real};
use crate::plan::{Instruction, Place, Slots};

impl SeriesSlots {
    /// The slot of a value.
    #[inline(always)]
    pub(super) fn value<V: Real>(&self, number: u32) -> Place<V::Int> {
        self.value_at((number as usize).into())
    }

    /// The slot of a value whose number comes from a list.
    #[inline(always)]
    pub(super) fn value_at<I: Int>(&self, number: I) -> Place<I> {
        self.values().entry(0, number)
    }

    #[inline(always)]
    fn values(&self) -> Slots {
        self.fixed_values.through(self.weights)
    }
}

/// Computes the `values` of the expansion at `point`, in all lanes.
#[inline(always)]
pub(super) fn compute<V: Real>(
    m: impl Machine<V = V>,
    parts: &SeriesParts,
    values: Range<usize>,
    &Points { time, state, .. }: &Points<V::Int>,
) {
    m.perform(SeriesValues { parts, values: [values.start, values.end], time, state }, ([], []));
}

#[derive(Clone, Copy)]
struct SeriesValues<'a> {
    parts: &'a SeriesParts,
    values: [usize; 2],
    time: Slots,
    state: Slots,
}

impl Fragment for SeriesValues<'_> {
    const NAME: FragmentName = FragmentName::SeriesValues;
    type Given<V: Real> = Values<V, 0, 0>;
    type Result<V: Real> = Values<V, 0, 0>;

    #[inline(always)]
    fn variant(self) -> Variant {
        let Self { values: [start, end], time, state, .. } = self;
        [start as u64, end as u64, time.identity(), state.identity(), 0]
    }

    #[inline(always)]
    fn run<V: Real>(self, m: impl Machine<V = V>, _: Self::Given<V>) -> Self::Result<V> {
        let Self { parts: SeriesParts { slots, expansion, .. }, values: [start, end], time, state } =
            self;
        V::enter(
            #[inline(always)]
            move || {
                let (list, at) = (slots.values(), PointColumn { time, state, number: Int::of(0) });
                for (number, instruction) in (start..).zip(&expansion.values[start..end]) {
                    let Instruction { op, item, operands: [a, b, c] } = *instruction;
                    let [item, a, b, c] = [item as usize, a as usize, b as usize, c as usize];
                    let value =
                        operate(m, (op, item.into()), (list, [a.into(), b.into(), c.into()]), at);
                    m.set(list.entry(0, number), value);
                }
            },
        );
        ([], [])
    }
}
