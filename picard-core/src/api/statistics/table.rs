//! Results as a table with a row for each grid point, result and time.

use std::fmt;

use super::labels::Labels;
use crate::api::results::Summary;
use crate::model::StatusCode;
use crate::study::Tally;

/// A printed table has at most so many rows from its start, and as many from its end.
const SHOWN: usize = 12;

pub(crate) enum Cell {
    Text(String),
    Count(usize),
    Number(f64),
    /// A value that the user has given, which is shown with more digits.
    Label(f64),
    Blank,
}

/// Gives the cells that follow the labels, from a grid point, a column, and which of that column's rows it is.
pub(super) type Cells<'a> = Box<dyn Fn(usize, usize, usize) -> Vec<Cell> + 'a>;

/// A table whose rows are made as they are asked for.
pub(crate) struct Sheet<'a> {
    pub header: Vec<String>,
    tally: &'a Tally,
    /// The name, the column and the time of each value at a grid point, and the rows of each.
    values: Vec<(String, usize, Option<f64>)>,
    repeats: usize,
    has_times: bool,
    cells: Cells<'a>,
}

impl<'a> Sheet<'a> {
    /// The table with `repeats` rows for each value, whose `cells` have these `headings`.
    pub(super) fn new(
        (tally, labels): (&'a Tally, &Labels),
        headings: &[&str],
        repeats: usize,
        cells: Cells<'a>,
    ) -> Self {
        let end_early = [StatusCode::Stopped, StatusCode::Steady]
            .iter()
            .any(|&code| tally.outcomes.groups.contains_key(&(code as u8)));
        let values = labels.all(end_early).into_iter().flat_map(|series| {
            series
                .columns
                .into_iter()
                .map(move |(column, time)| (series.name.clone(), column, time))
        });
        let (has_times, is_taken) =
            (labels.columns.samples > 0, |name: &str| name == "result" || headings.contains(&name));
        let own = |kind: &str, name: &str| {
            if is_taken(name) { format!("{kind}.{name}") } else { name.to_owned() }
        };
        let mut header =
            Vec::from_iter(tally.survey.design.axes.iter().map(|axis| own("param", &axis.name)));
        header.push("result".to_owned());
        header.extend(has_times.then(|| own("state", &labels.shape.time)));
        header.extend(headings.iter().map(ToString::to_string));
        Self { header, tally, values: values.collect(), repeats, has_times, cells }
    }

    pub fn rows(&self) -> usize {
        self.tally.survey.design.points * self.values.len() * self.repeats
    }

    pub fn row(&self, row: usize) -> Vec<Cell> {
        let (value, repeat) = (row / self.repeats, row % self.repeats);
        let (point, (name, column, time)) =
            (value / self.values.len(), &self.values[value % self.values.len()]);
        let mut cells =
            Vec::from_iter(self.tally.survey.design.point(point).into_iter().map(Cell::Label));
        cells.push(Cell::Text(name.clone()));
        cells.extend(self.has_times.then(|| time.map_or(Cell::Blank, Cell::Label)));
        cells.extend((self.cells)(point, *column, repeat));
        cells
    }
}

/// A number to so many `digits`.
fn rounded(value: f64, digits: usize) -> String {
    let short: f64 = format!("{value:.0$e}", digits - 1).parse().unwrap_or(value);
    if short == 0.0 || (1e-3..1e6).contains(&short.abs()) {
        short.to_string()
    } else {
        format!("{short:e}")
    }
}

/// Prints the first and the last rows, the runs by status, and the values of the first run of each failure.
impl fmt::Display for Sheet<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = |cell| match cell {
            Cell::Text(text) => text,
            Cell::Count(count) => count.to_string(),
            Cell::Number(value) => rounded(value, 5),
            Cell::Label(value) => rounded(value, 9),
            Cell::Blank => String::new(),
        };
        let hidden = SHOWN.min(self.rows())..self.rows().saturating_sub(SHOWN).max(SHOWN);
        let shown = (0..hidden.start).chain(hidden.end..self.rows());
        let mut lines = vec![self.header.clone()];
        lines.extend(shown.map(|row| self.row(row).into_iter().map(text).collect()));
        let widths = Vec::from_iter(
            (0..self.header.len()).map(|k| lines.iter().map(|line| line[k].chars().count()).max()),
        );
        for (number, line) in lines.iter().enumerate() {
            let cells = line
                .iter()
                .zip(&widths)
                .map(|(cell, width)| format!("{cell:>0$}", width.unwrap_or(0)));
            writeln!(f, "{}", Vec::from_iter(cells).join("  "))?;
            if number == SHOWN && !hidden.is_empty() {
                writeln!(f, "... and {} more rows, which `write_csv` has too", hidden.len())?;
            }
        }
        Summary::of(&self.tally.outcomes).fmt(f)?;
        let design = &self.tally.survey.design;
        let has_failed =
            |code: u8| StatusCode::ended(code.into()).is_some_and(|code| !code.is_ok());
        for &[_, run, _] in
            self.tally.outcomes.groups.iter().filter(|it| has_failed(*it.0)).map(|it| it.1)
        {
            let values = Vec::from_iter(
                design.named_values(run).map(|(name, value)| format!("{name} = {value:?}")),
            );
            if !values.is_empty() {
                write!(f, "\nRun {run} has {}.", values.join(", "))?;
            }
        }
        Ok(())
    }
}
