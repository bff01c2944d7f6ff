//! The extremes and integrals that `track` asks for.

use super::chebyshev::{ChebyshevSeries, INTERVALS, PROBES, Polynomial, probe_places};
use super::probe::include;
use super::root::NOISE_MARGIN;
use super::slots::{EventSlots, ProbeSlots};
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::step::{Step, Trial};
use crate::kernel::time::is_tracking;
use crate::model::{Shape, Statistic, StatusCode};
use crate::num::{Mask, Real, Var, looped};
use crate::plan::Rows;

/// An extreme that grows by this factor in one minimal step is unbounded. A logarithm does so.
const POLE_GROWTH: f64 = 1.01;
/// An extreme under this share of its extent may grow faster, as a root does that leaves zero.
const SLIGHT: f64 = 1e-3;
/// A tracked expression is held to the tolerance of its own size down to this share of its extent.
const FOLLOWED: f64 = 1e-4;
/// An expression is on the plateau of its extreme if it stays within this many rounding errors of that, for a step of at least
/// [`SLIGHT`] of the elapsed time.
const LEVEL: f64 = 16.0;
/// The derivative of an extreme by a logarithm is *vague* if the tolerance allows an error of this share of it and of the expression.
const VAGUE: f64 = 0.1;

/// Each `track` of an extreme, with the sign that makes it a maximum, which is what its slot holds.
pub(super) fn extremes(shape: &Shape) -> impl Iterator<Item = (usize, f64)> {
    shape.tracks.iter().enumerate().filter_map(|(k, (_, statistic))| Some((k, statistic.sign()?)))
}

#[inline(always)]
pub(super) fn begin<V: Real>(m: impl Machine<V = V>, fresh: V::Mask) {
    for (k, _) in extremes(m.shape()) {
        m.set_if(fresh, m.layout().rows.tracked.at(k), -V::PRECISION.huge());
    }
}

/// Counts the values of the last refresh towards the extremes.
#[inline(always)]
pub(super) fn observe<V: Real>(m: impl Machine<V = V>, probes: &ProbeSlots, mask: V::Mask) {
    let Rows { tracked_instant, elapsed, .. } = m.layout().rows;
    for (k, sign) in extremes(m.shape()) {
        let value = m.get(tracked_instant.at(k)) * sign;
        let lead =
            if m.shape().tracks[k].1.is_time() { probes.tie(m, k, value) } else { V::of(0.0) };
        let counts = mask & is_tracking(m, k) & value.is_finite();
        raise(
            m,
            k,
            counts & (value - lead).above(m.get(m.layout().rows.tracked.at(k))),
            [value, m.get(elapsed)],
        );
    }
}

/// Makes `value` the extreme of `track` in the lanes of `mask`, reached after the time `elapsed`.
#[inline(always)]
fn raise<V: Real>(m: impl Machine<V = V>, track: usize, mask: V::Mask, [value, elapsed]: [V; 2]) {
    let results = m.layout().rows.tracked;
    m.set_if(mask, results.at(track), value);
    if m.shape().tracks[track].1.is_time() {
        m.set_if(mask, results.entry(track, 1), elapsed);
    }
}

/// The lanes in which the extreme of `track`, whose time is asked for, lies at the present point.
#[inline(always)]
pub(super) fn is_at_extreme<V: Real>(m: impl Machine<V = V>, track: usize) -> V::Mask {
    let rows = &m.layout().rows;
    let now = m.get(rows.elapsed);
    (m.get(rows.tracked.entry(track, 1)) - now)
        .abs()
        .at_most(now * (LEVEL * V::PRECISION.epsilon()))
}

/// Adds to the integrals what the values of the last refresh bring in a time of `length`.
#[inline(always)]
pub(super) fn coast<V: Real>(m: impl Machine<V = V>, mask: V::Mask, length: V) {
    let rows = &m.layout().rows;
    for (k, (_, statistic)) in m.shape().tracks.iter().enumerate() {
        if statistic.is_integral() {
            let area = m.get(rows.tracked_instant.at(k)) * (length * m.get(rows.direction));
            let sum = m.double_word(rows.tracked.at(k)).add(area);
            m.set_double_word_if(mask & is_tracking(m, k), rows.tracked.at(k), sum);
        }
    }
}

