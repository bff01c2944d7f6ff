//! The runs of a sweep.

use std::fmt;
use std::ops::Range;
use std::slice;

use super::batch::{BatchResults, Outcome};
use super::records::{Event, Stats, StepsByMethod};
use super::sensitivity::Sensitivity;
use crate::api::problem::Problem;
use crate::api::system::System;
use crate::model::{Status, StatusCode};
use crate::plan::{BatchOutput, Plan};

/// The runs of a sweep, or of one chunk of a stream, in the order of their problems.
#[derive(Clone)]
pub struct Runs<S: System> {
    pub(crate) batches: Vec<BatchResults<S>>,
    /// The number of runs up to the end of each batch.
    ends: Vec<usize>,
}

impl<S: System> Default for Runs<S> {
    fn default() -> Self {
        Self { batches: Vec::new(), ends: Vec::new() }
    }
}

impl<S: System> Runs<S> {
    #[doc(hidden)]
    pub fn assemble(
        plan: &Plan,
        problems: Vec<Problem<S>>,
        input_status: &[StatusCode],
        output: &BatchOutput,
    ) -> Self {
        let mut runs = Self::default();
        runs.push(BatchResults::new(plan, problems, input_status, output));
        runs
    }

    pub(crate) fn push(&mut self, batch: BatchResults<S>) {
        self.ends.push(self.len() + batch.outcomes.len());
        self.batches.push(batch);
    }

    pub(crate) fn append(&mut self, other: Self) {
        other.batches.into_iter().for_each(|batch| self.push(batch));
    }

    /// The memory that the events of all runs take.
    pub(crate) fn event_bytes(&self) -> usize {
        self.batches.iter().map(|batch| size_of_val(&batch.events[..])).sum()
    }

    /// The number of runs.
    pub fn len(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    /// Whether there are no runs.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The run of problem number `index`.
    pub fn get(&self, index: usize) -> Option<Run<'_, S>> {
        let at = self.ends.partition_point(|&end| end <= index);
        let batch = self.batches.get(at)?;
        Some(Run { batch, index: index + batch.outcomes.len() - self.ends[at] })
    }

    /// All runs, in order.
    pub fn iter(&self) -> Iter<'_, S> {
        Iter { runs: self, indices: 0..self.len() }
    }
}

impl<'a, S: System> IntoIterator for &'a Runs<S> {
    type Item = Run<'a, S>;
    type IntoIter = Iter<'a, S>;

    fn into_iter(self) -> Iter<'a, S> {
        self.iter()
    }
}

/// The iterator of [`Runs::iter`].
#[derive(Clone, Debug)]
pub struct Iter<'a, S: System> {
    runs: &'a Runs<S>,
    indices: Range<usize>,
}

impl<'a, S: System> Iterator for Iter<'a, S> {
    type Item = Run<'a, S>;

    fn next(&mut self) -> Option<Self::Item> {
        self.nth(0)
    }

    fn nth(&mut self, n: usize) -> Option<Self::Item> {
        self.runs.get(self.indices.nth(n)?)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices.size_hint()
    }
}

impl<S: System> DoubleEndedIterator for Iter<'_, S> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.runs.get(self.indices.next_back()?)
    }
}

impl<S: System> ExactSizeIterator for Iter<'_, S> {}

/// One run of a sweep. If it has failed, its results at the end are NaN, and its [`status`](Run::status) says why.
pub struct Run<'a, S: System> {
    pub(crate) batch: &'a BatchResults<S>,
    pub(crate) index: usize,
}

impl<S: System> Clone for Run<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: System> Copy for Run<'_, S> {}

impl<'a, S: System> Run<'a, S> {
    pub(crate) fn outcome(&self) -> &'a Outcome<S> {
        &self.batch.outcomes[self.index]
    }

    /// What was solved: the parameters, the start and the span.
    pub fn problem(&self) -> &'a Problem<S> {
        &self.batch.problems[self.index]
    }

    /// How the run ended.
    pub fn status(&self) -> Status {
        self.outcome().termination.code.status(self.stats().steps)
    }

    /// The state at [`Run::end_time`], or NaN if the run has failed.
    pub fn last(&self) -> S::State {
        self.outcome().last
    }

    /// The state at [`Run::end_time`], even if the run has failed there.
    pub fn last_good(&self) -> S::State {
        self.batch.last_good(self.index)
    }

    /// The end of the span, or the time at which the run stopped or failed.
    pub fn end_time(&self) -> f64 {
        self.outcome().termination.time
    }

    /// The saved times that the run reached. If no saving was asked for, the end time alone.
    pub fn times(&self) -> &'a [f64] {
        let saved = self.batch.time_range(self.index);
        saved.map_or(slice::from_ref(&self.outcome().termination.time), |range| {
            &self.batch.times[range]
        })
    }

    /// The state at each of [`Run::times`].
    pub fn states(&self) -> &'a [S::State] {
        let saved = self.batch.sample_range(self.index);
        saved.map_or(slice::from_ref(&self.outcome().last), |range| &self.batch.states[range])
    }

    /// The outputs at each of [`Run::times`].
    pub fn outputs(&self) -> &'a [S::Outputs] {
        let (batch, saved) = (self.batch, self.batch.sample_range(self.index));
        saved
            .map_or(slice::from_ref(&batch.last_outputs[self.index]), |range| &batch.outputs[range])
    }

    /// The outputs at [`Run::end_time`], or NaN if the run has failed.
    pub fn last_output(&self) -> S::Outputs {
        self.batch.last_outputs[self.index]
    }

    /// The firings of the `when`, `at` and `every` statements, in order.
    pub fn events(&self) -> &'a [Event<S::State>] {
        &self.batch.events[self.batch.event_range(self.index)]
    }

    /// How many later firings [`Solver::max_events`](crate::Solver::max_events) left no room for.
    pub fn events_dropped(&self) -> usize {
        self.batch.event_ends.get(self.index).map_or(0, |&(_, dropped)| dropped)
    }

    /// The results of the `track` statements, or NaN if the run has failed.
    pub fn tracked(&self) -> S::Tracked {
        self.outcome().tracked
    }

    /// The derivatives of its results by `name`, if that is one of the solver's
    /// [`sensitivities`](crate::Solver::sensitivities).
    pub fn sensitivity(&self, name: &str) -> Option<Sensitivity<'a, S>> {
        self.sensitivities().find(|(known, _)| *known == name).map(|(_, sensitivity)| sensitivity)
    }

    /// All of those, with their names.
    pub(crate) fn sensitivities(self) -> impl Iterator<Item = (&'a str, Sensitivity<'a, S>)> {
        self.batch.derivatives.iter().map(move |all| {
            let end = &all.ends[self.index];
            let (states, outputs) = match self.batch.sample_range(self.index) {
                Some(range) => (&all.states[range.clone()], &all.outputs[range]),
                None => (slice::from_ref(&end.last), slice::from_ref(&end.last_output)),
            };
            (all.name.as_str(), Sensitivity { end, states, outputs })
        })
    }

    /// The work that the run took.
    pub fn stats(&self) -> Stats {
        self.outcome().termination.stats
    }

    /// How many of its steps each method took.
    pub fn steps_by_method(&self) -> StepsByMethod {
        let [series, radau] = self.outcome().termination.other_steps;
        StepsByMethod { series, collocation: self.stats().steps - series - radau, radau }
    }
}

impl<S: System> fmt::Debug for Run<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("status", &self.status())
            .field("end_time", &self.end_time())
            .field(if self.status().is_ok() { "last" } else { "last_good" }, &self.last_good())
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
