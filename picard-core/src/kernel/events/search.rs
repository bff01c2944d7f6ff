//! Finding the first crossing of a guard within a step.

use super::chebyshev::{ChebyshevSeries, PROBES};
use super::probe::{include, resolution};
use super::root::{NEVER, NOISE_MARGIN, RootSearch, first_descent};
use super::slots::{EventSlots, is_switch};
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::step::{Step, Trial};
use crate::num::{Mask, Real, Var, looped};

/// This many crossings of one guard in a row that make no progress end the run, unless it is a kink.
pub(super) const STALLS: f64 = 6.0;
/// A guard that stays clear of its threshold need only be known to this share of its clearance.
const CLEARANCE: f64 = 1.0 / 64.0;
/// The error of a fit whose rounding hides whether a dip crosses. It about halves the step.
const BLURRED_ERROR: f64 = 300.0;
/// A dip grazes if it ends within this many error scales of the threshold, coming from many more.
const GRAZING: f64 = 4.0;
/// It counts up to this far after the first crossing, which may be that of its own rate.
const COINCIDENT: f64 = 1e-3;
/// A root within this many rounding errors of the span from its end is a tie,
const TIE: f64 = 32.0;
/// if the margin would fall by this share of its peak in the span. Otherwise it only approaches its threshold.
const LEAST_FALL: f64 = 0.1;
/// The most that [`least_depth`] doubles, and the error bands that it may come to by that.
const MAX_DOUBLINGS: f64 = 100.0;
const MOST_DEPTH: f64 = 16.0;

/// What a search has found.
#[derive(Clone, Copy)]
pub(crate) struct Found<V: Real> {
    /// The `s` of the first crossing, or over 1.
    pub root: V,
    /// Whether a guard has a value for only a part of the step.
    pub partly_undefined: V::Mask,
    /// Whether the step is minimal and yet does not resolve a guard, which its end must then decide.
    pub undecided: V::Mask,
    /// Whether a kink's margin is all rounding. Locked, a stiff term would then stick to it unseen.
    pub kink_in_noise: V::Mask,
    /// Whether the margin of a switch begins within [`NOISE_MARGIN`] of its rounding errors.
    pub is_faint: V::Mask,
    /// Whether there are sensitivities, and the tolerance cannot tell if a guard that is no kink is crossed.
    pub grazes: V::Mask,
    /// Whether a step that fails goes past a crossing, beyond which the locked branches may run away.
    pub overshoots: V::Mask,
}

impl<V: Real> Found<V> {
    #[inline(always)]
    pub fn nothing() -> Self {
        let none = Mask::all(false);
        Self {
            root: V::of(NEVER),
            partly_undefined: none,
            undecided: none,
            kink_in_noise: none,
            is_faint: none,
            grazes: none,
            overshoots: none,
        }
    }
}

