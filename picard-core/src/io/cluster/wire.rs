//! Problems and runs as lists of floats, which keeps every bit. Counts are far below 2^53.

use crate::api::problem::Problem;
use crate::api::results::{
    BatchResults, Derivatives, End, Event, Outcome, Runs, Stats, Termination,
};
use crate::api::system::Declared;
use crate::model::{Error, Joining, StatusCode, Table, Values, record};
use crate::plan::TableList;

/// The tables that a rank keeps take at most about this much.
const KEPT_BYTES: usize = 256 << 20;
/// The kinds of tables, by their numbers in a message.
const JOININGS: [Joining; 3] = [Joining::Steps, Joining::Linear, Joining::Cubic];

/// What rank 0 knows of the tables that another rank keeps. It sends each of those once.
#[derive(Default)]
pub(super) struct Sent {
    tables: TableList,
    bytes: usize,
}

/// Whether to forget the tables so far, and then each problem. A table is its number among those kept, or
/// its kind, its length, whether to keep it, and its points.
pub(super) fn write_problems<S: Declared>(problems: &[Problem<S>], sent: &mut Sent) -> Vec<f64> {
    let forgets = sent.bytes > KEPT_BYTES;
    if forgets {
        *sent = Sent::default();
    }
    let mut numbers = vec![f64::from(forgets)];
    for problem in problems {
        numbers.extend([problem.span().0, problem.span().1, f64::from(problem.uses_init)]);
        numbers
            .extend(record::numbers(problem.system()).into_iter().chain(problem.start().to_vec()));
        for table in problem.system().__tables() {
            if let Some(number) = sent.tables.find(table) {
                numbers.push(number as f64);
                continue;
            }
            let ([xs, ys], keeps) = (table.points(), table.is_shared());
            let kind = JOININGS.iter().position(|&kind| kind == table.joining()).unwrap_or(0);
            numbers.extend([-1.0, kind as f64, xs.len() as f64, f64::from(keeps)]);
            numbers.extend(xs.into_iter().chain(ys));
            if keeps {
                sent.tables.add(table);
                sent.bytes += size_of_val(table.pieces());
            }
        }
    }
    numbers
}

pub(super) fn read_problems<S: Declared>(
    numbers: &[f64],
    kept: &mut Vec<Table>,
) -> Vec<Problem<S>> {
    let mut reader = Decoder(numbers);
    if reader.take() == Some([1.0]) {
        kept.clear();
    }
    std::iter::from_fn(|| reader.problem(kept)).collect()
}

/// The runs without their problems, which rank 0 has kept.
pub(super) fn write_runs<S: Declared>(runs: &Runs<S>) -> Vec<f64> {
    let samples = runs.batches.first().map_or(0, |batch| batch.samples);
    let mut numbers = vec![samples as f64];
    for run in runs {
        let Stats { steps, rejected, iterations, evaluations } = run.stats();
        let saved = if samples > 0 { run.times().len() } else { 0 };
        let [series, radau] = run.outcome().termination.other_steps;
        let counts = [
            series,
            radau,
            steps,
            rejected,
            iterations,
            evaluations,
            saved,
            run.events().len(),
            run.events_dropped(),
        ];
        numbers.extend([run.outcome().termination.code.value(), run.end_time()]);
        numbers.extend(counts.map(|count| count as f64));
        numbers.extend(run.last_good().to_vec().into_iter().chain(run.tracked().to_vec()));
        for (&time, state) in run.times().iter().zip(run.states()).take(saved) {
            numbers.extend([time].into_iter().chain(state.to_vec()));
        }
        for event in run.events() {
            numbers.extend([event.when as f64, event.time].into_iter().chain(event.state.to_vec()));
        }
        for (_, of) in run.sensitivities() {
            numbers.push(of.end_time());
            numbers.extend(
                [of.last().to_vec(), of.last_output().to_vec(), of.tracked().to_vec()].concat(),
            );
            for (state, outputs) in of.states().iter().zip(of.outputs()).take(saved) {
                numbers.extend(state.to_vec().into_iter().chain(outputs.to_vec()));
            }
        }
    }
    numbers
}

