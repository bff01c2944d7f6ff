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
    Runs { sampled: bool },
    Events,
}

/// The names that columns have so far.
struct Taken(HashSet<String>);

impl Taken {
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
        Self::Runs { sampled: run.batch.samples > 0 }
    }

    /// The names of the columns. All but the first two hold floats.
    pub fn columns(&self, shape: &Shape) -> Vec<String> {
        let point = || std::iter::once(shape.time.to_owned()).chain(names(shape.state_fields));
        let mut columns = Vec::from(
            ["run", if *self == Self::Events { "when" } else { "status" }].map(String::from),
        );
        let mut taken = Taken(columns.iter().cloned().collect());
        let now = taken.claim("state", point());
        let Self::Runs { sampled } = self else { return [columns, now].concat() };

        columns.extend(taken.claim("param", names(shape.parameter_fields)));
        columns.extend(point().map(|name| format!("start.{name}")));
        columns.extend(
            taken.claim("tracked", shape.tracks.iter().map(|(name, _)| (*name).to_owned())),
        );
        let ends = point().chain(names(shape.output_fields)).filter(|_| *sampled);
        columns.extend(ends.map(|name| format!("end.{name}")));
        columns.extend(now);
        columns.extend(taken.claim("output", names(shape.output_fields)));
        columns
    }

    /// Gives `write` each row of `run`.
    pub fn rows<S: System>(
        &self,
        run: &Run<S>,
        mut write: impl FnMut(Label, &[f64]) -> io::Result<()>,
    ) -> io::Result<()> {
        let Self::Runs { sampled } = self else {
            return run.events().iter().try_for_each(|event| {
                write(Label::When(event.when), &[vec![event.time], event.state.to_vec()].concat())
            });
        };
        let (problem, status) = (run.problem(), Label::Status(run.status().name()));
        let mut row = problem.parameters();
        row.push(problem.span().0);
        row.extend(problem.start().to_vec());
        row.extend(run.tracked().to_vec());
        if *sampled {
            row.push(run.end_time());
            row.extend(run.last().to_vec().into_iter().chain(run.last_output().to_vec()));
        }
        let (now, outputs) = (row.len(), row.len() + 1 + S::State::COUNT);
        row.resize(outputs + S::Outputs::COUNT, f64::NAN);
        if run.times().is_empty() {
            // A run that failed before its first sample must still show.
            return write(status, &row);
        }
        run.times().iter().enumerate().try_for_each(|(k, &time)| {
            row[now] = time;
            run.states()[k].write(&mut row[now + 1..]);
            run.outputs()[k].write(&mut row[outputs..]);
            write(status, &row)
        })
    }
}
