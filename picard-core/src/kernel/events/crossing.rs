//! A crossing: which guards it touches, and whether it is real and makes progress.

use super::arrival::arrives;
use super::eval::{EventEval, EventKind};
use super::part::Events;
use super::refresh::Policy;
use super::resets::measure_rates;
use super::search::STALLS;
use super::slots::{EventSlots, is_switch};
use super::switching::{CASCADE, switch};
use crate::kernel::layout::{Layout, Points};
use crate::kernel::machine::{Machine, Operations, eval_slopes};
use crate::kernel::memory::Access;
use crate::kernel::output::Sink;
use crate::kernel::time::instant_width;
use crate::model::StatusCode;
use crate::num::{Mask, Real, Var, each, looped};
use crate::plan::Slots;

/// Firings by timers make no progress if they are within this many instants of one another.
const PILE_UP_INSTANTS: f64 = 1024.0;
/// This many steps in a row that do not resolve the guards end the run. A singularity takes a few.
const UNRESOLVED_STEPS: f64 = 200.0;
/// A crossing is spurious if the equations carry the margin down at under this share of its fitted rate.
const LEAST_DESCENT: f64 = 0.25;
/// The slopes on the two sides of a kink may differ by what this many error scales make of them.
const KINK_MARGIN: f64 = 4.0;

/// The lanes that are at a crossing, and why.
#[derive(Clone, Copy)]
pub(crate) struct Crossing<V: Real> {
    /// Their last step was cut at a guard's root, which is at `s = reach`.
    pub located: V::Mask,
    pub reach: V,
    /// Their last step has left guards undecided.
    pub undecided: V::Mask,
    /// A timer switches.
    pub timed: V::Mask,
    /// They are at the end of their span.
    pub last: V::Mask,
}

impl<V: Real> Crossing<V> {
    #[inline(always)]
    pub fn lanes(&self) -> V::Mask {
        self.located | self.undecided | self.timed
    }
}

/// What came of a crossing.
pub(crate) struct Crossed<V: Real> {
    /// A `when` has fired.
    pub fired: V::Mask,
    /// A guard was crossed without progress.
    pub idle: V::Mask,
    /// The crossing was made of error alone, and nothing has switched.
    pub spurious: V::Mask,
}

/// Switches what `crossing` says, and fires the `when`s that follow from it.
#[inline(always)]
pub(crate) fn cross<V: Real>(
    m: impl EventEval<V = V> + Sink,
    events @ Events { slots, jumps, .. }: &Events,
    crossing: &Crossing<V>,
) -> Crossed<V> {
    let crossing = *crossing;
    V::enter(
        #[inline(always)]
        move || {
            let shape = m.shape();
            let (lanes, none) = (crossing.lanes(), V::Mask::all(false));
            let (mut stalled, mut idle, mut spurious) = (none, none, none);
            events.restore(m, lanes);
            if shape.guards > 0 || jumps.is_some() {
                m.evaluate_events(EventKind::Refresh(Policy::Note), slots, lanes);
            }
            if shape.guards > 0 {
                spurious = touch(m, slots, &crossing);
                (stalled, idle) = mark(m, slots, &crossing, spurious);
            }
            let is_examined = stalled & Mask::all(!shape.is_implicit());
            evaluate_slope(m, slots.probes.point_slope, is_examined);
            let fired = switch(m, events, [lanes, crossing.timed, crossing.last]);
            let is_kink = is_continuous(m, events, is_examined & !fired);
            end_without_progress(m, slots, &crossing, fired, stalled & !is_kink);
            Crossed { fired, idle, spurious }
        },
    )
}

/// Sets `into` to the slope at the present point, in the lanes of `mask`.
#[inline(always)]
fn evaluate_slope<V: Real>(m: impl EventEval<V = V>, into: Slots, mask: V::Mask) {
    if m.shape().guards > 0
        && let Some(_scope) = mask.any()
    {
        eval_slopes(m, &Points { slope: into, ..m.layout().here() }, mask);
    }
}

/// The lanes of `mask` in which the switch has changed the slope by no more than errors within the tolerance could. It is
/// then a kink that its form did not show, along which nothing slides.
#[inline(always)]
fn is_continuous<V: Real>(
    m: impl EventEval<V = V>,
    Events { slots, noise, .. }: &Events,
    mask: V::Mask,
) -> V::Mask {
    let (before, after) = (slots.probes.point_slope, slots.probes.point_error);
    let (n, epsilon, mut is_continuous) =
        (m.shape().states, V::PRECISION.epsilon(), Var::new(mask));
    evaluate_slope(m, after, mask);
    if m.shape().guards > 0
        && let Some(_scope) = mask.any()
    {
        for i in each::<V>(n) {
            m.set(noise.errors().at(i), m.peak_scale(i) * (1.0 / epsilon));
            m.set(noise.bounds().at(i), 0.0);
        }
        noise.analyse(m, mask);
        for i in each::<V>(n) {
            let jump = (m.get(after.at(i)) - m.get(before.at(i))).abs();
            let allowed = m.get(noise.bounds().at(i)).finite_or_zero() * (KINK_MARGIN * epsilon);
            is_continuous.set(is_continuous.get() & jump.at_most(allowed));
        }
    }
    is_continuous.get()
}

