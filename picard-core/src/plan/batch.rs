//! Problems as the kernel takes them in, and results as it hands them out: plain rows of numbers.

use std::collections::HashMap;

use super::checked::Plan;
use super::memory::check_events;
use super::method::MethodKind;
use super::slots::Slots;
use super::times::{direction, exact_sum};
use crate::model::host::{Rows, Strided, cells};
use crate::model::{Error, StatusCode, Table};
use crate::num::Precision;

/// Problems, ready for the kernel.
#[derive(Clone)]
pub struct Batch {
    /// For each run, the slots [`Plan::inputs`].
    pub inputs: Vec<f64>,
    /// For each run, [`StatusCode::Running`] if the kernel is to solve it, or else why not.
    pub input_status: Vec<StatusCode>,
    /// The different tables of the runs. The inputs have their places in this list.
    pub tables: Vec<Table>,
}

/// The problems of a batch, whatever their system, so that the code that reads them is compiled once.
pub(crate) trait Problems {
    fn count(&self) -> usize;
    fn times(&self, run: usize) -> Times;
    /// These two fill in the first numbers of a list.
    fn write_parameters(&self, run: usize, parameters: &mut [f64]);
    fn write_start(&self, run: usize, start: &mut [f64]);
    fn tables(&self, run: usize) -> Vec<&Table>;
    /// If `init`s have made the start of `run`, the components that have been given other values.
    fn overridden(&self, run: usize) -> Option<Vec<usize>>;

    /// The tables of one run after another, if each has `count`.
    fn all_tables(&self, count: usize) -> Vec<&Table> {
        (0..if count > 0 { self.count() } else { 0 }).flat_map(|run| self.tables(run)).collect()
    }
}

/// What decides the times of a run's samples.
#[derive(Clone, Copy)]
pub(crate) struct Times {
    pub span: (f64, f64),
    /// Its list of [`Lists`](super::Lists).
    pub list: usize,
}

impl Times {
    /// Whether runs with these and with `other` are sampled at the same times.
    #[inline]
    pub fn are(self, other: Self) -> bool {
        let key = |it: Self| (it.span.0.to_bits(), it.span.1.to_bits(), it.list);
        key(self) == key(other)
    }
}

impl Batch {
    /// Checks and packs `problems`.
    pub(crate) fn new(plan: &Plan, problems: &dyn Problems) -> Result<Self, Error> {
        let (rows, row) = (&plan.rows, plan.inputs());
        let mut inputs = vec![0.0; problems.count() * row.count()];
        let (mut input_status, mut tables) =
            (Vec::with_capacity(problems.count()), TableList::default());
        let (room, shape, of_runs) =
            (&mut Vec::new(), plan.shape(), problems.all_tables(plan.shape().tables.len()));
        let places = [rows.constants.within(row), rows.state.within(row)];
        for (run, values) in inputs.chunks_exact_mut(row.count()).enumerate() {
            problems.write_parameters(run, &mut values[places[0].clone()]);
            problems.write_start(run, &mut values[places[1].clone()]);
        }
        if let Some(definition) = plan.equations.definition().filter(|_| problems.count() > 0) {
            let constants = Strided(&cells(&mut inputs)[places[0].start..], row.count());
            let (count, none, tables) =
                (problems.count(), Strided(&[], 0), Strided(&of_runs, shape.tables.len()));
            Rows {
                count,
                times: none,
                states: none,
                constants,
                results: constants,
                tables,
                origins: Strided(&[], 0),
            }
            .run(&definition.routines.constants);
        }
        for (run, values) in inputs.chunks_exact_mut(row.count()).enumerate() {
            let (Times { span, list }, own_tables) =
                (problems.times(run), &of_runs[run * shape.tables.len()..][..shape.tables.len()]);
            if let Some(sensitivities) = &plan.sensitivities {
                let [constants, start] =
                    values.get_disjoint_mut(places.clone()).expect("each has its own slots");
                sensitivities.complete_constants(constants, start, own_tables, room);
                sensitivities.complete_start(
                    (constants, start),
                    (span.0, problems.overridden(run)),
                    own_tables,
                    room,
                );
            }
            let mut input = InputRow { plan, values };
            let fits = own_tables.is_empty() || input.set_tables(own_tables, &mut tables);
            input_status.push(match input.admit(span, list)? {
                StatusCode::Running if !fits => StatusCode::OutOfRange,
                code => code,
            });
        }
        Ok(Self { inputs, input_status, tables: tables.tables })
    }

