//! The runs of a sweep.

use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

use super::batch::Results;
use super::numbers::Numbers;
use super::records::{Event, Stats, StepsByMethod};
use super::termination::Termination;
use crate::api::problem::{Problem, Solvable};
use crate::model::{Error, Status, StatusCode, names};
use crate::plan::{BatchOutput, Plan};

/// Consecutive runs, with their problems.
#[derive(Clone)]
pub(crate) struct Part<S: Solvable> {
    problems: Vec<Problem<S>>,
    pub results: Results,
    /// The events with the system's own type of state, once they are asked for.
    pub(super) events: OnceLock<Vec<Event<S::Start>>>,
}

impl<S: Solvable> Part<S> {
    pub fn new(problems: Vec<Problem<S>>, results: Results) -> Self {
        Self { problems, results, events: OnceLock::new() }
    }
}

/// The runs of a sweep, or of one chunk of a stream, in the order of their problems.
#[derive(Clone)]
pub struct Runs<S: Solvable> {
    pub(crate) parts: Vec<Part<S>>,
    /// The number of runs up to the end of each part.
    ends: Vec<usize>,
}

impl<S: Solvable> Default for Runs<S> {
    fn default() -> Self {
        Self { parts: Vec::new(), ends: Vec::new() }
    }
}

impl<S: Solvable> Runs<S> {
    #[doc(hidden)]
    pub fn assemble(
        plan: &Plan,
        problems: Vec<Problem<S>>,
        input_status: &[StatusCode],
        output: &BatchOutput,
    ) -> Self {
        let mut runs = Self::default();
        let results = Results::new(plan, &problems.as_slice(), input_status, output);
        runs.push(Part::new(problems, results));
        runs
    }

    /// The runs of all `batches`, or the first of their errors.
    #[doc(hidden)]
    pub fn join(batches: Vec<Result<Self, Error>>) -> Result<Self, Error> {
        let mut runs = Self::default();
        for batch in batches {
            runs.append(batch?);
        }
        Ok(runs)
    }

    pub(crate) fn push(&mut self, part: Part<S>) {
        self.ends.push(self.len() + part.problems.len());
        self.parts.push(part);
    }

    pub(crate) fn append(&mut self, other: Self) {
        other.parts.into_iter().for_each(|part| self.push(part));
    }

    /// The memory that the events of all runs take.
    pub(crate) fn event_bytes(&self) -> usize {
        self.parts.iter().map(|part| size_of_val(&part.results.events[..])).sum()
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
        let part = self.parts.get(at)?;
        Some(Run { part, index: index + part.problems.len() - self.ends[at] })
    }

    /// All runs, in order.
    pub fn iter(&self) -> Iter<'_, S> {
        Iter { runs: self, indices: 0..self.len() }
    }
}

impl<'a, S: Solvable> IntoIterator for &'a Runs<S> {
    type Item = Run<'a, S>;
    type IntoIter = Iter<'a, S>;

    fn into_iter(self) -> Iter<'a, S> {
        self.iter()
    }
}

/// The iterator of [`Runs::iter`].
#[derive(Clone, Debug)]
pub struct Iter<'a, S: Solvable> {
    runs: &'a Runs<S>,
    indices: Range<usize>,
}

impl<'a, S: Solvable> Iterator for Iter<'a, S> {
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

impl<S: Solvable> DoubleEndedIterator for Iter<'_, S> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.runs.get(self.indices.next_back()?)
    }
}

impl<S: Solvable> ExactSizeIterator for Iter<'_, S> {}

/// One run of a sweep. If it has failed, its results at the end are NaN, and its [`status`](Run::status) says why.
pub struct Run<'a, S: Solvable> {
    pub(crate) part: &'a Part<S>,
    pub(crate) index: usize,
}

impl<S: Solvable> Clone for Run<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Solvable> Copy for Run<'_, S> {}

impl<'a, S: Solvable> Run<'a, S> {
    pub(crate) fn results(&self) -> &'a Results {
        &self.part.results
    }

    pub(crate) fn termination(&self) -> &'a Termination {
        &self.results().terminations[self.index]
    }

    /// Its numbers, or their derivatives along the direction of the given place.
    pub(crate) fn numbers(&self, direction: Option<usize>) -> Numbers<'a> {
        self.results().numbers(self.index, direction)
    }

    /// What was solved: the parameters, the start and the span.
    pub fn problem(&self) -> &'a Problem<S> {
        &self.part.problems[self.index]
    }

    /// How the run ended.
    pub fn status(&self) -> Status {
        self.termination().code.status(self.stats().steps)
    }

    /// The end of the span, or the time at which the run stopped or failed.
    pub fn end_time(&self) -> f64 {
        self.termination().time
    }

    /// The saved times that the run reached. If no saving was asked for, the end time alone.
    pub fn times(&self) -> &'a [f64] {
        self.results().times(self.index)
    }

    /// How many later firings [`Solver::max_events`](crate::Solver::max_events) left no room for.
    pub fn events_dropped(&self) -> usize {
        self.results().events_dropped(self.index)
    }

    /// The work that the run took.
    pub fn stats(&self) -> Stats {
        self.termination().stats
    }

    /// How many of its steps each method took.
    pub fn steps_by_method(&self) -> StepsByMethod {
        let [series, radau] = self.termination().other_steps;
        StepsByMethod { series, collocation: self.stats().steps - series - radau, radau }
    }
}

impl<S: Solvable> fmt::Debug for Run<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (equations, state) =
            (self.problem().system().__equations_of(), self.results().last_good(self.index));
        let values = names(&equations.own_shape.state_fields)
            .zip(state)
            .map(|(name, value)| format!("{name}: {value:?}"));
        let label = if self.status().is_ok() { "last" } else { "last_good" };
        f.debug_struct("Run")
            .field("status", &self.status())
            .field("end_time", &self.end_time())
            .field(label, &format_args!("{{ {} }}", Vec::from_iter(values).join(", ")))
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
