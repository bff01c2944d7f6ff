//! Order 0: the slopes, and the weights of the recurrences.

use std::ops::Range;

use super::slots::{SeriesParts, SeriesSlots};
use crate::kernel::interpreter::operate;
use crate::kernel::layout::Points;
use crate::kernel::machine::Machine;
use crate::kernel::memory::Access;
use crate::num::{Int, Real};
use crate::plan::{Instruction, Place};

impl SeriesSlots {
    /// The slot of a value.
    #[inline(always)]
    pub(super) fn value<V: Real>(&self, number: u32) -> Place<V::Int> {
        self.value_at((number as usize).into())
    }

    /// The slot of a value whose number comes from a list.
    #[inline(always)]
    pub(super) fn value_at<I: Int>(&self, number: I) -> Place<I> {
        self.fixed_values.entry(0, number)
    }
}

/// Computes the `values` of the expansion at `point`, in all lanes.
#[inline(always)]
pub(super) fn compute<V: Real>(
    m: impl Machine<V = V>,
    SeriesParts { slots, expansion, .. }: &SeriesParts,
    values: Range<usize>,
    point: &Points<V::Int>,
) {
    V::enter(
        #[inline(always)]
        move || {
            let (list, at) = (slots.fixed_values, point.column(0));
            for (number, instruction) in (values.start..).zip(&expansion.values[values]) {
                let Instruction { op, item, operands: [a, b, c] } = *instruction;
                let [item, a, b, c] = [item as usize, a as usize, b as usize, c as usize];
                let value =
                    operate(m, (op, item.into()), (list, [a.into(), b.into(), c.into()]), at);
                m.set(list.entry(0, number), value);
            }
        },
    );
}