    /// Has the inputs name each of the tables by its number among `places` instead.
    pub fn move_tables(&mut self, plan: &Plan, places: &[usize]) {
        let row = plan.inputs();
        for values in self.inputs.chunks_exact_mut(row.count()) {
            for place in &mut values[plan.rows.table_place.within(row)] {
                *place = places[*place as usize] as f64;
            }
        }
    }
}

/// Tables, each once.
#[derive(Default)]
pub struct TableList {
    tables: Vec<Table>,
    places: HashMap<usize, usize>,
}

impl TableList {
    /// The place of `table`, which is added if it is new.
    pub fn add(&mut self, table: &Table) -> usize {
        *self.places.entry(table.identity()).or_insert_with(|| {
            self.tables.push(table.clone());
            self.tables.len() - 1
        })
    }

    /// The place of `table`, if it has one.
    pub fn find(&self, table: &Table) -> Option<usize> {
        self.places.get(&table.identity()).copied()
    }
}

/// The inputs of one run.
pub(crate) struct InputRow<'a> {
    pub plan: &'a Plan,
    pub values: &'a mut [f64],
}

impl InputRow<'_> {
    #[inline(always)]
    fn get(&self, slots: Slots) -> &[f64] {
        &self.values[slots.within(self.plan.inputs())]
    }

    #[inline(always)]
    fn put<const N: usize>(&mut self, slots: Slots, values: [f64; N]) {
        self.values[slots.within(self.plan.inputs())].copy_from_slice(&values);
    }

    /// Says when the run begins and ends. `first` is a double word.
    #[inline]
    pub fn set_times(&mut self, first: [f64; 2], last: f64, direction: f64) {
        let (rows, precision) = (&self.plan.rows, self.plan.spec.precision);
        let [span, rest] = exact_sum(last, -first[0]);
        let [span, rest] = exact_sum(span, rest - first[1]);
        self.put(rows.span, precision.split(span * direction, rest * direction));
        self.put(rows.direction, [direction]);
        if self.plan.shape().uses_time {
            self.put(rows.first_time, precision.split(first[0], first[1]));
            self.put(rows.last_time, [last]);
        }
    }

    /// Names the `tables` by their places in `list`. Returns whether the precision can hold them.
    fn set_tables(&mut self, tables: &[&Table], list: &mut TableList) -> bool {
        let (rows, row) = (&self.plan.rows, self.plan.inputs());
        for (k, table) in tables.iter().enumerate().take(rows.table_place.count()) {
            for (slots, value) in [
                (rows.table_place, list.add(table)),
                (rows.table_end, table.pieces().len() - 1),
                (rows.table_is_continuous, usize::from(table.is_continuous())),
            ] {
                self.values[slots.within(row)][k] = value as f64;
            }
        }
        self.plan.spec.precision == Precision::Double
            || tables.iter().all(|table| table.fits_single())
    }

    /// Completes a row that has its constants and state, and says whether the run can begin.
    fn admit(&mut self, span: (f64, f64), list: usize) -> Result<StatusCode, Error> {
        let (plan, direction) = (self.plan, direction(span));
        let (rows, precision) = (&plan.rows, plan.spec.precision);
        if !(span.1 - span.0).is_finite() {
            return Ok(StatusCode::NonFiniteSpan);
        }
        self.set_times([span.0, 0.0], span.1, direction);
        if let Some(sampling) = &plan.sampling {
            let schedule = sampling.schedule(span, list)?;
            self.put(rows.first_sample, [schedule.entries.start as f64]);
            self.put(rows.sample_count, [schedule.entries.len() as f64]);
            self.put(rows.sample_shift, precision.split(schedule.shift, 0.0));
            self.put(rows.sample_scale, precision.split(schedule.scale, 0.0));
            self.put(
                rows.saved,
                [if plan.shape().has_plain_start() { schedule.at_start as f64 } else { 0.0 }],
            );
        }
        if let Some(time) = plan.record_from.filter(|_| plan.shape().is_watched()) {
            let elapsed = ((time - span.0) * direction).clamp(0.0, precision.huge());
            self.put(rows.record_from, precision.split(elapsed, 0.0));
        }
        for (k, low) in rows.constants_low.within(plan.inputs()).enumerate() {
            let rest = precision.split(self.get(rows.constants)[k], 0.0)[1];
            self.values[low] = if rest.is_finite() { rest } else { 0.0 };
        }
        Ok(self.status(span))
    }

    #[inline]
    fn status(&self, span: (f64, f64)) -> StatusCode {
        let (Plan { spec, rows, accuracy, .. }, shape) = (self.plan, self.plan.shape());
        let (constants, state) = (self.get(rows.constants), self.get(rows.state));
        let finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
        let (single, length) = (spec.precision == Precision::Single, (span.1 - span.0).abs());
        let latest = if shape.uses_time { span.0.abs().max(span.1.abs()) } else { length };
        // Rounding t is like a jitter in time, which must be small against the span.
        let is_coarse = || {
            let is_rounded = shape.reads_time || matches!(spec.method, MethodKind::Uniform(_));
            let jitter =
                if is_rounded { spec.precision.epsilon() } else { spec.precision.instant() };
            latest * jitter > length * (100.0 * accuracy.least_relative).min(0.01)
        };
        if !finite(&constants[..shape.parameters]) {
            StatusCode::NonFiniteParameter
        } else if !finite(state) {
            let is_derivative = finite(&state[..shape.own_states()]);
            if is_derivative { StatusCode::NoDerivative } else { StatusCode::NonFiniteStart }
        } else if single && !constants.iter().chain(state).chain(&[length, latest]).all(fits_single)
        {
            StatusCode::OutOfRange
        } else if length > 0.0 && shape.uses_time && (single || !shape.opaque) && is_coarse() {
            StatusCode::CoarseTime
        } else {
            StatusCode::Running
        }
    }
}

