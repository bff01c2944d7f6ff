//! Thresholds that are reached in finite time with no speed, as the floor of an emptying tank is.
//!
//! A margin `g` with `g' = -r (g / g_0)^p` arrives if `p < 1`, and only approaches otherwise. An error within the
//! tolerance can carry the second kind across. The steps can vanish just short of the first, or rounding can hold it
//! there. The run then *lands*: it goes onto the threshold in a straight line.

use super::chebyshev::{NOISE, PROBES};
use super::eval::{EventEval, EventKind, TangentPoint};
use super::refresh::Policy;
use super::resets::measure_rates;
use super::root::NEVER;
use super::slots::EventSlots;
use super::timers::Stop;
use super::tracking;
use crate::kernel::layout::{Layout, Points};
use crate::kernel::machine::{Machine, Operations, eval_slopes};
use crate::kernel::memory::Access;
use crate::kernel::time::{tick, time_after};
use crate::model::StatusCode;
use crate::num::math::{rough_exp2, rough_log2};
use crate::num::{Int, Mask, Real, Var, between, each, looped};
use crate::plan::IndexTable;

/// The rate is taken at two *rungs*, the farther at this many times the margin of the nearer. That is the tolerance of the
/// guard's terms, but at least this many of their rounding errors,
const RUNG: f64 = 16.0;
/// and at most this share of them.
const LOOSEST: f64 = 1e-5;
/// The exponents `p` that count as arriving with no speed. Under the first, the steps get there themselves.
const EXPONENTS: (f64, f64) = (0.15, 0.85);
/// Where the steps vanish, a run lands if that takes under this many times `sqrt(epsilon)` of the elapsed time.
const SOON: f64 = 4.0;
/// Nor may that move a component by more than this share of its peak.
const FARTHEST: f64 = 0.01;
/// It lands on a threshold of the time alone only within this many ticks.
const NEAR_EDGE: f64 = 1.0;
/// A landing that leaves under this many rounding errors of a component leaves 0.
const CANCELLED: f64 = 16.0;

/// How the equations move a margin next to its threshold.
struct Approach<V: Real> {
    /// The lanes in which it arrives.
    arrives: V::Mask,
    exponent: V,
    /// The nearer rung, and how fast the margin falls at the farther one and there.
    rung: V,
    descents: [V; 2],
}

/// The farther rung of `guard` in the last step.
#[inline(always)]
fn far_rung<V: Real>(m: impl Machine<V = V>, slots: &EventSlots, guard: V::Int) -> V {
    let error = m
        .setting(slots.probes.relative_tolerance)
        .min(LOOSEST)
        .max(NOISE * V::PRECISION.epsilon() * RUNG);
    (m.get(slots.probes.margin_size.at(guard)) * error).max(V::PRECISION.least_scale()) * RUNG
}

/// Asks the equations on the chord of the last step, which has left the `touching` guard with the margin `left`. The
/// slopes at the rungs stay in `point_error` and `point_slope`.
#[inline(always)]
fn approach<V: Real>(
    m: impl EventEval<V = V>,
    slots: &EventSlots,
    mask: V::Mask,
    left: V,
) -> Approach<V> {
    let (layout @ Layout { rows, path, .. }, EventSlots { probes, guards, .. }) =
        (m.layout(), slots);
    let (mut rung, mut first) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
    for guard in looped::<V>(m.shape().guards) {
        rung.set_if(m.is_set(guards.touching.at(guard)), far_rung(m, slots, guard) * RUNG);
        first.set_if(m.is_set(guards.touching.at(guard)), m.get(probes.margin.at(guard)));
    }
    let (state, slope, mut descents) =
        (probes.point_state, probes.point_slope, Var::new([V::of(0.0); 2]));
    let mask = mask & first.get().above(rung.get() * (1.0 / RUNG));
    for _ in looped::<V>(2) {
        if mask.exit_unless() {
            break;
        }
        rung.set(rung.get() * (1.0 / RUNG));
        let share = (rung.get() - left) / (first.get() - left);
        for i in each::<V>(m.shape().states) {
            m.set(state.at(i), m.get(rows.state.at(i)) - m.get(path.increment.at(i)) * share);
        }
        m.copy(Mask::all(true), slope, probes.point_error);
        eval_slopes(m, &Points { state, slope, ..layout.here() }, mask);
        let along = TangentPoint { time: path.time, state, tangent: slope, time_tangent: 1.0 };
        m.evaluate_events(EventKind::Rates(along), slots, mask);
        let mut descent = Var::new(V::of(0.0));
        for guard in looped::<V>(m.shape().guards) {
            descent.set_if(
                m.is_set(guards.touching.at(guard)),
                -m.get(guards.rate.at(guard)) * m.get(rows.direction),
            );
        }
        descents.set([descents.get()[1], descent.get().finite_or_zero()]);
    }
    let descents @ [far, near] = descents.get();
    let falls = mask & far.min(near).above(0.0);
    let exponent = rough_log2(V::select(falls, (far / near).min(V::PRECISION.huge()), 1.0))
        * (1.0 / RUNG.log2());
    Approach { arrives: falls & exponent.below(EXPONENTS.1), exponent, rung: rung.get(), descents }
}

