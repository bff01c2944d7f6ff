//! Runs as a table in a file: CSV, or a NumPy structured array.

mod draft;
mod fits;
mod formats;
mod npy;
mod statistics;
mod table;

use std::fmt;
use std::io;
use std::marker::PhantomData;
use std::path::Path;

use crate::api::problem::Solvable;
use crate::api::results::Runs;
use crate::model::Error;
use draft::Draft;
use formats::{Format, RowWriter};
use table::Contents;

/// Writes runs to a file, chunk by chunk. For a whole sweep, there are [`Runs::write_csv`] and
/// [`Runs::write_npy`].
///
/// There is a row for each run, or for each sample if the solver saves any. The columns are `run`,
/// `status`, the parameters, `start.*`, the tracked values, `end.*` if there are samples, and then
/// the time, the state and the outputs. For each sensitivity, those from the tracked values on come again as
/// `d(x)/d(ka)`. Every float reads back exactly.
///
/// The rows go to a hidden file beside the target, which takes its name only in
/// [`finish`](Writer::finish). After an error or a drop, an older file of that name is untouched.
#[must_use = "the file appears only after `finish`"]
pub struct Writer<S: Solvable> {
    draft: Draft,
    format: Format,
    of_events: bool,
    state: WriterState,
    /// The runs written so far.
    runs: usize,
    system: PhantomData<fn(S)>,
}

enum WriterState {
    /// The columns depend on whether the first chunk has samples.
    Empty,
    Writing {
        sink: RowWriter,
        columns: Vec<String>,
    },
    Failed,
}

impl<S: Solvable> Writer<S> {
    /// Begins a CSV file with named columns.
    ///
    /// # Errors
    /// If no file can be made in the folder of `path`.
    pub fn csv(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::new(path.as_ref(), Format::Csv)
    }

    /// Begins a `.npy` file of one structured array, whose fields are the columns.
    ///
    /// # Errors
    /// If no file can be made in the folder of `path`.
    pub fn npy(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::new(path.as_ref(), Format::Npy)
    }

    /// Writes the table of the events instead. It has a row for each, with the columns `run`, `when`, the
    /// time and the state. Call this before [`append`](Writer::append).
    pub fn events(self) -> Self {
        Self { of_events: true, ..self }
    }

    fn new(path: &Path, format: Format) -> Result<Self, Error> {
        let draft = Draft::new(path)?;
        Ok(Self {
            draft,
            format,
            of_events: false,
            state: WriterState::Empty,
            runs: 0,
            system: PhantomData,
        })
    }

    /// Adds `runs`, numbered on from those before.
    ///
    /// # Errors
    /// If this or an earlier write fails, or only some chunks have samples.
    pub fn append(&mut self, runs: &Runs<S>) -> Result<(), Error> {
        let mut checked = None;
        let outcome = runs.iter().try_for_each(|run| {
            // The runs of a sweep are all alike.
            let (contents, columns) = checked.get_or_insert_with(|| {
                let contents =
                    if self.of_events { Contents::Events } else { Contents::of(run.results()) };
                let columns =
                    contents.columns(Some(&run.problem().system().__equations_of().own_shape));
                (contents, Some(columns))
            });
            let (sink, number) = (
                Self::sink(&mut self.state, &self.draft, self.format, contents, columns.take())?,
                self.runs,
            );
            self.runs += 1;
            contents.rows(
                (run.results(), run.index),
                || run.problem().row(),
                |label, numbers| sink.row(number, label, numbers),
            )
        });
        outcome.map_err(|source| {
            self.state = WriterState::Failed;
            Error::Write { path: self.draft.path.clone(), source }
        })
    }

    /// The sink for rows with these `contents`, which must have any columns that are `wanted`. The first call writes the header.
    fn sink<'a>(
        state: &'a mut WriterState,
        draft: &Draft,
        format: Format,
        contents: &Contents,
        wanted: Option<Vec<String>>,
    ) -> io::Result<&'a mut RowWriter> {
        if let (WriterState::Empty, Some(columns)) = (&state, &wanted) {
            let sink =
                RowWriter::new(format, draft.file()?, columns, *contents == Contents::Events)?;
            *state = WriterState::Writing { sink, columns: columns.clone() };
        }
        match state {
            WriterState::Writing { sink, columns }
                if wanted.is_none_or(|wanted| wanted == *columns) =>
            {
                Ok(sink)
            }
            WriterState::Writing { .. } => Err(io::Error::other(
                "only some runs have samples, these sensitivities or this model; write them to a file of their own",
            )),
            _ => Err(earlier_failure()),
        }
    }

    /// Completes the file and gives it its name, replacing any file that has it.
    ///
    /// # Errors
    /// If this or an earlier write fails.
    pub fn finish(mut self) -> Result<(), Error> {
        let complete = || {
            if let WriterState::Empty = self.state {
                let contents = if self.of_events {
                    Contents::Events
                } else {
                    Contents::Runs { sampled: false, by: Vec::new() }
                };
                let columns =
                    contents.columns(S::__bare().as_ref().map(|equations| &*equations.own_shape));
                Self::sink(&mut self.state, &self.draft, self.format, &contents, Some(columns))?;
            }
            let WriterState::Writing { sink, .. } = self.state else {
                return Err(earlier_failure());
            };
            sink.finish()
        };
        let written = complete();
        self.draft.finish(written)
    }
}

fn earlier_failure() -> io::Error {
    io::Error::other("an earlier write failed, so rows are missing; begin the file again")
}

impl<S: Solvable> fmt::Debug for Writer<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer")
            .field("path", &self.draft.path)
            .field("runs", &self.runs)
            .finish_non_exhaustive()
    }
}

impl<S: Solvable> Runs<S> {
    /// Writes the runs as CSV. [`Writer`] describes the columns.
    ///
    /// # Errors
    /// If the file cannot be written. No partial file is left.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.write(Writer::csv(path)?)
    }

    /// Writes the runs as a NumPy structured array. [`Writer`] describes the fields.
    ///
    /// # Errors
    /// If the file cannot be written. No partial file is left.
    pub fn write_npy(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.write(Writer::npy(path)?)
    }

    /// Writes the events as CSV. [`Writer::events`] describes the columns.
    ///
    /// # Errors
    /// If the file cannot be written. No partial file is left.
    pub fn write_events_csv(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.write(Writer::csv(path)?.events())
    }

    /// Writes the events as a NumPy structured array. [`Writer::events`] describes the fields.
    ///
    /// # Errors
    /// If the file cannot be written. No partial file is left.
    pub fn write_events_npy(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.write(Writer::npy(path)?.events())
    }

    fn write(&self, mut writer: Writer<S>) -> Result<(), Error> {
        writer.append(self)?;
        writer.finish()
    }
}
