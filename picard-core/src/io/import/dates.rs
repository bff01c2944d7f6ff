//! Dates and clock times.

use jiff::Timestamp;
use jiff::civil::{Date, Time, date};

use super::column::Column;
use super::{Cell, Columns};
use crate::model::Error;

pub(in crate::io) const SECONDS_PER_HOUR: f64 = 3600.0;
pub(in crate::io) const SECONDS_PER_DAY: f64 = 24.0 * SECONDS_PER_HOUR;

/// The order of the day, the month and the year in a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::io) enum Order {
    Dmy,
    Mdy,
    Ymd,
    Ydm,
}

/// The patterns that show their order themselves, by a year in front or by the name of the month. All signs between the parts have become
/// spaces. A short year is tried first, as `%Y` would take it for one of the first century.
const CLEAR: [&str; 12] = [
    "%Y %m %d", "%d %b %y", "%d %b %Y", "%d %B %y", "%d %B %Y", "%b %d %y", "%b %d %Y", "%B %d %y",
    "%B %d %Y", "%d%b%y", "%d%b%Y", "%Y %b %d",
];

impl Order {
    pub(super) fn named(name: &str) -> Option<Self> {
        [Self::Dmy, Self::Mdy, Self::Ymd, Self::Ydm]
            .into_iter()
            .find(|order| order.name().eq_ignore_ascii_case(name))
    }

    fn name(self) -> &'static str {
        ["dmy", "mdy", "ymd", "ydm"][self as usize]
    }

    fn patterns(self) -> [&'static str; 2] {
        match self {
            Self::Dmy => ["%d %m %y", "%d %m %Y"],
            Self::Mdy => ["%m %d %y", "%m %d %Y"],
            Self::Ymd => ["%y %m %d", "%Y %m %d"],
            Self::Ydm => ["%y %d %m", "%Y %d %m"],
        }
    }

    /// The orders that a date may have which is written as `text` is. Only dashes follow a short year in front.
    fn usual(text: &str) -> &'static [Self] {
        if text.contains('-') {
            &[Self::Dmy, Self::Mdy, Self::Ymd]
        } else {
            &[Self::Dmy, Self::Mdy]
        }
    }

    fn date(self, text: &str) -> Option<Date> {
        let parts =
            Vec::from_iter(text.split([' ', '/', '.', '-', ',']).filter(|part| !part.is_empty()));
        let is_compact = text.len() == 8 && text.bytes().all(|byte| byte.is_ascii_digit());
        let text = if is_compact {
            [&text[..4], &text[4..6], &text[6..]].join(" ")
        } else {
            parts.join(" ")
        };
        let parse =
            |pattern| Date::strptime(pattern, &text).ok().filter(|date| date.year() >= 1000);
        self.patterns().into_iter().chain(CLEAR).find_map(parse)
    }

    /// The seconds from 1970 to a date, which a clock time and an offset from UTC may follow.
    fn seconds(self, text: &str) -> Option<f64> {
        if let Ok(instant) = text.parse::<Timestamp>() {
            return Some(instant.as_duration().as_secs_f64());
        }
        let (day, clock) = split_clock(text);
        let clock = if clock.is_empty() {
            0.0
        } else {
            clock_seconds(clock).filter(|&it| it <= SECONDS_PER_DAY)?
        };
        Some(self.date(day)?.duration_since(date(1970, 1, 1)).as_secs_f64() + clock)
    }
}

/// The date and the clock time of `text`. A space or a `T` parts them, or a colon, as SAS writes it.
fn split_clock(text: &str) -> (&str, &str) {
    let Some((before, after)) = text.split_once(':') else { return (text, "") };
    match before.trim_end_matches(|it: char| it.is_ascii_digit()) {
        day if before.len() - day.len() > 2 => (before, after),
        day => (day.trim_end_matches('T'), &text[day.len()..]),
    }
}

/// The seconds of `8:30`, `08:30:15.5` or `8:30 PM`. Without AM or PM the hours may go past 24, as those of a stopwatch do.
pub(in crate::io) fn clock_seconds(text: &str) -> Option<f64> {
    let text = text.to_ascii_lowercase();
    let half = ["am", "pm"].iter().position(|half| text.ends_with(half));
    let text = text[..text.len() - half.map_or(0, |_| 2)].trim_end();
    let (sign, text) =
        text.strip_prefix('-').filter(|_| half.is_none()).map_or((1.0, text), |rest| (-1.0, rest));
    let (hours, rest) = text.split_once(':')?;
    let rest = Time::strptime(
        if rest.contains(':') { "%H:%M:%S%.f" } else { "%H:%M" },
        format!("0:{rest}"),
    )
    .ok()
    .filter(|_| rest.find(':').unwrap_or(rest.len()) == 2)?;
    let hours = match (hours.parse::<u32>().ok()?, half) {
        (hours, None) => hours,
        (hours @ 1..=12, Some(half)) => hours % 12 + 12 * half as u32,
        _ => return None,
    };
    let within = rest.duration_since(Time::midnight()).as_secs_f64();
    Some(sign * (f64::from(hours) * SECONDS_PER_HOUR + within))
}