/// The size of the result of `track` so far, the size of its expression under which errors do not matter, and whether it is an extreme.
#[inline(always)]
fn sizes<V: Real>(m: impl Machine<V = V>, probes: &ProbeSlots, track: V::Int) -> (V, V, V::Mask) {
    let so_far = m.get(m.layout().rows.tracked.at(track)).abs();
    let so_far = V::select(so_far.below(V::PRECISION.huge()), so_far, 0.0);
    let mut is_extreme = V::Mask::all(false);
    for (extreme, _) in extremes(m.shape()) {
        is_extreme = is_extreme | V::count(track).equals(extreme as f64);
    }
    // An error matters only beside the result, or beside the mean that an integral stands for.
    let of_result = V::select(is_extreme, so_far, so_far / m.get(m.layout().rows.span));
    let least = of_result.max(m.get(probes.tracked_extent.at(track)) * FOLLOWED);
    (so_far, V::select(m.is_relative(), least, 0.0), is_extreme)
}

/// The error of the tracked expressions in the lanes of `mask`, in error scales of the part of the step up to `s = reach`. Beyond a root,
/// a locked branch may run away.
#[inline(always)]
pub(crate) fn error_up_to<V: Real>(
    m: impl Machine<V = V>,
    EventSlots { probes, .. }: &EventSlots,
    mask: V::Mask,
    reach: V,
) -> V {
    let mut worst = Var::new(V::of(0.0));
    if m.shape().own_tracks() > 0
        && let Some(_scope) = mask.any()
    {
        for k in looped::<V>(m.shape().own_tracks()) {
            let series = ChebyshevSeries::load(m, [probes.tracked, probes.tracked_size], k);
            let polynomial = series.polynomial();
            let (halfway, last) =
                (polynomial.at(reach - 1.0).0.abs(), polynomial.at(reach * 2.0 - 1.0).0.abs());
            let scale = probes
                .error_scale(m, series.first.abs().max(halfway).max(last) + sizes(m, probes, k).1);
            let error =
                (series.error() + series.noise) / scale.max(series.least_noise * NOISE_MARGIN);
            worst.set_if(mask & is_tracking(m, k), worst.get().max(error.finite_or_zero()));
        }
    }
    worst.get()
}

/// Faults `trial` if the step does not resolve the tracked expressions to the tolerance. A `minimal`
/// one need not, if it adds too little to an integral for that to matter.
#[inline(always)]
pub(crate) fn judge<V: Real>(
    m: impl Machine<V = V>,
    slots: &EventSlots,
    step: &Step<V>,
    trial: &mut Trial<V>,
    minimal: V::Mask,
) {
    let (shape, probes, length) = (m.shape(), &slots.probes, step.length);
    if shape.tracks.is_empty() {
        return;
    }
    V::enter(
        #[inline(always)]
        move || {
            let (mut worst, mut finite) = (Var::new(V::of(0.0)), Var::new(V::Mask::all(true)));
            for k in looped::<V>(shape.tracks.len()) {
                let series = ChebyshevSeries::load(m, [probes.tracked, probes.tracked_size], k);
                let (so_far, least, is_extreme) = sizes(m, probes, k);
                let extent = m.get(probes.tracked_extent.at(k));
                let scale = probes.error_scale(m, series.centre().abs() + series.swing() + least);
                let error = series.error() / scale.max(series.least_error());
                let area = so_far.max(extent * m.get(m.layout().rows.span) * FOLLOWED);
                let of_area = series.error() * length / probes.error_scale(m, area);
                let of_area = V::select(is_extreme, 0.0, of_area);
                let counts = is_tracking(m, k);
                worst
                    .set_if(counts, worst.get().max(V::select(minimal, error.min(of_area), error)));
                finite.set(finite.get() & (series.finite | !counts));
            }
            trial.finite = trial.finite & finite.get();
            include(trial, worst.get());
        },
    );
}

/// Counts the values at the probes towards the extents, in the lanes of `mask`. A step that only the tracked
/// expressions reject has true values too, which tell the size of an expression that is just leaving zero. Where it
/// `crosses` a threshold, only its start counts.
#[inline(always)]
pub(crate) fn extend<V: Real>(
    m: impl Machine<V = V>,
    slots: &EventSlots,
    [mask, crosses]: [V::Mask; 2],
) {
    for k in looped::<V>(m.shape().tracks.len()) {
        let (extent, mut size) = (slots.probes.tracked_extent.at(k), V::of(0.0));
        for q in [0, PROBES / 2, PROBES - 1] {
            let value = m.get(slots.probes.tracked.entry(k, q)).abs().finite_or_zero();
            size = size.max(if q == 0 { value } else { V::select(crosses, 0.0, value) });
        }
        m.set_if(mask & is_tracking(m, k), extent, m.get(extent).max(size));
    }
}

