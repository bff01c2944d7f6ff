//! The results of a batch, read from the kernel's rows. Nothing here depends on the type of a system.

use std::ops::Range;
use std::slice;

use super::numbers::{Numbers, Quantities, Widths, rows};
use super::reader::DerivativeReader;
use super::termination::{Termination, tracked};
use crate::model::host::{Rows, Strided, cells};
use crate::model::{Definition, Origin, StatusCode, Table};
use crate::num::Precision;
use crate::plan::times::time_after;
use crate::plan::{BatchOutput, Plan, Problems, Sampling, Times};

/// Consecutive runs of a sweep.
#[derive(Clone)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Results {
    pub widths: Widths,
    /// The samples asked of each run.
    pub samples: usize,
    /// The loosest relative one.
    tolerance: f64,
    pub terminations: Vec<Termination>,
    pub own: Quantities,
    /// The derivatives of those by each name.
    pub derivatives: Vec<(String, Quantities)>,
    /// Runs in a row share their times, if those are the same.
    times: Vec<f64>,
    /// For each run, where its samples and its times end. Empty if no samples are asked for.
    sample_ends: Vec<(usize, usize)>,
    /// A row for each event: the number of its `when`, its time, and the state.
    pub events: Vec<f64>,
    /// For each run, where its events end and how many were dropped. Empty without a `when`.
    event_ends: Vec<(usize, usize)>,
    /// The runs that have failed, in order, and a row with the last good state of each. Their own rows have NaN.
    failures: Vec<usize>,
    last_good: Vec<f64>,
}

/// A state under this size has no digits left, and no known sign.
pub(crate) fn underflow(precision: Precision) -> f64 {
    precision.least_scale() * 1e3
}

/// Has `compute` set `outputs` from `states`. If that gives NaN, as a root does of a decay that has underflowed to under 0, it
/// is done again with 0 for such states.
fn from_states(
    precision: Precision,
    states: &[f64],
    outputs: &mut [f64],
    mut compute: impl FnMut(&[f64], &mut [f64]),
) {
    compute(states, outputs);
    let has_underflowed = |value: f64| value < 0.0 && -value < underflow(precision);
    if outputs.iter().any(|value| value.is_nan()) && states.iter().copied().any(has_underflowed) {
        compute(
            &Vec::from_iter(states.iter().map(|&it| if has_underflowed(it) { 0.0 } else { it })),
            outputs,
        );
    }
}

/// The outputs of one run at its `times` and `states`, into `outputs`.
pub(crate) fn outputs_at(
    (definition, precision, origin): (&Definition, Precision, Origin),
    (parameters, tables): (&mut [f64], &[&Table]),
    (times, states): (&[f64], &[f64]),
    outputs: &mut [f64],
) {
    let (count, widths) = (times.len(), Widths::of(&definition.shape));
    from_states(precision, states, &mut outputs[..count * widths.outputs], |states, outputs| {
        let (constants, results) =
            (Strided(cells(parameters), 0), Strided(cells(outputs), widths.outputs));
        let (times, states, tables) =
            (Strided(times, 1), Strided(states, widths.states), Strided(tables, 0));
        let origins = Strided(slice::from_ref(&origin), 0);
        Rows { count, times, states, constants, results, tables, origins }
            .run(&definition.routines.outputs);
    });
}

impl Results {
    pub fn new(
        plan: &Plan,
        problems: &dyn Problems,
        input_status: &[StatusCode],
        output: &BatchOutput,
    ) -> Self {
        let (count, widths) = (problems.count(), Widths::of(plan.shape()));
        let own = Quantities {
            end_times: Vec::with_capacity(count),
            last: vec![0.0; count * widths.states],
            tracked: vec![f64::NAN; count * widths.tracks],
            states: Vec::with_capacity(count * plan.samples * widths.states),
            ..Quantities::default()
        };
        let mut this = Self {
            widths,
            samples: plan.samples,
            tolerance: plan.accuracy.loosest(),
            terminations: Vec::with_capacity(count),
            own,
            derivatives: Vec::new(),
            times: Vec::with_capacity(plan.samples),
            sample_ends: Vec::with_capacity(if plan.samples > 0 { count } else { 0 }),
            events: Vec::new(),
            event_ends: Vec::new(),
            failures: Vec::new(),
            last_good: Vec::new(),
        };
        for (run, &status) in input_status.iter().enumerate() {
            this.add_run(plan, (problems, run), status, output);
        }
        if let Some(definition) = plan.equations.definition().filter(|_| widths.outputs > 0) {
            this.add_outputs(definition, plan.spec.precision, problems);
        }
        if let Some(sensitivities) = &plan.sensitivities {
            let mut reader = DerivativeReader::new(plan, sensitivities, problems);
            reader.add_runs(plan, &this.terminations, input_status, output);
            this.derivatives = reader.finish();
        }
        this
    }

