//! The check of scale: each component is held to the tolerance of its own size, whatever its unit.
//!
//! The error scale of a component is `relative * |y| + floor`. If the user has set an absolute tolerance, that
//! is the floor. Otherwise the floor is made of the component's own values:
//!
//! ```text
//! floor = max(relative * motion + depth * peak,  relative * forecast,  noise)
//! ```
//!
//! - The *motion* is its change in the last step, so that passing through zero costs nothing.
//! - The *peak* is its greatest size so far. That term spares a run from following a decay until it underflows.
//! - The *forecast* is the size that an attempt has shown for a component that is still zero. Its growth from
//!   there is a power of the time, which no step, however short, follows to a relative tolerance.
//! - The *noise* is what rounding makes of its slope.
//!
//! A sensitivity that is zero by cancellation passes its noise on, along chains of any length. Once there is one, no derivative by the logarithm of that
//! value is held to less than the rounding of its state.
//!
//! The second and the third terms are bets. [`Audit`](super::Audit) notices when one is lost, and has the run solved
//! again *strictly*, without them.

use crate::kernel::layout::{Basis, Layout};
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::step::{Step, Trial};
use crate::num::{Int, Mask, Real, Var, each, looped};
use crate::plan::IndexTable;

/// A component under this share of its peak is *deep*. Its slope may be a difference of far larger terms.
pub(super) const DEEP: f64 = 1e-4;
/// It is *lost* once its floor allows it an error of this many tolerances.
pub(super) const LOST: f64 = 100.0;
/// A component that grows from this share of a size within one attempt is as good as zero. No seed multiplies so fast
/// in an attempt that converges.
pub(super) const NEXT_TO_NOTHING: f64 = 1e-9;
/// A reset that multiplies a component by more than this is a dose.
const LIFTED: f64 = 1e3;
/// An attempt gives no forecast if it takes another component this many times past its peak, or past its slopes.
const WILD: f64 = 16.0;
/// A strict run trusts this share of a forecast, and only for the step in which the component leaves zero.
const STRICT_FORECAST: f64 = 1e-4;
/// The attempts between two estimates of the noise, and between two while a component is deep.
const ATTEMPTS: (f64, f64) = (64.0, 4.0);
/// So many rejections in a row call for an estimate at once.
const REJECTIONS: f64 = 4.0;
/// An attempt with a smaller error is limited by nothing.
const LIMITING_ERROR: f64 = 1e-3;
/// The share of the error scale that an iteration need not resolve while noise sets a floor.
const NOISY_CHANGE: f64 = 0.05;
/// A sensitivity has cancelled if its noise is over this share of its peak. All along its direction then have so many roundings of their states.
const NO_DIGITS: f64 = 0.01;
const CANCELLED_NOISE: f64 = 8.0;
/// A floor is wide from this share of its component's peak on.
const WIDE: f64 = 3e-4;
/// In steps under this many least steps, components are held only to the tolerance of their peaks. A jump that is
/// no switch cannot be placed more finely than the clock allows.
pub(crate) const LAST_RESORT: f64 = 32.0;

/// The share of its peak under which a component is given up, or 0 in a strict run.
#[inline(always)]
pub(super) fn depth<V: Real>(m: impl Machine<V = V>) -> V {
    let floors = &m.layout().floors;
    V::select(m.is_set(floors.is_strict), 0.0, m.setting(floors.depth))
}

/// The change, in error scales, that rounding alone can make, if it can make `of_sizes` without cancellation.
#[inline(always)]
pub(crate) fn rounding<V: Real>(m: impl Machine<V = V>, of_sizes: V) -> V {
    of_sizes.max(m.get(m.layout().floors.is_noisy) * NOISY_CHANGE)
}

/// The lanes in which noise has made the floor of component `i` *wide*, as it does next to a fold, and yet left it a digit.
#[inline(always)]
pub(crate) fn is_wide<V: Real>(m: impl Machine<V = V>, i: V::Int) -> V::Mask {
    let (noise, size) =
        (m.get(m.layout().floors.noise.at(i)), m.get(m.layout().rows.state.at(i)).abs());
    noise.above(m.get(m.layout().floors.peak.at(i)) * WIDE) & noise.below(size)
}