/// Sets each guard's `root`. Faults `trial` if the step does not resolve them and is not `minimal`.
/// Only the margins of an `implicit` method can have been corrected.
#[inline(always)]
pub(crate) fn first_crossing<V: Real>(
    m: impl Machine<V = V>,
    slots: &EventSlots,
    step: &Step<V>,
    trial: &mut Trial<V>,
    (minimal, implicit): (V::Mask, bool),
) -> Found<V> {
    let (shape, step) = (m.shape(), *step);
    if shape.guards == 0 {
        return Found::nothing();
    }
    V::enter(
        #[inline(always)]
        move || {
            let (EventSlots { probes, guards, .. }, sound) = (slots, step.passes(trial));
            let (mut first, mut worst) = (Var::new(V::of(NEVER)), Var::new(V::of(0.0)));
            let (mut early, mut partly_undefined) =
                (Var::new(V::Mask::all(false)), Var::new(V::Mask::all(false)));
            let mut kink_in_noise = Var::new(V::Mask::all(false));
            let mut is_faint = Var::new(V::Mask::all(false));
            let mut overshoots = Var::new(V::Mask::all(false));
            let mut grazing_root = Var::new(V::of(NEVER));
            for guard in looped::<V>(shape.guards) {
                let series = ChebyshevSeries::load(m, [probes.margin, probes.margin_size], guard);
                let watched = step.active & series.finite;
                let slack = m.get(guards.slack.at(guard)).min((-series.first).max(0.0));
                m.set_if(watched & sound, guards.slack.at(guard), slack);
                let peak = m.get(guards.peak.at(guard)).max(series.first);
                m.set_if(watched, guards.peak.at(guard), peak);
                let extent = probes.margin_extent.at(guard);
                m.set_if(watched, extent, m.get(extent).max(series.first));

                let mut correction = V::of(0.0);
                if implicit && shape.triggers < shape.guards {
                    let is_corrected = is_switch(m, guard);
                    correction = V::select(is_corrected, m.get(guards.correction.at(guard)), 0.0);
                }
                let swing = series.swing();
                let clearance = series.centre() + slack - swing;
                let scale = (swing * m.setting(probes.relative_tolerance))
                    .max(clearance * CLEARANCE)
                    .max(series.least_error() + correction);
                // A guard with no value is in a branch that is not taken. One that has a value for
                // part of the step needs a shorter one.
                let is_partly_undefined = series.defined & !series.finite;
                let error = V::select(
                    series.finite,
                    series.error() / scale,
                    V::flag(is_partly_undefined) * 1e6,
                );
                worst.set(worst.get().max(error));
                partly_undefined.set(partly_undefined.get() | is_partly_undefined);
                m.set(guards.undecided.at(guard), V::flag(error.above(1.0)));
                m.set(guards.root.at(guard), NEVER);

                let depth = least_depth(m, slots, guard, &series, correction);
                let (greatest, has_noise) = (
                    series.centre().abs() + swing,
                    series.finite & series.noise.above(V::PRECISION.tiny()),
                );
                if !implicit && shape.may_have_kinks() {
                    let is_in_noise = has_noise & greatest.below(depth * 4.0);
                    kink_in_noise
                        .set(kink_in_noise.get() | (slots.is_kink(m, guard) & is_in_noise));
                }
                let is_near_noise =
                    has_noise & series.first.below(series.least_noise * NOISE_MARGIN);
                is_faint.set(is_faint.get() | (is_switch(m, guard) & is_near_noise));
                let is_unsearched = watched & !sound & clearance.below(0.0);
                if let Some(_scope) = is_unsearched.any() {
                    overshoots.set(
                        overshoots.get()
                            | (is_unsearched & falls_through(m, slots, guard, &series)),
                    );
                }
                let is_blurred = is_blurred(m, slots, guard, &series);
                let is_near = clearance.below(depth.negate_if(!is_blurred));
                let is_resolved = sound & series.finite & error.at_most(1.0);
                let (near, mut is_hidden) = (is_resolved & is_near, Var::new(V::Mask::all(false)));
                if let Some(_scope) = near.any() {
                    let search =
                        RootSearch { guard, slack, depth, is_corrected: correction.above(0.0) };
                    let [is_early, grazes, may_hide] =
                        search.locate(m, slots, &series, step.length, near);
                    early.set(early.get() | is_early);
                    is_hidden.set(may_hide);
                    worst.set(worst.get().max(V::flag(grazes & is_blurred) * BLURRED_ERROR));
                }
                if shape.triggers > 0 {
                    settle_tie(m, slots, guard, &series, step.length, is_resolved & step.last);
                }
                first.set(first.get().min(m.get(guards.root.at(guard))));
                let rests = sound & series.finite & swing.equals(0.0) & series.first.equals(0.0);
                first.set_if(cross_at_rest(m, slots, guard, rests), V::of(0.0));
                if shape.directions > 0 {
                    let place = graze(m, slots, guard, &series, is_resolved);
                    grazing_root.set(grazing_root.get().min(place));
                    // No shorter step would tell more than the tolerance can.
                    is_hidden.set(is_hidden.get() & place.above(1.0));
                }
                worst.set(worst.get().max(V::flag(is_hidden.get()) * BLURRED_ERROR));
            }
            let elapsed = m.get(m.layout().rows.elapsed);
            let retry = early.get() & step.length.above(resolution(m, elapsed));
            include(trial, V::select(retry, 1e12, V::select(minimal, 0.0, worst.get())));
            Found {
                root: first.get(),
                partly_undefined: partly_undefined.get(),
                undecided: minimal & worst.get().above(1.0),
                kink_in_noise: kink_in_noise.get(),
                is_faint: is_faint.get(),
                grazes: grazing_root.get().at_most(first.get().min(1.0) + COINCIDENT),
                overshoots: overshoots.get(),
            }
        },
    )
}

