//! The part of the check of scale that sees to results which magnify small components, by a quotient, a logarithm, a root or a power.

use super::floors::{LOST, any_lost, doubt};
use crate::kernel::interpreter::{Builder, PlacedProcedure, PointColumn};
use crate::kernel::layout::Layout;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::model::StatusCode;
use crate::num::{Int, Mask, Real, each};
use crate::plan::{IndexTable, Plan, part};

part! {
    struct MagnifiedSlots(n: usize) {
        scratch: Scratch {
            /// The state, and then its errors.
            point[2 * n],
            error[1],
        }
    }
    settings {
        /// Whether a result that is read has no bound without each component.
        is_unbounded: Option[n],
    }
}

#[derive(Debug)]
pub(crate) struct Magnified {
    own: MagnifiedSlots,
    components: IndexTable<1>,
    errors: PlacedProcedure,
}

impl Magnified {
    /// The check, if the system magnifies anything.
    pub fn new(builder: &mut Builder, plan: &Plan) -> Option<Self> {
        let (found, n) = (plan.equations.magnification()?, plan.shape().own_states());
        let own = MagnifiedSlots::allocate(builder.allocator, n);
        let is_read =
            |i: usize| plan.accuracy.unbounded.as_ref().is_none_or(|read| read.contains(&i));
        own.is_unbounded.fill(
            builder.settings(),
            (0..n).map(|i| f64::from(found.unbounded.contains(&[i as u32]) && is_read(i))),
        );
        Some(Self {
            own,
            components: IndexTable::new(builder.indices, &found.components),
            errors: PlacedProcedure::new(builder, &found.errors),
        })
    }

    /// Puts those runs of `mask` in doubt in which lost components have cost a divisor or an argument its digits. A strict one fails if
    /// it has lost a component without which a result has no bound.
    #[inline(always)]
    pub fn review<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        let (Layout { rows, path, floors, .. }, own, n) =
            (m.layout(), &self.own, m.shape().own_states());
        let mask = any_lost(m, mask, &self.components);
        let Some(_scope) = mask.any() else { return };
        let (is_strict, epsilon) = (m.is_set(floors.is_strict), V::PRECISION.epsilon());
        let may_fail = mask & is_strict & (m.is_running() | m.has_ended_well());
        for i in each::<V>(n) {
            let (value, lost) = (m.get(rows.state.at(i)), m.get(floors.is_lost.at(i)));
            let error =
                V::select(lost.above(0.0), m.get(floors.floor.at(i)).max(value.abs() * lost), 0.0);
            m.set(own.point.at(i), value);
            m.set(own.point.at(i + n), error * epsilon.recip());
            m.set_if(
                may_fail & lost.above(0.0) & m.setting(own.is_unbounded.at(i)).above(0.0),
                rows.status,
                StatusCode::OutOfRange.value(),
            );
        }
        if let Some(_scope) = (mask & !is_strict).any() {
            self.errors.run(
                m,
                PointColumn { time: path.time, state: own.point, number: Int::of(0) },
                own.error,
                mask,
            );
            let allowed = m.setting(path.relative_tolerance.at(0_usize)) * (LOST / 2.0 / epsilon);
            doubt(m, mask & !m.get(own.error).at_most(allowed));
        }
    }
}
