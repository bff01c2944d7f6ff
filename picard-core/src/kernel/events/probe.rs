//! Evaluating at the probes of a step, and judging whether the step resolves what is seen there.

use super::chebyshev::{HALF, NOISE, PROBES, probe_places};
use super::eval::{EventEval, EventKind, TangentPoint};
use super::slots::EventSlots;
use crate::kernel::layout::{Layout, Points};
use crate::kernel::machine::{Machine, Operations, eval_slopes};
use crate::kernel::memory::Access;
use crate::kernel::step::{Step, Stepper, Trial};
use crate::kernel::time::{least_step, time_within};
use crate::num::math::rough_power;
use crate::num::{Int, Mask, Real, Var, each, looped};
use crate::plan::IndexTable;

/// A stiff method corrects the margins that come within this many error scales of their thresholds.
const CORRECTED: f64 = 16.0;
/// A correction of more error scales than this is no error of the dense output. It comes from a feature that a probe has hit, and
/// that the step has yet to resolve.
const MAX_CORRECTION: f64 = 1e3;
/// A step is only minimal if it changes no component by more than this, in error scales.
const MINIMAL_STEP_CHANGE: f64 = 0.1;
/// A slope is steady if it changes by at most this share in such a step.
const STEADY_PACE: f64 = 1e-4;

/// Evaluates the guards and tracked expressions at the probes of the step just tried. They read only `components`.
#[inline(always)]
pub(crate) fn evaluate<V: Real>(
    m: impl EventEval<V = V>,
    (slots, components): (&EventSlots, &IndexTable<1>),
    step: &Step<V>,
) {
    let (probes, active) = (&slots.probes, step.active);
    V::enter(
        #[inline(always)]
        move || {
            let Layout { rows, path, degree, .. } = m.layout();
            if m.shape().uses_time {
                for (q, &s) in probe_places().iter().enumerate() {
                    m.set(probes.time.entry(0, q), time_within(m, V::of(s)));
                }
            }
            let (basis, components) = (probes.basis.of_width(PROBES), components.view());
            for number in each::<V>(components.rows.len()) {
                let [i] = number.row_of(components);
                for first in [0, HALF] {
                    let mut changes = Var::new([V::of(0.0); HALF]);
                    for k in each::<V>(*degree) {
                        let (coefficient, mut sums) =
                            (m.get(path.dense_coefficients.entry(i, k)), changes.get());
                        for q in (0..HALF).rev() {
                            sums[q] =
                                coefficient.mul_add(m.setting(basis.entry(k, first + q)), sums[q]);
                        }
                        changes.set(sums);
                    }
                    let (start, changes) = (m.get(rows.state.at(i)), changes.get());
                    for q in 0..HALF {
                        m.set(probes.state.entry(i, first + q), start + changes[q]);
                    }
                }
            }
            m.evaluate_events(EventKind::Margins, slots, active);
        },
    );
}

