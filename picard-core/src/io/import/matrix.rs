//! A matrix of numbers from a text file.

use std::path::Path;

use super::CSV_FILE;
use super::cell::Cell;
use super::dialect::DELIMITERS;
use super::rows::Lines;
use crate::io::text;
use crate::model::{Data, Error};

/// A row of the file, with its line.
type Row = (usize, Vec<Cell>);

impl Data {
    /// Reads a matrix that has a line for each row, or a list that is one row or one column. Commas, semicolons, tabs or spaces part the numbers.
    /// Names of the columns and of the rows are passed over, and so are lines that begin with `#`.
    ///
    /// # Errors
    /// If the file cannot be read, its rows differ in length, or a cell is no finite number.
    pub fn read_csv(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let rows = text::read(path, &CSV_FILE).and_then(|text| numbers(&text));
        let data = rows.and_then(|rows| Self::from_rows(rows).map_err(|error| error.to_string()));
        data.map_err(|problem| Error::Read { path: path.to_owned(), problem })
    }
}

fn numbers(text: &str) -> Result<Vec<Vec<f64>>, String> {
    let last = text
        .lines()
        .map(str::trim)
        .rfind(|line| !line.is_empty() && !line.starts_with(['#', '`']))
        .unwrap_or("");
    let delimiter =
        DELIMITERS.into_iter().find(|&it| last.contains(char::from(it))).unwrap_or(b'\t');
    let mut rows = Vec::<Row>::new();
    Lines { text, first_line: 1 }.for_rows(delimiter, |row| {
        if row.cells.first().is_some_and(|first| {
            !first.starts_with("# ") && *first != "#" && !first.starts_with("sep=")
        }) {
            rows.push((row.line, row.cells.iter().map(|text| Cell::of(text)).collect()));
        }
        Ok(true)
    })?;
    drop_names(&mut rows);
    let shown = rows
        .iter()
        .flat_map(|row| &row.1)
        .find_map(|cell| if let Cell::Number(_, mark) = cell { *mark } else { None });
    // Where no number shows the decimal mark, it is that which goes with the delimiter.
    let usual = if delimiter == b';' { ',' } else { '.' };
    let width = rows.first().map_or(0, |row| row.1.len());
    let read = |(line, cells): &Row| {
        if cells.len() != width {
            return Err(format!(
                "line {line} has {} cells, and line {} has {width}; give every row all its numbers, with 0 where there is no link",
                cells.len(),
                rows[0].0
            ));
        }
        let number = |(k, cell): (usize, &Cell)| match (
            *cell,
            cell.with_mark(shown.unwrap_or(usual)),
        ) {
            (Cell::Ambiguous(_, mark), _) if shown.is_none() && mark != usual => Err(format!(
                "line {line}, number {}: its `{mark}` may part thousands or decimals; write it with another digit after the decimal mark",
                k + 1
            )),
            (_, Cell::Number(value, _)) if value.is_finite() => Ok(value),
            _ => Err(format!(
                "line {line}, number {}: that is no finite number; write 0 where there is no link",
                k + 1
            )),
        };
        cells.iter().enumerate().map(number).collect()
    };
    rows.iter().map(read).collect()
}

/// Takes off a first row and a first column that hold names. Names that are numbers show only by an empty corner.
fn drop_names(rows: &mut Vec<Row>) {
    let [(_, first), (_, second), ..] = &rows[..] else { return };
    let has_corner =
        first[0] == Cell::Missing || (first.len() + 1 == second.len() && first[0] == Cell::Text);
    let has_header = has_corner || first.iter().all(|&cell| cell == Cell::Text);
    let has_labels =
        has_corner || rows[usize::from(has_header)..].iter().all(|row| row.1[0] == Cell::Text);
    rows.drain(..usize::from(has_header));
    rows.iter_mut().for_each(|row| drop(row.1.drain(..usize::from(has_labels))));
}
