//! The slow part of the check of scale: settling its bets, and finding the noise of each component.
//!
//! A component is *lost* once the floor from its peak allows it an error of [`LOST`] tolerances. That is harmless
//! while it stays so small and nothing depends on its digits. A run is solved again, strictly, if
//!
//! - a lost component grows back from what is left of it, and not by an input,
//! - its error could move another component by more than [`LOST`] error scales in a step, or
//! - a component stops growing far short of its forecast.
//!
//! A strict run loses a component only where the range of the precision ends. If such a one grows back, or would
//! if it had not underflowed, the run fails. So it does if a result has the logarithm of one, or divides by one.

use super::blur::Blur;
use super::floors::{DEEP, LAST_RESORT, LOST, NEXT_TO_NOTHING, depth, note_cancellation};
use super::noise::Noise;
use super::range::RangeCheck;
use crate::kernel::layout::{Layout, Points};
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::{Access, IntOf, MaskOf};
use crate::kernel::time::least_step;
use crate::model::StatusCode;
use crate::num::{Mask, Number, Real, Var, each, looped};
use crate::plan::Slots;

/// A forecast may be this many times too large.
const OVERESTIMATE: f64 = 64.0;
/// Noise counts once it is this many times the rounding of the component itself,
pub(crate) const CANCELLATION: f64 = 32.0;
/// and the floor is then up to this many times the noise, in single and in double precision, so that steps can grow.
const NOISE_MARGIN: (f64, f64) = (8.0, 32.0);
/// Margins may make it this share of the peak, in single and in double precision. That is more than the check of the clock
/// allows, which reads the floor.
const NARROW: (f64, f64) = (2e-3, 2e-6);
/// A floor under this share of the error scale is dropped.
const SIGNIFICANT: f64 = 0.01;
/// A frozen component matters if it would have grown by this many factors of `e` in the span.
const REGROWTH: f64 = 8.0;
/// From the end of the range it takes about so many to come into sight, in single and in double precision.
const INTO_SIGHT: (f64, f64) = (40.0, 500.0);
/// Noise is followed through this many equations.
const NOISE_PASSES: usize = 3;
/// A pass raises a floor by at most this factor. The bounds do not see that an error cancels in `c / (k + c)`, and would
/// otherwise feed on themselves.
const FEEDBACK: f64 = 4.0;

#[inline(always)]
fn noise_margin<V: Real>() -> f64 {
    V::PRECISION.pick(NOISE_MARGIN.0, NOISE_MARGIN.1)
}

/// What an audit needs of the stepper and the system.
pub(crate) trait Audited<M: Machine> {
    /// Sets [`Noise::bounds`] from [`Noise::errors`], in the lanes of `mask`.
    fn propagate(&self, m: M, noise: &Noise, mask: MaskOf<M>);
    /// Sets the slopes at `point`, in the lanes of `mask`.
    fn evaluate(&self, m: M, point: &Points<IntOf<M>>, mask: MaskOf<M>);
    /// Turns a list of errors of the slopes into those of the state after a step of `length`.
    fn integrate(&self, m: M, length: M::V, errors: Slots);
    /// The factor of the slope in equation `i`, or 0 if that is no plain differential equation.
    #[inline(always)]
    fn mass(&self, _: M, _: IntOf<M>) -> M::V {
        M::V::of(1.0)
    }
}

/// The audit of a program.
#[derive(Clone, Copy)]
pub(crate) struct Audit<'a> {
    /// The length of the next step.
    pub next_length: Slots,
    pub noise: &'a Noise,
    pub range: Option<&'a RangeCheck>,
    pub blur: Option<&'a Blur>,
    pub is_explicit: bool,
}

