//! Columns of numbers from a CSV file, as people save it.

mod cell;
mod column;
mod dialect;
mod text;

use std::fmt;
use std::path::{Path, PathBuf};

use crate::model::{Error, Named, record};
use cell::Cell;
use column::Column;

/// The columns of a CSV file.
///
/// The encoding, the delimiter, the decimal mark and the header are found from the file. Titles above
/// the header, a row of units under it, comments and blank lines are passed over. Names match in any
/// letter case, and without a unit in brackets. A column of words is an error only if it is asked for.
#[derive(Clone)]
pub struct Columns {
    path: PathBuf,
    header_line: u64,
    columns: Vec<Column>,
    /// The line of each row.
    lines: Vec<u64>,
}

/// A name as it is compared. The sign for micro is also the letter mu.
fn folded(name: &str) -> String {
    name.to_lowercase().replace('\u{b5}', "\u{3bc}")
}

/// Whether `cells` are called a total, and one is that of its column so far.
fn is_total(cells: &[&str], columns: &[Column]) -> bool {
    let label = cells[0].trim_end_matches(':');
    ["total", "totals", "grand total", "sum"].iter().any(|word| word.eq_ignore_ascii_case(label))
        && cells.iter().zip(columns).any(|(text, column)| column.adds_up_to(text))
}

impl Columns {
    /// Reads a file of up to 1 GiB.
    ///
    /// # Errors
    /// If it cannot be read, is larger, has no header or one name twice, or has a row wider than the header.
    pub fn read_csv(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::read(path).map_err(|problem| Error::Read { path: path.to_owned(), problem })
    }

    fn read(path: &Path) -> Result<Self, String> {
        let text = text::read(path)?;
        let dialect::Dialect { delimiter, header, last_line } = dialect::find(&text)?;
        let (names, header_line, mut lines) = (&header.texts, header.line, Vec::new());
        let mut seen = std::collections::HashSet::new();
        if let Some(name) = names.iter().find(|name| !name.is_empty() && !seen.insert(*name)) {
            return Err(format!(
                "line {header_line} has the column `{name}` twice; rename or delete one"
            ));
        }
        let mut columns = Vec::from_iter(names.iter().map(|name| Column::new(name)));
        dialect::for_rows(&text, delimiter, |line, cells| {
            let is_comment = cells[0].starts_with("# ")
                || (cells[0].starts_with('#')
                    && cells.len() < names.len()
                    && Cell::of(cells[0]) == Cell::Text);
            if line <= last_line || is_comment || is_total(cells, &columns) {
                return Ok(true);
            }
            if cells.len() > names.len() {
                return Err(format!(
                    "line {line} has {} cells, but line {header_line} names {} columns; name them all, and where \
                     commas part the cells, write decimals with a point",
                    cells.len(),
                    names.len()
                ));
            }
            let padded = cells.iter().chain(std::iter::repeat(&""));
            columns.iter_mut().zip(padded).for_each(|(column, text)| column.push(line, text));
            lines.push(line);
            Ok(true)
        })?;

        // Where semicolons part the cells, a point may well part thousands. Elsewhere a comma may.
        let has = |side: usize| columns.iter().any(|column| column.shows(side));
        let decimal = [!has(1) && (has(0) || delimiter != b';'), has(1) && !has(0)];
        columns.iter_mut().for_each(|column| column.fault = column.find_fault(decimal));
        Ok(Self { path: path.to_owned(), header_line, columns, lines })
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
        let is_results =
            self.names().take(2).eq(["run", "status"]) || self.names().take(2).eq(["run", "when"]);
        let Some(column) = self.find(name, &|other| is_results && other != name)? else {
            let known =
                Vec::from_iter(self.columns.iter().map(|column| column.bare_name().to_owned()));
            let problem =
                record::find(name, &known, &format!("the columns of line {}", self.header_line));
            return Err(self.error(problem.err().unwrap_or_default()));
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
        let (names, mut sources, mut absent) = (S::value_names(), Vec::new(), Vec::new());
        let known = std::collections::HashSet::<&str>::from_iter(names.iter().map(String::as_str));
        for (place, name) in names.iter().enumerate() {
            let prefixed =
                self.columns.iter().find(|column| column.name.strip_prefix("param.") == Some(name));
            let is_of_another =
                |other: &str| other != name && (known.contains(other) || self.is_state(other));
            match prefixed
                .map_or_else(|| self.find(name, &is_of_another), |column| Ok(Some(column)))?
            {
                Some(column) => sources.push((place, column, self.complete_values(column)?)),
                None => absent.push(name),
            }
        }
        self.check_matches::<S>(&Vec::from_iter(sources.iter().map(|source| source.1)), &absent)?;
        let mut values = record::numbers(base);
        let system = |row: usize| {
            sources.iter().for_each(|&(place, _, column)| values[place] = column[row]);
            record::with_numbers(base, &values)
        };
        Ok((0..self.len()).map(system).collect())
    }

    /// Whether this is a file of results, in which `name` is a state or the time.
    fn is_state(&self, name: &str) -> bool {
        self.names().any(|other| other.strip_prefix("start.") == Some(name))
    }

    /// Refuses `used` columns that are none or stand for two parameters, and slips for `absent` names.
    fn check_matches<S: Named>(&self, used: &[&Column], absent: &[&String]) -> Result<(), Error> {
        let (line, system) = (self.header_line, S::__NAME);
        let uses = |column: &Column| used.iter().filter(|it| std::ptr::eq(**it, column)).count();
        for column in &self.columns {
            let (name, bare) = (&column.name, folded(column.bare_name()));
            let is_slip = |other: &&&String| {
                let digits = |name: &str| String::from_iter(name.matches(char::is_numeric));
                bare.chars().count() >= 6
                    && digits(other) == digits(&bare)
                    && strsim::osa_distance(&bare, &folded(other)) == 1
            };
            let problem = match (uses(column), absent.iter().find(is_slip)) {
                (2.., _) => format!(
                    "{system} has several names that differ from it only in case; write the one that you mean"
                ),
                (0, Some(other)) if !self.is_state(name) => format!(
                    "{system} has no such value; did you mean `{other}`? If not, rename the column"
                ),
                _ => continue,
            };
            return Err(self.error(format!("line {line}, column `{name}`: {problem}")));
        }
        if used.is_empty() {
            let names = S::value_names();
            let some = names[..names.len().min(12)].join(", ");
            return Err(self.error(format!(
                "no column of line {line} names a value of {system}; use names such as {some}"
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
