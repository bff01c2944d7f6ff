//! Step-size control: how long each step is, and when to give up.
//!
//! A stepper proposes `h_opt = factor * h`. After an accepted step the next is
//!
//! ```text
//! h_opt * clamp(1 + PREDICTIVE_GAIN * (h_opt / h_opt_before - 1), 1/2, 1)
//! ```
//!
//! which is a damped form of Gustafsson's predictive controller (Hairer and Wanner, Solving Ordinary
//! Differential Equations II, section IV.8): it only ever shortens the step.

use super::layout::Layout;
use super::machine::{Machine, Operations};
use super::memory::Access;
use super::step::{Step, Stepper, Target, Trial};
use super::time::{least_step, to_a_tick};
use crate::model::StatusCode;
use crate::num::{DoubleWord, Mask, Real, Var, each};
use crate::plan::{AdaptiveOptions, MethodKind, Plan, Slots, part};

/// The first step of a system that mentions time is at most this share of the span. A slope of zero
/// says nothing about what time will bring. It is also that if only components without a size move.
const FIRST_SHARE: f64 = 1.0 / 64.0;
/// The first step is this share of the time scale. All of it would end just where a uniform motion reaches zero,
/// and has no size.
const OFF_ZERO: f64 = 0.96;
/// A step may stretch by this much to reach the end, rather than leave a sliver.
const STRETCH: f64 = 1.05;
/// The bounds on the factor from one step to the next. The least also follows values that were not
/// finite.
const MAX_FACTOR: f64 = 4.0;
const MIN_FACTOR: f64 = 0.2;
/// The share of the last fall in the optimal length that is expected to come again.
const PREDICTIVE_GAIN: f64 = 0.75;
/// The factor after an iteration that did not converge.
const NONCONVERGENCE_FACTOR: f64 = 0.5;
/// A run counts as stiff once this many more steps were nearly linear than were not.
const STIFFNESS_THRESHOLD: f64 = 50.0;
/// A step is nearly linear if `|h (f(end) - f(start))|` is under this share of each component's size.
const NEARLY_LINEAR: f64 = 0.01;
/// Or under this many error scales, which is how much a step at the edge of stability wavers.
const STIFF_NOISE: f64 = 30.0;
/// Unless it is noise, the greatest such bend must also be under this share of the greatest `|h f|`.
const STRAIGHT: f64 = 0.25;
/// That noise is at most this many error scales.
const STRAIGHT_NOISE: f64 = 100.0;
/// In this many first steps, components that grow as a power of the time up to this are left out.
const NEWBORN: (f64, f64) = (32.0, 8.0);
/// Such steps count only while their lengths stay within this factor.
const STEADY: f64 = 32.0;
/// A step has grown freely if it is this many times as long as the one before.
const FREE_GROWTH: f64 = 1.5;
/// A first step whose iteration diverges counts as this share of a nearly linear step.
const OVERSHOOT: f64 = 0.5;
/// Radau takes a run over with a step of this share of its time scale.
const FIRST_IMPLICIT_STEP: f64 = 0.05;
/// In a step of this many least steps, the rounding of the time no longer shows.
const CLEAR_OF_ROUNDING: f64 = 4096.0;
/// The attempts under the least step in which a system with resets may still reach one.
const MAX_SHORT_STEPS: f64 = 500.0;
/// It gives up sooner once so many in a row are not finite. One may be only too long for a spike.
const MAX_FAILURES: f64 = 4.0;

part! {
    /// The controller of an adaptive method.
    pub(crate) struct Controller() {
        carried: Lasting {
            /// The length of the next step.
            pub(super) next_length[1],
            /// The optimal length of the last step, or 0.
            optimal_length[1],
            /// The nearly linear steps, less the others.
            pub(super) stiffness_count[1],
            /// The length of the step at which that count began.
            pub(super) stiffness_length[1],
            /// The attempts since the steps fell under the least, or 0.
            short_steps[1],
            /// The attempts in a row that were not finite. Only a system with resets counts them.
            failures[1],
        }
    }
    settings {
        max_step: Option[1],
        max_steps: Option[1],
        /// The steps before stiffness is looked for.
        unsuspected_steps: Option[1],
    }
}

impl Controller {
    pub(super) fn fill(&self, settings: &mut [f64], method: &AdaptiveOptions, plan: &Plan) {
        let has_remedy = plan.relays_to(MethodKind::Radau);
        self.unsuspected_steps.fill(settings, [if has_remedy { 0.0 } else { STIFFNESS_THRESHOLD }]);
        self.max_step.fill(settings, [method.max_step]);
        self.max_steps.fill(settings, [method.max_steps as f64]);
    }

