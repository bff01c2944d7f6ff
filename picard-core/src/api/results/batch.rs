//! The typed results of a batch, read from the kernel's rows.

use std::ops::Range;

use super::records::{Event, Stats};
use super::sensitivity::{Derivatives, Reader};
use crate::api::problem::Problem;
use crate::api::system::System;
use crate::model::{Statistic, StatusCode, Values};
use crate::plan::times::{direction, time_after};
use crate::plan::{BatchOutput, Plan, ResultRow, Sampling, WORDS};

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
}

/// What every run has.
#[derive(Clone)]
pub(crate) struct Outcome<S: System> {
    pub code: StatusCode,
    pub end_time: f64,
    pub last: S::State,
    pub stats: Stats,
    /// Its steps by series, and by Radau.
    pub other_steps: [usize; 2],
    pub tracked: S::Tracked,
}

/// The results of the `track` statements of a run over `span`.
fn tracked(plan: &Plan, row: &ResultRow, span: (f64, f64)) -> Vec<f64> {
    let (rows, precision, direction) = (&plan.rows, plan.spec.precision, direction(span));
    let skipped = plan.record_from.map_or(0.0, |time| ((time - span.0) * direction).max(0.0));
    let [high, low] = precision.split(skipped, 0.0);
    let duration = row.total(rows.elapsed) - (high + precision.round(low));
    let result = |(k, &[high, low]): (usize, &[f64; WORDS])| {
        let statistic = plan.shape.tracks[k].1;
        match statistic.sign() {
            _ if duration < 0.0 => f64::NAN,
            Some(_) if high == -precision.huge() => f64::NAN,
            Some(sign) => sign * high,
            None if statistic == Statistic::Integral => high + low,
            None if matches!(statistic, Statistic::AtExtreme(_)) => high,
            None if duration > 0.0 => (high + low) / (duration * direction),
            None if skipped == 0.0 => row.get(rows.tracked_instant)[k],
            None => f64::NAN,
        }
    };
    let mut results =
        Vec::from_iter(row.get(rows.tracked).as_chunks().0.iter().enumerate().map(result));
    let count = plan.shape.own_tracks();
    for k in count..results.len() {
        let (own, shift) = (results[k % count], row.get(rows.shift)[k / count - 1]);
        if own.is_nan() {
            results[k] = own;
        } else if plan.shape.tracks[k].1 == Statistic::Mean && duration > 0.0 {
            // A mean also changes with the time that it is taken over.
            results[k] -= own * shift / (duration * direction);
        }
    }
    results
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
                if let Some(values) = output.events.get(run) {
                    let kept = batch.read_events(plan, problem.span(), values);
                    dropped = row.total(plan.rows.logged) as usize - kept;
                }
                batch.close_run(Outcome::read(plan, &row, problem), dropped);
            } else {
                batch.close_run(Outcome::refused(input_status[run], problem), 0);
            }
        }
        if let Some(sensitivities) = &plan.sensitivities {
            batch.derivatives = Derivatives::of(&sensitivities.names);
            batch.read_derivatives(
                plan,
                Reader::new(sensitivities),
                (&problems, input_status),
                output,
            );
        }
        batch.complete(problems)
    }

    fn read_derivatives<'a>(
        &mut self,
        plan: &Plan,
        mut reader: Reader<'a>,
        (problems, input_status): (&'a [Problem<S>], &[StatusCode]),
        output: &BatchOutput,
    ) {
        let (width, unknown) = (plan.shape.states, vec![f64::NAN; plan.results().count()]);
        for (run, problem) in problems.iter().enumerate() {
            reader.begin(problem);
            let times = &self.times[self.time_range(run).unwrap_or_default()];
            for (&time, state) in
                times.iter().zip(output.samples[run * plan.samples * width..].chunks_exact(width))
            {
                reader.add_sample(&mut self.derivatives, time, state, &[]);
            }
            let (row, &Outcome { code, end_time, .. }) =
                (output.row(plan, run), &self.outcomes[run]);
            let is_known =
                input_status[run] == StatusCode::Running && code != StatusCode::NoDerivative;
            let (state, shifts, mut tracked) = match is_known {
                true => (
                    row.get(plan.rows.state),
                    row.get(plan.rows.shift),
                    tracked(plan, &row, problem.span()),
                ),
                false => (&unknown[..width], &unknown[..plan.shape.directions], unknown.clone()),
            };
            reader.add_end(&mut self.derivatives, (end_time, state, shifts), &mut tracked);
        }
    }

    /// The batch with the `problems` of its runs, and with the outputs that follow.
    pub fn complete(mut self, problems: Vec<Problem<S>>) -> Self {
        if S::Outputs::COUNT == 0 {
            self.outputs = vec![S::Outputs::read(&[]); self.states.len()];
            self.last_outputs = vec![S::Outputs::read(&[]); problems.len()];
            return Self { problems, ..self };
        }
        for (run, (problem, outcome)) in problems.iter().zip(&self.outcomes).enumerate() {
            let saved = self.sample_range(run).unwrap_or_default();
            let times = &self.times[self.time_range(run).unwrap_or_default()];
            let samples = times.iter().copied().zip(&self.states[saved]);
            let mut outputs =
                problem.outputs([(outcome.end_time, &outcome.last)].into_iter().chain(samples));
            self.last_outputs.extend(outputs.next());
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
        }
    }

    /// Adds a run, whose samples and events have just been added.
    #[inline]
    pub fn close_run(&mut self, outcome: Outcome<S>, events_dropped: usize) {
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
        let (rows, span, count) =
            (&plan.rows, problem.span(), |slots| row.total(slots) as i64 as usize);
        let stats = Stats {
            steps: count(rows.steps),
            rejected: count(rows.rejected),
            iterations: count(rows.iterations),
            evaluations: count(rows.evaluations),
        };
        let code =
            StatusCode::ended(row.total(rows.status)).expect("back ends return only ended runs");
        let tracked = if S::Tracked::COUNT > 0 { tracked(plan, row, span) } else { Vec::new() };
        Self {
            code: match code {
                StatusCode::Finished if plan.spec.until_steady => StatusCode::NotSteady,
                StatusCode::StepTooSmall if S::SHAPE.is_implicit() => StatusCode::Singular,
                _ => code,
            },
            end_time: if code == StatusCode::Finished {
                span.1
            } else {
                time_after(span, row.get(rows.elapsed))
            },
            last: if stats.steps == 0 && !S::SHAPE.is_implicit() {
                problem.start()
            } else {
                S::State::read(row.get(rows.state))
            },
            stats,
            other_steps: [count(rows.series_steps), count(rows.radau_steps)],
            tracked: S::Tracked::read(&tracked),
        }
    }

    fn refused(code: StatusCode, problem: &Problem<S>) -> Self {
        Self {
            code,
            end_time: problem.span().0,
            last: problem.start(),
            stats: Stats::default(),
            other_steps: [0; 2],
            tracked: S::Tracked::read(&vec![f64::NAN; S::Tracked::COUNT]),
        }
    }
}