impl Audit<'_> {
    /// Audits those of the lanes of `active` that need it, after an attempt at a step.
    #[inline(always)]
    pub fn review<V: Real, M: Machine<V = V>>(
        self,
        m: M,
        active: V::Mask,
        audited: &impl Audited<M>,
    ) {
        if let Some(range) = self.range
            && const { V::PRECISION.pick(true, false) }
        {
            range.review(m, active);
        }
        if let Some(blur) = self.blur {
            blur.review(
                m,
                active,
                #[inline(always)]
                |i| !audited.mass(m, i).equals(0.0),
            );
        }
        let floors = &m.layout().floors;
        let Some(_scope) = m.is_relative().any() else { return };
        let mut flags = m.get(floors.is_due) + m.get(floors.is_deep);
        for flag in [floors.has_lost, floors.has_forecast, floors.is_noisy] {
            flags = flags + m.get(flag);
        }
        let is_least = m.get(self.next_length).below(least_step(m) * LAST_RESORT);
        let mask = active & (flags.above(0.0) | is_least);
        if let Some(_scope) = mask.any() {
            self.carry_out(m, &[mask, is_least], audited);
        }
    }

    #[inline(never)]
    fn carry_out<V: Real, M: Machine<V = V>>(
        self,
        m: M,
        masks: &[V::Mask; 2],
        audited: &impl Audited<M>,
    ) {
        V::enter(
            #[inline(always)]
            move || {
                let (Layout { rows, path, floors, .. }, [mask, is_least]) = (m.layout(), *masks);
                let has_returned = mask & settle_bets(m, mask);
                let is_due = m.is_set(floors.is_due) | m.is_set(floors.is_noisy);
                // The last attempt says nothing about the equations beyond a switch.
                let has_restarted =
                    m.get(path.previous_step).equals(0.0) & m.get(floors.rejections).equals(0.0);
                let is_due = mask & is_due & !has_restarted & m.is_running();
                if let Some(_scope) = is_due.any() {
                    self.estimate(m, is_due, audited);
                    note_cancellation(m, is_due);
                }
                let shortest = least_step(m) * LAST_RESORT;
                for i in each::<V>(m.shape().states) {
                    let (peak, relative) =
                        (floors.peak.at(i), m.setting(path.relative_tolerance.at(i)));
                    // A component that such a jump lifts from zero has no peak to go by.
                    let blurred = m.get(path.end_slope.at(i)).abs().finite_or_zero() * shortest;
                    m.set_if(mask & is_least & m.get(peak).equals(0.0), floors.lift.at(i), blurred);
                    let least = (m.get(peak) * relative).max(m.get(floors.lift.at(i)));
                    let floor = (least * V::flag(is_least))
                        .max(m.get(floors.forecast.at(i)) * relative)
                        .max(m.get(floors.noise.at(i)));
                    m.set_if(mask, floors.floor.at(i), m.get(floors.floor.at(i)).max(floor));
                }
                if let Some(_scope) = has_returned.any() {
                    judge_returns(m, has_returned, audited);
                }
                let is_asked = m.has_ended_well() | is_due | (has_restarted & m.is_running());
                let is_asked = mask & is_asked & m.is_set(floors.has_lost);
                if let Some(_scope) = is_asked.any() {
                    judge_frozen(m, is_asked, audited);
                }
                if let Some(magnified) = &self.noise.magnified {
                    magnified.review(m, mask);
                }
                let is_refuted = mask & m.is_set(floors.is_refuted) & !m.is_set(floors.is_strict);
                m.set_if(is_refuted, rows.status, StatusCode::Again.value());
            },
        );
    }

    /// Finds the noise, and in a first turn the influence of the lost components.
    #[inline(always)]
    fn estimate<V: Real, M: Machine<V = V>>(self, m: M, mask: V::Mask, audited: &impl Audited<M>) {
        let (Layout { rows, floors, .. }, noise) = (m.layout(), self.noise);
        let (mut going, depth) = (Var::new(mask), depth(m));
        for i in each::<V>(m.shape().states) {
            // The noise of a longer attempt must not stay on as the floor, if that is over the tolerance of the peak.
            let (floor, relative) =
                (m.get(floors.floor.at(i)), m.setting(m.layout().path.relative_tolerance.at(i)));
            let is_stale = floor.at_most(m.get(floors.noise.at(i)))
                & floor.above(m.get(floors.peak.at(i)) * relative);
            m.set_if(mask & is_stale, floors.floor.at(i), least_floor(m, i));
        }
        m.clear(mask, floors.noise);
        for turn in looped::<V>(NOISE_PASSES + 1) {
            let of_lost = V::count(turn).equals(0.0);
            let lanes = going.get() & (!of_lost | m.is_set(floors.has_lost));
            if let Some(_scope) = lanes.any() {
                for i in each::<V>(m.shape().states) {
                    let size = m.get(rows.state.at(i)).abs();
                    let is_lost = V::flag(m.is_set(floors.is_lost.at(i)));
                    let lost = size.min(m.get(floors.peak.at(i)) * depth) * is_lost;
                    let passed_on = m.get(floors.noise.at(i)) * (1.0 / noise_margin::<V>());
                    let error = V::select(of_lost, lost, passed_on);
                    m.set(noise.errors().at(i), error * (1.0 / V::PRECISION.epsilon()) + size);
                }
                audited.propagate(m, noise, lanes);
                let is_whole = of_lost | Mask::all(!self.is_explicit);
                let length =
                    V::select(is_whole, m.get(floors.length), m.get(floors.limited_length));
                audited.integrate(m, length, noise.bounds());
                let is_noisy = self.weigh(m, [lanes & of_lost, lanes & !of_lost]);
                going.set(going.get() & (of_lost | is_noisy));
            }
            if going.get().exit_unless() {
                break;
            }
        }
    }

    /// Takes the bounds as the influence `of_lost` components in some lanes, and `of_rounding` in others. Returns
    /// those of the latter in which noise sets a floor.
    #[inline(always)]
    fn weigh<V: Real>(
        self,
        m: impl Machine<V = V>,
        [of_lost, of_rounding]: [V::Mask; 2],
    ) -> V::Mask {
        let (Layout { rows, path, floors, .. }, epsilon) = (m.layout(), V::PRECISION.epsilon());
        let mut is_noisy = Var::new(V::Mask::all(false));
        for i in each::<V>(m.shape().states) {
            let bound = m.get(self.noise.bounds().at(i)).finite_or_zero() * epsilon;
            let is_moved = !m.is_set(floors.is_lost.at(i)) & bound.above(m.present_scale(i) * LOST);
            m.set_if(of_lost & is_moved & !m.is_set(floors.is_noisy), floors.is_refuted, 1.0);

            let motion = m.get(path.slope.at(i)).abs() * m.get(floors.length);
            // A stiff step moves a component far less than its slope says.
            let most = m.get(floors.peak.at(i)).max(m.get(floors.forecast.at(i)));
            let motion = if self.is_explicit { motion } else { motion.min(most) };
            let size = m.get(rows.state.at(i)).abs() + motion;
            let plain = (size * (CANCELLATION * epsilon)).max(V::PRECISION.tiny());
            // Fast math would multiply first, and underflow.
            let floor = bound * (bound.min(plain * noise_margin::<V>()) / plain).opaque();
            let counts = bound.above(plain)
                & floor.above(size * m.setting(path.relative_tolerance.at(i)) * SIGNIFICANT);
            let before = m.get(floors.noise.at(i));
            let floor = V::select(before.above(0.0), floor.min(before * FEEDBACK), floor);
            let floor = self.narrow(m, i, floor, V::select(before.above(0.0), before, bound));
            m.set_if(of_rounding, floors.noise.at(i), V::select(counts, floor, 0.0));
            is_noisy.set(is_noisy.get() | (of_rounding & counts));
        }
        m.set_if(of_rounding, floors.is_noisy, V::flag(is_noisy.get()));
        is_noisy.get()
    }

    /// Takes the margins out of a wide `floor` of component `i`, down to the `plain` noise, if its peak stands clear of that. An
    /// implicit step would damp any oscillation under the floor. An algebraic unknown needs them, as no shorter step lessens its noise.
    #[inline(always)]
    fn narrow<V: Real>(self, m: impl Machine<V = V>, i: V::Int, floor: V, plain: V) -> V {
        if self.is_explicit || m.shape().is_implicit() {
            return floor;
        }
        let peak = m.get(m.layout().floors.peak.at(i));
        V::select(
            peak.above(plain * 2.0),
            floor.min(plain.max(peak * V::PRECISION.pick(NARROW.0, NARROW.1))),
            floor,
        )
    }
}

