//! Columns of numbers, text and times from a CSV file, as people save it.

mod body;
mod cell;
mod column;
mod dates;
mod dialect;
mod format;
mod groups;
mod matrix;
mod names;
mod remarks;
mod rows;

use std::fmt;
use std::path::{Path, PathBuf};

use super::text::{self, TextFile};
use crate::api::model::Model;
use crate::api::problem::Problem;
use crate::model::{Error, Named, record};
use body::Body;
pub(super) use cell::Cell;
use column::Column;
pub(super) use dates::{Order, SECONDS_PER_DAY, SECONDS_PER_HOUR, clock_seconds};
pub use format::CsvFormat;
use names::{folded, is_near, stray_element, words};
pub(super) use remarks::Marked;

const CSV_FILE: TextFile = TextFile {
    name: "a CSV file",
    max_bytes: 1 << 30,
    if_too_large: "split it into several files",
    if_not_text: "export it from its program as \"CSV UTF-8\"",
    decode: text::guessed,
};

/// The end of the message for a name that is not found.
const OTHER_HEADER: &str =
    " (if the names are on another line, give it as the `header_line` of a `CsvFormat`)";

/// The columns of a CSV file.
///
/// The encoding, the delimiter, the decimal mark and the header are found from the file. Titles above
/// the header, a row of units under it, comments and blank lines are passed over. Names match in any
/// letter case, and without a unit in brackets. A column of words is an error only if it is asked for as numbers.
#[derive(Clone)]
pub struct Columns {
    path: PathBuf,
    header_line: usize,
    format: CsvFormat,
    body: Body,
}

impl Columns {
    /// Reads a file of up to 1 GiB. [`CsvFormat`] reads one that does not show how it is written.
    ///
    /// # Errors
    /// If it cannot be read, is larger or has no header, or if a row does not fit the header or has an open quote.
    pub fn read_csv(path: impl AsRef<Path>) -> Result<Self, Error> {
        CsvFormat::new().read(path)
    }

    /// Reads a file whose text and format are first given to `prepare`, which knows the comments of its kind of file.
    pub(super) fn read(
        path: &Path,
        mut format: CsvFormat,
        prepare: fn(&mut String, &mut CsvFormat),
    ) -> Result<Self, Error> {
        format.check()?;
        let mut read = || {
            let mut text = text::read(path, &CSV_FILE)?;
            prepare(&mut text, &mut format);
            let (dialect, lines) = dialect::find(&text, format)?;
            let body = body::read(lines, &dialect, format.decimal_mark)?;
            Ok(Self { path: path.to_owned(), header_line: dialect.header_line, format, body })
        };
        read().map_err(|problem| Error::Read { path: path.to_owned(), problem })
    }