/// The lanes of `mask` in which the guard that the last step has touched truly arrives.
#[inline(always)]
pub(super) fn arrives<V: Real>(
    m: impl EventEval<V = V>,
    slots: &EventSlots,
    mask: V::Mask,
) -> V::Mask {
    approach(m, slots, mask, V::of(0.0)).arrives
}

/// The lanes in which the last attempt has moved within some tolerances of the threshold of a `when`, or has failed and so
/// cannot tell.
#[inline(always)]
pub(crate) fn nears_a_when<V: Real>(m: impl Machine<V = V>, slots: &EventSlots) -> V::Mask {
    let (shape, probes, mut any) = (m.shape(), &slots.probes, Var::new(V::Mask::all(false)));
    for guard in between::<V>(shape.guards - shape.triggers, shape.guards) {
        let [first, last] = [0, PROBES - 1].map(|q| m.get(probes.margin.entry(guard, q)));
        let is_near = first.abs().below(probes.least_margin(m, guard) * (RUNG * RUNG));
        let has_failed = m.is_set(m.layout().floors.rejections);
        any.set(any.get() | has_failed | (is_near & !last.equals(first)));
    }
    any.get()
}

/// Lands the runs whose steps have `vanished` next to a threshold, and those that have `stepped` to within the rungs of one
/// at which they arrive. Returns their lanes, in which that guard now has a root.
#[inline(always)]
pub(crate) fn land<V: Real>(
    m: impl EventEval<V = V>,
    (slots, windows): (&EventSlots, Option<&IndexTable<1>>),
    [vanished, stepped]: [V::Mask; 2],
) -> V::Mask {
    let (shape, EventSlots { probes, guards, .. }) = (m.shape(), slots);
    let (mut is_close, mut left) = (Var::new(V::Mask::all(false)), Var::new(V::of(0.0)));
    for guard in between::<V>(shape.guards - shape.triggers, shape.guards) {
        let (last, rung) =
            (m.get(probes.margin.entry(guard, PROBES - 1)), far_rung(m, slots, guard));
        let enters = stepped
            & !vanished
            & !is_close.get()
            & last.at_most(rung)
            & m.get(probes.margin.at(guard)).above(rung);
        m.set_if(enters, guards.root.at(guard), 1.0);
        left.set_if(enters, last.max(0.0));
        is_close.set(is_close.get() | enters);
    }
    let (is_close, mut lands) = (is_close.get(), Var::new(V::Mask::all(false)));
    if let Some(_scope) = (vanished | is_close).any() {
        let (stop, mut length) = (Stop::next(m, slots), Var::new(V::of(V::PRECISION.huge())));
        m.evaluate_events(EventKind::Refresh(Policy::Note), slots, vanished | is_close);
        if let Some(_scope) = vanished.any() {
            length.set_if(vanished, along_the_slope(m, (slots, windows), vanished));
        }
        if shape.triggers > 0
            && let Some(_scope) = is_close.any()
        {
            length.set_if(is_close, by_the_exponent(m, slots, is_close, left.get()));
        }
        lands.set((vanished | is_close) & length.get().below(stop.target.distance));
        coast(m, slots, &stop, lands.get(), length.get());
    }
    lands.get()
}

