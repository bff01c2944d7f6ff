//! The firing of `when` statements: their records, and their bodies.

use super::eval::{EventEval, EventKind, TangentPoint};
use super::part::Events;
use super::slots::EventSlots;
use crate::kernel::layout::Layout;
use crate::kernel::machine::{Operations, eval_slopes};
use crate::kernel::memory::Access;
use crate::kernel::output::{Output, Sink};
use crate::kernel::time::is_recording;
use crate::num::{Mask, Real, Var, looped};

/// Records the `when`s that fire in the lanes of `mask`, and returns the lanes where any does.
#[inline(always)]
pub(super) fn record<V: Real>(m: impl Sink<V = V>, slots: &EventSlots, mask: V::Mask) -> V::Mask {
    let (shape, rows, whens) = (m.shape(), &m.layout().rows, &slots.whens);
    if shape.whens == 0 || !slots.firing {
        return V::Mask::all(false);
    }
    let mut any = Var::new(V::Mask::all(false));
    for when in looped::<V>(shape.whens) {
        let fired = mask & m.is_set(m.layout().path.fired.at(when));
        any.set(any.get() | fired);
        let (logged, recorded) = (m.get(rows.logged), fired & is_recording(m));
        m.set(rows.when, V::count(when));
        let has_room = logged.below(m.setting(whens.max_events));
        m.emit(Output::Event, logged, &rows.event(), recorded & has_room);
        m.set_if(recorded, rows.logged, logged + 1.0);
    }
    any.get()
}

/// Runs the bodies of the `when`s that fire. A guard that a reset turns back, as a bounce does, is
/// marked to flip back: the path touched its threshold and never was on the other side.
#[inline(always)]
pub(super) fn reset<V: Real>(
    m: impl EventEval<V = V>,
    events @ Events { slots, .. }: &Events,
    fired: V::Mask,
) {
    let (shape, guards) = (m.shape(), &slots.guards);
    if shape.guards > 0 {
        measure_rates(m, slots, fired);
    }
    for guard in looped::<V>(shape.guards) {
        m.set(guards.rate_before.at(guard), m.get(guards.rate.at(guard)));
    }
    m.evaluate_events(EventKind::Reset, slots, fired);
    events.restore(m, fired);
    if shape.guards == 0 {
        return;
    }
    measure_rates(m, slots, fired);
    for guard in looped::<V>(shape.guards) {
        let (before, after) = (m.get(guards.rate_before.at(guard)), m.get(guards.rate.at(guard)));
        let turned =
            (before.above(0.0) & after.at_most(0.0)) | (before.below(0.0) & after.at_least(0.0));
        // What a bounce has halted comes back with no speed at all.
        let halted = before.equals(0.0) & after.equals(0.0) & m.is_set(guards.bounced.at(guard));
        let touching = fired & m.is_set(guards.touching.at(guard));
        let back = touching & before.is_finite() & after.is_finite() & (turned | halted);
        m.set_if(touching, guards.bounced.at(guard), V::flag(back));
        m.set(guards.flip.at(guard), -V::flag(back));
        m.set_if(back, guards.touching.at(guard), 0.0);
    }
}

/// Sets the derivative of each guard's margin by time, at the present point.
#[inline(always)]
pub(super) fn measure_rates<V: Real>(m: impl EventEval<V = V>, slots: &EventSlots, mask: V::Mask) {
    let layout @ Layout { rows, path, .. } = m.layout();
    if !m.shape().is_implicit() {
        eval_slopes(m, &layout.here(), mask);
    }
    let along =
        TangentPoint { time: path.time, state: rows.state, tangent: path.slope, time_tangent: 1.0 };
    m.evaluate_events(EventKind::Rates(along), slots, mask);
    m.tally(mask, rows.evaluations, 1.0);
}
