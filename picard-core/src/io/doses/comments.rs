//! The header and the comments of a file of dose records.

use crate::io::import::{Cell, CsvFormat, Marked};

/// The columns by which the header is known.
const REQUIRED: [&str; 3] = ["ID", "TIME", "AMT"];

fn cells(line: &str) -> impl Iterator<Item = &str> {
    line.trim_start_matches(' ')
        .split([',', ';', '\t', '|', ' '])
        .map(|cell| cell.trim_matches('"'))
}

fn first_cell(line: &str) -> &str {
    cells(line).next().unwrap_or("")
}

fn is_header(line: &str) -> bool {
    REQUIRED
        .iter()
        .all(|name| cells(line).any(|cell| cell.trim_start_matches('#').eq_ignore_ascii_case(name)))
}

/// Whether `line` has the numbers of a record.
fn has_numbers(line: &str) -> bool {
    cells(line).filter(|cell| Cell::of(cell).is_numeric()).nth(1).is_some()
}

fn has_hash(line: &str) -> bool {
    Marked::of(&[first_cell(line)], false) != Marked::Data
}

fn has_c(line: &str) -> bool {
    first_cell(line).starts_with('C')
}

/// States the line of the header in `format`, and empties the lines under it that have no value, or that NONMEM's users mean as comments.
///
/// Comments begin with `#` or `C`. But an ID may do so too. So `#` marks a comment only if some record lacks it, and `C` only if the first
/// column is called `C`, or all other records begin with a number.
pub(super) fn remove(text: &mut String, format: &mut CsvFormat) {
    let lines = Vec::from_iter(text.lines());
    let is_plain_record = |line: &str| has_numbers(line) && !has_hash(line) && !has_c(line);
    let found = || {
        // A comment above the header or below it may list the columns as well.
        let first = lines.iter().position(|line| is_header(line))?;
        let above_records =
            (first..lines.len()).take_while(|&k| k == first || !is_plain_record(lines[k]));
        let is_remark =
            |line: &str| has_hash(line) || cells(line).any(|cell| cell.ends_with([':', '.']));
        let headers = above_records.filter(|&k| is_header(lines[k]));
        headers.max_by_key(|&k| (!is_remark(lines[k]), !has_c(lines[k]), k)).map(|k| k + 1)
    };
    let Some(header_line) = format.header_line.or_else(found).filter(|&line| line <= lines.len())
    else {
        return;
    };
    format.header_line = Some(header_line);

    let (head, body) = lines.split_at(header_line);
    let hash_is_comment = body.iter().any(|line| has_numbers(line) && !has_hash(line));
    let mut plain = body.iter().filter(|line| is_plain_record(line)).peekable();
    let c_is_comment = first_cell(head[header_line - 1]) == "C"
        || (plain.peek().is_some() && plain.all(|line| Cell::of(first_cell(line)).is_numeric()));
    let is_comment =
        |line: &str| (hash_is_comment && has_hash(line)) || (c_is_comment && has_c(line));
    let is_void = |line: &str| cells(line).all(|cell| Cell::of(cell) == Cell::Missing);
    let body = body.iter().map(|&line| if is_comment(line) || is_void(line) { "" } else { line });
    *text = Vec::from_iter(head.iter().copied().chain(body)).join("\n");
}
