//! The typed results of a batch, read from the kernel's rows.

use std::ops::Range;

use super::reader::DerivativeReader;
use super::records::Event;
use super::sensitivity::Derivatives;
use super::termination::{Termination, tracked};
use crate::api::problem::Problem;
use crate::api::system::System;
use crate::model::{StatusCode, Values};
use crate::plan::times::time_after;
use crate::plan::{BatchOutput, Plan, ResultRow, Sampling};

/// Consecutive runs of a sweep.
#[derive(Clone)]
pub(crate) struct BatchResults<S: System> {
    pub problems: Vec<Problem<S>>,
    pub outcomes: Vec<Outcome<S>>,
    /// The samples asked of each run.
    pub samples: usize,
    /// Runs in a row share their times, if those are the same.
    pub times: Vec<f64>,
    pub states: Vec<S::State>,
    /// The outputs at those, and at the end of each run.
    pub outputs: Vec<S::Outputs>,
    pub last_outputs: Vec<S::Outputs>,
    /// For each run, where its states and its times end. Empty if no samples are asked for.
    pub sample_ends: Vec<(usize, usize)>,
    pub events: Vec<Event<S::State>>,
    /// For each run, where its events end and how many were dropped. Empty without a `when`.
    pub event_ends: Vec<(usize, usize)>,
    pub derivatives: Vec<Derivatives<S>>,
    /// Each run that has failed, in order, with its last good state. Its outcome has NaN.
    failures: Vec<(usize, S::State)>,
}

/// NaN for each value.
#[cold]
fn unknown<T: Values>() -> T {
    T::read(&vec![f64::NAN; T::COUNT])
}

/// What every run has.
#[derive(Clone)]
pub(crate) struct Outcome<S: System> {
    pub termination: Termination,
    pub last: S::State,
    pub tracked: S::Tracked,
}

impl<S: System> BatchResults<S> {
    pub fn new(
        plan: &Plan,
        problems: Vec<Problem<S>>,
        input_status: &[StatusCode],
        output: &BatchOutput,
    ) -> Self {
        let mut batch = Self::with_room(problems.len(), plan.samples);
        for (run, problem) in problems.iter().enumerate() {
            let (row, mut dropped) = (output.row(plan, run), 0);
            if input_status[run] == StatusCode::Running {
                if let Some(sampling) = &plan.sampling {
                    let values = &output.samples[run * plan.samples * plan.shape.states..];
                    batch.read_samples(
                        (plan, sampling),
                        (problems[..run].last(), problem),
                        row.total(plan.rows.saved) as usize,
                        values,
                    );
                }
                if const { S::SHAPE.whens > 0 } {
                    let kept = batch.read_events(plan, problem.span(), &output.events[run]);
                    dropped = row.total(plan.rows.logged) as usize - kept;
                }
                batch.close_run(Outcome::read(plan, &row, problem), dropped);
            } else {
                batch.close_run(Outcome::refused(input_status[run], problem), 0);
            }
        }
        if let Some(sensitivities) = &plan.sensitivities {
            batch.derivatives = Derivatives::of(&sensitivities.names);
            let problems = &problems.as_slice();
            DerivativeReader::new(sensitivities, problems, &mut batch.derivatives).add_runs(
                plan,
                input_status,
                output,
            );
        }
        batch.complete(problems)
    }

    /// The batch with the `problems` of its runs, and with the outputs that follow.
    pub fn complete(mut self, problems: Vec<Problem<S>>) -> Self {
        if const { S::Outputs::COUNT == 0 } {
            self.outputs = vec![S::Outputs::read(&[]); self.states.len()];
            self.last_outputs = vec![S::Outputs::read(&[]); problems.len()];
            return Self { problems, ..self };
        }
        for (run, (problem, outcome)) in problems.iter().zip(&self.outcomes).enumerate() {
            let saved = self.sample_range(run).unwrap_or_default();
            let times = &self.times[self.time_range(run).unwrap_or_default()];
            let samples = times.iter().copied().zip(&self.states[saved]);
            let mut outputs = problem
                .outputs([(outcome.termination.time, &outcome.last)].into_iter().chain(samples));
            let is_ok = outcome.termination.code.is_ok();
            self.last_outputs.extend(outputs.next().map(|it| if is_ok { it } else { unknown() }));
            self.outputs.extend(outputs);
        }
        Self { problems, ..self }
    }