    /// The names of the columns, as the file has them.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.body.columns.iter().map(|column| column.name.as_str())
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.body.lines.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.body.lines.is_empty()
    }

    /// The column called `name`, with NaN for a missing value.
    ///
    /// # Errors
    /// If there is no such column or more than one, or it holds a word or a number that could be read in
    /// two ways.
    pub fn get(&self, name: &str) -> Result<&[f64], Error> {
        self.values(self.column(name)?)
    }

    /// The cells of the column called `name`, as the file has them, but without quotes and the spaces around them.
    ///
    /// # Errors
    /// If there is no such column, or more than one.
    pub fn text(&self, name: &str) -> Result<Vec<&str>, Error> {
        let column = self.column(name)?;
        Ok((0..self.len()).map(|row| column.text(row)).collect())
    }

    /// Whether a column is called `name`.
    pub(super) fn has(&self, name: &str) -> bool {
        !matches!(self.find(name, &|_| false), Ok(None))
    }

    /// Refuses a file that has no column called `name`.
    pub(super) fn require(&self, name: &str) -> Result<(), Error> {
        self.column(name).map(drop)
    }

    fn column(&self, name: &str) -> Result<&Column, Error> {
        // In a file of results, the names are those of a system, which tells cases apart.
        let is_results = self.are_results();
        let Some(column) = self.find(name, &|other| is_results && other != name)? else {
            let known = Vec::from_iter(
                self.body.columns.iter().map(|column| column.bare_name().to_owned()),
            );
            let problem =
                record::find(name, &known, &format!("the columns of line {}", self.header_line));
            return Err(self.error(format!("{}{OTHER_HEADER}", problem.err().unwrap_or_default())));
        };
        Ok(column)
    }

    /// A system for each row: `base`, with the values of the columns that are named as its parameters are.
    /// It does for states too.
    ///
    /// # Errors
    /// As [`Columns::get`]. Also if such a value is missing, if no column names a parameter, or if one
    /// all but does.
    pub fn systems<S: Named>(&self, base: &S) -> Result<Vec<S>, Error> {
        let (sources, mut values) =
            (self.sources(S::__NAME, &S::value_names())?, record::numbers(base));
        let system = |row: usize| {
            sources.iter().for_each(|&(place, column)| values[place] = column[row]);
            record::with_numbers(base, &values)
        };
        Ok((0..self.len()).map(system).collect())
    }

    /// A problem of a [`Model`] for each row: `base`, with the values of the columns that are named as its parameters are, or as
    /// its starts: `start.x`.
    ///
    /// # Errors
    /// As [`Columns::systems`]. Also if a column has the bare name of a state, which may or may not mean its start.
    pub fn problems(&self, base: &Problem<Model>) -> Result<Vec<Problem<Model>>, Error> {
        let (model, mut names) = (base.system(), base.system().parameters());
        let states = model.states();
        let is_unclear =
            |name: &&str| states.iter().any(|state| state == name) && !self.is_state(name);
        if let Some(name) = self.body.columns.iter().map(Column::bare_name).find(is_unclear) {
            return Err(self.error(format!(
                "line {}, column `{name}`: that is a state; call it `start.{name}` if it has the starts, or else rename it",
                self.header_line
            )));
        }
        names.extend(states.iter().map(|state| format!("start.{state}")));
        let sources = self.sources(&model.shape().name, &names)?;
        let problem = |row: usize| {
            sources.iter().fold(base.clone(), |problem, &(place, column)| {
                problem.with(&names[place], column[row])
            })
        };
        Ok((0..self.len()).map(problem).collect())
    }

    /// The place of each of the `names` of a `system` that has a column, with the values in that.
    fn sources(&self, system: &str, names: &[String]) -> Result<Vec<(usize, &[f64])>, Error> {
        let (mut sources, mut used, mut absent) = (Vec::new(), Vec::new(), Vec::new());
        let known = std::collections::HashSet::<&str>::from_iter(names.iter().map(String::as_str));
        for (place, name) in names.iter().enumerate() {
            let prefixed = self.find(&format!("param.{name}"), &|other| !other.ends_with(name))?;
            let is_of_another =
                |other: &str| other != name && (known.contains(other) || self.is_state(other));
            match prefixed
                .map_or_else(|| self.find(name, &is_of_another), |column| Ok(Some(column)))?
            {
                Some(column) => {
                    sources.push((place, self.complete_values(column)?));
                    used.push(column);
                }
                None => absent.push(name),
            }
        }
        self.check_matches((system, names), &used, &absent)?;
        Ok(sources)
    }

    /// Whether this is a file of results, in which `name` is a state or the time.
    fn is_state(&self, name: &str) -> bool {
        self.names().any(|other| other.strip_prefix("start.") == Some(name))
    }

    /// Whether this is a file of results.
    fn are_results(&self) -> bool {
        self.names().take(2).eq(["run", "status"]) || self.names().take(2).eq(["run", "when"])
    }

    /// Whether it is, and has the column `name` beside any parameters.
    fn is_result(&self, name: &str) -> bool {
        let is_fixed = ["run", "status"].contains(&name)
            || ["start.", "end.", "d("].iter().any(|it| name.starts_with(it));
        self.is_state(name) || (self.are_results() && is_fixed)
    }

    /// Refuses `used` columns that are none or stand for two parameters, and slips for `absent` names.
    fn check_matches(
        &self,
        (system, names): (&str, &[String]),
        used: &[&Column],
        absent: &[&String],
    ) -> Result<(), Error> {
        let line = self.header_line;
        let uses = |column: &Column| used.iter().filter(|it| std::ptr::eq(**it, column)).count();
        let absent = Vec::from_iter(absent.iter().map(|name| (name, words(name))));
        for column in &self.body.columns {
            let (name, uses) = (&column.name, uses(column));
            let may_be_meant = uses == 0 && !self.is_result(name);
            let own = if may_be_meant { words(name) } else { Vec::new() };
            let problem = match (uses, absent.iter().find(|(_, wanted)| is_near(&own, wanted))) {
                (2.., _) => format!(
                    "{system} has several names that differ from it only in case; write the one that you mean"
                ),
                (_, Some((other, _))) => format!(
                    "{system} has no such value; did you mean `{other}`? Call it so, with any unit in brackets, or else rename it"
                ),
                _ if may_be_meant => match stray_element(name, names, !absent.is_empty()) {
                    Some([first, last]) => format!(
                        "{system} has no such value; its elements are `{first}` to `{last}`, so give each a column of that name"
                    ),
                    None => continue,
                },
                _ => continue,
            };
            return Err(self.error(format!("line {line}, column `{name}`: {problem}")));
        }
        if used.is_empty() {
            let some = names[..names.len().min(12)].join(", ");
            return Err(self.error(format!(
                "no column of line {line} names a value of {system}; use names such as {some}{OTHER_HEADER}"
            )));
        }
        Ok(())
    }

    /// The one column that matches `name`, leaving aside those whose names are `of_another` thing.
    fn find(
        &self,
        name: &str,
        is_of_another: &dyn Fn(&str) -> bool,
    ) -> Result<Option<&Column>, Error> {
        let wanted = folded(name);
        let with = |label: fn(&Column) -> &str| {
            let matches = |it: &&Column| folded(label(it)) == wanted && !is_of_another(label(it));
            Vec::from_iter(self.body.columns.iter().filter(matches))
        };
        let whole = with(|column| &column.name);
        match (if whole.is_empty() { with(Column::bare_name) } else { whole })[..] {
            [first, second, ..] if first.name == second.name => Err(self.error(format!(
                "line {} has the column `{}` twice; rename or delete one",
                self.header_line, first.name
            ))),
            [first, second, ..] => Err(self.error(format!(
                "line {}, columns `{}` and `{}`: both could be `{name}`, as letter case and units do not count; rename one",
                self.header_line, first.name, second.name
            ))),
            [only] => Ok(Some(only)),
            [] => Ok(None),
        }
    }

    fn values<'a>(&self, column: &'a Column) -> Result<&'a [f64], Error> {
        column.fault.clone().map_or(Ok(&column.values), |fault| Err(self.error(fault)))
    }

    fn complete_values<'a>(&self, column: &'a Column) -> Result<&'a [f64], Error> {
        let values = self.values(column)?;
        match values.iter().position(|value| value.is_nan()) {
            Some(row) => Err(self.missing(row, &column.name)),
            None => Ok(values),
        }
    }

    /// The error for a cell that must have a value.
    pub(super) fn missing(&self, row: usize, name: &str) -> Error {
        self.error_at(row, name, "the value is missing; fill it in, or delete the row")
    }

    /// The error for a `problem` with the cell of `row` in the column `name`.
    pub(super) fn error_at(&self, row: usize, name: &str, problem: impl fmt::Display) -> Error {
        self.error(format!("line {}, column `{name}`: {problem}", self.body.lines[row]))
    }

    pub(super) fn error(&self, problem: String) -> Error {
        Error::Read { path: self.path.clone(), problem }
    }
}

impl fmt::Debug for Columns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Vec::from_iter(self.names());
        f.debug_struct("Columns")
            .field("names", &names)
            .field("rows", &self.len())
            .finish_non_exhaustive()
    }
}
