//! The switches at the start of a run.

use super::eval::{EventEval, EventKind};
use super::part::Events;
use super::refresh::Policy;
use super::resets::measure_rates;
use super::switching::{observe, update_timers};
use super::tracking;
use crate::kernel::machine::Operations;
use crate::kernel::memory::Access;
use crate::model::StatusCode;
use crate::num::{Mask, Real, Var, looped};

/// How often the search for a consistent start may move on to other pieces.
const PIECES: usize = 32;

/// Decides the switch states and conditions at the start. A condition that holds does not fire.
#[inline(always)]
pub(crate) fn begin<V: Real>(m: impl EventEval<V = V>, events: &Events, fresh: V::Mask) {
    let slots = &events.slots;
    for part in slots.carried() {
        m.clear(fresh, part);
    }
    m.clear(Mask::all(true), slots.timers.scratch);
    let at_the_end = m.get(m.layout().rows.span).equals(0.0);
    m.set(slots.timers.side, V::flag(V::Mask::all(m.shape().whens == 0) & !at_the_end));
    m.set_if(fresh, slots.timers.is_starting, 1.0);
    update_timers(m, slots, fresh);
    if m.shape().has_pulses {
        m.set_double_word_if(fresh, slots.timers.due, V::of(0.0).into());
    } else {
        m.set_if(fresh, slots.timers.is_starting, 0.0);
    }
    // Consistent values may lie in other branches, or other pieces of a table, than their guesses.
    let (is_implicit, mut moving) = (m.shape().is_implicit(), Var::new(fresh));
    for _ in looped::<V>(if is_implicit { PIECES } else { 1 }) {
        m.evaluate_events(EventKind::Refresh(Policy::Decide), slots, moving.get());
        if is_implicit {
            // Unlocked, a table keeps to the values of its piece.
            m.set_if(moving.get() & Mask::all(m.shape().sites == 0), m.layout().path.unlocked, 1.0);
            moving.set(events.restore(m, moving.get()));
            m.lock_switches(fresh);
            if moving.get().exit_unless() {
                break;
            }
        }
    }
    m.end(moving.get() & Mask::all(is_implicit), StatusCode::Inconsistent);
    tracking::begin(m, fresh);
    observe(m, events, fresh);
}

/// Gives the switches that lie exactly on the start, and that move with a direction of the sensitivities, the states
/// that they had just before. The run then crosses them, and so has the derivatives of the side on which they lie in
/// the span. The slope is set.
#[inline(always)]
pub(crate) fn rewind<V: Real>(m: impl EventEval<V = V>, events: &Events, fresh: V::Mask) {
    let Events { slots, jumps: Some(jumps), .. } = events else { return };
    let (shape, guards, timers, fresh) =
        (m.shape(), &slots.guards, &slots.timers, fresh & m.is_running());
    let Some(_scope) = (fresh & Mask::all(shape.guards + shape.timers > 0)).any() else { return };
    jumps.differentiate(m, fresh);
    let mut any = Var::new(V::Mask::all(false));
    for timer in looped::<V>(shape.timers) {
        let moves =
            m.get(timers.offset.at(timer)).equals(0.0) & jumps.moves(m, timer + shape.guards);
        m.set(timers.is_held.at(timer), V::flag(!moves));
        any.set(any.get() | (fresh & moves));
    }
    if shape.timers > 0
        && let Some(_scope) = any.get().any()
    {
        m.set(timers.side, -1.0);
        update_timers(m, slots, any.get());
        m.set_double_word_if(any.get(), timers.due, V::of(0.0).into());
    }
    // The condition of a `when` must not change, and at a kink nothing jumps.
    let jumping = shape.kinks..shape.guards - shape.triggers;
    if !jumping.is_empty() {
        measure_rates(m, slots, fresh);
        any.set(Mask::all(false));
        for guard in looped::<V>(shape.guards) {
            let number = V::count(guard);
            let leaves =
                (m.get(guards.rate.at(guard)) * m.get(m.layout().rows.direction)).above(0.0);
            let is_on = number.at_least(jumping.start as f64)
                & number.below(jumping.end as f64)
                & m.get(guards.margin.at(guard)).equals(0.0);
            let flips = fresh & is_on & leaves & jumps.moves(m, guard);
            m.set(guards.flip.at(guard), V::flag(flips));
            m.set(guards.undecided.at(guard), 0.0);
            any.set(any.get() | flips);
        }
        if let Some(_scope) = any.get().any() {
            m.set(slots.guards.is_settling, 0.0);
            m.evaluate_events(EventKind::Refresh(Policy::Update), slots, any.get());
            events.take_locked_slope(m, any.get());
        }
    }
}
