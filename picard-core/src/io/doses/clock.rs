//! The time of each record, from `TIME` and a column of dates.

use crate::io::import::{Cell, Columns, Order, SECONDS_PER_DAY, SECONDS_PER_HOUR, clock_seconds};
use crate::model::Error;

/// NONMEM's columns of dates. It reads `DATE` with the month first, but spreadsheets write that column in either order.
const DATES: [(&str, Option<Order>); 4] = [
    ("DATE", None),
    ("DAT1", Some(Order::Dmy)),
    ("DAT2", Some(Order::Ymd)),
    ("DAT3", Some(Order::Ydm)),
];
/// A smaller number in a column of dates counts days, and a greater one is a date such as 20240325.
const MOST_DAYS: f64 = 1e6;

/// The times of all rows.
pub(super) enum Clock {
    /// In the units of the model.
    Plain(Vec<f64>),
    /// In seconds, from an origin that means nothing.
    Seconds(Vec<f64>),
}

impl Clock {
    pub fn read(file: &Columns) -> Result<Self, Error> {
        let texts = file.text("TIME")?;
        let dates = DATES.into_iter().find(|(name, _)| file.has(name));
        let clock = match (texts.iter().find(|text| text.contains(':')), dates) {
            (None, None) => Self::Plain(file.get("TIME")?.to_vec()),
            (None, Some((name, _))) => {
                return Err(file.error(format!(
                    "`TIME` has plain numbers, which may count from the start or from each `{name}`; write clock times such as 8:30, or else rename `{name}`"
                )));
            }
            (Some(text), None) if clock_seconds(text).is_none() && text.contains([' ', 'T']) => {
                Self::Seconds(file.seconds("TIME", None)?)
            }
            (Some(_), None) => Self::Seconds(seconds_of_day(file, &texts)?),
            (Some(_), Some((name, order))) => {
                let (days, within) =
                    (seconds_of_dates(file, name, order)?, seconds_of_day(file, &texts)?);
                Self::Seconds(days.iter().zip(within).map(|(day, within)| day + within).collect())
            }
        };
        let (Self::Plain(times) | Self::Seconds(times)) = &clock;
        match times.iter().position(|time| !time.is_finite()) {
            Some(row) => Err(file.error_at(
                row,
                "TIME",
                "the time is missing or infinite; fill it in, or delete the row",
            )),
            None => Ok(clock),
        }
    }

    /// The time of `row`. Clock times become hours since the row `origin`.
    pub fn time(&self, row: usize, origin: usize) -> f64 {
        match self {
            Self::Plain(times) => times[row],
            Self::Seconds(seconds) => (seconds[row] - seconds[origin]) / SECONDS_PER_HOUR,
        }
    }
}

/// The clock times of `TIME`, among which a whole number is an hour.
fn seconds_of_day(file: &Columns, texts: &[&str]) -> Result<Vec<f64>, Error> {
    let seconds = |(row, text): (usize, &&str)| {
        match Cell::of(text) {
        Cell::Missing => Ok(f64::NAN),
        Cell::Number(hours, _) if hours.fract() == 0.0 => Ok(hours * SECONDS_PER_HOUR),
        _ => clock_seconds(text).ok_or_else(|| {
            file.error_at(row, "TIME", format!("{text:?} is not a clock time, as others here are; write it as 08:30 or 20:15:30"))
        }),
    }
    };
    texts.iter().enumerate().map(seconds).collect()
}

/// The start of each row's day.
fn seconds_of_dates(file: &Columns, name: &str, order: Option<Order>) -> Result<Vec<f64>, Error> {
    let seconds = match file.get(name) {
        Ok(days) if !days.iter().any(|day| day.abs() >= MOST_DAYS) => {
            days.iter().map(|day| day * SECONDS_PER_DAY).collect()
        }
        _ => file.seconds(name, order)?,
    };
    match seconds.iter().position(|seconds| seconds % SECONDS_PER_DAY != 0.0) {
        Some(row) if seconds[row].is_nan() => Err(file.missing(row, name)),
        Some(row) => Err(file.error_at(
            row,
            name,
            "it has a time of day, and so has `TIME`; give the day alone",
        )),
        None => Ok(seconds),
    }
}
