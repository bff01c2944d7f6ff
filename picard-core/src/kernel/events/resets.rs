//! The firing of `when` statements: their records, and their bodies.

use super::eval::{EventEval, EventKind, TangentPoint};
use super::part::Events;
use super::slots::EventSlots;
use crate::kernel::layout::Layout;
use crate::kernel::linear::irregular;
use crate::kernel::machine::{Machine, Operations, eval_slopes};
use crate::kernel::memory::Access;
use crate::kernel::output::{Output, Sink};
use crate::kernel::time::is_recording;
use crate::num::{Mask, Real, Var, each, looped};

/// Records the `when`s that fire in the lanes of `mask`, unless that `is_trial`. Returns the lanes where any does.
#[inline(always)]
pub(super) fn record<V: Real>(
    m: impl Sink<V = V>,
    slots: &EventSlots,
    [mask, is_trial]: [V::Mask; 2],
) -> V::Mask {
    let (shape, rows, whens) = (m.shape(), &m.layout().rows, &slots.whens);
    if shape.whens == 0 || !slots.firing {
        return V::Mask::all(false);
    }
    let mut any = Var::new(V::Mask::all(false));
    for when in looped::<V>(shape.whens) {
        let fired = mask & m.is_set(m.layout().path.fired.at(when));
        any.set(any.get() | fired);
        let (logged, recorded) = (m.get(rows.logged), fired & is_recording(m) & !is_trial);
        m.set(rows.when, V::count(when));
        let has_room = logged.below(m.setting(whens.max_events));
        m.emit(Output::Event, logged, &rows.event(), recorded & has_room);
        m.tally(recorded, rows.logged, 1.0);
    }
    any.get()
}

/// Runs the bodies of the `when`s that fire. A guard that a reset turns back or halts, as a bounce does, is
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
    m.set(slots.whens.may_turn, 0.0);
    m.set(slots.whens.tolerance, m.setting(m.layout().path.loosest_tolerance));
    m.evaluate_events(EventKind::Reset, slots, fired);
    events.restore(m, fired);
    if shape.guards == 0 {
        return;
    }
    measure_rates(m, slots, fired);
    let mut is_unsure = Var::new(V::Mask::all(false));
    for guard in looped::<V>(shape.guards) {
        let (before, after) = (m.get(guards.rate_before.at(guard)), m.get(guards.rate.at(guard)));
        let turned =
            (before.above(0.0) & after.at_most(0.0)) | (before.below(0.0) & after.at_least(0.0));
        let touching = fired & m.is_set(guards.touching.at(guard));
        let is_known = touching & before.is_finite() & after.is_finite();
        m.set_if(touching, guards.bounced.at(guard), 0.0);
        m.set(guards.flip.at(guard), 0.0);
        turn_back(m, slots, guard, is_known & turned);
        is_unsure.set(is_unsure.get() | (is_known & !turned));
        let onwards = after * m.get(m.layout().rows.direction) - before.abs() * halted_share::<V>();
        m.set(guards.rate_before.at(guard), V::select(is_known, onwards, V::PRECISION.huge()));
    }
    let is_unsure = is_unsure.get() & m.is_set(slots.whens.may_turn);
    if let Some(_scope) = is_unsure.any() {
        turn_back_halted(m, slots, is_unsure);
    }
}

/// A rate under this share of its terms is only their rounding.
#[inline(always)]
fn halted_share<V: Real>() -> f64 {
    256.0 * V::PRECISION.epsilon()
}

#[inline(always)]
fn turn_back<V: Real>(m: impl Machine<V = V>, slots: &EventSlots, guard: V::Int, mask: V::Mask) {
    m.set_if(mask, slots.guards.bounced.at(guard), 1.0);
    m.set_if(mask, slots.guards.flip.at(guard), -1.0);
    m.set_if(mask, slots.guards.touching.at(guard), 0.0);
}

/// Turns back the guards whose motion onwards, which is in `rate_before`, is only rounding. On a sloped floor that
/// rate is a difference, whose terms show once they have irregular weights.
#[inline(always)]
fn turn_back_halted<V: Real>(m: impl EventEval<V = V>, slots: &EventSlots, mask: V::Mask) {
    let (Layout { rows, path, .. }, guards) = (m.layout(), &slots.guards);
    let tangent = slots.probes.point_error;
    for i in each::<V>(m.shape().states) {
        m.set(tangent.at(i), m.get(path.slope.at(i)) * irregular::<V>(i));
    }
    let along = TangentPoint { time: path.time, state: rows.state, tangent, time_tangent: 0.0 };
    m.evaluate_events(EventKind::Rates(along), slots, mask);
    for guard in looped::<V>(m.shape().guards) {
        let rounding = m.get(guards.rate.at(guard)).abs().finite_or_zero() * halted_share::<V>();
        turn_back(m, slots, guard, mask & m.get(guards.rate_before.at(guard)).at_most(rounding));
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