/// Sets the floors of the runs of `fresh`, of which nothing is known yet.
#[inline(always)]
pub(crate) fn begin<V: Real>(m: impl Machine<V = V>, fresh: V::Mask, is_strict: V::Mask) {
    let Layout { path, floors, .. } = m.layout();
    m.clear(fresh, floors.carried);
    m.set_if(fresh & is_strict, floors.is_strict, 1.0);
    for i in each::<V>(m.shape().states) {
        m.set_if(fresh, floors.floor.at(i), m.setting(path.absolute_tolerance.at(i)));
    }
}

/// Notes that a reset is about to set component `i` to `value`, in the lanes of `mask`. Zero is exact, and what a dose has lifted
/// owes nothing to the errors from before.
#[inline(always)]
pub(crate) fn replace<V: Real>(
    m: impl Access<V = V>,
    layout: &Layout,
    mask: V::Mask,
    i: V::Int,
    value: V,
) {
    let is_new =
        value.equals(0.0) | value.abs().above(m.get(layout.rows.state.at(i)).abs() * LIFTED);
    m.set_if(mask & is_new, layout.floors.is_lost.at(i), 0.0);
}

/// Sets the floors in the lanes of `mask`, whose states are new or may have jumped.
#[inline(always)]
pub(crate) fn restart<V: Real>(m: impl Machine<V = V>, mask: V::Mask) {
    let (Layout { rows, path, floors, .. }, mask) = (m.layout(), mask & m.is_relative());
    let Some(_scope) = mask.any() else { return };
    let (depth, mut has_unborn) = (depth(m), Var::new(V::Mask::all(false)));
    for i in each::<V>(m.shape().states) {
        let size = m.get(rows.state.at(i)).abs();
        has_unborn.set(has_unborn.get() | size.equals(0.0));
        let peak = m.get(floors.peak.at(i)).max(size);
        let floor = peak.mul_add(depth, m.setting(path.absolute_tolerance.at(i)));
        m.set_if(mask, floors.peak.at(i), peak);
        m.set_if(mask, floors.floor.at(i), floor);
        let own_scale = size * m.setting(path.relative_tolerance.at(i));
        if m.shape().is_implicit() {
            // An algebraic unknown that a dose has lifted owes nothing to the errors from before.
            m.set_if(mask & own_scale.above(floor), floors.is_lost.at(i), 0.0);
        }
        // A seed may be too small for the precision from the start.
        let is_under_floor = size.above(0.0) & (own_scale * LOST).below(V::PRECISION.least_scale());
        let is_under_floor = mask & is_under_floor & m.get(rows.steps).equals(0.0);
        m.set_if(
            is_under_floor,
            floors.is_lost.at(i),
            m.setting(path.relative_tolerance.at(i)) * LOST,
        );
        m.set_if(is_under_floor, floors.has_lost, 1.0);
    }
    m.set_if(mask, floors.had_unborn, V::flag(has_unborn.get()));
}

/// The lanes in whose next step components may leave zero. In an iteration they do so one after another, each with
/// a change of its whole size.
#[inline(always)]
pub(crate) fn expects_births<V: Real>(m: impl Machine<V = V>) -> V::Mask {
    m.is_set(m.layout().floors.had_unborn) & m.get(m.layout().path.previous_step).equals(0.0)
}

/// The lanes in which component `i` has no size yet, and no forecast. One that has decayed out of range is not such.
#[inline(always)]
pub(crate) fn is_unborn<V: Real>(m: impl Machine<V = V>, i: V::Int) -> V::Mask {
    let Layout { rows, path, floors, .. } = m.layout();
    let size = V::select(m.get(rows.state.at(i)).equals(0.0), 0.0, m.get(floors.peak.at(i)));
    let scale = size.mul_add(m.setting(path.relative_tolerance.at(i)), m.get(floors.floor.at(i)));
    scale.at_most(V::PRECISION.least_scale() * 2.0)
}

/// Expects component `i` to grow to `size`, in the lanes of `mask`.
#[inline(always)]
pub(crate) fn forecast<V: Real>(m: impl Machine<V = V>, mask: V::Mask, i: V::Int, size: V) {
    let Layout { path, floors, .. } = m.layout();
    let mask = mask & size.is_finite() & size.above(0.0);
    let size = size * V::select(m.is_set(floors.is_strict), STRICT_FORECAST, 1.0);
    let floor = size * m.setting(path.relative_tolerance.at(i));
    m.set_if(mask, floors.forecast.at(i), m.get(floors.forecast.at(i)).max(size));
    m.set_if(mask, floors.floor.at(i), m.get(floors.floor.at(i)).max(floor));
    m.set_if(mask, floors.has_forecast, 1.0);
}

