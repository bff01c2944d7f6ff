//! What the user states of a file.

use std::path::Path;

use super::Columns;
use super::dates::Order;
use crate::model::Error;

/// How a CSV file is written, for one that [`Columns::read_csv`] finds unclear. What is not stated is found from the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct CsvFormat {
    pub(super) delimiter: Option<char>,
    pub(super) decimal_mark: Option<char>,
    pub(in crate::io) header_line: Option<usize>,
    pub(super) date_order: Option<Result<Order, ()>>,
}

impl CsvFormat {
    /// A format of which nothing is stated.
    pub fn new() -> Self {
        Self::default()
    }

    /// The ASCII character between cells. A space stands for any number of them.
    pub fn delimiter(self, delimiter: char) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// `'.'` or `','`. The other may then part thousands.
    pub fn decimal_mark(self, mark: char) -> Self {
        Self { decimal_mark: Some(mark), ..self }
    }

    /// The line that names the columns, counted from 1. All above it is passed over.
    pub fn header_line(self, line: usize) -> Self {
        Self { header_line: Some(line), ..self }
    }

    /// The order of the day, the month and the year in dates: `"dmy"`, `"mdy"`, `"ymd"` or `"ydm"`.
    pub fn date_order(self, order: &str) -> Self {
        Self { date_order: Some(Order::named(order).ok_or(())), ..self }
    }

    /// Reads a file of this format.
    ///
    /// # Errors
    /// As [`Columns::read_csv`], and if what is stated is not possible.
    pub fn read(self, path: impl AsRef<Path>) -> Result<Columns, Error> {
        Columns::read(path.as_ref(), self, |_, _| ())
    }

    /// Refuses what is stated, if it is not possible.
    pub(super) fn check(self) -> Result<(), Error> {
        let can_part =
            |it: char| it.is_ascii() && !it.is_ascii_alphanumeric() && !"\"\n\r".contains(it);
        if let Some(it) = self.delimiter.filter(|&it| !can_part(it)) {
            return Err(Error::option(
                "delimiter",
                format!("it is {it:?}; use an ASCII sign such as ';' or '\\t'"),
            ));
        } else if let Some(it) = self.decimal_mark.filter(|it| !['.', ','].contains(it)) {
            return Err(Error::option("decimal_mark", format!("it is {it:?}; use '.' or ','")));
        } else if self.header_line == Some(0) {
            return Err(Error::option("header_line", "it is 0; count the lines from 1"));
        } else if self.date_order == Some(Err(())) {
            return Err(Error::option(
                "date_order",
                r#"it is no order; use "dmy", "mdy", "ymd" or "ydm""#,
            ));
        }
        Ok(())
    }
}
