//! All that a program has for its switches, `when`s and `track`s.

use super::jumps::Jumps;
use super::slots::EventSlots;
use crate::kernel::interpreter::Builder;
use crate::kernel::layout::Layout;
use crate::plan::Plan;

#[derive(Debug)]
pub(crate) struct Events {
    pub slots: EventSlots,
    /// If there are sensitivities.
    pub jumps: Option<Jumps>,
}

impl Events {
    pub fn new(builder: &mut Builder, plan: &Plan, layout: &Layout) -> Self {
        let slots = EventSlots::allocate(builder.allocator, plan, layout.degree);
        slots.fill(builder.settings(), plan, layout);
        let jumps = plan.sensitivities.as_ref().map(|it| Jumps::new(builder, it.extension, slots));
        Self { slots, jumps }
    }
}