/// Whether `f32` keeps `value` from turning into zero or infinity.
fn fits_single(&value: &f64) -> bool {
    value == 0.0 || !value.is_finite() || (value as f32).is_normal()
}

/// What the kernel made of a batch. The entries of runs that it did not solve mean nothing.
#[derive(Default)]
pub struct BatchOutput {
    /// For each run, the slots [`Plan::results`].
    pub results: Vec<f64>,
    /// For each run, room for all its samples.
    pub samples: Vec<f64>,
    /// For each run, the records of its events. Empty without a `when`.
    pub events: Vec<Vec<f64>>,
    /// The numbers that have been added to those, and why no more are, if that is so.
    recorded: usize,
    refusal: Option<Error>,
}

impl BatchOutput {
    /// Room for `runs` runs.
    pub fn new(plan: &Plan, runs: usize) -> Self {
        Self {
            results: vec![0.0; runs * plan.results().count()],
            samples: vec![0.0; runs * plan.samples * plan.shape().states],
            events: vec![Vec::new(); if plan.shape().whens > 0 { runs } else { 0 }],
            ..Self::default()
        }
    }

    /// Adds the `record` of an event to those of `run`, for as long as memory lasts.
    pub(crate) fn record(&mut self, run: usize, record: impl Iterator<Item = f64>) {
        if self.refusal.is_none() {
            let (events, before) = (&mut self.events[run], self.recorded);
            self.recorded -= events.len();
            events.extend(record);
            self.recorded += events.len();
            if self.recorded.leading_zeros() < before.leading_zeros() {
                self.refusal = check_events(self.recorded).err();
            }
        }
    }

    /// Fails if memory has not held all events.
    pub(crate) fn check(&mut self) -> Result<(), Error> {
        self.refusal.take().map_or(Ok(()), Err)
    }

    /// Notes that the runs have not been solved to their ends.
    pub(crate) fn refuse(&mut self, reason: Error) {
        self.refusal = Some(reason);
    }

    #[inline(always)]
    pub(crate) fn row<'a>(&'a self, plan: &'a Plan, run: usize) -> ResultRow<'a> {
        let slots = plan.results();
        ResultRow { slots, values: &self.results[run * slots.count()..][..slots.count()] }
    }

    /// The events that `run` has recorded or dropped.
    pub fn logged(&self, plan: &Plan, run: usize) -> usize {
        self.row(plan, run).total(plan.rows.logged) as usize
    }

    /// Whether every run that was to be solved has the status of one that has ended.
    pub fn is_complete(&self, plan: &Plan, input_status: &[StatusCode]) -> bool {
        let ended = |run| StatusCode::ended(self.row(plan, run).total(plan.rows.status)).is_some();
        (0..input_status.len()).all(|run| input_status[run] != StatusCode::Running || ended(run))
    }
}

/// The results of one run.
pub(crate) struct ResultRow<'a> {
    slots: Slots,
    values: &'a [f64],
}

impl ResultRow<'_> {
    #[inline(always)]
    pub fn get(&self, slots: Slots) -> &[f64] {
        &self.values[slots.within(self.slots)]
    }

    /// A number that is one slot, or a double word. Without its slots it is 0.
    #[inline(always)]
    pub fn total(&self, slots: Slots) -> f64 {
        match *self.get(slots) {
            [value] => value,
            [high, low] => high + low,
            _ => 0.0,
        }
    }
}
