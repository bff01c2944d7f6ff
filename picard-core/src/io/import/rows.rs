//! From text to rows of cells.

/// A row that is not blank.
pub(super) struct Row<'a> {
    pub line: usize,
    /// Its cells, up to the last that is not empty.
    pub cells: &'a [&'a str],
    /// Their number with the empty ones.
    pub width: usize,
    /// Whether a quote in it is not closed at the end of a cell, and so has taken in other cells.
    pub has_open_quote: bool,
    /// Whether its first cell is in quotes, and whether an empty line is before it.
    pub begins_quoted: bool,
    pub follows_gap: bool,
}

/// The part of a file's text that begins with the line of the number `first_line`.
#[derive(Clone, Copy)]
pub(super) struct Lines<'a> {
    pub text: &'a str,
    pub first_line: usize,
}

impl Lines<'_> {
    /// The lines from `line` on, if there is such a one.
    pub fn from(self, line: usize) -> Option<Self> {
        let skipped = line - self.first_line;
        let start = skipped
            .checked_sub(1)
            .map_or(Some(0), |last| Some(self.text.match_indices('\n').nth(last)?.0 + 1))?;
        Some(Self { text: &self.text[start..], first_line: line })
    }

    /// Gives `each` every row that is neither blank nor a Markdown fence, until it returns false. A lone `""` is not
    /// blank: it is how a missing value is written in a file of one column.
    pub fn for_rows(
        self,
        delimiter: u8,
        mut each: impl FnMut(Row) -> Result<bool, String>,
    ) -> Result<(), String> {
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .from_reader(self.text.as_bytes());
        let mut record = csv::StringRecord::new();
        while reader
            .read_record(&mut record)
            .map_err(|error| format!("{error}; save it again as CSV"))?
        {
            // The position is that after the row before, and so before any empty lines.
            let (line, byte) =
                record.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
            let whole = &self.text[byte..reader.position().byte() as usize];
            let source = whole.trim_start_matches('\n');
            let line = self.first_line - 1 + line + (whole.len() - source.len());

            let cells = record.iter().map(|cell| cell.trim().trim_matches('"').trim());
            let mut cells =
                Vec::from_iter(cells.filter(|cell| delimiter != b' ' || !cell.is_empty()));
            let (width, is_lone_missing) = (cells.len(), source.trim() == "\"\"");
            cells.truncate(
                cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1),
            );
            if cells.first().map_or(!is_lone_missing, |first| first.starts_with("```")) {
                continue;
            }
            let is_open = |cell: &str| {
                cell.contains(['\n', char::from(delimiter)])
                    && [cell, cell.trim_end()]
                        .iter()
                        .all(|it| !source.contains(&format!("\"{}\"", it.replace('"', "\"\""))))
            };
            let has_open_quote = source.contains('"') && record.iter().any(is_open);
            let (begins_quoted, follows_gap) =
                (source.starts_with('"'), whole.len() > source.len());
            if !each(Row {
                line,
                cells: &cells,
                width,
                has_open_quote,
                begins_quoted,
                follows_gap,
            })? {
                break;
            }
        }
        Ok(())
    }
}
