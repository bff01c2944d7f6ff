//! Finding the delimiter, the header and the first row of data.

use super::cell::Cell;
use super::format::CsvFormat;
use super::names::without_unit;
use super::remarks::{Marked, are_units};
use super::rows::{Lines, Row};

/// How many rows show the dialect.
const SAMPLE: usize = 200;
/// In the order of preference: a comma may also be a decimal mark.
pub(super) const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];

pub(super) struct Dialect {
    pub delimiter: u8,
    pub names: Vec<String>,
    pub header_line: usize,
    /// The line of the header, or of the units under it.
    pub last_line: usize,
    /// The places of the columns that hold numbers.
    pub numeric: Vec<usize>,
}

/// A row of the sample. A lone `#` before a space is no cell of it.
struct Sampled {
    line: usize,
    texts: Vec<String>,
    cells: Vec<Cell>,
    is_comment: bool,
    width: usize,
    begins_quoted: bool,
}

impl Sampled {
    fn new(Row { line, mut cells, width, begins_quoted, .. }: Row, delimiter: u8) -> Self {
        let is_comment = Marked::of(cells, width == 1) == Marked::Comment;
        if delimiter == b' ' && is_comment && cells[0].bytes().all(|byte| byte == b'#') {
            cells = &cells[1..];
        }
        // `INF` is a name as well as a number, and a cell that begins with `#` may hide one.
        let cell = |text: &&str| match Cell::of(text) {
            Cell::Number(value, _) if value.is_infinite() => Cell::Missing,
            _ if text.starts_with('#') => Cell::Missing,
            cell => cell,
        };
        Self {
            line,
            texts: cells.iter().map(|&text| text.to_owned()).collect(),
            cells: cells.iter().map(cell).collect(),
            is_comment,
            width,
            begins_quoted,
        }
    }

    fn has_numbers(&self) -> bool {
        self.cells.iter().any(|cell| cell.is_numeric())
    }

    fn is_of_units(&self, numeric: &[usize]) -> bool {
        are_units(&Vec::from_iter(self.texts.iter().map(String::as_str)), numeric)
    }

    /// Whether it has numbers, and no word where they belong.
    fn is_data(&self, numeric: &[usize]) -> bool {
        self.has_numbers() && numeric.iter().all(|&k| self.cells.get(k) != Some(&Cell::Text))
    }

    /// Whether it names most columns of numbers. The first may go without a name, as the index of a data frame does, and then R gives it no cell.
    fn names_most(&self, numeric: &[usize]) -> bool {
        let is_shifted = |k: usize| self.begins_quoted && k == self.texts.len();
        let is_named = |&&k: &&usize| {
            is_shifted(k) || self.texts.get(k).is_some_and(|text| k == 0 || !text.is_empty())
        };
        2 * numeric.iter().filter(is_named).count() > numeric.len()
    }

    /// The share of its cells that are single words, as those of a title seldom are.
    fn share_of_names(&self) -> f64 {
        let is_name = |text: &&String| !without_unit(text).contains([' ', ':']);
        self.texts.iter().filter(is_name).count() as f64 / self.texts.len() as f64
    }

    /// Whether it is a title over the header `below`, and that is not its units or a row of data.
    fn is_title_of(&self, below: &Self, numeric: &[usize]) -> bool {
        let words = Vec::from_iter(
            numeric
                .iter()
                .filter(|&&k| below.cells.get(k) == Some(&Cell::Text))
                .map(|&k| &below.texts[k]),
        );
        let is_header = !below.has_numbers()
            && 2 * words.len() > numeric.len()
            && (words.len() == 1 || words.iter().any(|word| *word != words[0]));
        let is_of_letters = below.texts.iter().all(|text| text.len() == 1 && text != "-");
        let is_prose = below.share_of_names() > self.share_of_names();
        is_header
            && match below.is_of_units(numeric) {
                true => is_prose && is_of_letters,
                false => {
                    is_prose
                        || below.texts.len() > self.texts.len()
                        || below.line > self.line + 1
                        || below.texts.len() == 1
                }
            }
    }
}

