//! The columns and rows that both formats hold.

use std::collections::HashSet;
use std::io;

use super::formats::Label;
use crate::api::problem::ProblemRow;
use crate::api::results::{Numbers, Results};
use crate::model::{Shape, names};

/// Which table a file holds.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Contents {
    /// `by` are the names of the sensitivities.
    Runs {
        sampled: bool,
        by: Vec<String>,
    },
    Events,
}

/// The names that columns have so far.
struct UsedNames(HashSet<String>);

impl UsedNames {
    /// A name that is taken gets its kind as a prefix. No name of the language has a dot.
    fn claim(&mut self, kind: &str, names: impl Iterator<Item = String>) -> Vec<String> {
        names
            .map(|name| if self.0.insert(name.clone()) { name } else { format!("{kind}.{name}") })
            .collect()
    }
}

impl Contents {
    /// The table of runs that are like those of `results`.
    pub fn of(results: &Results) -> Self {
        Self::Runs {
            sampled: results.samples > 0,
            by: results.derivatives.iter().map(|(name, _)| name.clone()).collect(),
        }
    }

    /// The names of the columns. All but the first two hold floats, and are unknown without a `shape`.
    pub fn columns(&self, shape: Option<&Shape>) -> Vec<String> {
        let mut columns = Vec::from(
            ["run", if *self == Self::Events { "when" } else { "status" }].map(String::from),
        );
        let Some(shape) = shape else { return columns };
        let point = || std::iter::once(shape.time.to_string()).chain(names(&shape.state_fields));
        let mut taken = UsedNames(columns.iter().cloned().collect());
        let now = taken.claim("state", point());
        let Self::Runs { sampled, by } = self else { return [columns, now].concat() };

        columns.extend(taken.claim("param", names(&shape.parameter_fields)));
        columns.extend(point().map(|name| format!("start.{name}")));
        let results = columns.len();
        columns
            .extend(taken.claim("tracked", shape.tracks.iter().map(|(name, _)| name.to_string())));
        let ends = point().chain(names(&shape.output_fields)).filter(|_| *sampled);
        columns.extend(ends.map(|name| format!("end.{name}")));
        columns.extend(now);
        columns.extend(taken.claim("output", names(&shape.output_fields)));
        let results = columns[results..].to_vec();
        columns.extend(
            by.iter()
                .flat_map(|by| results.iter().map(move |result| format!("d({result})/d({by})"))),
        );
        columns
    }

    /// Gives `write` each row of `run` among the `results`, whose numbers `problem` gives.
    pub fn rows(
        &self,
        (results, run): (&Results, usize),
        problem: impl FnOnce() -> ProblemRow,
        mut write: impl FnMut(Label, &[f64]) -> io::Result<()>,
    ) -> io::Result<()> {
        let Self::Runs { sampled, by } = self else {
            return results
                .event_rows(run)
                .try_for_each(|row| write(Label::When(row[0] as usize), &row[1..]));
        };
        let (ProblemRow { parameters: mut row, start, span, .. }, end) =
            (problem(), results.terminations[run]);
        row.extend([span.0].into_iter().chain(start));
        let (inputs, times, status) =
            (row.len(), results.times(run), Label::Status(end.code.status(end.stats.steps).name()));
        // A run that failed before its first sample must still show.
        (0..times.len().max(1)).try_for_each(|k| {
            row.truncate(inputs);
            append(
                &mut row,
                results.numbers(run, None),
                *sampled,
                (k, times.get(k).copied().unwrap_or(f64::NAN)),
            );
            for of in (0..by.len()).map(|d| results.numbers(run, Some(d))) {
                append(&mut row, of, *sampled, (k, if *sampled { 0.0 } else { of.end_time }));
            }
            write(status, &row)
        })
    }
}

/// Appends the columns of `numbers` for sample `k`, which has `time`. It has NaN if the run has not reached it.
fn append(row: &mut Vec<f64>, numbers: Numbers, sampled: bool, (k, time): (usize, f64)) {
    row.extend(numbers.tracked);
    if sampled {
        row.extend([&numbers.end_time].into_iter().chain(numbers.last).chain(numbers.last_outputs));
    }
    row.push(time);
    for (rows, width) in
        [(numbers.states, numbers.last.len()), (numbers.outputs, numbers.last_outputs.len())]
    {
        row.extend(
            (k * width..(k + 1) * width).map(|at| rows.get(at).copied().unwrap_or(f64::NAN)),
        );
    }
}
