//! Finding the delimiter, the header and the first row of data.

use super::cell::Cell;

/// How many rows show the dialect.
const SAMPLE: usize = 200;
/// In the order of preference: a comma may also be a decimal mark.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];
/// Units that could be names. Others show by their signs, as `mg/L` and `[h]` do.
const UNITS: &str = "s sec ms min h hr hrs d day days hour hours week weeks year years m cm mm um nm km g kg mg ug \
    ng l ml ul dl mol mmol umol nmol k c v mv a ma hz n j w pa kpa bar ppm au rad deg none units dimensionless";

/// A row that is not blank.
pub(super) struct TextRow {
    pub line: u64,
    pub texts: Vec<String>,
    cells: Vec<Cell>,
}

pub(super) struct Dialect {
    pub delimiter: u8,
    pub header: TextRow,
    /// The line of the header, or of the units under it.
    pub last_line: u64,
}

/// Gives `each` the line and the cells of every row that is neither blank nor a Markdown fence, until it
/// returns false.
pub(super) fn for_rows(
    text: &str,
    delimiter: u8,
    mut each: impl FnMut(u64, &[&str]) -> Result<bool, String>,
) -> Result<(), String> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    while reader
        .read_record(&mut record)
        .map_err(|error| format!("{error}; save it again as CSV"))?
    {
        // The position is that after the row before, and so before any empty lines.
        let (line, byte) = record.position().map_or((0, 0), |at| (at.line(), at.byte() as usize));
        let line = line + text[byte..].bytes().take_while(|&byte| byte == b'\n').count() as u64;
        let cells = record.iter().map(|cell| cell.trim().trim_matches('"').trim());
        let mut cells = Vec::from_iter(cells.filter(|cell| delimiter != b' ' || !cell.is_empty()));
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        if cells.is_empty() || cells[0].starts_with("```") {
            continue;
        }
        if !each(line, &cells)? {
            break;
        }
    }
    Ok(())
}

impl TextRow {
    fn has_numbers(&self) -> bool {
        self.cells.iter().any(|cell| cell.is_numeric())
    }

    fn is_comment(&self) -> bool {
        self.texts[0].starts_with('#') && self.cells[0] == Cell::Text
    }

    /// The share of its cells that satisfy `test`.
    fn share(&self, test: impl Fn(&str) -> bool) -> f64 {
        self.texts.iter().filter(|text| test(text)).count() as f64 / self.texts.len() as f64
    }

    fn is_of_units(&self) -> bool {
        let is_unit = |text: &str| {
            let has_sign = text.starts_with(['(', '['])
                || text.contains(['/', '%', '°', 'µ', 'μ', '^', '⁻', '²']);
            ["", "-", "1"].contains(&text)
                || (has_sign && !text.contains([' ', '_']) && !text.starts_with("d("))
                || text.ends_with("-1")
                || UNITS.split_whitespace().any(|unit| unit.eq_ignore_ascii_case(text))
        };
        let is_data = |(text, cell): (&String, &Cell)| cell.is_numeric() && text != "1";
        // A 1 beside a word may be a row of data with a slip in it.
        let is_named_unit = |(text, cell): (&String, &Cell)| *cell == Cell::Text && is_unit(text);
        let may_be_data =
            self.has_numbers() && !self.texts.iter().zip(&self.cells).any(is_named_unit);
        let is_dimensionless =
            self.share(|text| ["", "-"].contains(&text)) == 1.0 && self.texts.len() > 1;
        (self.cells.contains(&Cell::Text) || is_dimensionless)
            && !may_be_data
            && !self.texts.iter().zip(&self.cells).any(is_data)
            && self.share(is_unit) >= 0.5
    }

    /// Whether all its cells are single words, as those of a title seldom are.
    fn is_of_names(&self) -> bool {
        self.share(|text| !text.is_empty() && !text.contains([' ', ':'])) == 1.0
    }
}

/// A dialect, and how well it fits.
struct Candidate {
    dialect: Dialect,
    /// Whether it has columns of numbers.
    has_numbers: bool,
    /// Whether also no row is wider than the header.
    fits: bool,
}

