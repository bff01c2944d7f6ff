//! The rows under the header.

use super::column::Column;
use super::dialect::Dialect;
use super::remarks::Marked;
use super::rows::{Lines, Row};

/// The rows of a file, as columns.
#[derive(Clone)]
pub(super) struct Body {
    pub columns: Vec<Column>,
    /// The line of each row.
    pub lines: Vec<usize>,
    /// Whether the point, and whether the comma, is surely a decimal mark.
    decimal: [bool; 2],
}

impl Body {
    fn new(mut columns: Vec<Column>, lines: Vec<usize>, decimal: [bool; 2]) -> Self {
        let first_line = lines.first().copied().unwrap_or(0);
        columns.iter_mut().for_each(|column| column.fault = column.find_fault(decimal, first_line));
        Self { columns, lines, decimal }
    }

    /// Some of its `rows`. A word in another row does not keep their columns from being numbers.
    pub fn select(&self, rows: &[usize], decimal_mark: Option<char>) -> Self {
        let select = |whole: &Column| {
            let mut part = Column::new(&whole.name);
            rows.iter().for_each(|&row| part.push(self.lines[row], whole.text(row), decimal_mark));
            part
        };
        let lines = rows.iter().map(|&row| self.lines[row]).collect();
        Self::new(self.columns.iter().map(select).collect(), lines, self.decimal)
    }
}

/// The rows of data among `lines`.
pub(super) fn read(
    lines: Lines,
    dialect: &Dialect,
    decimal_mark: Option<char>,
) -> Result<Body, String> {
    let (mut columns, mut numbers) =
        (Vec::from_iter(dialect.names.iter().map(|name| Column::new(name))), Vec::new());
    let mut add = |columns: &mut [Column], line: usize, cells: &mut dyn Iterator<Item = &str>| {
        columns
            .iter_mut()
            .for_each(|column| column.push(line, cells.next().unwrap_or(""), decimal_mark));
        numbers.push(line);
    };
    // A total is held back, as it is data unless it is the last row.
    let mut total: Option<(usize, Vec<String>)> = None;
    let mut first_gap = None;
    lines.for_rows(dialect.delimiter, |row| {
        if !is_data(&row, dialect)? {
            return Ok(true);
        }
        if let Some((line, cells)) = total.take() {
            add(&mut columns, line, &mut cells.iter().map(String::as_str));
        }
        // Where every row follows an empty line, the file is only spaced out.
        let (is_spaced, is_alone) = (*first_gap.get_or_insert(row.follows_gap), columns.len() == 1);
        if is_alone && row.follows_gap && !is_spaced {
            return Err(format!("the empty line before line {} may be a missing value; write NA there, or delete it", row.line));
        }
        match is_total(row.cells, &columns) {
            true => {
                total = Some((row.line, row.cells.iter().map(|&text| text.to_owned()).collect()))
            }
            false => add(&mut columns, row.line, &mut row.cells.iter().copied()),
        }
        Ok(true)
    })?;
    if let Some((line, cells)) = total
        && let Some((_, column)) =
            cells.iter().zip(&columns).find(|(text, column)| column.adds_up_to(text) == Some(false))
    {
        return Err(format!(
            "line {line} may be a total or data, as `{}` does not add up; delete the line, or give it another label",
            column.name
        ));
    }

    // Where semicolons part the cells, a point may well part thousands. Elsewhere a comma may.
    let has = |side: usize| columns.iter().any(|column| column.shows(side));
    let decimal = [!has(1) && (has(0) || dialect.delimiter != b';'), has(1) && !has(0)];
    Ok(Body::new(columns, numbers, decimal))
}

/// Whether `row` is data. It is an error if that is unclear, or if its cells cannot be given to the columns.
fn is_data(
    &Row { line, cells, width, has_open_quote, .. }: &Row,
    dialect: &Dialect,
) -> Result<bool, String> {
    let (count, header_line) = (dialect.names.len(), dialect.header_line);
    if has_open_quote {
        return Err(format!(
            "line {line} has a quote that is not closed at the end of its cell; close it, or delete it"
        ));
    } else if line <= dialect.last_line || (cells.is_empty() && count > 1) {
        return Ok(false);
    }
    match (Marked::of(cells, width == 1), dialect.numeric.first() == Some(&0)) {
        (Marked::Comment, _) | (Marked::Number, true) => Ok(false),
        (Marked::Label, true) => Err(format!(
            "line {line} may be a comment or data; put a space after its `#` for a comment, or else delete the `#`"
        )),
        _ if cells.len() > count => Err(format!(
            "line {line} has {} cells, but line {header_line} names {count} columns; name them all, and where commas part the \
             cells, write decimals with a point. Or give the `delimiter` and the `header_line` of a `CsvFormat`",
            cells.len()
        )),
        _ if dialect.delimiter == b' ' && cells.len() < count => Err(format!(
            "line {line} has {} cells, but line {header_line} names {count} columns; where spaces part the cells, write NA for a \
             missing value, and put a name with spaces in quotes. Delete any line that is no data",
            cells.len()
        )),
        _ => Ok(true),
    }
}

/// Whether `cells` are called a total, and one is that of its column so far.
fn is_total(cells: &[&str], columns: &[Column]) -> bool {
    let label = cells.first().map_or("", |first| first.trim_end_matches(':'));
    ["total", "totals", "grand total", "sum"].iter().any(|word| word.eq_ignore_ascii_case(label))
        && cells.iter().zip(columns).any(|(text, column)| column.adds_up_to(text) == Some(true))
}