/// Brings the floors up to date after an attempt, which has moved the lanes of `accepted` on. Of those that are `rejected`,
/// the end of the attempt `foresees` the sizes to come.
#[inline(always)]
pub(crate) fn follow<V: Real>(
    m: impl Machine<V = V>,
    step: &Step<V>,
    trial: &Trial<V>,
    [accepted, rejected, foresees]: [V::Mask; 3],
) {
    let Layout { rows, path, floors, .. } = m.layout();
    if let Some(_scope) = (!m.is_relative()).any() {
        for i in each::<V>(m.shape().states) {
            m.set(floors.peak.at(i), m.get(floors.peak.at(i)).max(m.get(rows.state.at(i)).abs()));
        }
    }
    let Some(_scope) = m.is_relative().any() else { return };
    let (depth, mut is_deep) = (depth(m), Var::new(V::Mask::all(false)));
    for i in each::<V>(m.shape().states) {
        let size = m.get(rows.state.at(i)).abs();
        // After a steep decay the increment is far larger than what is left.
        let motion =
            m.get(path.increment.at(i)).abs().min(m.get(path.slope.at(i)).abs() * step.length);
        let peak = m.get(floors.peak.at(i)).max(size);
        let least = peak.mul_add(depth, m.setting(path.absolute_tolerance.at(i)));
        m.set(floors.peak.at(i), peak);
        let floor = motion.mul_add(m.setting(path.relative_tolerance.at(i)), least);
        m.set_if(accepted, floors.floor.at(i), floor);
        is_deep.set(is_deep.get() | (size + motion).below(peak * DEEP));
    }
    let rejections = m.get(floors.rejections) + 1.0;
    m.set_if(step.active, floors.rejections, V::select(rejected, rejections, 0.0));
    let attempts = m.get(floors.attempts) + V::select(is_deep.get(), ATTEMPTS.0 / ATTEMPTS.1, 1.0);
    let mut is_due = Var::new(attempts.at_least(ATTEMPTS.0));
    let mut length = Var::new(m.get(floors.limited_length).min(step.length));
    // At an exact equilibrium an explicit step can outgrow its stability, and must not take its noise along.
    length.set_if(trial.error.above(LIMITING_ERROR), step.length);
    if let Some(_scope) = rejected.any() {
        learn_from(m, step, trial, foresees);
        // No shorter step makes an algebraic equation less noisy.
        let least = if m.shape().is_implicit() { 1.0 } else { REJECTIONS };
        is_due.set(is_due.get() | (rejected & rejections.at_least(least)));
        let stable = m.get(floors.limited_length).min(m.get(path.previous_step).abs());
        length.set_if(!(trial.finite & trial.converged), stable.min(step.length));
    }
    follow_states(m);
    let is_due = is_due.get();
    m.set_if(step.active, floors.attempts, V::select(is_due, 0.0, attempts));
    m.set(floors.is_due, V::flag(is_due));
    m.set(floors.is_deep, V::flag(is_deep.get()));
    m.set(floors.length, step.length);
    m.set_if(step.active, floors.limited_length, length.get());
}

/// Raises the floors of the sensitivities to what the error scales of their states allow.
#[inline(always)]
fn follow_states<V: Real>(m: impl Machine<V = V>) {
    let (Layout { rows, path, floors, .. }, shape) = (m.layout(), m.shape());
    if shape.directions == 0 {
        return;
    }
    for d in looped::<V>(shape.directions) {
        let share = m.get(rows.constants.at(d + (shape.constants - shape.directions)));
        let rounding =
            m.get(floors.has_cancelled.at(d)) * (CANCELLED_NOISE * V::PRECISION.epsilon());
        let coupling = (rounding / m.setting(path.relative_tolerance.at(0_usize)))
            .max(m.setting(floors.coupling));
        let mask = share.above(0.0) & coupling.above(0.0) & m.is_relative();
        if let Some(_scope) = mask.any() {
            let coupling = coupling / share;
            for i in each::<V>(shape.own_states()) {
                let floor = floors.floor.at((d + 1) * shape.own_states() + i);
                m.set_if(
                    mask,
                    floor,
                    m.get(floor).max((m.present_scale(i) * coupling).finite_or_zero()),
                );
            }
        }
    }
}