/// Corrects the margins of the guards that set off no `when` for the error of a stiff step.
///
/// A stiff term such as `k max(g, 0)` holds its guard at a margin of the order of `1 / k`, which may
/// be far under the error of the dense output `u`, and even under its rounding. The sign of the
/// margin then shows only in `u'`. With `e` the stiff error that follows from the defect, the margin
/// of the solution is `g(u) + g'(u) e`, in which the errors of `u` cancel.
#[inline(always)]
pub(crate) fn correct_margins<V: Real, M: EventEval<V = V>>(
    m: M,
    slots: &EventSlots,
    stepper: &dyn Stepper<M>,
    step: &Step<V>,
    trial: &Trial<V>,
) {
    let (EventSlots { probes, guards, .. }, shape) = (slots, m.shape());
    let (count, h, passes) = (shape.guards - shape.triggers, step.signed, step.passes(trial));
    if count == 0 {
        return;
    }
    V::enter(
        #[inline(always)]
        move || {
            let Layout { rows, path, degree, .. } = m.layout();
            let relative = m.setting(probes.relative_tolerance).max(NOISE * V::PRECISION.epsilon());
            let scale = |guard: V::Int, q: V::Int| {
                m.get(probes.margin_size.entry(guard, q))
                    .mul_add(relative, probes.least_margin(m, guard))
            };
            let mut near = Var::new(V::Mask::all(false));
            for guard in looped::<V>(count) {
                m.set(guards.correction.at(guard), 0.0);
                for q in each::<V>(PROBES) {
                    let margin = m.get(probes.margin.entry(guard, q));
                    near.set(near.get() | margin.below(scale(guard, q) * CORRECTED));
                }
            }
            let near = near.get() & passes;
            let Some(_scope) = near.any() else { return };
            let (time, state, tangent) =
                (probes.point_time, probes.point_state, probes.point_error);
            let point = Points {
                count: Int::of(1),
                time,
                state,
                forcing: path.forcing,
                slope: probes.point_slope,
            };
            for q in looped::<V>(PROBES) {
                m.set(time, m.get(probes.time.entry(0, q)));
                for i in each::<V>(shape.states) {
                    m.set(state.at(i), m.get(probes.state.entry(i, q)));
                }
                eval_slopes(m, &point, near);
                for i in each::<V>(shape.states) {
                    let coefficients = (path.dense_coefficients, i);
                    let of_dense =
                        m.weighted_sum(coefficients, (probes.slope_basis, q), (*degree).into());
                    m.set(tangent.at(i), of_dense);
                }
                stepper.stiff_error(&m, (h, point.slope), tangent);
                let along = TangentPoint { time, state, tangent, time_tangent: 0.0 };
                m.evaluate_events(EventKind::Rates(along), slots, near);
                for guard in looped::<V>(count) {
                    let (change, margin) =
                        (m.get(guards.rate.at(guard)), probes.margin.entry(guard, q));
                    let largest = guards.correction.at(guard);
                    let counts = near
                        & change.is_finite()
                        & change.abs().below(scale(guard, q) * MAX_CORRECTION);
                    m.set_if(counts, margin, m.get(margin) + change);
                    m.set_if(counts, largest, m.get(largest).max(change.abs()));
                }
            }
            m.tally(near, rows.evaluations, PROBES as f64);
        },
    );
}

/// Whether the step is so short that neither the time nor the state tells its ends apart. What is
/// still rough there is a true singularity of a guard or a tracked expression.
#[inline(always)]
pub(crate) fn is_minimal<V: Real>(m: impl Machine<V = V>, step: &Step<V>) -> V::Mask {
    let Layout { rows, path, .. } = m.layout();
    let scale = m.get(rows.elapsed).max(m.get(rows.span) * V::PRECISION.epsilon());
    let mut is_minimal = Var::new(step.active & step.length.below(resolution(m, scale)));
    if let Some(_scope) = is_minimal.get().any() {
        let mut is_still = Var::new(V::Mask::all(true));
        for i in each::<V>(m.shape().states) {
            let is_slight =
                m.get(path.increment.at(i)).abs().at_most(m.peak_scale(i) * MINIMAL_STEP_CHANGE);
            // Nor does a component count that has only just left zero, at a steady pace.
            let (slope, size) = (m.get(path.slope.at(i)), m.get(rows.state.at(i)).abs());
            let is_steady =
                (m.get(path.end_slope.at(i)) - slope).abs().at_most(slope.abs() * STEADY_PACE);
            let is_newborn =
                is_steady & size.at_least(m.get(m.layout().floors.peak.at(i))) & m.is_relative();
            is_still.set(is_still.get() & (is_slight | is_newborn));
        }
        // Where the clock allows no shorter step, the state's motion is that of its rounding.
        let least = least_step(m);
        let is_least = step.length.at_least(least) & step.length.below(least * 32.0);
        is_minimal.set(is_minimal.get() & (is_still.get() | is_least));
    }
    is_minimal.get()
}

/// The length under which a step is lost in the rounding of times of the size `scale`.
#[inline(always)]
pub(super) fn resolution<V: Real>(m: impl Machine<V = V>, scale: V) -> V {
    (scale * (16.0 * V::PRECISION.epsilon())).max(least_step(m) * 32.0)
}

/// Adds to `trial` the `error`, in error scales, of something followed at the probes.
#[inline(always)]
pub(super) fn include<V: Real>(trial: &mut Trial<V>, error: V) {
    trial.error = trial.error.max(error);
    trial.factor = trial.factor.min(rough_power(error, -1.0 / (PROBES - 2) as f64) * 0.9);
}