/// Notes which components are lost and which forecasts are still open, and whether a forecast has failed. Returns the
/// lanes in which a lost component is back.
#[inline(always)]
fn settle_bets<V: Real>(m: impl Machine<V = V>, mask: V::Mask) -> V::Mask {
    let (Layout { rows, path, floors, .. }, none) = (m.layout(), V::Mask::all(false));
    let (mut has_lost, mut has_forecast, mut has_failed) =
        (Var::new(none), Var::new(none), Var::new(none));
    let (is_strict, mut has_returned) = (m.is_set(floors.is_strict), Var::new(none));
    let has_ended = m.get(rows.status).at_least(StatusCode::Finished.value());
    for i in each::<V>(m.shape().states) {
        let (size, peak) = (m.get(rows.state.at(i)).abs(), m.get(floors.peak.at(i)));
        let (relative, floor) = (m.setting(path.relative_tolerance.at(i)), least_floor(m, i));
        let motion = m.get(path.slope.at(i)).abs() * m.get(floors.length);
        let was_lost = m.is_set(floors.is_lost.at(i));
        has_returned.set(has_returned.get() | is_back(m, i));
        // A reset to zero is exact, and so is a component that rests there.
        let amplitude = size + motion.min(size * LOST);
        let is_under_floor = (amplitude * (relative * LOST)).below(floor);
        let is_lost = was_lost | (is_under_floor & size.above(0.0) & size.below(peak * DEEP));
        // At the end of the range, only the return to a size with all its digits counts.
        let error = V::select(is_strict | size.equals(0.0), 0.0, floor / amplitude.max(floor));
        let error = error.max(relative * LOST).max(m.get(floors.is_lost.at(i)));
        m.set_if(mask, floors.is_lost.at(i), V::select(is_lost, error, 0.0));
        has_lost.set(has_lost.get() | is_lost);

        let forecast = m.get(floors.forecast.at(i));
        let outwards = m.get(path.slope.at(i)) * m.get(rows.direction);
        let has_stopped = outwards.negate_if(m.get(rows.state.at(i)).below(0.0)).at_most(0.0);
        let has_stepped = m.get(floors.rejections).equals(0.0);
        let is_over =
            size.above(forecast * NEXT_TO_NOTHING) & has_stepped & (has_stopped | is_strict)
                | has_ended;
        let was_too_large = is_over & peak.above(0.0) & forecast.above(peak * OVERESTIMATE);
        let is_open = !is_over & forecast.above(size);
        m.set_if(mask & !is_open, floors.forecast.at(i), 0.0);
        has_forecast.set(has_forecast.get() | is_open);
        has_failed.set(has_failed.get() | was_too_large);
    }
    m.set_if(mask, floors.has_lost, V::flag(has_lost.get()));
    m.set_if(mask, floors.has_forecast, V::flag(has_forecast.get()));
    m.set_if(mask & has_failed.get(), floors.is_refuted, 1.0);
    has_returned.get()
}