    /// What it knows of earlier steps.
    pub(super) fn of_earlier_steps(&self) -> [Slots; 3] {
        [self.optimal_length, self.stiffness_count, self.stiffness_length]
    }

    /// Chooses the first step.
    #[inline(always)]
    pub(super) fn begin<V: Real>(&self, m: impl Machine<V = V>, fresh: V::Mask) {
        let span = m.get(m.layout().rows.span);
        let least = (span * V::PRECISION.epsilon()).max(least_step(m) * 16.0);
        m.clear(fresh, self.carried);
        let share = V::select(m.is_relative(), OFF_ZERO, 1.0);
        m.set_if(fresh, self.next_length, (time_scale(m) * share).max(least));
    }

    /// Takes over runs from another method.
    #[inline(always)]
    pub(super) fn take_over<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        m.set_if(mask, self.optimal_length, 0.0);
        m.set_if(mask, self.stiffness_count, 0.0);
        // The steps of the other method may have vanished. With resets, that does not end a run.
        if !m.shape().resets {
            m.set_if(mask, self.next_length, m.get(self.next_length).max(least_step(m) * 16.0));
        }
    }

    /// Frees the next step from the limit that stability has set. The slope must be known.
    #[inline(always)]
    pub(super) fn lengthen<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        let length = (time_scale(m) * FIRST_IMPLICIT_STEP).max(least_step(m) * CLEAR_OF_ROUNDING);
        m.set_if(mask, self.next_length, m.get(self.next_length).max(length));
    }

    /// The next step of the `active` lanes towards `target`, and whether it arrives there.
    #[inline(always)]
    pub(super) fn choose<V: Real, M: Machine<V = V>>(
        &self,
        m: M,
        stepper: &(impl Stepper<M> + ?Sized),
        active: V::Mask,
        target: &Target<V>,
        dense: bool,
    ) -> (Step<V>, V::Mask) {
        let (remaining, limit) = (target.distance, m.setting(self.max_step));
        let wanted = stepper.propose(&m, active, m.get(self.next_length).min(limit));
        let arrives = remaining.at_most((wanted * STRETCH).min(limit));
        let mut length = wanted.min(remaining * 0.5);
        if m.shape().reads_time {
            length = to_a_tick(m, length);
        }
        let length = V::select(arrives, remaining.max(V::PRECISION.tiny()), length);
        let short_of_it = m.double_word(m.layout().rows.elapsed).add(length);
        let goal = DoubleWord::select(arrives, target.goal, short_of_it);
        (Step::prepare(m, active, (length, goal, arrives & target.is_end), dense), arrives)
    }

    /// As [`Controller::adapt`]. In the lanes of `forced`, a target has set the step's length, and so
    /// its passing with ease is no reason to shorten the next.
    #[inline(always)]
    pub(super) fn adapt_forced<V: Real>(
        &self,
        m: impl Machine<V = V>,
        step: &Step<V>,
        trial: &Trial<V>,
        [accepted, rejected, forced]: [V::Mask; 3],
    ) {
        let wanted = m.get(self.next_length);
        self.adapt(m, step, trial, accepted, rejected);
        let kept = accepted & forced & trial.factor.at_least(1.0);
        m.set_if(kept, self.next_length, m.get(self.next_length).max(wanted));
    }

    /// Sets the length of the next step from how this one went.
    #[inline(always)]
    pub(super) fn adapt<V: Real>(
        &self,
        m: impl Machine<V = V>,
        step: &Step<V>,
        trial: &Trial<V>,
        accepted: V::Mask,
        rejected: V::Mask,
    ) {
        let Layout { rows, path, .. } = m.layout();
        // Where the optimal length is falling, as on the way into a close encounter, expect it to go on.
        let optimal = step.length * trial.factor.min(MAX_FACTOR).max(MIN_FACTOR);
        let before = m.get(self.optimal_length);
        let predicted = ((optimal / before - 1.0) * PREDICTIVE_GAIN + 1.0).max(0.5).min(1.0);
        let predicted =
            V::select(before.above(0.0) & trial.factor.below(MAX_FACTOR), predicted, 1.0);
        m.set_if(accepted, self.optimal_length, optimal);
        m.set_if(accepted, self.next_length, optimal * predicted);

        if let Some(_scope) = rejected.any() {
            // A run that has been handed over has not tried.
            let rejected = rejected & m.is_running();
            // With no step behind it, the length was only a guess.
            let is_first = m.get(path.previous_step).equals(0.0);
            let unconverged = V::select(is_first, MIN_FACTOR, NONCONVERGENCE_FACTOR);
            let factor =
                V::select(trial.converged, trial.factor.min(0.9).max(MIN_FACTOR), unconverged);
            let factor = V::select(trial.finite, factor, MIN_FACTOR);
            m.set_if(rejected, self.next_length, step.length * factor);
            m.tally(rejected, rows.rejected, 1.0);
        }
    }

    /// Forgets the steps before a crossing. The next is at most `limit`, and where a `when` has
    /// `fired`, long enough for the clock.
    #[inline(always)]
    pub(super) fn restart<V: Real>(
        &self,
        m: impl Machine<V = V>,
        crossed: V::Mask,
        fired: V::Mask,
        limit: V,
    ) {
        let least = V::select(fired, least_step(m) * 16.0, 0.0);
        m.set_if(crossed, self.next_length, m.get(self.next_length).min(limit).max(least));
        m.set_if(fired, self.short_steps, 0.0);
        m.set_if(crossed, self.optimal_length, 0.0);
        let may_be_wavering = self.suspects_kinks(m) & !fired;
        m.set_if(crossed & !may_be_wavering, self.stiffness_count, 0.0);
    }

    /// Whether steps that kinks cut or limit count towards stiffness. A stiff term can hold the solution
    /// on its kink, and where there is a remedy, a false alarm costs little.
    #[inline(always)]
    pub(super) fn suspects_kinks<V: Real>(&self, m: impl Machine<V = V>) -> V::Mask {
        V::Mask::all(m.shape().may_have_kinks()) & self.has_remedy(m)
    }

    /// Whether a stiff run can be handed to Radau.
    #[inline(always)]
    fn has_remedy<V: Real>(&self, m: impl Machine<V = V>) -> V::Mask {
        m.setting(self.unsuspected_steps).equals(0.0)
    }

    /// Counts steps over which the solution is all but straight, and yet the step cannot grow.
    /// Then it is not accuracy that limits the step, but stability.
    #[inline(always)]
    pub(super) fn detect_stiffness<V: Real>(
        &self,
        m: impl Machine<V = V>,
        step: &Step<V>,
        trial: &Trial<V>,
        accepted: V::Mask,
    ) {
        let Layout { rows, path, .. } = m.layout();
        let overshoots = step.active & !(trial.finite & trial.converged);
        if let Some(_scope) = overshoots.any() {
            let is_first = m.get(path.previous_step).equals(0.0);
            let counts = overshoots & is_first & self.has_remedy(m);
            m.set_if(counts, self.stiffness_count, m.get(self.stiffness_count) + OVERSHOOT);
            m.set_if(counts, self.stiffness_length, step.length);
        }
        let suspect = step.active
            & m.get(rows.steps).above(m.setting(self.unsuspected_steps))
            & (trial.may_be_stiff | m.is_set(self.stiffness_count));
        let Some(_scope) = suspect.any() else { return };
        // A step that has grown freely tells neither way.
        let has_grown = step.length.above(m.get(path.previous_step).abs() * FREE_GROWTH);
        let accepted = accepted & suspect & (trial.may_be_stiff | !has_grown);
        let is_free = step.length.below(m.setting(self.max_step) * 0.5);
        let mut is_nearly_linear = Var::new(is_free);
        let (mut most_bend, mut most_motion) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
        for i in each::<V>(m.shape().states) {
            let (slope, scale) = (m.get(path.slope.at(i)), m.present_scale(i));
            let relative = m.setting(path.relative_tolerance.at(i));
            let in_scales = V::select(is_newborn(m, i), 0.0, step.length / scale);
            let bend = (m.get(path.end_slope.at(i)) - slope).abs() * in_scales;
            let is_slight = (bend * relative).below((relative * STIFF_NOISE).max(NEARLY_LINEAR));
            is_nearly_linear.set(is_nearly_linear.get() & is_slight);
            most_bend.set(most_bend.get().max(bend));
            most_motion.set(most_motion.get().max(slope.abs() * in_scales));
        }
        // A faint oscillation around a large value is slight too, but it bends as much as it moves.
        let is_straight = most_bend.get().below((most_motion.get() * STRAIGHT).max(STRAIGHT_NOISE));
        is_nearly_linear.set(is_nearly_linear.get() & is_straight);
        // Steps that close in on a jump are nearly linear too, but they keep shrinking.
        let first = m.get(self.stiffness_length);
        let steady = step.length.below(first * STEADY) & first.below(step.length * STEADY);
        m.set_if(accepted & !steady, self.stiffness_length, step.length);
        let count = m.get(self.stiffness_count);
        let count = V::select(
            is_nearly_linear.get(),
            count + V::flag(trial.may_be_stiff),
            count.min(2.0 * STIFFNESS_THRESHOLD).max(count * 0.5) - 1.0,
        );
        let count = V::select(steady, count, 0.0).max(0.0);
        m.set_if(accepted, self.stiffness_count, count);
    }

    /// Has the runs of `mask`, which have passed the point at which their steps vanished, go on with a step of `length`.
    #[inline(always)]
    pub(super) fn resume<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask, length: V) {
        m.set_if(mask, self.next_length, length);
        m.set_if(mask, self.short_steps, 0.0);
        m.set_if(mask, self.failures, 0.0);
    }

    /// Ends the runs of `active` that cannot go on after an attempt of `length`.
    #[inline(always)]
    pub(super) fn enforce_limits<V: Real>(
        &self,
        m: impl Machine<V = V>,
        active: V::Mask,
        length: V,
        finite: V::Mask,
    ) {
        let rows = &m.layout().rows;
        let (next, budget) = (m.get(self.next_length), m.setting(self.max_steps));
        let mut vanishing = active & next.below(least_step(m)) & next.at_most(length);
        let mut non_finite = !finite;
        if m.shape().resets {
            // A spike may outrun the clock on its way to the reset that ends it. If the steps grow
            // again without one, they may have tunnelled through a singularity.
            let count = m.get(self.short_steps);
            let is_waiting = count.above(0.0);
            m.set_if(active & (is_waiting | vanishing), self.short_steps, count + 1.0);
            let in_vain = count.above(MAX_SHORT_STEPS) | next.above(least_step(m) * 64.0);
            let failures = V::select(finite, 0.0, m.get(self.failures) + 1.0);
            m.set_if(active, self.failures, failures);
            non_finite = failures.at_least(MAX_FAILURES);
            vanishing = (active & is_waiting & in_vain) | (vanishing & non_finite);
        }
        // Rejections have a far looser limit of their own, so that nothing can go on for ever.
        let exhausted = m.get(rows.steps).at_least(budget)
            | m.get(rows.rejected).above((budget + 1000.0) * 4.0);
        let remaining = m.get(rows.span) - m.get(rows.elapsed);
        let stiff = m.get(self.stiffness_count).above(STIFFNESS_THRESHOLD)
            & remaining.above(length.max(m.get(self.stiffness_length)) * budget);
        if let Some(_scope) = (vanishing | (active & (exhausted | stiff))).any() {
            m.end(vanishing & non_finite, StatusCode::NonFiniteSlope);
            m.end(vanishing, StatusCode::StepTooSmall);
            m.end(active & stiff, StatusCode::Stiff);
            m.end(active & exhausted, StatusCode::TooManySteps);
        }
    }
}

