//! One trajectory, with its state at any time.

use std::{fmt, slice};

use super::path::{Path, Single};
use super::prepared::Prepared;
use super::problem::{Problem, Solvable};
use super::progress::Progress;
use super::results::{Event, Numbers, Part, Run, Sensitivity, Stats, StepsByMethod, view};
use super::system::System;
use crate::model::{Error, Status, Values, find_number};
use crate::plan::Family;

/// The result of [`Solver::solve`](crate::Solver::solve).
#[derive(Clone)]
pub struct Solution<S: Solvable> {
    part: Part<S>,
    path: Path,
}

/// Gives `work` what the untyped code needs of `problem`.
fn as_single<S: Solvable, R>(problem: &Problem<S>, work: impl FnOnce(Single) -> R) -> R {
    let (problems, equations) = (slice::from_ref(problem), &problem.system().__equations_of());
    S::__with_lane_code(problems, |code| work(Single { problem: &problems, equations, code }))
}

impl<S: Solvable> Solution<S> {
    pub(crate) fn new(
        options: &Prepared,
        problem: &Problem<S>,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let (path, results) = as_single(problem, |single| {
            S::__check(problem, single.equations, &|_| false)?;
            Path::new(&*options.program(single.equations)?, options.shared(), single, progress)
        })?;
        Ok(Self { part: Part::new(vec![problem.clone()], results), path })
    }

    /// Whether the solver had only explicit, adaptive methods.
    pub(super) fn is_explicit(&self) -> bool {
        matches!(self.path.options.family, Family::Collocation | Family::Series)
    }

    pub(crate) fn run(&self) -> Run<'_, S> {
        Run { part: &self.part, index: 0 }
    }

    /// As [`Run::numbers`]. Without samples, its rows are those of its steps.
    pub(crate) fn numbers(&self, direction: Option<usize>) -> Numbers<'_> {
        let (of_run, path) = (self.run().numbers(direction), &self.path);
        let (states, outputs) = match direction {
            _ if self.part.results.samples > 0 => return of_run,
            Some(d) => (&path.derivatives[d].1.states, &path.derivatives[d].1.outputs[..]),
            None if of_run.last_outputs.is_empty() => (&path.states, &[][..]),
            None => (
                &path.states,
                as_single(self.run().problem(), |single| {
                    path.outputs(single.problem, single.equations)
                }),
            ),
        };
        Numbers { count: path.times.len(), states, outputs, ..of_run }
    }

    fn state_at(&self, time: f64) -> Option<Vec<f64>> {
        as_single(self.run().problem(), |single| self.path.at(single, &self.part.results, time))
    }

    /// As [`Solution::state_at`], with an error outside the solution.
    pub(super) fn state_within(&self, time: f64) -> Result<Vec<f64>, Error> {
        self.state_at(time).ok_or_else(|| {
            Error::Data(format!(
                "{time} is outside the solution, which goes from {} to {}; lengthen the span",
                self.run().problem().span().0,
                self.end_time()
            ))
        })
    }

    /// How the run ended: a success, unless this is the partial solution of an error.
    pub fn status(&self) -> Status {
        self.run().status()
    }

    /// The end of the span, or the time at which the run stopped or failed.
    pub fn end_time(&self) -> f64 {
        self.run().end_time()
    }

    /// The saved times, or else the start and the end of every step.
    pub fn times(&self) -> &[f64] {
        if self.part.results.samples > 0 { self.run().times() } else { &self.path.times }
    }

    /// As [`Run::value`].
    ///
    /// # Errors
    /// If nothing has that name.
    pub fn value(&self, name: &str) -> Result<f64, Error> {
        self.run().value(name)
    }

    /// As [`Run::value`], at each of [`Solution::times`].
    ///
    /// # Errors
    /// If nothing has that name, or it is of a tracked value.
    pub fn values(&self, name: &str) -> Result<Vec<f64>, Error> {
        let column = self.run().column(name)?.of_samples(name)?;
        Ok(column.values(&self.numbers(column.direction), (self.times(), false), || {
            self.run().problem().row()
        }))
    }

    /// The state or the output `name` at `time`, found as [`Solution::at`] finds it.
    ///
    /// # Errors
    /// If none has that name, or `time` is outside the part of the span that was solved.
    pub fn value_at(&self, name: &str, time: f64) -> Result<f64, Error> {
        let (state, equations) =
            (self.state_within(time)?, self.run().problem().system().__equations_of());
        let shape = &equations.own_shape;
        Ok(match find_number(&shape.output_fields, &shape.spelling(name)) {
            Some(k) => self.outputs_at(time, &state)[k],
            None => state[self.run().component(name)?],
        })
    }

    /// The outputs where the run has this `state` at this `time`.
    pub(super) fn outputs_at(&self, time: f64, state: &[f64]) -> Vec<f64> {
        as_single(self.run().problem(), |Single { problem, equations, .. }| {
            self.path.outputs_at(problem, equations, (&[time], state))
        })
    }

    /// As [`Run::last_good_value`].
    ///
    /// # Errors
    /// If no state has that name.
    pub fn last_good_value(&self, name: &str) -> Result<f64, Error> {
        self.run().last_good_value(name)
    }

    /// As [`Run::event_values`].
    ///
    /// # Errors
    /// If nothing in an event has that name.
    pub fn event_values(&self, name: &str) -> Result<Vec<f64>, Error> {
        self.run().event_values(name)
    }

    /// How many later firings [`Solver::max_events`](crate::Solver::max_events) left no room for.
    pub fn events_dropped(&self) -> usize {
        self.run().events_dropped()
    }

    /// The work that the run took.
    pub fn stats(&self) -> Stats {
        self.run().stats()
    }

    /// How many of its steps each method took.
    pub fn steps_by_method(&self) -> StepsByMethod {
        self.run().steps_by_method()
    }
}