pub(super) fn read_runs<S: Declared>(
    problems: Vec<Problem<S>>,
    sensitivities: &[String],
    numbers: &[f64],
) -> Result<Runs<S>, Error> {
    let mut reader = Decoder(numbers);
    let batch = reader.batch(problems, sensitivities).filter(|_| reader.0.is_empty());
    let garbled = || {
        Error::Cluster(
            "a rank has sent the results of another system; run the same program on all".into(),
        )
    };
    let mut runs = Runs::default();
    runs.push(batch.ok_or_else(garbled)?);
    Ok(runs)
}

struct Decoder<'a>(&'a [f64]);

impl Decoder<'_> {
    fn take<T: Values>(&mut self) -> Option<T> {
        self.0.split_off(..T::COUNT).map(T::read)
    }

    fn problem<S: Declared>(&mut self, kept: &mut Vec<Table>) -> Option<Problem<S>> {
        let [first, last, uses_init] = self.take::<[f64; 3]>()?;
        let (parameters, start) =
            (self.0.split_off(..S::SHAPE.parameters)?, self.take::<S::State>()?);
        let tables =
            S::SHAPE.tables.iter().map(|_| self.table(kept)).collect::<Option<Vec<_>>>()?;
        let mut problem = Problem::new(S::__assemble(parameters, &tables), start, (first, last));
        problem.uses_init = uses_init > 0.0;
        Some(problem)
    }

    fn table(&mut self, kept: &mut Vec<Table>) -> Option<Table> {
        if let [number @ (0.0..)] = self.take::<[f64; 1]>()? {
            return kept.get(number as usize).cloned();
        }
        let [kind, length, keeps] = self.take::<[f64; 3]>()?.map(|number| number as usize);
        let (xs, ys) = (self.0.split_off(..length)?, self.0.split_off(..length)?);
        let table = Table::new(*JOININGS.get(kind)?, xs, ys).ok()?;
        kept.extend((keeps > 0).then(|| table.clone()));
        Some(table)
    }

    fn batch<S: Declared>(
        &mut self,
        problems: Vec<Problem<S>>,
        sensitivities: &[String],
    ) -> Option<BatchResults<S>> {
        let [samples] = self.take::<[f64; 1]>()?;
        let mut batch = BatchResults::with_room(problems.len(), samples as usize);
        batch.derivatives = Derivatives::of(sensitivities);
        for _ in 0..problems.len() {
            let [code, time] = self.take::<[f64; 2]>()?;
            let [series, radau, steps, rejected, iterations, evaluations, saved, events, dropped] =
                self.take::<[f64; 9]>()?.map(|count| count as usize);
            let stats = Stats { steps, rejected, iterations, evaluations };
            let termination = Termination {
                code: StatusCode::ended(code)?,
                time,
                stats,
                other_steps: [series, radau],
            };
            let outcome = Outcome { termination, last: self.take()?, tracked: self.take()? };
            for _ in 0..saved {
                batch.times.extend(self.take::<[f64; 1]>()?);
                batch.states.push(self.take()?);
            }
            for _ in 0..events {
                let [when, time] = self.take::<[f64; 2]>()?;
                batch.events.push(Event { when: when as usize, time, state: self.take()? });
            }
            for of in &mut batch.derivatives {
                let [time] = self.take::<[f64; 1]>()?;
                of.ends.push(End {
                    time,
                    last: self.take()?,
                    last_output: self.take()?,
                    tracked: self.take()?,
                });
                for _ in 0..saved {
                    of.states.push(self.take()?);
                    of.outputs.push(self.take()?);
                }
            }
            batch.close_run(outcome, dropped);
        }
        Some(batch.complete(problems))
    }
}