/// The time in which some component changes by its own size.
#[inline(always)]
fn time_scale<V: Real>(m: impl Machine<V = V>) -> V {
    let (shape, Layout { rows, path, .. }) = (m.shape(), m.layout());
    let span = m.get(rows.span);
    let mut length = Var::new(if shape.uses_time { span * FIRST_SHARE } else { span });
    // A component that is passing through zero has no size to go by. In a step that short, a singular mass matrix
    // would also hide the Jacobian.
    let least = V::PRECISION.epsilon().powf(if shape.is_implicit() { 0.5 } else { 1.0 });
    let (mut moves, mut is_known) = (Var::new(V::Mask::all(false)), Var::new(V::Mask::all(false)));
    for i in each::<V>(shape.states) {
        let (size, speed) = (size(m, i), m.get(path.slope.at(i)).abs());
        let has_size = size.above(speed * (span * least)) & !is_newborn(m, i);
        length.set_if(has_size & (speed * length.get()).above(size), size / speed);
        moves.set(moves.get() | speed.above(0.0));
        is_known.set(is_known.get() | (has_size & speed.above(0.0)));
    }
    V::select(moves.get() & !is_known.get(), span * FIRST_SHARE, length.get())
}

/// Whether component `i` grows as a low power of the elapsed time. One that began at zero does, and so is far from linear
/// for many steps, however short they are.
#[inline(always)]
fn is_newborn<V: Real>(m: impl Machine<V = V>, i: V::Int) -> V::Mask {
    let Layout { rows, path, floors, .. } = m.layout();
    let (y, elapsed) = (m.get(rows.state.at(i)), m.get(rows.elapsed) * m.get(rows.direction));
    let (size, grown) = (y.abs(), (m.get(path.slope.at(i)) * elapsed).negate_if(y.below(0.0)));
    m.get(rows.steps).below(NEWBORN.0)
        & size.at_least(m.get(floors.peak.at(i)))
        & grown.above(size * 0.5)
        & grown.at_most(size * NEWBORN.1)
}

/// The size of component `i`, but no less than where its floor takes over.
#[inline(always)]
fn size<V: Real>(m: impl Machine<V = V>, i: V::Int) -> V {
    m.present_scale(i) / m.setting(m.layout().path.relative_tolerance.at(i))
}
