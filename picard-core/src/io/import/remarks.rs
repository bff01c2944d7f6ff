//! Lines among the data that cannot be data: comments, and a row of units.

use super::cell::Cell;

/// Units that could be names. Others show by their signs, as `mg/L` and `[h]` do.
const UNITS: &str = "s sec ms min h hr hrs d day days hour hours week weeks year years m cm mm um nm km g kg mg ug \
    ng l ml ul dl mol mmol umol nmol k c v mv a ma hz n j w pa kpa bar ppm au rad deg units dimensionless";
/// How a row of units says that a column has none.
const NO_UNIT: [&str; 8] = ["", "-", "1", "none", "[-]", "(-)", "[1]", "(1)"];

/// What a line is, by the `#` that it may begin with.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::io) enum Marked {
    Data,
    Comment,
    /// A comment if its first column holds numbers, as `# 5`. Otherwise it is a label.
    Number,
    /// A label such as `#5` or `#A`. In a column of numbers, it is unclear.
    Label,
}

impl Marked {
    /// The kind of a row of `cells`, which `is_alone` if no delimiter follows its first.
    pub fn of(cells: &[&str], is_alone: bool) -> Self {
        let Some(rest) = cells.first().and_then(|first| first.strip_prefix('#')) else {
            return Self::Data;
        };
        // Spreadsheets write `#DIV/0!`, `#N/A`, `#NAME?` and `####` in place of a value.
        let is_error = !rest.contains(|it: char| it.is_lowercase() || it == ' ')
            && (rest.ends_with(['!', '?'])
                || ["N/A", "NV"].contains(&rest)
                || (rest.starts_with("##") && !is_alone));
        let has_values =
            cells[1..].iter().any(|text| !text.is_empty() && Cell::of(text) != Cell::Text);
        let is_number = Cell::of(rest.trim()).is_numeric();
        match (rest.is_empty() || rest.starts_with([' ', '\t', '#']), is_number) {
            _ if is_error => Self::Data,
            (true, true) if !is_alone => Self::Number,
            (true, _) => Self::Comment,
            (false, false) if is_alone || (rest.contains(' ') && !has_values) => Self::Comment,
            (false, _) => Self::Label,
        }
    }
}

fn is_unit(text: &str) -> bool {
    let name = ["1/", "10^"].iter().find_map(|factor| text.strip_prefix(factor));
    let begins_well =
        name.is_some() || text.starts_with(|it: char| it.is_alphabetic() || "([%°/".contains(it));
    let has_sign = text.starts_with(['(', '['])
        || text.contains(['/', '%', '°', 'µ', 'μ', '^', '⁻', '²'])
        || (text.ends_with("-1") && !text.starts_with(char::is_uppercase));
    let is_remark = Cell::of(text) == Cell::Missing || text.eq_ignore_ascii_case("n/d");
    let has_name = text.contains(|it: char| it.is_alphabetic() || "%°".contains(it));
    let is_plain = text.starts_with(['(', '['])
        || !(text.contains('_') || text.starts_with("d(") || text.contains(" ("));
    (begins_well && has_sign && has_name && is_plain && !is_remark)
        || UNITS.split_whitespace().any(|unit| unit.eq_ignore_ascii_case(text))
}

/// Whether `cells` are units, where the columns at the places `numeric` hold numbers. Those that are all missing are not,
/// unless the row has no label either.
pub(super) fn are_units(cells: &[&str], numeric: &[usize]) -> bool {
    let is_none = |text: &str| NO_UNIT.iter().any(|none| none.eq_ignore_ascii_case(text));
    let of_numbers = || numeric.iter().map(|&k| cells.get(k).copied().unwrap_or(""));
    let has_data = |text: &&str| {
        !is_none(text) && !is_unit(text) && text.contains(|it: char| it.is_ascii_digit())
    };
    let is_dimensionless = cells.iter().all(|text| ["", "-"].contains(text))
        && cells.first() == Some(&"")
        && numeric.first() > Some(&0);
    is_dimensionless
        || (of_numbers().any(is_unit)
            && 2 * of_numbers().filter(|text| is_unit(text) || is_none(text)).count()
                >= numeric.len()
            && !cells.iter().any(has_data))
}
