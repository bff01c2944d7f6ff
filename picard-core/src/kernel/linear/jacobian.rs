//! Computing the Jacobian.

use super::pattern::Pattern;
use crate::kernel::eval::EvalKind;
use crate::kernel::interpreter::{Builder, PlacedProcedure};
use crate::kernel::layout::Points;
use crate::kernel::machine::{DynamicEval, eval_forcing};
use crate::kernel::memory::Access;
use crate::num::{Real, each, inner};
use crate::plan::{Jacobian, Slots, part};

part! {
    pub(crate) struct ColumnSlots(n: usize) {
        scratch: Scratch {
            /// A unit vector, and the slope's derivative along it.
            seed[n],
            tangent[n],
        }
    }
}

/// A way to compute the entries of a [`Pattern`].
#[derive(Clone, Debug)]
pub(crate) enum Differentiator {
    /// All in one pass.
    Entries(PlacedProcedure),
    /// A pass of the system's own code for each column.
    Columns(ColumnSlots),
}

impl Differentiator {
    pub fn new(builder: &mut Builder, jacobian: &Jacobian) -> Self {
        match &jacobian.procedure {
            Some(procedure) => Self::Entries(PlacedProcedure::new(builder, procedure)),
            None => Self::Columns(ColumnSlots::allocate(
                builder.allocator,
                jacobian.elimination.rows.len(),
            )),
        }
    }

    /// Sets `into` to the Jacobian at `point`. Entries may not be finite, and outside `mask` anything.
    #[inline(always)]
    pub fn run<V: Real>(
        &self,
        m: impl DynamicEval<V = V>,
        pattern: &Pattern,
        point: &Points<V::Int>,
        into: Slots,
        mask: V::Mask,
    ) {
        let (ColumnSlots { seed, tangent, .. }, n) = match self {
            Self::Entries(procedure) => return procedure.run(m, point.column(0), into, mask),
            Self::Columns(slots) => (*slots, pattern.size),
        };
        eval_forcing(m, point, mask);
        for i in each::<V>(n) {
            m.set(seed.at(i), 0.0);
        }
        for j in each::<V>(n) {
            m.set(seed.at(j), 1.0);
            m.evaluate(EvalKind::Tangent { seed, into: tangent }, point, mask);
            m.set(seed.at(j), 0.0);
            for i in inner::<V>(0, n) {
                m.set(into.at(i * n + j), m.get(tangent.at(i)));
            }
        }
    }
}