/// The floor of component `i` from its peak, and from the range of the precision.
#[inline(always)]
fn least_floor<V: Real>(m: impl Machine<V = V>, i: V::Int) -> V {
    m.get(m.layout().floors.peak.at(i)).mul_add(depth(m), V::of(V::PRECISION.least_scale()))
}

/// The lanes in which component `i` is lost, and has grown back so far that the error from its trough is [`LOST`] floors.
#[inline(always)]
fn is_back<V: Real>(m: impl Machine<V = V>, i: V::Int) -> V::Mask {
    let Layout { rows, floors, .. } = m.layout();
    let error = m.get(rows.state.at(i)).abs() * m.get(floors.is_lost.at(i));
    error.above(least_floor(m, i) * LOST)
}

/// Finds out what has brought lost components back in the lanes of `mask`, from the slopes with all lost ones at zero.
/// An input that makes most of a component's slope owes nothing to its errors. If none of them would move at all, they
/// have grown from their errors alone.
#[inline(always)]
fn judge_returns<V: Real, M: Machine<V = V>>(m: M, mask: V::Mask, audited: &impl Audited<M>) {
    let (layout @ Layout { rows, path, floors, .. }, n) = (m.layout(), m.shape().states);
    for i in each::<V>(n) {
        let y = V::select(m.is_set(floors.is_lost.at(i)), 0.0, m.get(rows.state.at(i)));
        m.set(path.end_state.at(i), y);
    }
    audited.evaluate(
        m,
        &Points { state: path.end_state, slope: path.end_slope, ..layout.here() },
        mask,
    );
    // With a mass matrix, those are not slopes, and tell only whether anything moves.
    let mut is_driven = Var::new(V::Mask::all(!m.shape().is_implicit()));
    let mut is_isolated = Var::new(V::Mask::all(true));
    for i in each::<V>(n) {
        let (input, is_back) = (m.get(path.end_slope.at(i)), is_back(m, i));
        let outwards =
            (input * m.get(rows.direction)).negate_if(m.get(rows.state.at(i)).below(0.0));
        is_driven.set(
            is_driven.get() & (!is_back | outwards.above(m.get(path.slope.at(i)).abs() * 0.5)),
        );
        is_isolated.set(is_isolated.get() & (input.equals(0.0) | !m.is_set(floors.is_lost.at(i))));
        m.set_if(mask & is_back, floors.is_lost.at(i), 0.0);
    }
    m.set_if(mask & !is_driven.get(), floors.is_refuted, 1.0);
    let has_failed = mask & is_isolated.get() & m.is_set(floors.is_strict);
    m.set_if(has_failed, rows.status, StatusCode::OutOfRange.value());
}

