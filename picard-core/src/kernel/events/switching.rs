//! What happens at an instant: switch states change, and `when` statements fire.

use super::eval::{EventEval, EventKind};
use super::part::Events;
use super::refresh::Policy;
use super::resets::{record, reset};
use super::slots::EventSlots;
use super::tracking;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::output::Sink;
use crate::model::KNOTS_AT_ONCE;
use crate::model::StatusCode;
use crate::num::{Int, Mask, Real, UNBOUNDED, Var, looped};

/// Resets may set off one another this many times at one instant, beyond once for each `when`.
pub(super) const CASCADE: usize = 8;

/// The turns in which contacts may change one another at one instant.
const SETTLING: usize = 32;

/// Counts the values of the last refresh towards the extremes.
#[inline(always)]
pub(super) fn observe<V: Real>(m: impl Machine<V = V>, events: &Events, mask: V::Mask) {
    if let Some(jumps) = &events.jumps {
        jumps.observe(m, mask);
    }
    tracking::observe(m, &events.slots.probes, mask);
}

/// Counts the tracked expressions at the present point for all that is left of the span, in the lanes of `mask`.
#[inline(always)]
pub(crate) fn track_to_the_end<V: Real>(m: impl EventEval<V = V>, events: &Events, mask: V::Mask) {
    let rows = &m.layout().rows;
    let (span, elapsed) = (m.double_word(rows.span), m.double_word(rows.elapsed));
    let left = span.difference(elapsed).min(span.difference(m.double_word(rows.record_from)));
    let mask = mask & left.at_least(0.0);
    m.set_double_word_if(mask, rows.record_from, elapsed);
    m.evaluate_events(EventKind::Refresh(Policy::Note), &events.slots, mask);
    observe(m, events, mask);
    tracking::coast(m, mask, left);
}

/// Evaluates the timers at the present point, in the lanes of `mask`.
#[inline(always)]
pub(super) fn update_timers<V: Real>(m: impl EventEval<V = V>, slots: &EventSlots, mask: V::Mask) {
    m.set(slots.timers.has_more, 0.0);
    if m.shape().timers > 0 {
        let never = V::of(V::PRECISION.huge() / 4.0);
        m.set_double_word_if(mask, slots.timers.due, never.into());
        m.evaluate_events(EventKind::Timers, slots, mask);
        m.set_double_word_if(mask, slots.timers.since, V::of(0.0).into());
    }
    m.set(slots.timers.goes_on, 0.0);
}

/// Flips the guards that are marked in `lanes`, switches the timers where they are `timed`, and fires what follows.
/// Some lanes are at their `last` time. Returns those in which a `when` has fired.
#[inline(always)]
pub(super) fn switch<V: Real>(
    m: impl EventEval<V = V> + Sink,
    events @ Events { slots, jumps, .. }: &Events,
    [lanes, timed, last]: [V::Mask; 3],
) -> V::Mask {
    let (timers, none) = (&slots.timers, V::Mask::all(false));
    // Only a `when` can tell an instant from what follows it, if the run goes on.
    let skips = V::Mask::all(m.shape().whens == 0) & !last;
    let has_crossed = m.get(timers.since).equals(0.0) & !m.is_set(timers.is_starting);
    let side = V::flag(skips | has_crossed);
    m.set(timers.side, side);
    m.set(timers.goes_on, 0.0);
    m.set_if(lanes, timers.is_starting, 0.0);
    m.clear(Mask::all(true), timers.is_held);
    let Some((jumps, orders)) = jumps.as_ref().and_then(|it| Some((it, it.orders.as_ref()?)))
    else {
        return switch_at_once(m, events, [lanes, timed, last], none);
    };

    for timer in looped::<V>(m.shape().timers) {
        m.set(timers.is_held.at(timer), 1.0);
    }
    update_timers(m, slots, lanes);
    m.clear(Mask::all(true), timers.is_held);
    events.take_locked_slope(m, lanes);
    let parted = jumps.part(m, orders, [lanes, timed]);
    orders.begin(m, parted);
    let (mut going, mut fired) = (Var::new(lanes), Var::new(none));
    for _ in looped::<V>(UNBOUNDED) {
        orders.release(m, parted & going.get());
        // The trials also see what switches just after the instant.
        let is_trial = orders.is_trial(m);
        m.set(timers.side, side.max(V::flag(is_trial & !last)));
        let has_fired = switch_at_once(m, events, [going.get(), timed, last], is_trial);
        fired.set(fired.get() | (has_fired & !is_trial));
        going.set(orders.advance(m, parted & going.get()));
        if going.get().exit_unless() {
            break;
        }
    }
    fired.get()
}

