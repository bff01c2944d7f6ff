//! Adaptive steps of a system that has no switches, `when`s or `track`s.

use crate::kernel::checks::{ArgumentChecks, Audited, Noise, floors};
use crate::kernel::consistency::Consistency;
use crate::kernel::controller::Controller;
use crate::kernel::events::EventEval;
use crate::kernel::layout::{Layout, Points};
use crate::kernel::machine::{DynamicEval, Machine, Operations, eval_slopes, take_slope};
use crate::kernel::memory::{Access, MaskOf};
use crate::kernel::output::{Samples, Sink};
use crate::kernel::step::{Step, Stepper, Taken, Target, commit};
use crate::model::StatusCode;
use crate::num::{Mask, Real, each};
use crate::plan::Slots;

/// A machine that can run every part of the kernel.
pub trait Host: EventEval + Sink {}

impl<M: EventEval + Sink> Host for M {}

/// A stepper with its controller.
pub(super) struct Adaptive<'a, M: Host> {
    pub controller: &'a Controller,
    pub stepper: Box<dyn Stepper<M> + 'a>,
    /// The stepper's slots that begin at zero.
    pub carried: Vec<Slots>,
    pub is_explicit: bool,
    pub consistency: Option<&'a Consistency>,
    pub arguments: Option<&'a ArgumentChecks>,
}

impl<V: Real, M: Host<V = V>> Adaptive<'_, M> {
    /// Readies the stepper for runs that begin, or that come from another method.
    #[inline(always)]
    pub fn reset(&self, m: M, mask: V::Mask) {
        for &list in &self.carried {
            m.clear(mask, list);
        }
        restart(m, self.consistency, mask);
    }
}

impl<V: Real, M: Host<V = V>> Audited<M> for Adaptive<'_, M> {
    #[inline(always)]
    fn propagate(&self, m: M, noise: &Noise, mask: V::Mask) {
        if !noise.analyse(m, mask) {
            noise.sample(m, mask);
        }
    }

    #[inline(always)]
    fn evaluate(&self, m: M, point: &Points<V::Int>, mask: V::Mask) {
        eval_slopes(m, point, mask);
    }

    #[inline(always)]
    fn integrate(&self, m: M, length: V, errors: Slots) {
        self.stepper.integrate_errors(&m, length, errors);
    }

    #[inline(always)]
    fn mass(&self, m: M, i: V::Int) -> V {
        self.consistency.map_or(V::of(1.0), |it| it.mass().sole_entry(m, i))
    }
}

/// Clears the results of the runs of `fresh`, and sets their clocks and their floors.
#[inline(always)]
pub(super) fn begin_runs<V: Real>(m: impl Machine<V = V>, fresh: V::Mask, is_strict: V::Mask) {
    let (shape, Layout { rows, path, .. }) = (m.shape(), m.layout());
    m.clear(fresh, rows.returned);
    m.clear(fresh, path.carried);
    floors::begin(m, fresh, is_strict);
    m.set_if(fresh, rows.status, StatusCode::Running.value());
    if shape.uses_time {
        m.set_if(fresh, path.time, m.get(rows.first_time));
    }
    if !shape.has_pulses {
        m.end(fresh & m.get(rows.span).equals(0.0), StatusCode::Finished);
    }
}

/// What becomes of a step that has passed.
pub(super) trait Saving<M: Machine> {
    /// Returns the lanes of `good` that are done with the step.
    fn save(&self, m: M, step: &Step<M::V>, good: MaskOf<M>) -> MaskOf<M>;
}

impl<M: Machine> Saving<M> for () {
    #[inline(always)]
    fn save(&self, _: M, _: &Step<M::V>, good: MaskOf<M>) -> MaskOf<M> {
        good
    }
}

impl<M: Sink> Saving<M> for Option<&Samples> {
    #[inline(always)]
    fn save(&self, m: M, step: &Step<M::V>, good: MaskOf<M>) -> MaskOf<M> {
        match self {
            Some(samples) => samples.take(m, step, good, &step.whole()),
            None => good,
        }
    }
}