/// Finds out whether a lost component is *frozen*, as its value or its slope has underflowed, although a seed of it would
/// grow: at all, where a run of `mask` has ended, and otherwise into sight within the rest of the span.
#[inline(always)]
fn judge_frozen<V: Real, M: Machine<V = V>>(m: M, mask: V::Mask, audited: &impl Audited<M>) {
    let (layout @ Layout { rows, path, floors, .. }, span) =
        (m.layout(), m.get(m.layout().rows.span));
    let point = Points { state: path.end_state, slope: path.end_slope, ..layout.here() };
    let left =
        (span - m.get(rows.elapsed)) * (REGROWTH / V::PRECISION.pick(INTO_SIGHT.0, INTO_SIGHT.1));
    let time = V::select(m.is_running(), left, span) * m.get(rows.direction);
    for i in looped::<V>(m.shape().own_states()) {
        let (y, seed) = (m.get(rows.state.at(i)), m.get(floors.peak.at(i)) * DEEP);
        let (scale, mass) =
            (y.abs() * (m.setting(path.relative_tolerance.at(i)) * LOST), audited.mass(m, i));
        let is_frozen = mask
            & m.is_set(floors.is_lost.at(i))
            & !mass.equals(0.0)
            & (m.get(path.slope.at(i)).abs() * span).below(seed)
            & scale.below(span.max(1.0) * V::PRECISION.least_scale());
        if let Some(_scope) = is_frozen.any() {
            m.copy(Mask::all(true), rows.state, path.end_state);
            m.set(path.end_state.at(i), seed);
            audited.evaluate(m, &point, is_frozen);
            let growth = m.get(path.end_slope.at(i)) / mass - m.get(path.slope.at(i));
            let grows = is_frozen & growth.is_finite() & (growth * time).above(seed * REGROWTH);
            m.set_if(grows, floors.is_refuted, 1.0);
            m.set_if(
                grows & m.is_set(floors.is_strict),
                rows.status,
                StatusCode::OutOfRange.value(),
            );
        }
    }
}