/// As [`switch`], for the switches that are not held. No event is recorded where it `is_trial`.
#[inline(always)]
fn switch_at_once<V: Real>(
    m: impl EventEval<V = V> + Sink,
    events @ Events { slots, jumps, .. }: &Events,
    [lanes, timed, last]: [V::Mask; 3],
    is_trial: V::Mask,
) -> V::Mask {
    let (shape, EventSlots { guards, timers, .. }) = (m.shape(), slots);
    if let Some(jumps) = jumps {
        events.take_locked_slope(m, lanes);
        jumps.prepare(m, lanes);
    }
    let (mut going, mut any_fired) = (Var::new(lanes), Var::new(V::Mask::all(false)));
    m.set(guards.is_settling, 0.0);
    let knots = if shape.sites > 0 { 2 * KNOTS_AT_ONCE } else { 0 };
    let settling = if shape.contacts > 1 { SETTLING } else { 0 };
    for turn in looped::<V>(shape.whens + CASCADE + knots + settling) {
        m.set(guards.has_turned, 0.0);
        update_timers(m, slots, going.get());
        if let Some(jumps) = jumps
            && let Some(_scope) = turn.equals(Int::of(0)).holds()
        {
            jumps.depart(m, lanes, timed);
        }
        m.evaluate_events(EventKind::Refresh(Policy::Update), slots, going.get());
        if !shape.is_implicit() {
            observe(m, events, going.get());
        }
        for guard in looped::<V>(shape.guards) {
            m.set(guards.flip.at(guard), 0.0);
            m.set(guards.undecided.at(guard), 0.0);
        }
        let running = going.get() & m.is_running();
        let fired = record(m, slots, [running, is_trial]);
        any_fired.set(any_fired.get() | fired);
        // A further turn also ends the pulses, and sees the algebraic states that have jumped.
        let moved = events.restore(m, running);
        let has_more = running & m.is_set(timers.has_more);
        m.set(timers.goes_on, V::flag(has_more & !fired));
        going.set(moved | has_more | (fired & V::Mask::all(shape.resets || shape.has_pulses)));
        if settling > 0 {
            m.set(guards.is_settling, V::flag(!going.get()));
            let may_go_on = running & V::count(turn).below(settling as f64);
            going.set(going.get() | (may_go_on & m.is_set(guards.has_turned)));
        }
        if going.get().exit_unless() {
            break;
        }
        if shape.resets {
            if let Some(jumps) = jumps {
                jumps.reset(m, fired);
            }
            reset(m, events, fired);
        }
    }
    m.end(going.get(), StatusCode::EventsPileUp);
    if shape.is_implicit() {
        observe(m, events, lanes);
    }
    if let Some(jumps) = jumps {
        look_past_the_end(m, events, lanes & last & m.is_running());
        events.take_locked_slope(m, lanes);
        jumps.arrive(m, lanes, any_fired.get());
        jumps.release_extremes(m, lanes & last & m.is_running());
    }
    any_fired.get()
}

/// Switches the timers of the lanes of `mask` that would switch just after the end of their span. No `when` fires and no
/// value changes, but the sensitivities become those of the side on which the switch lies in the span.
#[inline(always)]
fn look_past_the_end<V: Real>(
    m: impl EventEval<V = V>,
    Events { slots, .. }: &Events,
    mask: V::Mask,
) {
    let mask = mask & m.get(slots.timers.due).at_most(0.0);
    if m.shape().timers > 0
        && let Some(_scope) = mask.any()
    {
        m.set(slots.timers.side, 1.0);
        update_timers(m, slots, mask);
        m.evaluate_events(EventKind::Refresh(Policy::Note), slots, mask);
    }
}
