//! One column, and what may be wrong with it.

use super::cell::{Cell, other_mark};
use super::names::without_unit;

#[derive(Clone, Default)]
pub(super) struct Column {
    pub name: String,
    pub values: Vec<f64>,
    /// The texts of all cells, one after another, and where each ends.
    texts: String,
    ends: Vec<u32>,
    /// The line and the text of its first cell that is no number.
    word: Option<(usize, String)>,
    /// The line and the text of its first ambiguous number, with a point and with a comma.
    ambiguous: [Option<(usize, String)>; 2],
    /// Whether it has a clear decimal point, and a clear decimal comma.
    marks: [bool; 2],
    /// Why it cannot be used as numbers, from all that.
    pub fault: Option<String>,
}

impl Column {
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    /// Whether it is all numbers, and shows that the point (0) or the comma (1) is the decimal mark.
    pub fn shows(&self, side: usize) -> bool {
        self.word.is_none() && self.marks[side]
    }

    /// Adds a cell, of a file whose `decimal` mark may be stated.
    pub fn push(&mut self, line: usize, text: &str, decimal: Option<char>) {
        self.texts.push_str(text);
        self.ends.push(self.texts.len() as u32);
        let note = |first: &mut Option<_>| _ = first.get_or_insert_with(|| (line, text.to_owned()));
        let cell = decimal.into_iter().fold(Cell::of(text), Cell::with_mark);
        match cell {
            Cell::Text => note(&mut self.word),
            Cell::Ambiguous(_, mark) => note(&mut self.ambiguous[usize::from(mark == ',')]),
            Cell::Number(_, Some(mark)) => self.marks[usize::from(mark == ',')] = true,
            _ => {}
        }
        let (Cell::Number(value, _) | Cell::Ambiguous(value, _)) = cell else {
            return self.values.push(f64::NAN);
        };
        self.values.push(value);
    }

    /// The cell of `row`, as the file has it.
    pub fn text(&self, row: usize) -> &str {
        let start = row.checked_sub(1).map_or(0, |above| self.ends[above]);
        &self.texts[start as usize..self.ends[row] as usize]
    }

    /// If `text` is a number, whether that is the sum of its two or more numbers, but for the rounding of what is shown.
    pub fn adds_up_to(&self, text: &str) -> Option<bool> {
        let (Cell::Number(total, _) | Cell::Ambiguous(total, _)) = Cell::of(text) else {
            return None;
        };
        let sum: f64 = self.values.iter().filter(|value| !value.is_nan()).sum();
        Some(self.values.len() > 1 && (sum - total).abs() <= 1e-3 * total.abs())
    }

    /// Its first fault, where a point and a comma are surely `decimal` marks or not, and the data begin on `first_line`.
    pub fn find_fault(&self, decimal: [bool; 2], first_line: usize) -> Option<String> {
        let name = &self.name;
        if let Some((line, text)) = &self.word {
            let text = String::from_iter(text.chars().take(40));
            let remedy = match Cell::of(&text) {
                cell if cell.is_numeric() => {
                    " with the `decimal_mark` that is stated; write all with that one"
                }
                _ if *line == first_line => {
                    "; write it as 12500.5 or 3e7, or leave it empty. If that whole line holds units, begin it with `# `; if it holds the \
                     names, give it as the `header_line` of a `CsvFormat`"
                }
                _ => "; write it as 12500.5 or 3e7, or leave it empty",
            };
            return Some(format!("line {line}, column `{name}`: {text:?} is not a number{remedy}"));
        }
        let (side, (line, text)) = (0..2)
            .filter(|&side| !decimal[side])
            .find_map(|side| Some((side, self.ambiguous[side].as_ref()?)))?;
        let mark = ['.', ','][side];
        Some(format!(
            "line {line}, column `{name}`: {text} could be {} or {}; give the `decimal_mark` of a \
             `CsvFormat`, and do not mix `{mark}` with `{}`",
            text.replace(mark, "."),
            text.replace(mark, ""),
            other_mark(mark)
        ))
    }

    pub fn bare_name(&self) -> &str {
        without_unit(&self.name)
    }
}