/// Whether rounding far from a dip of the margin could hide it, so that a shorter step would tell if it crosses.
///
/// A parabola that is a tolerance wide is only the square of that deep. One whose terms cancel, as those of `((t - c) / w)^2` do, is
/// followed down to the width of their rounding, whatever its power.
#[inline(always)]
fn is_blurred<V: Real>(
    m: impl Machine<V = V>,
    EventSlots { probes, .. }: &EventSlots,
    guard: V::Int,
    series: &ChebyshevSeries<V>,
) -> V::Mask {
    let tolerance = m.setting(probes.relative_tolerance);
    let share = V::select(series.cancels(), 0.0, tolerance);
    series.noise.above((series.least_noise * 4.0).max(probes.least_margin(m, guard) * share))
}

/// The lanes of `mask` end their spans with this step of `length`. If the trigger `guard` then runs into its threshold, as far as
/// rounding can tell, equality decides whether it has crossed.
#[inline(always)]
fn settle_tie<V: Real>(
    m: impl Machine<V = V>,
    EventSlots { guards, .. }: &EventSlots,
    guard: V::Int,
    series: &ChebyshevSeries<V>,
    length: V,
    mask: V::Mask,
) {
    let mask = mask & !is_switch(m, guard);
    let Some(_scope) = mask.any() else { return };
    let (span, (last, slope)) = (m.get(m.layout().rows.span), series.polynomial().at(V::of(1.0)));
    let (fall, root) = (slope * -2.0 * (span / length), m.get(guards.root.at(guard)));
    let is_tie = mask
        & last.abs().at_most(fall.mul_add(V::of(TIE * V::PRECISION.epsilon()), series.noise))
        & fall.above(m.get(guards.peak.at(guard)).max(series.noise * NOISE_MARGIN) * LEAST_FALL)
        & series.first.above(last.abs());
    let (takes_ties, is_own) = (m.is_set(guards.takes_ties.at(guard)), root.above(0.5));
    m.set_if(is_tie & is_own, guards.root.at(guard), V::select(takes_ties, 1.0, NEVER));
    m.set_if(is_tie & is_own, guards.shallow.at(guard), 0.0);
    m.set_if(is_tie & is_own, guards.descent.at(guard), fall / span);
}

/// The lanes in which the margin of `guard` is clearly negative at a probe, and yet positive in a step that is short enough.
#[inline(always)]
fn falls_through<V: Real>(
    m: impl Machine<V = V>,
    slots: &EventSlots,
    guard: V::Int,
    series: &ChebyshevSeries<V>,
) -> V::Mask {
    let (clear, mut lowest) = (series.noise * NOISE_MARGIN, Var::new(series.first));
    for q in looped::<V>(PROBES) {
        lowest.set(lowest.get().min(m.get(slots.probes.margin.entry(guard, q))));
    }
    let is_positive = series.first.above(series.least_noise * NOISE_MARGIN)
        | m.get(slots.probes.margin.entry(guard, 1)).above(clear)
        | series.first_slope().above(clear);
    lowest.get().below(-clear) & is_positive
}