impl Columns {
    /// The dates in the column called `name`, as days since 1 January 1970, with NaN for a missing one. A clock time after a date
    /// is a fraction of its day.
    ///
    /// They are written as `2024-03-05`, `5.3.2024`, `3/5/24`, `5 Mar 2024`, `05MAR2024` or `2024-03-05T08:30`. Clocks that change
    /// for summer count only where the times have offsets, as `2024-03-05T08:30+01:00` has.
    ///
    /// # Errors
    /// If there is no such column or more than one, or a cell is no date. Also if the column does not show whether the day or the month comes first, and
    /// [`CsvFormat::date_order`](crate::CsvFormat::date_order) does not say.
    pub fn dates(&self, name: &str) -> Result<Vec<f64>, Error> {
        Ok(self.seconds(name, None)?.into_iter().map(|seconds| seconds / SECONDS_PER_DAY).collect())
    }

    /// The clock times in the column called `name`, as hours, with NaN for a missing one. They are written as `8:30`, `08:30:15`, `8:30 PM` or `36:00`.
    ///
    /// # Errors
    /// If there is no such column or more than one, or a cell is no clock time.
    pub fn clock_times(&self, name: &str) -> Result<Vec<f64>, Error> {
        let column = self.column(name)?;
        let seconds = self
            .parsed(column, clock_seconds)
            .map_err(|row| self.not_a(row, column, "clock time; write it as 08:30 or 20:15:30"))?;
        Ok(seconds.into_iter().map(|seconds| seconds / SECONDS_PER_HOUR).collect())
    }

    /// As [`Columns::dates`], in seconds, whose differences are exact. The `order` may be known from the kind of file.
    pub(in crate::io) fn seconds(
        &self,
        name: &str,
        order: Option<Order>,
    ) -> Result<Vec<f64>, Error> {
        let column = self.column(name)?;
        let stated = self.format.date_order.and_then(Result::ok).or(order);
        let first = (0..self.len())
            .map(|row| column.text(row))
            .find(|text| Cell::of(text) != Cell::Missing);
        let orders =
            if stated.is_some() { stated.as_slice() } else { Order::usual(first.unwrap_or("")) };
        let (mut readings, mut furthest) = (Vec::new(), 0);
        for &order in orders {
            match self.parsed(column, |text| order.seconds(text)) {
                Ok(seconds) => readings.push((order.name(), seconds)),
                Err(row) => furthest = furthest.max(row),
            }
        }
        let Some((order, seconds)) = readings.pop() else {
            let order = stated.map_or("of the dates above it", Order::name);
            return Err(self.not_a(
                furthest,
                column,
                &format!("date in the order {order}; write it as 2024-03-25"),
            ));
        };
        for (other, reading) in readings {
            if let Some(row) =
                (0..self.len()).find(|&row| reading[row].total_cmp(&seconds[row]).is_ne())
            {
                let problem = format!(
                    "{} could be in the order \"{other}\" or \"{order}\"; give that as the `date_order` of a `CsvFormat`, or write dates as 2024-03-25",
                    column.text(row)
                );
                return Err(self.error_at(row, &column.name, problem));
            }
        }
        Ok(seconds)
    }

    /// What `parse` makes of each cell that is not missing, or else the first row that it cannot read.
    fn parsed(
        &self,
        column: &Column,
        parse: impl Fn(&str) -> Option<f64>,
    ) -> Result<Vec<f64>, usize> {
        let cell = |row: usize| match column.text(row) {
            text if Cell::of(text) == Cell::Missing => Ok(f64::NAN),
            text => parse(text).ok_or(row),
        };
        (0..self.len()).map(cell).collect()
    }

    fn not_a(&self, row: usize, column: &Column, kind: &str) -> Error {
        let text = String::from_iter(column.text(row).chars().take(40));
        self.error_at(row, &column.name, format!("{text:?} is not a {kind}"))
    }
}
