//! The results of fits as CSV.

use std::io;
use std::path::Path;

use super::draft::Draft;
use crate::api::fit::Fitted;
use crate::api::symbolic::Symbolic;
use crate::model::Error;

impl<S: Symbolic> Fitted<S> {
    /// Writes it as [`Fitted::write_all_csv`] does.
    ///
    /// # Errors
    /// If the file cannot be written. No partial file is left.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Self::write_all_csv(std::slice::from_ref(self), path)
    }

    /// Writes a row for each of `fits`. The columns are `fit.number`, `fit.ending`, `fit.chi_square`,
    /// `fit.points` and `fit.iterations`, and for each value, such as `ka`: `ka`, `error.ka` and `remark.ka`.
    ///
    /// # Errors
    /// If they have fitted different values, or the file cannot be written. No partial file is left.
    pub fn write_all_csv(fits: &[Self], path: impl AsRef<Path>) -> Result<(), Error> {
        let draft = Draft::new(path.as_ref())?;
        let written = draft.file().and_then(|file| write(fits, csv::Writer::from_writer(file)));
        draft.finish(written)
    }

    fn columns(&self) -> Vec<String> {
        self.estimates
            .iter()
            .flat_map(|it| ["", "error.", "remark."].map(|kind| format!("{kind}{}", it.name)))
            .collect()
    }
}

fn write<S: Symbolic>(fits: &[Fitted<S>], mut to: csv::Writer<std::fs::File>) -> io::Result<()> {
    let common = ["number", "ending", "chi_square", "points", "iterations"]
        .map(|name| format!("fit.{name}"));
    let columns = fits.first().map(Fitted::columns).unwrap_or_default();
    to.write_record(common.iter().chain(&columns))?;
    for (number, fit) in fits.iter().enumerate() {
        if fit.columns() != columns {
            return Err(io::Error::other(format!(
                "fit {number} has other values than the first; write it to a file of its own"
            )));
        }
        let values =
            fit.estimates.iter().map(|it| (fit.value(&it.name), it.standard_error, it.remark()));
        to.serialize((
            number,
            fit.ending().name(),
            fit.chi_square(),
            fit.points,
            fit.iterations,
            Vec::from_iter(values),
        ))?;
    }
    to.flush()
}