/// The first rows of a file, as one delimiter parts them.
struct Sample {
    delimiter: u8,
    rows: Vec<Sampled>,
    numeric: Vec<usize>,
}

impl Sample {
    fn new(lines: Lines, delimiter: u8) -> Result<Self, String> {
        let (mut rows, mut counted) = (Vec::new(), 0);
        lines.for_rows(delimiter, |row| {
            let row = Sampled::new(row, delimiter);
            counted += usize::from(!row.is_comment);
            rows.extend((!row.texts.is_empty()).then_some(row));
            Ok(counted < SAMPLE && rows.len() < SAMPLE * SAMPLE)
        })?;
        Ok(Self { delimiter, numeric: numeric_columns(&rows), rows })
    }

    /// The place of the next row after that at `at` that is no comment.
    fn next(&self, at: usize) -> Option<usize> {
        (at + 1..self.rows.len()).find(|&below| !self.rows[below].is_comment)
    }

    /// The place of the header: the first row of words that names the columns and is no title. Failing that, it is the one
    /// such comment above the numbers, or a row that has numbers among its names.
    fn find_header(&self) -> Option<usize> {
        let Self { rows, numeric, .. } = self;
        let plain = || (0..rows.len()).filter(|&at| !rows[at].is_comment);
        if numeric.is_empty() {
            return plain()
                .find(|&at| !rows[at].has_numbers())
                .or(rows.len().checked_sub(1).filter(|&at| rows[at].is_comment));
        }
        // Numbers in every column are data, which a header under them would lose.
        let is_full =
            |row: &Sampled| row.is_data(numeric) && row.cells.len() > numeric[numeric.len() - 1];
        let is_keyed = |row: &Sampled| numeric.len() == 1 && row.cells[0] == Cell::Text;
        let first_data =
            plain().find(|&at| is_full(&rows[at]) && !is_keyed(&rows[at])).unwrap_or(rows.len());
        let is_of_words = |&at: &usize| {
            at < first_data && !rows[at].has_numbers() && rows[at].names_most(numeric)
        };
        let tops_data = |&at: &usize| {
            let below = rows[at + 1..]
                .iter()
                .find(|row| !row.is_comment && row.has_numbers() && !row.is_of_units(numeric));
            below.is_some_and(|row| row.is_data(numeric))
        };
        let of_words = || plain().filter(is_of_words);
        let first_number = plain().find(|&at| rows[at].has_numbers())?;
        let is_commented = |at: &usize| rows[*at].is_comment && is_of_words(at);
        let commented = || (0..first_number).filter(is_commented);
        let is_as_wide = |&at: &usize| rows[at].texts.len() >= rows[first_number].texts.len();
        let is_wider = |&at: &usize| rows[at].texts.len() > rows[first_number].width;
        let fitting = Vec::from_iter(commented().filter(is_as_wide).filter(|at| !is_wider(at)));
        let commented = match fitting[..] {
            [] => commented().next_back(),
            [at] => Some(at),
            [at, units] if rows[units].is_of_units(numeric) => Some(at),
            _ => None,
        };
        let has_word =
            |&at: &usize| numeric.iter().any(|&k| rows[at].cells.get(k) == Some(&Cell::Text));
        let Some(mut at) = of_words().find(tops_data).or_else(|| of_words().next()) else {
            return commented.or_else(|| {
                plain()
                    .rfind(|&at| at < first_data && rows[at].names_most(numeric) && has_word(&at))
            });
        };
        while let Some(below) =
            self.next(at).filter(|&below| rows[at].is_title_of(&rows[below], numeric))
        {
            at = below;
        }
        // Units, or a row of data without numbers, may follow a header that is a comment.
        Some(
            commented
                .filter(|&above| {
                    above < at
                        && (!has_word(&at)
                            || (rows[at].is_of_units(numeric)
                                && rows[at].texts.concat().contains('/')))
                })
                .unwrap_or(at),
        )
    }

