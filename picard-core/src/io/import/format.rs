//! What the user states of a file.

use std::path::Path;

use super::Columns;
use crate::model::Error;

/// How a CSV file is written, for one that [`Columns::read_csv`] finds unclear. What is not stated is found from the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct CsvFormat {
    pub(super) delimiter: Option<char>,
    pub(super) decimal_mark: Option<char>,
    pub(super) header_line: Option<usize>,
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

    /// Reads a file of this format.
    ///
    /// # Errors
    /// As [`Columns::read_csv`], and if what is stated is not possible.
    pub fn read(self, path: impl AsRef<Path>) -> Result<Columns, Error> {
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
        }
        let path = path.as_ref();
        Columns::read(path, self).map_err(|problem| Error::Read { path: path.to_owned(), problem })
    }
}
