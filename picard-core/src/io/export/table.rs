//! The columns and rows that both formats hold.

use std::collections::HashSet;
use std::io;

use super::formats::Label;
use crate::api::results::Run;
use crate::api::system::System;
use crate::model::{Shape, Values, names};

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
    /// The table of runs that are like `run`.
    pub fn of<S: System>(run: &Run<S>) -> Self {
        Self::Runs {
            sampled: run.batch.samples > 0,
            by: run.sensitivities().map(|(name, _)| name.to_owned()).collect(),
        }
    }

    /// The names of the columns. All but the first two hold floats.
    pub fn columns(&self, shape: &Shape) -> Vec<String> {
        let point = || std::iter::once(shape.time.to_owned()).chain(names(shape.state_fields));
        let mut columns = Vec::from(
            ["run", if *self == Self::Events { "when" } else { "status" }].map(String::from),
        );
        let mut taken = UsedNames(columns.iter().cloned().collect());
        let now = taken.claim("state", point());
        let Self::Runs { sampled, by } = self else { return [columns, now].concat() };

        columns.extend(taken.claim("param", names(shape.parameter_fields)));
        columns.extend(point().map(|name| format!("start.{name}")));
        let results = columns.len();
        columns.extend(
            taken.claim("tracked", shape.tracks.iter().map(|(name, _)| (*name).to_owned())),
        );
        let ends = point().chain(names(shape.output_fields)).filter(|_| *sampled);
        columns.extend(ends.map(|name| format!("end.{name}")));
        columns.extend(now);
        columns.extend(taken.claim("output", names(shape.output_fields)));
        let results = columns[results..].to_vec();
        columns.extend(
            by.iter()
                .flat_map(|by| results.iter().map(move |result| format!("d({result})/d({by})"))),
        );
        columns
    }

    /// Gives `write` each row of `run`.
    pub fn rows<S: System>(
        &self,
        run: &Run<S>,
        mut write: impl FnMut(Label, &[f64]) -> io::Result<()>,
    ) -> io::Result<()> {
        let Self::Runs { sampled, .. } = self else {
            return run.events().iter().try_for_each(|event| {
                write(Label::When(event.when), &[vec![event.time], event.state.to_vec()].concat())
            });
        };
        let (problem, status) = (run.problem(), Label::Status(run.status().name()));
        let mut row = problem.parameters();
        row.push(problem.span().0);
        row.extend(problem.start().to_vec());
        let own = Results::<S> {
            end: (run.tracked(), run.end_time(), run.last(), run.last_output()),
            samples: (run.states(), run.outputs()),
        };
        let derivatives = Vec::from_iter(run.sensitivities().map(|(_, of)| Results::<S> {
            end: (of.tracked(), of.end_time(), of.last(), of.last_output()),
            samples: (of.states(), of.outputs()),
        }));
        // A run that failed before its first sample must still show.
        let inputs = row.len();
        (0..run.times().len().max(1)).try_for_each(|k| {
            row.truncate(inputs);
            own.append(&mut row, *sampled, k, run.times().get(k).copied().unwrap_or(f64::NAN));
            derivatives.iter().for_each(|of| {
                of.append(&mut row, *sampled, k, if *sampled { 0.0 } else { of.end.1 })
            });
            write(status, &row)
        })
    }
}

/// The results of a run, or their derivatives.
struct Results<'a, S: System> {
    end: (S::Tracked, f64, S::State, S::Outputs),
    samples: (&'a [S::State], &'a [S::Outputs]),
}

impl<S: System> Results<'_, S> {
    /// Appends their columns for sample `k`, which has `time`.
    fn append(&self, row: &mut Vec<f64>, sampled: bool, k: usize, time: f64) {
        let (tracked, end_time, last, last_output) = &self.end;
        push(row, Some(tracked));
        if sampled {
            row.push(*end_time);
            push(row, Some(last));
            push(row, Some(last_output));
        }
        row.push(time);
        push(row, self.samples.0.get(k));
        push(row, self.samples.1.get(k));
    }
}

/// Appends `values`, or NaN for each.
fn push<T: Values>(row: &mut Vec<f64>, values: Option<&T>) {
    let first = row.len();
    row.resize(first + T::COUNT, f64::NAN);
    values.inspect(|values| values.write(&mut row[first..]));
}