    /// Its dialect with the header at `at`, and the rank of that among those of other delimiters.
    fn dialect(&self, at: usize) -> (Dialect, [bool; 4]) {
        let Self { delimiter, rows, numeric } = self;
        let last = self.next(at).filter(|&below| rows[below].is_of_units(numeric)).unwrap_or(at);
        // R begins each row with a name of its own, for which the header has no cell.
        let is_named = |(k, row): (usize, &Sampled)| {
            row.begins_quoted
                && row.width == rows[at].width + 1
                && (*delimiter != b',' || row.texts[0] == (k + 1).to_string())
        };
        let has_row_names = rows[at].begins_quoted
            && last + 1 < rows.len()
            && rows[last + 1..].iter().enumerate().all(is_named);
        let names = Vec::from_iter(
            has_row_names.then(String::new).into_iter().chain(rows[at].texts.iter().cloned()),
        );
        let fits = !numeric.is_empty()
            && rows[last + 1..].iter().all(|row| row.is_comment || row.texts.len() <= names.len());
        let is_split = names.len() > 1 && (fits || *delimiter != b' ');
        let dialect = Dialect {
            delimiter: *delimiter,
            names,
            header_line: rows[at].line,
            last_line: rows[last].line,
            numeric: numeric.clone(),
        };
        (dialect, [is_split && !numeric.is_empty(), fits, is_split, !numeric.is_empty()])
    }
}

/// The dialect of `text`, and its lines from where that begins.
pub(super) fn find(text: &str, format: CsvFormat) -> Result<(Dialect, Lines<'_>), String> {
    let first = text.lines().next().unwrap_or("").trim_matches(['"', ' ']).to_ascii_lowercase();
    let directed =
        first.strip_prefix("sep=").and_then(|rest| rest.chars().next()).filter(char::is_ascii);
    let delimiters = format
        .delimiter
        .or(directed)
        .map_or(DELIMITERS.to_vec(), |delimiter| vec![delimiter as u8]);
    let first_line = format.header_line.unwrap_or(if directed.is_some() { 2 } else { 1 });
    let no_header = || {
        match format.header_line {
        Some(line) => format!("line {line} is empty or past the end; give the line of the names as `header_line`"),
        None => "no line names the columns; put their names above the numbers, or if several comments could be them, give their line as the `header_line` of a `CsvFormat`".to_owned(),
    }
    };
    let lines = Lines { text, first_line: 1 }.from(first_line).ok_or_else(no_header)?;
    let samples = delimiters
        .into_iter()
        .map(|delimiter| Sample::new(lines, delimiter))
        .collect::<Result<Vec<_>, _>>()?;
    let dialect = |sample: &Sample| match format.header_line {
        Some(line) => sample.rows.first().filter(|row| row.line == line).map(|_| sample.dialect(0)),
        None => sample.find_header().map(|at| sample.dialect(at)),
    };
    let best = samples.iter().filter_map(dialect).min_by_key(|&(_, rank)| std::cmp::Reverse(rank));
    // One column of words is no reading of a file that has several of numbers.
    let has_table = samples.iter().any(|sample| sample.numeric.len() > 1);
    best.filter(|(_, rank)| rank.contains(&true) || !has_table || format.header_line.is_some())
        .map(|(dialect, _)| (dialect, lines))
        .ok_or_else(no_header)
}

/// The columns that hold more numbers than words, in the later half of the rows that have any numbers.
fn numeric_columns(rows: &[Sampled]) -> Vec<usize> {
    let data = Vec::from_iter(rows.iter().filter(|row| row.has_numbers() && !row.is_comment));
    let data = &data[data.len() / 2..];
    let votes = |k: usize| -> isize {
        let cells = data.iter().filter_map(|row| row.cells.get(k));
        cells.map(|&cell| isize::from(cell.is_numeric()) - isize::from(cell == Cell::Text)).sum()
    };
    (0..data.iter().map(|row| row.cells.len()).max().unwrap_or(0))
        .filter(|&k| votes(k) > 0)
        .collect()
}