/// What errors within the tolerance can make of the margin of `guard`.
#[inline(always)]
fn error_band<V: Real>(
    m: impl Machine<V = V>,
    EventSlots { probes, .. }: &EventSlots,
    guard: V::Int,
) -> V {
    m.get(probes.margin_size.at(guard)) * m.setting(probes.relative_tolerance)
        + probes.least_margin(m, guard)
}

/// In the lanes of `mask`, the `s` at which the margin of `guard` grazes, if its switching can matter.
#[inline(always)]
fn graze<V: Real>(
    m: impl Machine<V = V>,
    slots: &EventSlots,
    guard: V::Int,
    series: &ChebyshevSeries<V>,
    mask: V::Mask,
) -> V {
    let (shape, band) = (m.shape(), error_band(m, slots, guard) * GRAZING);
    let matters = V::Mask::all(shape.resets) | is_switch(m, guard);
    let comes_from_afar =
        m.get(slots.guards.peak.at(guard)).above(band * 16.0) & series.first.above(band * 0.5);
    let is_near = comes_from_afar & (series.centre() - series.swing()).below(band);
    let (mask, mut place) =
        (mask & matters & is_near & !slots.is_kink(m, guard), Var::new(V::of(NEVER)));
    if let Some(_scope) = mask.any() {
        let margin = series.polynomial();
        let bottom = first_descent(&margin, band, mask, Mask::all(true)).graze;
        // The step may also end at the bottom of the dip.
        let (value, slope) = margin.at(V::of(1.0));
        let is_level = value.abs().below(band)
            & (slope * slope).below(band * series.swing())
            & series.first.above(band * 16.0);
        let bottom = V::select(mask & is_level, bottom.min(1.0), bottom);
        place.set_if(
            bottom.at_most(1.0),
            ((bottom + 1.0) * 0.5).min(m.get(slots.guards.root.at(guard))),
        );
    }
    place.get()
}

/// Where another switch has just made the argument of `guard` rest on its threshold, as in
/// `min(x, 1) >= 1`, equality decides. Notes the crossings that follow from that, and returns their lanes.
#[inline(always)]
fn cross_at_rest<V: Real>(
    m: impl Machine<V = V>,
    slots: &EventSlots,
    guard: V::Int,
    rests: V::Mask,
) -> V::Mask {
    let (layout, guards) = (m.layout(), &slots.guards);
    let crosses = rests
        & m.is_set(guards.takes_ties.at(guard))
        & m.get(layout.path.previous_step).equals(0.0)
        & m.get(guards.crossed_at.at(guard)).below(m.get(layout.rows.elapsed));
    m.set_if(crosses, guards.root.at(guard), 0.0);
    m.set_if(crosses, guards.shallow.at(guard), 0.0);
    m.set_if(crosses, guards.descent.at(guard), -V::PRECISION.huge());
    crosses
}

/// How far under zero a margin must go for that to be a crossing, and not an error of its fit.
#[inline(always)]
fn least_depth<V: Real>(
    m: impl Machine<V = V>,
    slots: &EventSlots,
    guard: V::Int,
    series: &ChebyshevSeries<V>,
    correction: V,
) -> V {
    // The correction takes the rounding out, and what is left of it shows in the error of the fit.
    let corrected = series.noise.mul_add(V::of(16.0 * V::PRECISION.epsilon()), series.error());
    let depth = V::select(correction.above(0.0), corrected, series.noise) + series.error();
    // Both sides of a kink agree on the motion, so only errors can send it back and forth. Each
    // crossing without progress shows that they are larger than was thought. Another guard outlasts
    // its limit on those only if it has turned out to be a kink.
    let stalls = m.get(slots.guards.stalls.at(guard)).min(MAX_DOUBLINGS);
    let is_kink = slots.is_kink(m, guard) | stalls.at_least(STALLS);
    // Once the motion has left the kink, a depth of many tolerances would keep the wrong branch locked.
    let most = depth.max(error_band(m, slots, guard) * MOST_DEPTH);
    (depth * V::select(is_kink, stalls, 0.0).power_of_two()).min(most)
}
