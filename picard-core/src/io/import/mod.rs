//! Columns of numbers from a CSV file, as people save it.

mod body;
mod cell;
mod column;
mod dialect;
mod format;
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
use column::Column;
pub use format::CsvFormat;
use names::{folded, is_near, stray_element, words};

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
/// letter case, and without a unit in brackets. A column of words is an error only if it is asked for.
#[derive(Clone)]
pub struct Columns {
    path: PathBuf,
    header_line: usize,
    columns: Vec<Column>,
    /// The line of each row.
    lines: Vec<usize>,
}

impl Columns {
    /// Reads a file of up to 1 GiB. [`CsvFormat`] reads one that does not show how it is written.
    ///
    /// # Errors
    /// If it cannot be read, is larger or has no header, or if a row does not fit the header or has an open quote.
    pub fn read_csv(path: impl AsRef<Path>) -> Result<Self, Error> {
        CsvFormat::new().read(path)
    }

    fn read(path: &Path, format: CsvFormat) -> Result<Self, String> {
        let text = text::read(path, &CSV_FILE)?;
        let (dialect, lines) = dialect::find(&text, format)?;
        let (columns, lines) = body::read(lines, &dialect, format.decimal_mark)?;
        Ok(Self { path: path.to_owned(), header_line: dialect.header_line, columns, lines })
    }

    /// The names of the columns, as the file has them.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.lines.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// The column called `name`, with NaN for a missing value.
    ///
    /// # Errors
    /// If there is no such column or more than one, or it holds a word or a number that could be read in
    /// two ways.
    pub fn get(&self, name: &str) -> Result<&[f64], Error> {
        // In a file of results, the names are those of a system, which tells cases apart.
        let is_results = self.are_results();
        let Some(column) = self.find(name, &|other| is_results && other != name)? else {
            let known =
                Vec::from_iter(self.columns.iter().map(|column| column.bare_name().to_owned()));
            let problem =
                record::find(name, &known, &format!("the columns of line {}", self.header_line));
            return Err(self.error(format!("{}{OTHER_HEADER}", problem.err().unwrap_or_default())));
        };
        self.values(column)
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
        if let Some(name) = self.columns.iter().map(Column::bare_name).find(is_unclear) {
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
        for column in &self.columns {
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
            Vec::from_iter(self.columns.iter().filter(matches))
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
            Some(row) => Err(self.error(format!(
                "line {}, column `{}`: the value is missing; fill it in, or delete the row",
                self.lines[row], column.name
            ))),
            None => Ok(values),
        }
    }

    fn error(&self, problem: String) -> Error {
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