    /// A batch without runs or problems.
    pub fn with_room(runs: usize, samples: usize) -> Self {
        Self {
            problems: Vec::new(),
            outcomes: Vec::with_capacity(runs),
            samples,
            times: Vec::with_capacity(samples),
            states: Vec::with_capacity(runs * samples),
            outputs: Vec::new(),
            last_outputs: Vec::new(),
            sample_ends: Vec::new(),
            events: Vec::new(),
            event_ends: Vec::new(),
            derivatives: Vec::new(),
            failures: Vec::new(),
        }
    }

    /// Adds a run, whose samples and events have just been added.
    #[inline]
    pub fn close_run(&mut self, mut outcome: Outcome<S>, events_dropped: usize) {
        if !outcome.termination.code.is_ok() {
            self.failures.push((self.outcomes.len(), outcome.last));
            (outcome.last, outcome.tracked) = (unknown(), unknown());
        }
        self.outcomes.push(outcome);
        if self.samples > 0 {
            self.sample_ends.push((self.states.len(), self.times.len()));
        }
        if S::SHAPE.whens > 0 {
            self.event_ends.push((self.events.len(), events_dropped));
        }
    }

    fn read_samples(
        &mut self,
        (plan, sampling): (&Plan, &Sampling),
        (before, problem): (Option<&Problem<S>>, &Problem<S>),
        count: usize,
        values: &[f64],
    ) {
        let (span, list, first) = (problem.span(), problem.list as usize, self.states.len());
        let has_times = before.is_some_and(|it| it.times().are(problem.times()))
            && self.sample_range(self.outcomes.len() - 1).is_some_and(|it| it.len() == count);
        if !has_times {
            self.times.extend((0..count).map(|k| sampling.time(k, span, list)));
        }
        let width = plan.shape.states;
        self.states.extend(values[..count * width].chunks_exact(width).map(S::State::read));
        if S::SHAPE.has_plain_start() {
            let times = &self.times[self.times.len() - count..];
            let at_start = times.iter().take_while(|&&time| time == span.0).count();
            self.states[first..][..at_start].fill(problem.start());
        }
    }

    fn read_events(&mut self, plan: &Plan, span: (f64, f64), values: &[f64]) -> usize {
        let events = values.chunks_exact(plan.event_width()).map(|record| {
            let [when, elapsed, state] = plan.rows.split_event(record);
            Event {
                when: when[0] as usize,
                time: time_after(span, elapsed),
                state: S::State::read(state),
            }
        });
        let count = events.len();
        self.events.extend(events);
        count
    }

    /// The state at which `run` has ended, even if it has failed.
    pub fn last_good(&self, run: usize) -> S::State {
        let failure = self.failures.binary_search_by_key(&run, |&(run, _)| run);
        failure.map_or(self.outcomes[run].last, |at| self.failures[at].1)
    }

    pub fn sample_range(&self, run: usize) -> Option<Range<usize>> {
        let start = run.checked_sub(1).and_then(|before| self.sample_ends.get(before));
        Some(start.map_or(0, |&(end, _)| end)..self.sample_ends.get(run)?.0)
    }

    pub fn time_range(&self, run: usize) -> Option<Range<usize>> {
        let (_, end) = *self.sample_ends.get(run)?;
        Some(end - self.sample_range(run)?.len()..end)
    }

    pub fn event_range(&self, run: usize) -> Range<usize> {
        let end = |run: usize| self.event_ends.get(run).map_or(0, |&(end, _)| end);
        run.checked_sub(1).map_or(0, end)..end(run)
    }
}

impl<S: System> Outcome<S> {
    #[inline]
    fn read(plan: &Plan, row: &ResultRow, problem: &Problem<S>) -> Self {
        let termination = Termination::read(plan, row, problem.span());
        let tracked = if const { S::Tracked::COUNT > 0 } {
            tracked(plan, row, problem.span())
        } else {
            Vec::new()
        };
        let has_moved = termination.stats.steps > 0 || S::SHAPE.is_implicit();
        let last =
            if has_moved { S::State::read(row.get(plan.rows.state)) } else { problem.start() };
        Self { termination, last, tracked: S::Tracked::read(&tracked) }
    }

    fn refused(code: StatusCode, problem: &Problem<S>) -> Self {
        Self {
            termination: Termination::refused(code, problem.span()),
            last: problem.start(),
            tracked: unknown(),
        }
    }
}