    #[inline]
    fn add_run(
        &mut self,
        plan: &Plan,
        (problems, run): (&dyn Problems, usize),
        status: StatusCode,
        output: &BatchOutput,
    ) {
        let (row, times, Widths { states: width, tracks, .. }) =
            (output.row(plan, run), problems.times(run), self.widths);
        let is_solved = status == StatusCode::Running;
        let end = if is_solved {
            Termination::read(plan, &row, times.span)
        } else {
            Termination::refused(status, times.span)
        };
        let last = &mut self.own.last[run * width..][..width];
        if is_solved
            && (end.stats.steps > 0 || plan.shape().is_implicit() || plan.shape().period.is_some())
        {
            last.iter_mut().zip(row.get(plan.rows.state)).for_each(|(own, value)| *own = *value);
        } else {
            problems.write_start(run, last);
        }
        if !end.code.is_ok() {
            self.failures.push(run);
            self.last_good.extend_from_slice(last);
            last.fill(f64::NAN);
        } else if tracks > 0 {
            self.own.tracked[run * tracks..][..tracks]
                .copy_from_slice(&tracked(plan, &row, times.span)[..tracks]);
        }
        self.own.end_times.push(end.time);
        self.terminations.push(end);

        if let Some(sampling) = plan.sampling.as_ref().filter(|_| plan.samples > 0) {
            let count = if is_solved { row.total(plan.rows.saved) as usize } else { 0 };
            let values = rows(
                &output.samples,
                run * plan.samples..run * plan.samples + count,
                plan.shape().states,
            );
            self.add_samples((plan, sampling), (problems, run, times), values);
        }
        if plan.shape().whens > 0 {
            let records = output.events[run].chunks_exact(plan.event_width()).take(if is_solved {
                usize::MAX
            } else {
                0
            });
            let dropped =
                if is_solved { row.total(plan.rows.logged) as usize - records.len() } else { 0 };
            for record in records {
                let [when, elapsed, state] = plan.rows.split_event(record);
                self.events.extend([when[0], time_after(times.span, elapsed)]);
                self.events.extend_from_slice(&state[..width]);
            }
            self.event_ends.push((self.events.len() / (width + 2), dropped));
        }
    }

    /// Adds the samples of `run`, whose `values` have sensitivities if the plan does.
    fn add_samples(
        &mut self,
        (plan, sampling): (&Plan, &Sampling),
        (problems, run, times): (&dyn Problems, usize, Times),
        values: &[f64],
    ) {
        let (Times { span, list }, width, first) =
            (times, self.widths.states, self.own.states.len());
        let count = values.len() / plan.shape().states;
        let has_times = run > 0
            && problems.times(run - 1).are(times)
            && self.sample_range(run - 1).is_some_and(|it| it.len() == count);
        if !has_times {
            self.times.extend((0..count).map(|k| sampling.time(k, span, list)));
        }
        match plan.shape().directions {
            0 => self.own.states.extend_from_slice(values),
            _ => values
                .chunks_exact(plan.shape().states)
                .for_each(|row| self.own.states.extend_from_slice(&row[..width])),
        }
        if plan.shape().has_plain_start() {
            let at_start =
                self.times[self.times.len() - count..].iter().take_while(|&&time| time == span.0);
            self.own.states[first..]
                .chunks_exact_mut(width)
                .zip(at_start)
                .for_each(|(row, _)| problems.write_start(run, row));
        }
        self.sample_ends.push((first / width + count, self.times.len()));
    }

