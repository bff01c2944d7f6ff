//! Parts of a file: the rows that share the cell of one column.

use std::collections::HashMap;

use super::{Cell, Columns};
use crate::model::Error;

/// An `f64` tells apart all numbers of up to this many digits.
const DIGITS: usize = f64::DIGITS as usize;

impl Columns {
    /// The rows of each value in the column called `name`, with that value as text. The groups come in the order of their first rows,
    /// and their errors name the lines of the whole file.
    ///
    /// # Errors
    /// If there is no such column or more than one, if a value in it is missing, or if one number is written in two ways, as `7` and `07`.
    pub fn group_by(&self, name: &str) -> Result<Vec<(String, Self)>, Error> {
        let groups = self.rows_by(name)?.into_iter();
        Ok(groups.map(|(key, rows)| (key.to_owned(), self.select(&rows))).collect())
    }

    /// As [`Columns::group_by`], with the numbers of the rows.
    pub(in crate::io) fn rows_by(&self, name: &str) -> Result<Vec<(&str, Vec<usize>)>, Error> {
        let column = self.column(name)?;
        let (mut groups, mut places, mut spellings) = (Vec::new(), HashMap::new(), HashMap::new());
        for row in 0..self.len() {
            let (key, number) = (column.text(row), column.values[row]);
            let place = *places.entry(key).or_insert(groups.len());
            if place == groups.len() {
                // As a label, "none" is a value like any other.
                if Cell::of(key) == Cell::Missing && !key.eq_ignore_ascii_case("none") {
                    return Err(self.missing(row, &column.name));
                } else if !number.is_nan()
                    && key.len() <= DIGITS
                    && let Some(other) = spellings.insert(number.to_bits(), key)
                {
                    let problem = format!(
                        "{key} may or may not be the {other} above it; write both alike, or begin one with a letter"
                    );
                    return Err(self.error_at(row, &column.name, problem));
                }
                groups.push((key, Vec::new()));
            }
            groups[place].1.push(row);
        }
        Ok(groups)
    }

    /// These `rows` alone.
    pub(in crate::io) fn select(&self, rows: &[usize]) -> Self {
        let body = self.body.select(rows, self.format.decimal_mark);
        Self { path: self.path.clone(), body, ..*self }
    }
}