/// Tries a step in each running lane.
#[inline(always)]
pub(super) fn advance<V: Real, M: Machine<V = V>>(
    m: M,
    (controller, arguments): (&Controller, Option<&ArgumentChecks>),
    (stepper, is_explicit): (&(impl Stepper<M> + ?Sized), bool),
    (saving, dense): (impl Saving<M>, bool),
) {
    let (step, _) = controller.choose(m, stepper, m.active(), &Target::end(m), dense);
    let mut trial = stepper.attempt(&m, &step);
    if let Some(arguments) = arguments {
        arguments.judge(m, &step, &mut trial, &V::of(1.0));
    }
    let good = step.passes(&trial);
    // In an unoptimized build each of these has a frame of its own. Inlined, they would add up to more than a thread's stack.
    let accepted = V::enter(
        #[inline(always)]
        || saving.save(m, &step, good),
    );
    V::enter(
        #[inline(always)]
        || controller.adapt(m, &step, &trial, accepted, step.active & !good),
    );
    if is_explicit {
        V::enter(
            #[inline(always)]
            || controller.detect_stiffness(m, &step, &trial, accepted),
        );
    }
    // Mostly all lanes accept, and then nothing has to be blended.
    if const { M::INLINED } && (!accepted).any().is_none() {
        stepper.accept(&m, Mask::all(true));
        move_on(m, &step, Mask::all(true), &step.whole());
    } else {
        stepper.accept(&m, accepted);
        move_on(m, &step, accepted, &step.whole());
    }
    V::enter(
        #[inline(always)]
        || floors::follow(m, &step, &trial, [accepted, step.active & !good, step.active & !good]),
    );
    m.end(accepted & step.last, StatusCode::Finished);
    V::enter(
        #[inline(always)]
        || controller.enforce_limits(m, step.active, step.length, trial.finite),
    );
}

/// As [`advance`] with an explicit `stepper`, for a run that needs no dense output and has no arguments to follow.
#[inline(always)]
pub(crate) fn advance_plain<M: Machine>(m: M, controller: &Controller, stepper: &impl Stepper<M>) {
    advance(m, (controller, None), (stepper, true), ((), false));
}

/// As [`commit`], and keeps the slope and the length for the next step.
#[inline(always)]
pub(super) fn move_on<V: Real>(
    m: impl Machine<V = V>,
    step: &Step<V>,
    accepted: V::Mask,
    taken: &Taken<V>,
) {
    let path = &m.layout().path;
    m.set_if(accepted, path.previous_step, step.signed);
    for i in each::<V>(m.shape().states) {
        m.set_if(accepted, path.slope.at(i), m.get(path.end_slope.at(i)));
    }
    commit(m, accepted, taken);
}

/// Takes the slope afresh in the lanes of `mask`, whose past says nothing about what comes next.
#[inline(always)]
pub(super) fn restart<V: Real>(
    m: impl DynamicEval<V = V>,
    consistency: Option<&Consistency>,
    mask: V::Mask,
) {
    if let Some(consistency) = consistency {
        // A span of no length has consistent values too.
        consistency.restore(m, mask & (m.is_running() | m.has_status(StatusCode::Finished)));
    }
    let (Layout { rows, path, .. }, mask) = (m.layout(), mask & m.is_running());
    if let Some(_scope) = mask.any() {
        m.set_if(mask, path.previous_step, 0.0);
        floors::restart(m, mask);
        if consistency.is_none() {
            take_slope(m, mask);
        }
        let n = m.shape().own_states();
        let finite =
            m.all_finite(path.slope.first_rows(n)) & m.all_finite(rows.state.first_rows(n));
        m.end(mask & !finite, StatusCode::NonFiniteSlope);
        let finite = m.all_finite(path.slope.skip_rows(n)) & m.all_finite(rows.state.skip_rows(n));
        m.end(mask & !finite, StatusCode::NoDerivative);
    }
}