pub(super) fn find(text: &str) -> Result<Dialect, String> {
    let first = text.lines().next().unwrap_or("").trim_matches(['"', ' ']).to_ascii_lowercase();
    let stated =
        first.strip_prefix("sep=").and_then(|rest| rest.bytes().next()).filter(u8::is_ascii);
    let delimiters = stated.map_or(DELIMITERS.to_vec(), |delimiter| vec![delimiter]);
    let candidates = delimiters.into_iter().filter_map(|delimiter| Candidate::new(text, delimiter));
    let rank = |Candidate { dialect, has_numbers, fits }: &Candidate| {
        let is_split = dialect.header.texts.len() > 1 && (*fits || dialect.delimiter != b' ');
        (is_split && *has_numbers, *fits, is_split)
    };
    let best = candidates.min_by_key(|candidate| std::cmp::Reverse(rank(candidate)));
    best.map(|candidate| candidate.dialect)
        .ok_or_else(|| "no line names the columns; put their names above the numbers".to_owned())
}

impl Candidate {
    fn new(text: &str, delimiter: u8) -> Option<Self> {
        let mut rows = Vec::new();
        let collect = |line, texts: &[&str]| {
            let cells = texts.iter().map(|text| Cell::of(text)).collect();
            let is_directive = line == 1 && texts[0].to_ascii_lowercase().starts_with("sep=");
            let texts = texts.iter().map(|&text| text.to_owned()).collect();
            rows.extend((!is_directive).then_some(TextRow { line, texts, cells }));
            Ok(rows.len() < SAMPLE)
        };
        for_rows(text, delimiter, collect).ok()?;

        let numeric = numeric_columns(&rows);
        // A first column may go without a name, as the index of a data frame does.
        let names_all = |row: &TextRow| {
            let is_named =
                |&k: &usize| row.texts.get(k).is_some_and(|text| k == 0 || !text.is_empty());
            !row.has_numbers() && 2 * numeric.iter().filter(|k| is_named(k)).count() > numeric.len()
        };
        let is_data = |row: &TextRow| {
            row.has_numbers() && numeric.iter().all(|&k| row.cells.get(k) != Some(&Cell::Text))
        };
        let is_header = |at: &usize| {
            let mut below = rows[at + 1..].iter().filter(|row| !row.is_comment());
            let next = below.find(|row| row.has_numbers() && !row.is_of_units());
            names_all(&rows[*at]) && next.is_some_and(is_data)
        };
        let first = (0..rows.len()).find(is_header).or_else(|| rows.iter().position(names_all));
        let first = first
            .or_else(|| rows.iter().position(|row| !row.has_numbers() && numeric.is_empty()))?;
        // Numbers in every column above the header would be lost.
        let is_full = |row: &TextRow| numeric.last().is_some_and(|&last| last < row.cells.len());
        if numeric.len() > 1 && rows[..first].iter().any(|row| is_data(row) && is_full(row)) {
            return None;
        }

        // Of the rows of words from there on, the last is the header, or else its units.
        let is_words = |row: &&TextRow| {
            (!row.has_numbers() && row.cells.contains(&Cell::Text)) || row.is_of_units()
        };
        let words =
            rows[first + 1..].iter().take_while(|row| is_words(row) && !numeric.is_empty()).count();
        let last = (first..=first + words)
            .rfind(|&at| at == first || !rows[at].is_comment())
            .unwrap_or(first);
        let has_units = last > first && {
            let (above, row) = (&rows[last - 1], &rows[last]);
            let is_wide = above.texts.len() > 1;
            names_all(above)
                && !above.is_comment()
                && match row.is_of_units() {
                    true => {
                        above.is_of_names()
                            || !row.is_of_names()
                            || row.share(|it| it.contains('/')) > 0.0
                    }
                    false => is_wide && above.is_of_names(),
                }
        };
        let (last_line, at) = (rows[last].line, last - usize::from(has_units));
        let fits = rows[last + 1..]
            .iter()
            .all(|row| row.is_comment() || row.texts.len() <= rows[at].texts.len());
        let (header, has_numbers) = (rows.swap_remove(at), !numeric.is_empty());
        Some(Self {
            dialect: Dialect { delimiter, header, last_line },
            has_numbers,
            fits: fits && has_numbers,
        })
    }
}

/// The columns that hold more numbers than words, in the later half of the rows that have any numbers.
fn numeric_columns(rows: &[TextRow]) -> Vec<usize> {
    let data = Vec::from_iter(rows.iter().filter(|row| row.has_numbers() && !row.is_comment()));
    let data = &data[data.len() / 2..];
    let votes = |k: usize| -> isize {
        let cells = data.iter().filter_map(|row| row.cells.get(k));
        cells.map(|&cell| isize::from(cell.is_numeric()) - isize::from(cell == Cell::Text)).sum()
    };
    (0..data.iter().map(|row| row.cells.len()).max().unwrap_or(0))
        .filter(|&k| votes(k) > 0)
        .collect()
}
