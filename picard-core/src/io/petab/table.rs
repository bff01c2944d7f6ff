//! The tables of a PEtab problem, whose cells are text between tabs.

use std::path::{Path, PathBuf};

use picard_lang::{Operand, Sbml};

use crate::io::text::{self, TextFile};
use crate::model::Error;

const TABLE: TextFile = TextFile {
    name: "a table of PEtab",
    max_bytes: 1 << 28,
    if_too_large: "split the problem",
    if_not_text: "save it as text with tabs between its cells",
    decode: text::guessed,
};

pub(super) struct Table {
    path: PathBuf,
    pub columns: Vec<String>,
    /// Each with its line.
    rows: Vec<(u64, csv::StringRecord)>,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub table: &'a Table,
    line: u64,
    cells: &'a csv::StringRecord,
}

impl Table {
    /// Reads the table at `path`, which has at least the `required` columns. It may have any others, but none that nearly names an `optional` one.
    pub fn read(path: &Path, required: &[&str], optional: &[&str]) -> Result<Self, Error> {
        let refuse = |problem| Error::Read { path: path.to_owned(), problem };
        let text = text::read(path, &TABLE).map_err(refuse)?;
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(b'\t')
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(text.as_bytes());
        let records = reader
            .records()
            .map(|it| it.map(|it| (it.position().map_or(0, csv::Position::line), it)));
        let mut rows = records
            .collect::<Result<Vec<_>, _>>()
            .map_err(|error| refuse(format!("{error}; save it again with tabs")))?;
        rows.retain(|(_, cells)| cells.iter().any(|cell| !cell.is_empty()));
        let columns = Vec::from_iter(
            rows.drain(..rows.len().min(1))
                .flat_map(|(_, cells)| Vec::from_iter(cells.iter().map(str::to_owned))),
        );
        let mut sorted = Vec::from_iter(columns.iter().filter(|name| !name.is_empty()));
        sorted.sort_unstable();
        let absent = optional.iter().filter(|name| !columns.iter().any(|it| it == *name));
        let slip = absent
            .flat_map(|name| columns.iter().map(move |own| (own, name)))
            .find(|(own, name)| is_slip(own, name));
        let is_nameless = |(k, cell): (usize, &str)| {
            !cell.is_empty() && columns.get(k).is_none_or(String::is_empty)
        };
        Err(refuse(
            if let Some(name) = required.iter().find(|name| !columns.iter().any(|it| it == *name)) {
                format!(
                    "it has no column `{name}`; its first line must name the columns, with tabs between them"
                )
            } else if let Some((own, name)) = slip {
                format!(
                    "the column `{own}` would be passed over; call it `{name}`, or give it a name that is less like that"
                )
            } else if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
                format!("two columns are called `{}`; keep one", pair[0])
            } else if let Some((line, _)) =
                rows.iter().find(|(_, cells)| cells.iter().enumerate().any(is_nameless))
            {
                format!(
                    "line {line} has a cell under no name; name its column, or delete a stray tab"
                )
            } else {
                return Ok(Self { path: path.to_owned(), columns, rows });
            },
        ))
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(|(line, cells)| Row { table: self, line: *line, cells })
    }

    pub fn error(&self, problem: String) -> Error {
        Error::Read { path: self.path.clone(), problem }
    }
}

impl<'a> Row<'a> {
    /// The cell of `column`. It is empty if there is none, or if it is a word for a missing value.
    pub fn text(self, column: &str) -> &'a str {
        let cell = self
            .table
            .columns
            .iter()
            .position(|name| name == column)
            .and_then(|k| self.cells.get(k));
        cell.filter(|cell| !matches!(*cell, "NaN" | "nan" | "NA")).unwrap_or_default()
    }

    pub fn error(self, column: &str, problem: impl std::fmt::Display) -> Error {
        self.table.error(format!("line {}, column `{column}`: {problem}", self.line))
    }

    pub fn id(self, column: &str) -> Result<&'a str, Error> {
        let text = self.text(column);
        let refuse = || {
            self.error(
                column,
                format!("{text:?} is no id; use letters, digits and `_`, and begin with no digit"),
            )
        };
        Some(text).filter(|text| Sbml::is_id(text)).ok_or_else(refuse)
    }

    /// The number in `column`, or NaN if there is none.
    pub fn number(self, column: &str) -> Result<f64, Error> {
        match self.text(column) {
            "" => Ok(f64::NAN),
            text => text.parse().map_err(|_| {
                self.error(
                    column,
                    format!("{text:?} is no number; write it with a point, as in 0.5"),
                )
            }),
        }
    }

    /// The numbers and ids in `column`, which semicolons part.
    pub fn operands(self, column: &str) -> Result<Vec<Operand>, Error> {
        let operand = |text: &str| match text.parse() {
            Ok(value) => Ok(Operand::Number(value)),
            Err(_) if Sbml::is_id(text) => Ok(Operand::Id(text.to_owned())),
            Err(_) => Err(self.error(
                column,
                format!(
                    "{text:?} is neither a number nor an id; write a number with a point, as in 0.5"
                ),
            )),
        };
        self.text(column).split_terminator(';').map(|text| operand(text.trim())).collect()
    }

    /// What the word in `column` stands for among the `choices`. The first is the default.
    pub fn choice<T: Copy>(self, column: &str, choices: &[(&str, T)]) -> Result<T, Error> {
        let text = self.text(column);
        choices
            .iter()
            .find(|choice| choice.0 == text || text.is_empty())
            .map(|choice| choice.1)
            .ok_or_else(|| {
                self.error(
                    column,
                    format!(
                        "`{text}` is not supported; use one of {}",
                        Vec::from_iter(choices.iter().map(|it| it.0)).join(", ")
                    ),
                )
            })
    }
}

/// Whether `own` is `name` but for capitals, two letters, or the last quarter.
fn is_slip(own: &str, name: &str) -> bool {
    let [own, name] = [own, name].map(str::to_lowercase);
    strsim::osa_distance(&own, &name) <= 2
        || (name.starts_with(&own) && 4 * own.len() >= 3 * name.len())
}

/// The words in the cells of `tables`, but for those in the `column` of their ids.
pub(super) fn words<'a>(tables: &'a [Table], column: &'a str) -> impl Iterator<Item = &'a str> {
    let rows = tables.iter().flat_map(Table::rows);
    let cells = rows.flat_map(move |row| {
        row.table
            .columns
            .iter()
            .zip(row.cells)
            .filter(move |it| it.0 != column && !it.0.ends_with("Name"))
    });
    cells
        .flat_map(|(_, cell)| cell.split(|letter: char| !letter.is_alphanumeric() && letter != '_'))
}

/// The rows of all `tables` by the id in their `column`.
pub(super) fn by_id<'a>(
    tables: &'a [Table],
    column: &str,
) -> Result<std::collections::HashMap<&'a str, Row<'a>>, Error> {
    let mut rows = std::collections::HashMap::new();
    for row in tables.iter().flat_map(Table::rows) {
        if rows.insert(row.text(column), row).is_some() {
            return Err(
                row.error(column, format!("`{}` has a row already; keep one", row.text(column)))
            );
        }
    }
    Ok(rows)
}