/// Notes the directions in which a sensitivity has no digits left above its noise, in the lanes of `mask`.
#[inline(always)]
pub(super) fn note_cancellation<V: Real>(m: impl Machine<V = V>, mask: V::Mask) {
    let (floors, shape) = (&m.layout().floors, m.shape());
    if shape.directions == 0 {
        return;
    }
    for d in looped::<V>(shape.directions) {
        for i in each::<V>(shape.own_states()) {
            let copy = (d + 1) * shape.own_states() + i;
            let (noise, peak) = (m.get(floors.noise.at(copy)), m.get(floors.peak.at(copy)));
            m.set_if(mask & noise.above(peak * NO_DIGITS), floors.has_cancelled.at(d), 1.0);
        }
    }
}

/// Has the noise estimated after this attempt, in the lanes of `mask`.
#[inline(always)]
pub(super) fn ask_for_noise<V: Real>(m: impl Machine<V = V>, mask: V::Mask) {
    m.set_if(mask, m.layout().floors.attempts, ATTEMPTS.0);
}

/// As [`follow`], for the lanes of `mask`, which have made no attempt.
#[inline(always)]
pub(crate) fn skip<V: Real>(m: impl Machine<V = V>, mask: V::Mask) {
    m.clear(mask, m.layout().floors.scratch);
}

/// Takes forecasts from an attempt that the lanes of `rejected` have made.
#[inline(always)]
fn learn_from<V: Real>(
    m: impl Machine<V = V>,
    step: &Step<V>,
    trial: &Trial<V>,
    rejected: V::Mask,
) {
    let (path, rejected) = (&m.layout().path, rejected & m.is_running());
    // A component of the wrong sign may have left the domain of a root.
    doubt(m, rejected & !trial.finite);
    let mut is_sound = Var::new(rejected & trial.finite & trial.converged);
    for i in each::<V>(m.shape().states) {
        let (peak, end) = (m.get(m.layout().floors.peak.at(i)), m.get(path.end_state.at(i)).abs());
        let is_wild = end.above(peak * WILD) & peak.at_least(end * NEXT_TO_NOTHING);
        is_sound.set(is_sound.get() & !is_wild);
        if m.layout().basis == Basis::Powers {
            // A series that diverges moves a component much further than its slopes at the ends can.
            let slope = m.get(path.slope.at(i)).abs().max(m.get(path.end_slope.at(i)).abs());
            let has_diverged = m.get(path.increment.at(i)).abs().above(slope * step.length * WILD);
            is_sound.set(is_sound.get() & !has_diverged);
        }
    }
    let is_sound = is_sound.get();
    for i in each::<V>(m.shape().states) {
        // A high power of the time, or a late jump, may show only in the slope at the end.
        let by_slope = m.get(path.end_slope.at(i)).abs() * (step.length * (1.0 / 16.0));
        let size = m.get(path.end_state.at(i)).abs().max(by_slope);
        let is_born =
            is_sound & m.get(m.layout().rows.state.at(i)).abs().below(size * NEXT_TO_NOTHING);
        if let Some(_scope) = is_born.any() {
            forecast(m, is_born, i, size);
        }
    }
}

/// Puts the runs of `mask` in doubt if one of `components` is lost, as when a crossing depends on it.
#[inline(always)]
pub(crate) fn doubt_lost<V: Real>(
    m: impl Machine<V = V>,
    mask: V::Mask,
    components: &IndexTable<1>,
) {
    doubt(m, any_lost(m, mask, components));
}

/// The lanes of `mask` in which one of `components` is lost.
#[inline(always)]
pub(super) fn any_lost<V: Real>(
    m: impl Machine<V = V>,
    mask: V::Mask,
    components: &IndexTable<1>,
) -> V::Mask {
    let (floors, components, mut any) =
        (&m.layout().floors, components.view(), Var::new(V::Mask::all(false)));
    if let Some(_scope) = (mask & m.is_set(floors.has_lost)).any() {
        for number in each::<V>(components.rows.len()) {
            let [i] = number.row_of(components);
            let is_own = V::count(i).below(m.shape().own_states() as f64);
            any.set(any.get() | (mask & is_own & m.is_set(floors.is_lost.at(i))));
        }
    }
    any.get()
}

/// Notes that something has happened in the lanes of `mask` that a lost component may have caused.
#[inline(always)]
pub(super) fn doubt<V: Real>(m: impl Machine<V = V>, mask: V::Mask) {
    let floors = &m.layout().floors;
    m.set_if(mask & m.is_set(floors.has_lost), floors.is_refuted, 1.0);
}
