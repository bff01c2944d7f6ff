//! All that a program has for its switches, `when`s and `track`s.

use std::sync::Arc;

use super::jumps::Jumps;
use super::slots::EventSlots;
use crate::kernel::checks::Noise;
use crate::kernel::consistency::Consistency;
use crate::kernel::interpreter::Builder;
use crate::kernel::layout::Layout;
use crate::kernel::machine::{DynamicEval, Operations, take_slope};
use crate::num::{Mask, Real};
use crate::plan::{IndexTable, MethodKind, Plan};

#[derive(Debug)]
pub(crate) struct Events {
    pub slots: EventSlots,
    /// The components that are needed at the probes.
    pub probed: IndexTable<1>,
    /// The guards that search for windows in time, if there are any.
    pub windows: Option<IndexTable<1>>,
    /// Whether it has those, or timers and a use for the time between them.
    pub has_windows: bool,
    /// If there are sensitivities.
    pub jumps: Option<Jumps>,
    /// If there is a mass matrix.
    pub consistency: Option<Arc<Consistency>>,
    pub noise: Arc<Noise>,
}

impl Events {
    pub fn new(
        builder: &mut Builder,
        plan: &Plan,
        layout: &Layout,
        (consistency, noise): (Option<Arc<Consistency>>, Arc<Noise>),
    ) -> Self {
        let slots = EventSlots::allocate(builder.allocator, plan, layout.degree);
        slots.fill(builder.settings(), plan, layout);
        let jumps =
            plan.sensitivities.as_ref().map(|it| Jumps::new(builder, &it.extension, layout, slots));
        // A stiff method evaluates the equations there too.
        let watched = plan.equations.watched().filter(|_| plan.spec.method != MethodKind::Radau);
        let all = || (0..plan.shape().states as u32).map(|i| [i]).collect();
        let probed = IndexTable::new(builder.indices, &watched.cloned().unwrap_or_else(all));
        let windows = plan.equations.windows().map(|it| IndexTable::new(builder.indices, it));
        Self {
            slots,
            probed,
            windows,
            has_windows: plan.equations.has_windows(),
            jumps,
            consistency,
            noise,
        }
    }

    /// As [`Consistency::restore`], if there is a mass matrix. All through a crossing, that keeps the slope set.
    #[inline(always)]
    pub(super) fn restore<V: Real>(&self, m: impl DynamicEval<V = V>, mask: V::Mask) -> V::Mask {
        match &self.consistency {
            Some(consistency) => consistency.restore(m, mask),
            None => Mask::all(false),
        }
    }

    /// Otherwise sets the slope for the switch states as they are.
    #[inline(always)]
    pub(super) fn take_locked_slope<V: Real>(&self, m: impl DynamicEval<V = V>, mask: V::Mask) {
        if self.consistency.is_none() {
            m.lock_switches(mask);
            take_slope(m, mask);
        }
    }
}
