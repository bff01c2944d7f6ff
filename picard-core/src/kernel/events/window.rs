//! Windows in time that are only some ticks of the clock wide.

use super::chebyshev::{ChebyshevSeries, HALF, NOISE, PROBES};
use super::eval::{EventEval, EventKind, TangentPoint};
use super::root::EARLY_WINDOW;
use super::search::Found;
use super::slots::{EventSlots, ProbeSlots};
use crate::kernel::checks::blur::Uncertain;
use crate::kernel::layout::Points;
use crate::kernel::machine::{Machine, eval_slopes};
use crate::kernel::memory::Access;
use crate::kernel::time::{tick, time_inside};
use crate::num::{Int, Mask, Real, Var, looped};
use crate::plan::{IndexTable, Slots};

/// A window, or a step, is narrow under this many ticks.
const NARROW: f64 = 2048.0;
/// The ticks by which the edges of such a window may be misplaced.
const UNCERTAIN: f64 = 64.0;
/// A margin has a dip if the two middle probes sum to under this share of the ends. That is 1 for a line, and about a half for a parabola.
const DIP: f64 = 0.75;
/// In a step of fewer ticks, rounding makes a dip of any margin.
const STAIRS: f64 = 8.0;
/// The margin on what one tick makes of the slope between two timers.
const TICK_MARGIN: f64 = 16.0;

/// The slope that the equations could have had for some time, had the clock been finer. The tracked expressions that go with it are in `point_tracked`.
pub(crate) struct OtherSlope<V: Real> {
    pub slope: Slots,
    /// That time, or 0.
    pub time: V,
    /// Whether the step has seen nothing of it.
    pub is_hidden: V::Mask,
}

/// The lanes of `mask` whose step crosses an edge of one of the `windows` where its terms cancel. Beyond that, its branches magnify the rounding.
#[inline(always)]
pub(crate) fn magnifies<V: Real>(
    m: impl Machine<V = V>,
    (EventSlots { probes, guards, .. }, windows): (&EventSlots, Option<&IndexTable<1>>),
    mask: V::Mask,
) -> V::Mask {
    let Some(windows) = windows.map(IndexTable::view) else { return Mask::all(false) };
    let mut any = Var::new(V::Mask::all(false));
    if let Some(_scope) = mask.any() {
        for number in looped::<V>(windows.rows.len()) {
            let [guard] = number.row_of(windows);
            let series = ChebyshevSeries::load(m, [probes.margin, probes.margin_size], guard);
            any.set(
                any.get() | (mask & m.get(guards.root.at(guard)).at_most(1.0) & series.cancels()),
            );
        }
    }
    any.get()
}

/// The time for which one of the `windows` may have the wrong state, in the lanes of `mask`, whose step of `length` has `found` what it could.
///
/// That is some ticks where a narrow window closes, a guard stays undecided, or the step is unlocked. A narrow step may also end beyond
/// a root, by less than the noise of the margin, or lie before one that has been crossed too early. Such times add up from step to step.
#[inline(always)]
pub(crate) fn uncertain_time<V: Real>(
    m: impl Machine<V = V>,
    (EventSlots { probes, guards, .. }, windows): (&EventSlots, &IndexTable<1>),
    found: &Found<V>,
    mask: V::Mask,
    length: V,
) -> Uncertain<V> {
    let (windows, reach, narrow) = (windows.view(), found.root.min(1.0), tick(m) * NARROW);
    let (taken, mask, edge) = (mask, mask & (length * reach).below(narrow), tick(m) * UNCERTAIN);
    let (mut time, mut edges) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
    if let Some(_scope) = mask.any() {
        time.set_if(mask & m.is_set(m.layout().path.unlocked), edge);
        let opened_after =
            (length.mul_add(reach, m.get(m.layout().rows.elapsed)) - narrow).max(0.0);
        for number in looped::<V>(windows.rows.len()) {
            let [guard] = number.row_of(windows);
            let root = m.get(guards.root.at(guard));
            let closes =
                root.at_most(reach) & m.get(guards.crossed_at.at(guard)).above(opened_after);
            let is_undecided = found.undecided & m.is_set(guards.undecided.at(guard));
            time.set_if(mask & (closes | is_undecided), time.get().max(edge));
            edges.set_if(mask & closes, edge);
            let is_early = m
                .get(probes.margin.at(guard))
                .max(m.get(probes.margin.entry(guard, HALF)))
                .below(0.0);
            time.set_if(mask & is_early, time.get().max(length * reach));
            let first = m.get(probes.margin.at(guard)).max(0.0);
            let last = m.get(probes.margin.entry(guard, PROBES - 1));
            let overruns = mask & root.above(1.0) & last.below(0.0);
            time.set_if(overruns, time.get().max(length * (reach - first / (first - last))));
        }
    }
    let is_uncertain = time.get().above(0.0);
    let so_far =
        V::select(is_uncertain, m.get(probes.uncertain_for) + time.get().min(length * reach), 0.0);
    let follows = m.is_set(probes.was_narrow);
    m.set_if(taken, probes.uncertain_for, so_far);
    m.set_if(taken, probes.was_narrow, V::flag(mask));
    Uncertain { is_narrow: mask, follows, time: time.get().max(so_far), edges: edges.get() }
}