/// Notes which guards are on their thresholds. Returns the lanes in which that is by error alone.
///
/// A solution that only approaches a threshold, as `x' = -x` does 0, may be carried across it by an
/// error within the tolerance. On the threshold, the equations then do not move it on as the fit says.
#[inline(always)]
fn touch<V: Real>(m: impl EventEval<V = V>, slots: &EventSlots, crossing: &Crossing<V>) -> V::Mask {
    let (shape, guards, Layout { rows, path, .. }) = (m.shape(), &slots.guards, m.layout());
    // Where switches had to be unlocked, the equations are singular, and may arrive with no speed.
    let mut spurious =
        Var::new(crossing.located & !m.is_set(path.unlocked) & V::Mask::all(shape.triggers > 0));
    if shape.triggers > 0
        && let Some(_scope) = spurious.get().any()
    {
        measure_rates(m, slots, spurious.get());
    }
    for guard in looped::<V>(shape.guards) {
        let is_first =
            m.get(guards.root.at(guard)).at_most(crossing.reach + 4.0 * V::PRECISION.epsilon());
        m.set(guards.touching.at(guard), V::flag(crossing.located & is_first));
        if shape.triggers > 0 {
            let descent = -m.get(guards.rate.at(guard)) * m.get(rows.direction);
            let is_spurious = !is_switch(m, guard)
                & descent.is_finite()
                & descent.at_most(m.get(guards.descent.at(guard)) * LEAST_DESCENT)
                & !m.is_set(guards.bounced.at(guard))
                & m.get(guards.stalls.at(guard)).below(STALLS - 2.0);
            spurious.set(spurious.get() & (is_spurious | !is_first));
        }
    }
    if shape.triggers > 0
        && let Some(_scope) = spurious.get().any()
    {
        spurious.set(spurious.get() & !arrives(m, slots, spurious.get()));
    }
    spurious.get()
}

/// Marks the guards to flip, and to decide. Returns the lanes where crossings have made no progress
/// too often, and those where this one makes none.
#[inline(always)]
fn mark<V: Real>(
    m: impl Machine<V = V>,
    slots: &EventSlots,
    crossing: &Crossing<V>,
    spurious: V::Mask,
) -> (V::Mask, V::Mask) {
    let (guards, now) = (&slots.guards, m.get(m.layout().rows.elapsed));
    let (mut stalled, mut idle) = (Var::new(V::Mask::all(false)), Var::new(V::Mask::all(false)));
    for guard in looped::<V>(m.shape().guards) {
        let touching = m.is_set(guards.touching.at(guard));
        m.set(guards.touching.at(guard), V::flag(touching & !spurious));
        m.set(guards.flip.at(guard), V::flag(touching & !spurious));
        m.set_if(!crossing.undecided, guards.undecided.at(guard), 0.0);

        let is_kink = slots.is_kink(m, guard);
        let since = now - m.get(guards.crossed_at.at(guard));
        let shallow = m.is_set(guards.shallow.at(guard)) & !is_kink & !spurious;
        let is_idle = touching & (since.at_most(now * (16.0 * V::PRECISION.epsilon())) | shallow);
        let stalls = V::select(is_idle, m.get(guards.stalls.at(guard)) + 1.0, 0.0);
        m.set_if(touching, guards.stalls.at(guard), stalls);
        m.set_if(touching, guards.crossed_at.at(guard), now);
        stalled.set(stalled.get() | (stalls.at_least(STALLS) & !is_kink));
        idle.set(idle.get() | is_idle);
    }
    (stalled.get(), idle.get())
}

/// Ends the runs whose crossings have `stalled`, come too fast or stay unresolved.
#[inline(always)]
fn end_without_progress<V: Real>(
    m: impl Machine<V = V>,
    EventSlots { guards, whens, timers, .. }: &EventSlots,
    crossing: &Crossing<V>,
    fired: V::Mask,
    stalled: V::Mask,
) {
    let (elapsed, fired_at) =
        (m.double_word(m.layout().rows.elapsed), m.double_word(whens.fired_at));
    let interval = elapsed.difference(fired_at);
    m.set_double_word_if(fired, whens.fired_at, elapsed);
    if m.shape().timers > 0 {
        let is_piling_up = interval.below(instant_width(m, elapsed.high) * PILE_UP_INSTANTS);
        let count = V::select(is_piling_up, m.get(whens.piled_up) + 1.0, 0.0);
        m.set_if(fired & crossing.timed, whens.piled_up, count);
        m.end(fired & crossing.timed & count.at_least(STALLS), StatusCode::EventsPileUp);
        // A period under the rounding of the time would have its timer switch for ever.
        let count = m.get(timers.switches_in_place) + 1.0;
        m.set_if(crossing.timed, timers.switches_in_place, count);
        let most = (2 * (m.shape().whens + CASCADE)) as f64;
        m.end(crossing.timed & count.above(most), StatusCode::Unresolved);
    }
    if m.shape().guards > 0 {
        // Events that pile up drag other guards along, and one of those may stall first.
        let just_fired = interval.below(fired_at.high * V::PRECISION.epsilon().sqrt());
        m.end(stalled & (fired | just_fired), StatusCode::EventsPileUp);
        m.end(stalled, StatusCode::Chatter);

        let count = m.get(guards.unresolved_steps) + 1.0;
        m.set_if(crossing.undecided, guards.unresolved_steps, count);
        m.end(crossing.undecided & count.above(UNRESOLVED_STEPS), StatusCode::Unresolved);
    }
}

/// Notes that the lanes of `mask` have taken a step that was not minimal.
#[inline(always)]
pub(crate) fn note_progress<V: Real>(m: impl Machine<V = V>, slots: &EventSlots, mask: V::Mask) {
    m.set_if(mask, slots.guards.unresolved_steps, 0.0);
}