/// The time in which the present slope takes the lanes of `mask` to the first threshold that is within the tolerance, if
/// that is soon. Gives that guard a root, and makes that slope the one at the end.
#[inline(always)]
fn along_the_slope<V: Real>(
    m: impl EventEval<V = V>,
    (slots, windows): (&EventSlots, Option<&IndexTable<1>>),
    mask: V::Mask,
) -> V {
    let (Layout { rows, path, floors, .. }, EventSlots { probes, guards, .. }) =
        (m.layout(), slots);
    let mut soon = Var::new(m.get(rows.elapsed) * (SOON * V::PRECISION.epsilon().sqrt()));
    for i in each::<V>(m.shape().own_states()) {
        let (speed, room) = (
            m.get(path.slope.at(i)).abs(),
            m.get(floors.peak.at(i)).mul_add(V::of(FARTHEST), m.peak_scale(i)),
        );
        soon.set_if((speed * soon.get()).above(room), room / speed);
    }
    let (soon, never) = (soon.get(), V::PRECISION.huge());
    let mut length = Var::new(V::of(never));
    measure_rates(m, slots, mask);
    m.copy(mask, path.slope, path.end_slope);
    for guard in looped::<V>(m.shape().guards) {
        let (margin, extent) =
            (m.get(guards.margin.at(guard)), m.get(probes.margin_extent.at(guard)));
        let time = -margin / (m.get(guards.rate.at(guard)) * m.get(rows.direction));
        let is_near = margin.above(0.0) & margin.at_most(probes.error_scale(m, extent));
        let time =
            V::select(is_near & time.is_finite() & time.above(0.0) & time.below(soon), time, never);
        m.set_if(mask, guards.root.at(guard), time);
    }
    // A straight line may go far past the edge of a window in time that has only a few ticks.
    if let Some(windows) = windows.map(IndexTable::view) {
        for number in looped::<V>(windows.rows.len()) {
            let [guard] = number.row_of(windows);
            let is_far = m.get(guards.root.at(guard)).above(tick(m) * NEAR_EDGE);
            m.set_if(mask & is_far, guards.root.at(guard), never);
        }
    }
    for guard in looped::<V>(m.shape().guards) {
        length.set(length.get().min(m.get(guards.root.at(guard))));
    }
    for guard in looped::<V>(m.shape().guards) {
        let is_first = m.get(guards.root.at(guard)).at_most(length.get());
        m.set_if(mask, guards.root.at(guard), V::select(is_first, 1.0, NEVER));
    }
    length.get()
}

/// The time `g / ((1 - p) |g'|)` in which the margin `g` that is `left` of the guard with a root arrives, if it does. Sets
/// the slope at the end to the mean over that time.
#[inline(always)]
fn by_the_exponent<V: Real>(
    m: impl EventEval<V = V>,
    slots: &EventSlots,
    mask: V::Mask,
    left: V,
) -> V {
    let EventSlots { probes, guards, .. } = slots;
    for guard in looped::<V>(m.shape().guards) {
        m.set(guards.touching.at(guard), V::flag(mask & m.get(guards.root.at(guard)).at_most(1.0)));
    }
    let Approach { arrives, exponent, rung, descents: [far, near] } =
        approach(m, slots, mask, left);
    let arrives = arrives & exponent.above(EXPONENTS.0);
    let twos = rough_log2(V::select(arrives, left / rung, 1.0).max(V::PRECISION.epsilon()));
    let mean = near * rough_exp2(twos * exponent) * (V::of(1.0) - exponent);
    for i in each::<V>(m.shape().states) {
        let (at_far, at_near) = (m.get(probes.point_error.at(i)), m.get(probes.point_slope.at(i)));
        m.set_if(
            arrives,
            m.layout().path.end_slope.at(i),
            at_near + (at_far - at_near) * ((mean - near) / (far - near)),
        );
    }
    V::select(arrives, left / mean, V::PRECISION.huge())
}

/// Takes the lanes of `mask` on by `length` along the slope at the end, and revives their runs.
#[inline(always)]
fn coast<V: Real>(
    m: impl Machine<V = V>,
    slots: &EventSlots,
    stop: &Stop<V>,
    mask: V::Mask,
    length: V,
) {
    let Layout { rows, path, .. } = m.layout();
    for i in each::<V>(m.shape().states) {
        let y = m.get(rows.state.at(i));
        let end = m.get(path.end_slope.at(i)).mul_add(length * m.get(rows.direction), y);
        let is_zero = end.abs().at_most(y.abs() * (CANCELLED * V::PRECISION.epsilon()));
        m.set_if(mask, rows.state.at(i), V::select(is_zero, 0.0, end));
    }
    m.clear(mask, path.carry);
    m.clear(mask, slots.guards.shallow);
    tracking::coast(m, mask, length);
    let elapsed = m.double_word(rows.elapsed).add(length);
    m.set_double_word_if(mask, rows.elapsed, elapsed);
    if m.shape().uses_time {
        m.set_if(mask, path.time, time_after(m, elapsed));
    }
    stop.approach(m, slots, mask, Mask::all(false), length);
    m.set_if(mask, path.unlocked, 1.0);
    m.set_if(mask, rows.status, StatusCode::Running.value());
}
