//! One attempt at a step: what a stepper is given, what it reports, and how its result is taken.

use super::dense::Within;
use super::layout::Layout;
use super::machine::{Machine, Operations};
use super::memory::{Access, MaskOf};
use super::time::time_after;
use crate::num::{DoubleWord, Mask, Real, Var, each};
use crate::plan::Slots;

/// A step to try.
#[derive(Clone, Copy)]
pub struct Step<V: Real> {
    /// The lanes that try it.
    pub(super) active: V::Mask,
    pub(super) length: V,
    /// The length, negative where time runs backwards.
    pub(super) signed: V,
    /// The elapsed time at its end.
    pub(super) goal: DoubleWord<V>,
    /// Whether that is the end of the span.
    pub(super) last: V::Mask,
    /// Whether its dense output has to meet the tolerance too.
    pub(super) dense: bool,
}

/// How an attempt went.
#[derive(Clone, Copy)]
pub struct Trial<V: Real> {
    /// Whether all values stayed finite. If not, the other fields mean nothing.
    pub(super) finite: V::Mask,
    pub(super) converged: V::Mask,
    /// The estimated error, in error scales.
    pub(super) error: V,
    /// The optimal length, as a multiple of the one tried.
    pub(super) factor: V,
    /// False if the stepper can tell that stability has not limited the step.
    pub(super) may_be_stiff: V::Mask,
}

/// A way to take one adaptive step.
pub(crate) trait Stepper<M: Machine> {
    /// The step to try in the `active` lanes, where the controller allows the `longest`.
    #[inline(always)]
    fn propose(&self, _: &M, _active: MaskOf<M>, longest: M::V) -> M::V {
        longest
    }
    /// Sets the end of the step, by [`finish_step`], its slope there, and its dense output.
    fn attempt(&self, m: &M, step: &Step<M::V>) -> Trial<M::V>;
    /// Keeps what helps to start the next step.
    fn accept(&self, m: &M, accepted: MaskOf<M>);
    /// Given `h` and `f(u)` at some point of the step just tried, turns `of_dense`, which is `h u'` there,
    /// into the distance from `u` to the solution in its stiff components. An explicit method has none.
    fn stiff_error(&self, m: &M, _h_and_slope: (M::V, Slots), of_dense: Slots) {
        m.clear(Mask::all(true), of_dense);
    }
    /// Turns a list of errors of the slopes into those of the state after a step of `length`.
    fn integrate_errors(&self, m: &M, length: M::V, errors: Slots) {
        M::V::enter(
            #[inline(always)]
            move || {
                for i in each::<M::V>(errors.count()) {
                    m.set(errors.at(i), m.get(errors.at(i)) * length);
                }
            },
        );
    }
}

/// The part of a step that is taken.
#[derive(Clone, Copy)]
pub(super) struct Taken<V: Real> {
    pub length: V,
    /// The elapsed time at its end.
    pub goal: DoubleWord<V>,
    /// Whether that is the end of the span.
    pub last: V::Mask,
    /// Whether a switch changes there.
    pub crossing: V::Mask,
}

/// Where a step must end, at the latest.
#[derive(Clone, Copy)]
pub(super) struct Target<V: Real> {
    pub distance: V,
    /// The elapsed time there.
    pub goal: DoubleWord<V>,
    /// Whether that is the end of the span.
    pub is_end: V::Mask,
}

impl<V: Real> Target<V> {
    /// The end of the span.
    #[inline(always)]
    pub fn end(m: impl Machine<V = V>) -> Self {
        let rows = &m.layout().rows;
        let goal = m.double_word(rows.span);
        Self {
            distance: goal.difference(m.double_word(rows.elapsed)),
            goal,
            is_end: Mask::all(true),
        }
    }
}

impl<V: Real> Step<V> {
    /// The step of `length` that ends after `goal`. Sets the time at its end.
    #[inline(always)]
    pub(super) fn prepare<M: Machine<V = V>>(
        m: M,
        active: V::Mask,
        (length, goal, last): (V, DoubleWord<V>, V::Mask),
        dense: bool,
    ) -> Self {
        let Layout { rows, path, .. } = m.layout();
        if m.shape().uses_time {
            m.set(path.end_time, V::select(last, m.get(rows.last_time), time_after(m, goal)));
        }
        Self { active, length, signed: length * m.get(rows.direction), goal, last, dense }
    }

    /// All of the step.
    #[inline(always)]
    pub(super) fn whole(&self) -> Taken<V> {
        Taken { length: self.length, goal: self.goal, last: self.last, crossing: Mask::all(false) }
    }

    /// The lanes in which `trial` passes.
    #[inline(always)]
    pub(super) fn passes(&self, trial: &Trial<V>) -> V::Mask {
        self.active & trial.finite & trial.converged & trial.error.at_most(1.0)
    }
}

/// Sets the increment of component `i` over the step, and the state at its end, which it returns.
#[inline(always)]
pub(super) fn finish_step<V: Real>(m: impl Machine<V = V>, i: V::Int, increment: V) -> V {
    let Layout { rows, path, .. } = m.layout();
    let increment = (increment + m.get(path.carry.at(i))).opaque();
    let end = m.get(rows.state.at(i)) + increment;
    m.set(path.increment.at(i), increment);
    m.set(path.end_state.at(i), end);
    end
}

/// Moves the end of the step back to `s` in the lanes of `mask`. Returns by how many times that shrinks an error scale, at most.
#[inline(always)]
pub(super) fn cut_short<V: Real>(m: impl Machine<V = V>, mask: V::Mask, s: V) -> V {
    let mut shrinking = Var::new(V::of(1.0));
    if let Some(_scope) = mask.any() {
        let Layout { rows, path, .. } = m.layout();
        let root = Within::new(m, s);
        for i in each::<V>(m.shape().states) {
            let increment =
                (root.change(m, path.dense_coefficients, i) + m.get(path.carry.at(i))).opaque();
            let (start, end) = (m.get(rows.state.at(i)), m.get(path.end_state.at(i)));
            let scale = m.error_scale(i, start.abs().max((start + increment).abs()));
            shrinking.set_if(mask, shrinking.get().max(m.error_scale(i, end.abs()) / scale));
            m.set_if(mask, path.increment.at(i), increment);
            m.set_if(mask, path.end_state.at(i), start + increment);
        }
    }
    shrinking.get()
}

/// Moves the lanes of `accepted` to the end of their step.
#[inline(always)]
pub(super) fn commit<V: Real>(m: impl Machine<V = V>, accepted: V::Mask, taken: &Taken<V>) {
    let Taken { goal, last, .. } = *taken;
    let (shape, Layout { rows, path, .. }) = (m.shape(), m.layout());
    for i in each::<V>(shape.states) {
        // Compensated summation: what rounding drops now is added to the next increment.
        let end = m.get(path.end_state.at(i)).opaque();
        let added = (end - m.get(rows.state.at(i))).opaque();
        m.set_if(accepted, path.carry.at(i), m.get(path.increment.at(i)) - added);
        m.set_if(accepted, rows.state.at(i), end);
    }
    m.set_double_word_if(accepted, rows.elapsed, goal);
    if shape.uses_time {
        let time = match shape.guards {
            0 => m.get(path.end_time),
            _ => V::select(last, m.get(rows.last_time), time_after(m, goal)),
        };
        m.set_if(accepted, path.time, time);
    }
    m.tally(accepted, rows.steps, 1.0);
}
