//! The results of fits as CSV.

use std::io;
use std::path::Path;

use super::draft::Draft;
use crate::api::fit::{Fitted, Profile};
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
    /// `fit.points` and `fit.iterations`, and for each value, such as `ka`: `ka`, `error.ka` and `remark.ka`. Fits that are no least squares
    /// then have `fit.log_likelihood` and `fit.aic`. Last come `low.ka` and `high.ka`, the [interval](crate::Profile::interval) of each value that was to get one.
    ///
    /// # Errors
    /// If they have fitted different values, or the file cannot be written. No partial file is left.
    pub fn write_all_csv(fits: &[Self], path: impl AsRef<Path>) -> Result<(), Error> {
        let draft = Draft::new(path.as_ref())?;
        let written = draft.file().and_then(|file| write(fits, csv::Writer::from_writer(file)));
        draft.finish(written)
    }

    fn columns(&self) -> Vec<String> {
        let values = self
            .estimates
            .iter()
            .flat_map(|it| ["", "error.", "remark."].map(|kind| format!("{kind}{}", it.name)));
        values.chain(self.further().map(|it| it.0)).collect()
    }

    /// The columns that only some fits have, each with its number.
    fn further(&self) -> impl Iterator<Item = (String, f64)> {
        let measures = [
            ("fit.log_likelihood".to_owned(), self.log_likelihood()),
            ("fit.aic".to_owned(), self.aic()),
        ];
        let intervals = self.estimates.iter().filter(|it| it.is_profiled).flat_map(|it| {
            let [low, high] = it.profile.as_ref().map_or([f64::NAN; 2], Profile::interval);
            [(format!("low.{}", it.name), low), (format!("high.{}", it.name), high)]
        });
        measures.into_iter().filter(|_| !self.is_least_squares).chain(intervals)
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
            Vec::from_iter(fit.further().map(|(_, value)| Some(value).filter(|it| !it.is_nan()))),
        ))?;
    }
    to.flush()
}
