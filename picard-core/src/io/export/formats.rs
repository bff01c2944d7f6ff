//! Rows as CSV and as `.npy`.

use std::fs::File;
use std::io;

use super::npy::Npy;

/// The characters of the longest status name.
const STATUS_WIDTH: usize = 20;

#[derive(Clone, Copy)]
pub(super) enum Format {
    Csv,
    Npy,
}

/// What a row has between the number of its run and its floats.
#[derive(Clone, Copy)]
pub(super) enum Label {
    Status(&'static str),
    When(usize),
}

pub(super) enum RowWriter {
    Csv(Box<csv::Writer<File>>),
    Npy(Npy),
}

impl RowWriter {
    /// Begins a file whose rows have labels `of_events`, or else statuses.
    pub fn new(
        format: Format,
        file: File,
        columns: &[String],
        of_events: bool,
    ) -> io::Result<Self> {
        match format {
            Format::Csv => {
                let mut writer = csv::Writer::from_writer(file);
                writer.write_record(columns)?;
                Ok(Self::Csv(writer.into()))
            }
            Format::Npy => {
                let label = if of_events { "<i8".to_owned() } else { format!("<U{STATUS_WIDTH}") };
                let kinds = ["<i8", &label].into_iter().chain(std::iter::repeat("<f8"));
                Npy::new(file, columns.iter().zip(kinds)).map(Self::Npy)
            }
        }
    }

    pub fn row(&mut self, run: usize, label: Label, numbers: &[f64]) -> io::Result<()> {
        match (self, label) {
            // The csv crate prints the shortest digits that read back as the same float.
            (Self::Csv(writer), Label::Status(status)) => {
                Ok(writer.serialize((run, status, numbers))?)
            }
            (Self::Csv(writer), Label::When(when)) => Ok(writer.serialize((run, when, numbers))?),
            (Self::Npy(file), _) => {
                let mut first = Vec::from((run as i64).to_le_bytes());
                match label {
                    Label::Status(status) => {
                        let characters =
                            status.chars().chain(std::iter::repeat('\0')).take(STATUS_WIDTH);
                        first.extend(
                            characters.flat_map(|character| u32::from(character).to_le_bytes()),
                        );
                    }
                    Label::When(when) => first.extend((when as i64).to_le_bytes()),
                }
                file.row(&first, numbers)
            }
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self {
            Self::Csv(mut writer) => writer.flush(),
            Self::Npy(file) => file.finish(),
        }
    }
}
