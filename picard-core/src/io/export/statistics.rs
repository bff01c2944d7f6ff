//! Statistics and Sobol indices as CSV.

use std::io;
use std::path::Path;

use super::draft::Draft;
use crate::api::statistics::{Cell, Sheet, SobolIndices, Statistics};
use crate::model::Error;

impl Statistics {
    /// Writes a row for each grid point, result and sample. The columns are the axes, `result`, the time if there are samples, `count`,
    /// `missing`, `mean`, `std`, `min`, the quantiles `2.5%`, `5%`, `25%`, `50%`, `75%`, `95%` and `97.5%`, and `max`.
    ///
    /// # Errors
    /// If the file cannot be written. No partial file is left.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write(&self.sheet([2.5, 5.0, 25.0, 50.0, 75.0, 95.0, 97.5]), path.as_ref())
    }
}

impl SobolIndices {
    /// Writes a row for each grid point, result, sample and random value. The columns are the axes, `result`, the time if there are
    /// samples, `factor`, `first_order`, `error.first_order`, `total` and `error.total`.
    ///
    /// # Errors
    /// If the file cannot be written. No partial file is left.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write(&self.sheet(), path.as_ref())
    }
}

fn write(sheet: &Sheet, path: &Path) -> Result<(), Error> {
    let text = |cell| match cell {
        Cell::Text(text) => text,
        Cell::Count(count) => count.to_string(),
        Cell::Number(value) | Cell::Label(value) => format!("{value:?}"),
        Cell::Blank => String::new(),
    };
    let draft = Draft::new(path)?;
    let written = draft.file().and_then(|file| -> io::Result<()> {
        let mut to = csv::Writer::from_writer(file);
        to.write_record(&sheet.header)?;
        (0..sheet.rows())
            .try_for_each(|row| to.write_record(sheet.row(row).into_iter().map(text)))?;
        to.flush()
    });
    draft.finish(written)
}