/// Counts the step, up to `s = reach`, towards each `track`.
#[inline(always)]
pub(crate) fn follow<V: Real>(
    m: impl Machine<V = V>,
    slots: &EventSlots,
    step: &Step<V>,
    [accepted, minimal]: [V::Mask; 2],
    reach: V,
) {
    let (shape, probes, signed) = (m.shape(), &slots.probes, step.signed);
    if shape.tracks.is_empty() {
        return;
    }
    V::enter(
        #[inline(always)]
        move || {
            let end = reach * 2.0 - 1.0;
            let is_long = (signed.abs() * reach).above(m.get(m.layout().rows.elapsed) * SLIGHT);
            for (k, (_, statistic)) in shape.tracks.iter().enumerate() {
                let (result, mask) = (m.layout().rows.tracked.at(k), accepted & is_tracking(m, k));
                if *statistic == Statistic::Lyapunov {
                    continue;
                }
                let series =
                    ChebyshevSeries::load(m, [probes.tracked, probes.tracked_size], k.into());
                if let Some(sign) = statistic.sign() {
                    let bound = series.centre() * sign + series.swing();
                    let promising = mask & !minimal & bound.above(m.get(result));
                    if let Some(_scope) = promising.any() {
                        let top = greatest(&series.polynomial().scaled(sign), end, promising);
                        if statistic.is_time() {
                            follow_time(m, probes, (k, &series), (&top, signed), promising);
                        } else {
                            // The start of the step has been seen before, perhaps as a crossing that moves.
                            let is_new =
                                top.x.above(-1.0) | m.get(result).equals(-V::PRECISION.huge());
                            follow_derivatives(
                                m,
                                probes,
                                k,
                                top.x,
                                promising & is_new & top.value.above(m.get(result)),
                            );
                            m.set_if(promising, result, m.get(result).max(top.value));
                        }
                    }
                    if shape.directions > 0 && !statistic.is_time() {
                        // On a plateau, rounding decides where the extreme lies. The derivatives have settled only later.
                        let best = m.get(result);
                        let gap = (series.centre() * sign - best).abs() + series.swing();
                        let is_level = mask
                            & is_long
                            & gap.below(best.abs() * (LEVEL * V::PRECISION.epsilon()));
                        if let Some(_scope) = is_level.any() {
                            follow_derivatives(m, probes, k, end, is_level);
                        }
                    }
                    if let Some(_scope) = (mask & minimal).any() {
                        follow_samples(m, probes, (k, sign), reach, mask & minimal);
                    }
                } else if statistic.is_integral() {
                    let area = series.polynomial().mean_up_to(end) * (reach * signed);
                    m.set_double_word_if(mask, result, m.double_word(result).add(area));
                }
            }
        },
    );
}

/// Counts the `top` of the `series` of `track`, in a step of this `signed` length, towards the time of its extreme.
///
/// Of peaks that tie within the tolerance, the first counts. The time of a crest of `u` moves by `-u_p' / u''`.
#[inline(always)]
fn follow_time<V: Real>(
    m: impl Machine<V = V>,
    probes: &ProbeSlots,
    (track, series): (usize, &ChebyshevSeries<V>),
    (top, signed): (&Top<V>, V),
    mask: V::Mask,
) {
    let (shape, rows) = (m.shape(), &m.layout().rows);
    let rounding = (top.value.abs() * (LEVEL * V::PRECISION.epsilon())).negate_if(top.is_crest);
    let lead = V::select(is_at_extreme(m, track), rounding, probes.tie(m, track, top.value));
    let mask = mask & (top.value - lead).above(m.get(rows.tracked.at(track)));
    raise(
        m,
        track,
        mask,
        [top.value, (top.x + 1.0).mul_add(signed.abs() * 0.5, m.get(rows.elapsed))],
    );
    for d in looped::<V>(shape.directions) {
        let copy = (d + 1) * shape.own_tracks() + track;
        let moved = ChebyshevSeries::load(m, [probes.tracked, probes.tracked_size], copy)
            .polynomial()
            .at(top.x)
            .1;
        let shift = moved / series.polynomial().derivative().at(top.x).1 * (signed * -0.5);
        m.set_if(mask, rows.tracked.entry(copy, 1), V::select(top.is_crest, shift, 0.0));
    }
}