impl<S: System> Solution<S> {
    /// The state at [`Solution::end_time`], or NaN in the partial solution of an error.
    pub fn last(&self) -> S::State {
        self.run().last()
    }

    /// The state at [`Solution::end_time`], even in the partial solution of an error.
    pub fn last_good(&self) -> S::State {
        self.run().last_good()
    }

    /// The state at each of [`Solution::times`]. A step that ends in a reset has the state after it.
    pub fn states(&self) -> &[S::State] {
        if self.part.results.samples > 0 {
            self.run().states()
        } else {
            view(&self.path.states, self.path.times.len())
        }
    }

    /// The outputs at each of [`Solution::times`].
    pub fn outputs(&self) -> &[S::Outputs] {
        let numbers = self.numbers(None);
        view(numbers.outputs, numbers.count)
    }

    /// The outputs at [`Solution::end_time`].
    pub fn last_output(&self) -> S::Outputs {
        self.run().last_output()
    }

    /// The state at `time`, or `None` outside the part of the span that was solved. It is the state
    /// after all that has fired by then.
    ///
    /// This solves again from the start of the step that holds `time`, so it is as accurate as the
    /// end state and costs about a step. For many times, [`Solver::save_at`](crate::Solver::save_at)
    /// is faster.
    pub fn at(&self, time: f64) -> Option<S::State> {
        Some(Values::read(&self.state_at(time)?))
    }

    /// The firings of the `when` statements, in order.
    pub fn events(&self) -> &[Event<S::State>] {
        self.run().events()
    }

    /// The results of the `track` statements.
    pub fn tracked(&self) -> S::Tracked {
        self.run().tracked()
    }

    /// The derivatives of its results by `name`, if that is one of the solver's
    /// [`sensitivities`](crate::Solver::sensitivities).
    pub fn sensitivity(&self, name: &str) -> Option<Sensitivity<'_, S>> {
        Some(Sensitivity::of(self.numbers(Some(self.part.results.direction(name)?))))
    }
}

impl<S: Solvable> fmt::Debug for Solution<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Solution").field(&self.run()).finish()
    }
}