/// What the ticks may have hidden in the lanes of `mask`, whose step of `length` is about to be taken up to `s = reach`, and perhaps `ends_a_piece` between two timers.
///
/// A window may lie between two ticks, where its margin dips to within rounding of zero. The other slope is then that inside it.
/// An unlocked step may leave one before its first node. The other slope is then that halfway.
/// Timers place a narrow piece exactly, but what is in it sees the time only in ticks. The other slope is then that a tick later.
#[inline(always)]
pub(crate) fn other_slope<V: Real>(
    m: impl EventEval<V = V>,
    (slots @ EventSlots { probes, timers, .. }, windows): (&EventSlots, Option<&IndexTable<1>>),
    [mask, ends_a_piece]: [V::Mask; 2],
    [length, reach]: [V; 2],
) -> OtherSlope<V> {
    let (layout, tick, mut time) = (m.layout(), tick(m), Var::new(V::of(0.0)));
    let (mask, mut is_hidden) =
        (mask & (length * reach).below(tick * NARROW), Var::new(V::Mask::all(false)));
    if let Some(_scope) = mask.any() {
        m.set(probes.point_time, m.get(layout.path.time));
        if m.shape().timers > 0 {
            let width = m.get(timers.due);
            let is_narrow = mask & ends_a_piece & width.below(tick * NARROW);
            time.set_if(is_narrow, width.max(tick) * TICK_MARGIN);
            m.set_if(is_narrow, probes.point_time, m.get(layout.path.time) + tick);
        }
        let leaves = mask
            & Mask::all(windows.is_some())
            & m.is_set(layout.path.unlocked)
            & reach.below(EARLY_WINDOW);
        time.set_if(leaves, length * reach);
        m.set_if(leaves, probes.point_time, time_inside(m, reach * 0.5));
        let mask = mask & length.above(tick * STAIRS) & length.below(tick * NARROW);
        let hides = flip_dips(m, probes, windows, mask);
        is_hidden.set(hides | leaves);
        time.set_if(hides, time.get().max(tick * UNCERTAIN));
        let lanes = time.get().above(0.0);
        if let Some(_scope) = lanes.any() {
            let point =
                Points { time: probes.point_time, slope: probes.point_slope, ..layout.here() };
            let unlocked = m.get(layout.path.unlocked);
            m.set_if(hides, layout.path.unlocked, 0.0);
            eval_slopes(m, &point, lanes);
            if !m.shape().tracks.is_empty() {
                let Points { time, state, slope: tangent, .. } = point;
                let along = TangentPoint { time, state, tangent, time_tangent: 0.0 };
                m.evaluate_events(EventKind::Rates(along), slots, lanes);
            }
            m.set(layout.path.unlocked, unlocked);
            m.tally(lanes, layout.rows.evaluations, 1.0);
            flip_dips(m, probes, windows, hides);
        }
    }
    OtherSlope { slope: probes.point_slope, time: time.get(), is_hidden: is_hidden.get() }
}

/// Flips those of the `windows` whose margins dip to within rounding of zero, in the lanes of `mask`. Returns the lanes that have any.
#[inline(always)]
fn flip_dips<V: Real>(
    m: impl Machine<V = V>,
    probes: &ProbeSlots,
    windows: Option<&IndexTable<1>>,
    mask: V::Mask,
) -> V::Mask {
    let Some(windows) = windows.map(IndexTable::view) else { return Mask::all(false) };
    let mut any = Var::new(V::Mask::all(false));
    for number in looped::<V>(windows.rows.len()) {
        let [guard] = number.row_of(windows);
        let margin = |q: usize| m.get(probes.margin.entry(guard, q)).abs();
        let (mut lowest, mut size) = (Var::new(margin(0)), Var::new(V::of(0.0)));
        for q in looped::<V>(PROBES) {
            lowest.set(lowest.get().min(m.get(probes.margin.entry(guard, q)).abs()));
            size.set(size.get().max(m.get(probes.margin_size.entry(guard, q))));
        }
        let dips = mask
            & (margin(HALF - 1) + margin(HALF)).below((margin(0) + margin(PROBES - 1)) * DIP)
            & lowest.get().below(size.get() * (NOISE * V::PRECISION.epsilon()));
        let state = m.layout().path.switch_state.at(guard);
        // The margins are negative if the run has entered the window already, and has found no values there.
        let ends = m.get(probes.margin.at(guard)) + m.get(probes.margin.entry(guard, PROBES - 1));
        m.set_if(dips & ends.above(0.0), state, V::of(1.0) - m.get(state));
        any.set(any.get() | dips);
    }
    any.get()
}