    fn add_outputs(
        &mut self,
        definition: &Definition,
        precision: Precision,
        problems: &dyn Problems,
    ) {
        let (count, shape, Widths { states: width, outputs, .. }) =
            (problems.count(), &definition.shape, self.widths);
        let (mut parameters, tables) =
            (vec![0.0; count * shape.parameters], problems.all_tables(shape.tables.len()));
        (0..count).for_each(|run| {
            problems.write_parameters(run, &mut parameters[run * shape.parameters..])
        });
        let origins = Vec::from_iter((0..count).map(|run| self.origin(problems.times(run).span)));
        let (mut at_ends, mut at_samples) =
            (vec![0.0; count * outputs], vec![0.0; self.own.states.len() / width * outputs]);
        from_states(precision, &self.own.last, &mut at_ends, |states, at_ends| {
            let (times, states) = (Strided(&self.own.end_times, 1), Strided(states, width));
            let (constants, results) = (
                Strided(cells(&mut parameters), shape.parameters),
                Strided(cells(at_ends), outputs),
            );
            let (tables, origins) = (Strided(&tables, shape.tables.len()), Strided(&origins, 1));
            Rows { count, times, states, constants, results, tables, origins }
                .run(&definition.routines.outputs);
        });
        self.failures.iter().for_each(|&run| at_ends[run * outputs..][..outputs].fill(f64::NAN));
        for (run, range) in (0..count).filter_map(|run| Some((run, self.sample_range(run)?))) {
            let given =
                (&mut parameters[run * shape.parameters..], &tables[run * shape.tables.len()..]);
            outputs_at(
                (definition, precision, origins[run]),
                given,
                (self.times(run), rows(&self.own.states, range.clone(), width)),
                &mut at_samples[range.start * outputs..],
            );
        }
        (self.own.last_outputs, self.own.outputs) = (at_ends, at_samples);
    }

    /// The numbers of `run`, or their derivatives along the direction of the given place.
    #[inline]
    pub fn numbers(&self, run: usize, direction: Option<usize>) -> Numbers<'_> {
        direction.map_or(&self.own, |d| &self.derivatives[d].1).of_run(
            run,
            self.sample_range(run),
            self.widths,
        )
    }

    /// That of the states of a run over `span`.
    pub fn origin(&self, span: (f64, f64)) -> Origin {
        Origin { first_time: span.0, tolerance: self.tolerance }
    }

    /// The place of the sensitivity by `name`.
    pub fn direction(&self, name: &str) -> Option<usize> {
        self.derivatives.iter().position(|(known, _)| known == name)
    }

    /// The state at which `run` has ended, even if it has failed.
    pub fn last_good(&self, run: usize) -> &[f64] {
        let (table, row) = self
            .failures
            .binary_search(&run)
            .map_or((&self.own.last, run), |at| (&self.last_good, at));
        rows(table, row..row + 1, self.widths.states)
    }

    #[inline]
    fn sample_range(&self, run: usize) -> Option<Range<usize>> {
        let start = run.checked_sub(1).and_then(|before| self.sample_ends.get(before));
        Some(start.map_or(0, |&(end, _)| end)..self.sample_ends.get(run)?.0)
    }

    /// The times of the samples of `run`, or its end time if none were asked for.
    pub fn times(&self, run: usize) -> &[f64] {
        self.sample_range(run).map_or(slice::from_ref(&self.own.end_times[run]), |range| {
            let (_, end) = self.sample_ends[run];
            &self.times[end - range.len()..end]
        })
    }

    /// The places of the events of `run` among those of all.
    pub fn event_range(&self, run: usize) -> Range<usize> {
        let end = |run: usize| self.event_ends.get(run).map_or(0, |&(end, _)| end);
        run.checked_sub(1).map_or(0, end)..end(run)
    }

    /// The row of each event of `run`.
    pub fn event_rows(&self, run: usize) -> slice::ChunksExact<'_, f64> {
        rows(&self.events, self.event_range(run), self.widths.states + 2)
            .chunks_exact(self.widths.states + 2)
    }

    pub fn events_dropped(&self, run: usize) -> usize {
        self.event_ends.get(run).map_or(0, |&(_, dropped)| dropped)
    }
}
