//! What a cell holds.

/// How people and programs write that a value is missing, in any letter case.
const MISSING: [&str; 11] =
    ["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u{2013}", ".", "?"];
/// What may stand between groups of three digits, besides a point or a comma.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::io) enum Cell {
    Missing,
    Text,
    /// A number, with its decimal mark if it has one.
    Number(f64, Option<char>),
    /// A number such as `1,234`, if its one mark is a decimal one and does not part thousands.
    Ambiguous(f64, char),
}

impl Cell {
    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Number(..) | Self::Ambiguous(..))
    }

    /// What it is in a file whose decimal mark is known to be `decimal`.
    pub fn with_mark(self, decimal: char) -> Self {
        match self {
            Self::Ambiguous(value, mark) if mark == decimal => Self::Number(value, Some(decimal)),
            Self::Ambiguous(value, _) => Self::Number((value * 1000.0).round(), Some(decimal)),
            Self::Number(_, Some(mark)) if mark != decimal => Self::Text,
            other => other,
        }
    }

    pub fn of(text: &str) -> Self {
        if text.len() <= 4 && MISSING.iter().any(|word| word.eq_ignore_ascii_case(text)) {
            return Self::Missing;
        }
        let signed;
        let mut text = text;
        if text.contains('\u{2212}') {
            signed = text.replace('\u{2212}', "-");
            text = &signed;
        }
        let mut marks = text.bytes().filter(|byte| b".,".contains(byte));
        let (last, other) = (marks.next_back().map(char::from), marks.next().map(char::from));
        let (decimal, thousands) = match (last, other) {
            (Some(mark), Some(other)) if mark == other => (None, Some(mark)),
            marks => marks,
        };
        let (whole, fraction) =
            decimal.and_then(|mark| text.rsplit_once(mark)).unwrap_or((text, ""));
        let is_spacer = |it: char| SPACERS.contains(&it) || Some(it) == thousands;
        let is_grouped = whole.contains(is_spacer);
        let value = match decimal {
            _ if is_grouped && !are_thousands(whole.split(is_spacer)) => return Self::Text,
            None | Some('.') if !is_grouped => text.parse::<f64>(),
            _ => format!("{}.{fraction}", whole.replace(is_spacer, "")).parse(),
        };
        match (value, decimal) {
            // Digits that overflow are no infinity.
            (Ok(value), _)
                if value.is_infinite() && text.contains(|it: char| it.is_ascii_digit()) =>
            {
                Self::Text
            }
            (Ok(value), Some(mark))
                if !is_grouped && are_thousands([whole, fraction].into_iter()) =>
            {
                Self::Ambiguous(value, mark)
            }
            (Ok(value), _) => Self::Number(value, decimal.or(thousands.map(other_mark))),
            _ => Self::Text,
        }
    }
}

pub(super) fn other_mark(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

/// Whether `groups` are the digits of a number in threes.
fn are_thousands<'a>(mut groups: impl Iterator<Item = &'a str>) -> bool {
    let are_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let first = groups.next().unwrap_or("").trim_start_matches(['+', '-']);
    (1..=3).contains(&first.len())
        && are_digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && are_digits(group))
}

#[cfg(test)]
mod tests {
    use super::Cell::{self, Ambiguous, Missing, Number, Text};

    #[test]
    fn numbers_are_read_as_people_write_them() {
        for (text, cell) in [
            ("12", Number(12.0, None)),
            ("0,125", Number(0.125, Some(','))),
            ("\u{2212}1,5E-03", Number(-1.5e-3, Some(','))),
            ("1.234,5", Number(1234.5, Some(','))),
            ("1,234,567", Number(1_234_567.0, Some('.'))),
            ("12\u{a0}500,25", Number(12500.25, Some(','))),
            ("1'000", Number(1000.0, None)),
            ("-1,234", Ambiguous(-1.234, ',')),
            ("12.500", Ambiguous(12.5, '.')),
            ("-inf", Number(f64::NEG_INFINITY, None)),
            ("N/A", Missing),
            ("1.2.2024", Text),
            ("1 2", Text),
            ("1e999", Text),
            ("5%", Text),
        ] {
            assert_eq!(Cell::of(text), cell, "{text}");
        }
    }
}