/// Sets the derivatives of the extreme of `track` to those of its expression at `x`, in the lanes of `mask`.
///
/// Where a value shifts the time of a crest a great deal, those pass through zero there from sizes whose tolerance leaves no digit.
#[inline(always)]
fn follow_derivatives<V: Real>(
    m: impl Machine<V = V>,
    probes: &ProbeSlots,
    track: usize,
    x: V,
    mask: V::Mask,
) {
    let (shape, rows) = (m.shape(), &m.layout().rows);
    if shape.directions > 0 {
        m.set_if(mask, probes.is_vague.at(track), 0.0);
        for d in looped::<V>(shape.directions) {
            let copy = (d + 1) * shape.own_tracks() + track;
            let series = ChebyshevSeries::load(m, [probes.tracked, probes.tracked_size], copy);
            let derivative = series.polynomial().at(x).0;
            m.set_if(mask, rows.tracked.at(copy), derivative);
            let share = m.get(rows.constants.at(d + (shape.constants - shape.directions)));
            let error = series.swing() * share * m.setting(probes.relative_tolerance);
            let size = derivative.abs().mul_add(share, m.get(probes.tracked_extent.at(track)));
            m.set_if(mask & error.above(size * VAGUE), probes.is_vague.at(track), 1.0);
        }
    }
}

/// Fails the runs of `active` that have ended well, but with a vague derivative.
#[inline(always)]
pub(crate) fn refuse_vague_derivatives<V: Real>(
    m: impl Machine<V = V>,
    slots: &EventSlots,
    active: V::Mask,
) {
    for (k, _) in extremes(m.shape()).filter(|_| m.shape().directions > 0) {
        let fails = active & m.has_ended_well() & m.is_set(slots.probes.is_vague.at(k));
        m.set_if(fails, m.layout().rows.status, StatusCode::NoDerivative.value());
    }
}

/// Counts the values at the probes of a minimal step towards an extreme, as a fit would overshoot a
/// jump. Ends the runs in which the extreme is that of a pole: the values change from each probe to the
/// next, and outgrow all before them.
#[inline(always)]
fn follow_samples<V: Real>(
    m: impl Machine<V = V>,
    probes: &ProbeSlots,
    (track, sign): (usize, f64),
    reach: V,
    mask: V::Mask,
) {
    let (result, first) =
        (m.layout().rows.tracked.at(track), m.get(probes.tracked.at(track)) * sign);
    let before = m.get(result).max(first);
    let (mut best, mut last, mut jumps) = (before, first, V::of(0.0));
    for (q, &s) in probe_places().iter().enumerate().skip(1) {
        let value =
            V::select(reach.at_least(s), m.get(probes.tracked.entry(track, q)) * sign, last);
        jumps = jumps + V::flag((value - last).abs().above(probes.error_scale(m, value.abs())));
        (best, last) = (best.max(value), value);
    }
    let slight = (m.get(probes.tracked_extent.at(track)) * SLIGHT)
        .max(m.setting(probes.absolute_tolerance).sqrt());
    let bounded = before.abs() * POLE_GROWTH + slight;
    m.end(mask & jumps.above(1.0) & best.abs().above(bounded), StatusCode::Unresolved);
    let lead =
        if m.shape().tracks[track].1.is_time() { probes.tie(m, track, best) } else { V::of(0.0) };
    raise(
        m,
        track,
        mask & (best - lead).above(m.get(result)),
        [best, m.get(m.layout().rows.elapsed)],
    );
}

/// The greatest value of a polynomial, its place, and whether its slope is zero there.
struct Top<V: Real> {
    value: V,
    x: V,
    is_crest: V::Mask,
}

/// In the lanes of `mask`, its top between -1 and `end`.
#[inline(always)]
fn greatest<V: Real>(polynomial: &Polynomial<V>, end: V, mask: V::Mask) -> Top<V> {
    let (start, slope) = polynomial.at(V::of(-1.0));
    let (mut best, mut place, mut rising) =
        (Var::new(start), Var::new(V::of(-1.0)), Var::new(slope.above(0.0)));
    let mut is_crest = Var::new(V::Mask::all(false));
    let width = (end + 1.0) * (1.0 / INTERVALS as f64);
    for interval in looped::<V>(INTERVALS) {
        let left = V::count(interval) * width - 1.0;
        let (value, slope) = polynomial.at(left + width);
        place.set_if(value.above(best.get()), left + width);
        is_crest.set(is_crest.get() & !value.above(best.get()));
        best.set(best.get().max(value));
        let crest = mask & rising.get() & slope.below(0.0);
        if let Some(_scope) = crest.any() {
            let x = polynomial.summit(left, left + width, crest);
            let top = polynomial.at(x).0;
            let is_best = crest
                & top
                    .abs()
                    .mul_add(V::of(LEVEL * V::PRECISION.epsilon()), top)
                    .at_least(best.get());
            place.set_if(is_best, x);
            is_crest.set(is_crest.get() | is_best);
            best.set_if(crest, best.get().max(top));
        }
        rising.set(slope.above(0.0));
    }
    Top { value: best.get(), x: place.get(), is_crest: is_crest.get() }
}
