//! What each row says, with NONMEM's codes checked.

use crate::io::import::{Cell, Columns};
use crate::model::Error;

/// The columns of numbers and codes.
const NUMBERS: [&str; 8] = ["AMT", "RATE", "CMT", "EVID", "II", "ADDL", "SS", "MDV"];
/// Other programs give the duration of an infusion in these columns.
const DURATIONS: [&str; 2] = ["DUR", "TINF"];

/// One row.
#[derive(Clone, Copy, Debug)]
pub(super) struct Record {
    pub kind: Kind,
    /// Its `CMT`, or 0 if it has none.
    pub compartment: u32,
    /// Whether the state begins anew with it: after `EVID` 3 or 4, and at a steady state.
    pub resets: bool,
    /// Whether its time may be earlier than that of the row above it, as after `EVID` 3 or 4.
    pub restarts_time: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Dose(Dose),
    Observation(f64),
    /// It only has a time, and perhaps covariates.
    Other,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Dose {
    pub amount: f64,
    /// That of an infusion.
    pub duration: Option<f64>,
    /// How many more follow it, and the time between them.
    pub additional: u32,
    pub interval: f64,
    /// Whether it has been given at that interval for ever.
    pub is_steady: bool,
}

/// The column by which some programs flag values that are censored.
const CENSORED: &str = "CENS";

/// The records of all rows of `file`.
pub(super) fn read(file: &Columns) -> Result<Vec<Record>, Error> {
    file.require("AMT")?;
    let present = NUMBERS.into_iter().filter(|name| file.has(name));
    let mut columns =
        present.map(|name| Ok((name, file.get(name)?))).collect::<Result<Vec<_>, Error>>()?;
    columns.extend(
        DURATIONS
            .into_iter()
            .chain([CENSORED])
            .filter_map(|name| Some((name, file.get(name).ok()?))),
    );
    let (values, has_values) = (observed_values(file)?, file.has("DV"));
    let record = |row| Row { file, columns: &columns, row }.record(has_values.then(|| values[row]));
    (0..file.len()).map(record).collect()
}

/// The `DV` of each row, or NaN. Where `MDV` is 1 it may be a word, such as `BLQ`.
fn observed_values(file: &Columns) -> Result<Vec<f64>, Error> {
    let mut values = vec![f64::NAN; file.len()];
    if file.has("DV") {
        let flags = if file.has("MDV") { file.get("MDV")? } else { &[] };
        let rows = Vec::from_iter((0..file.len()).filter(|&row| flags.get(row) != Some(&1.0)));
        let texts = file.text("DV")?;
        if let Some(&row) = rows.iter().find(|&&row| Cell::of(texts[row]) == Cell::Text) {
            let problem = format!(
                "{:?} is not a number; write one, or set `MDV` to 1 to leave it out. For a value under a limit, write the limit, and censor its sigma there",
                texts[row]
            );
            return Err(file.error_at(row, "DV", problem));
        }
        rows.iter()
            .zip(file.select(&rows).get("DV")?)
            .for_each(|(&row, &value)| values[row] = value);
    }
    Ok(values)
}

#[derive(Clone, Copy)]
struct Row<'a> {
    file: &'a Columns,
    /// Those of [`NUMBERS`], [`DURATIONS`] and [`CENSORED`] that the file has.
    columns: &'a [(&'a str, &'a [f64])],
    row: usize,
}

impl Row<'_> {
    fn refuse<T>(self, name: &str, problem: impl std::fmt::Display) -> Result<T, Error> {
        Err(self.file.error_at(self.row, name, problem))
    }

    /// The number in the column `name`, unless that or the number is missing.
    fn number(self, name: &str) -> Result<Option<f64>, Error> {
        let column = self.columns.iter().find(|(other, _)| *other == name);
        let value = column.map_or(f64::NAN, |(_, values)| values[self.row]);
        if value.is_infinite() {
            return self.refuse(name, format!("it is {value}; give a finite number"));
        }
        Ok(Some(value).filter(|value| !value.is_nan()))
    }

    /// Likewise a code or a count of at most `most`. The `remedy` is for any other number.
    fn code(self, name: &str, most: u32, remedy: &str) -> Result<Option<u32>, Error> {
        match self.number(name)? {
            Some(value) if value.fract() != 0.0 || !(0.0..=f64::from(most)).contains(&value) => {
                self.refuse(name, format!("{value} is not supported; {remedy}"))
            }
            value => Ok(value.map(|value| value as u32)),
        }
    }

    /// Its record. If the file has a `DV`, the `value` is that, or NaN if it does not count.
    fn record(self, value: Option<f64>) -> Result<Record, Error> {
        let (has_values, value) = (value.is_some(), value.unwrap_or(f64::NAN));
        let event = self.code("EVID", 4, "use 0 for an observation, 1 for a dose, 2 for another event, 3 for a reset, or 4 for a reset and a dose")?;
        let is_missing = self.code("MDV", 1, "use 0 where `DV` counts, and 1 where it does not")?;
        let compartment = self
            .code("CMT", u32::MAX, "number the compartments from 1, and turn one off in the model")?
            .unwrap_or(0);
        self.code(CENSORED, 0, "delete the column, keep the limit in `DV`, and censor the sigma of the observations at that limit")?;
        let is_set = |name| Ok::<_, Error>(self.number(name)?.is_some_and(|value| value != 0.0));
        let is_dose = match event {
            Some(event) => event == 1 || event == 4,
            None => is_set("AMT")? || is_set("RATE")? || is_set("SS")?,
        };
        let may_observe = !is_dose && event.unwrap_or(0) == 0;
        let kind = if !is_dose && is_set("AMT")? {
            return self.refuse("AMT", "the row has an amount, but its `EVID` is not that of a dose; set that to 1, or delete the amount");
        } else if value.is_infinite() {
            return self
                .refuse("DV", format!("it is {value}; give a finite number, or set `MDV` to 1"));
        } else if !may_observe && value.abs() > 0.0 {
            return self.refuse("DV", "the row has a value, but is a dose or another event; give the observation a row of its own, or set `MDV` to 1");
        } else if is_dose {
            Kind::Dose(self.dose()?)
        } else if may_observe && !value.is_nan() {
            Kind::Observation(value)
        } else if may_observe && is_missing == Some(0) && has_values {
            return self.refuse(
                "DV",
                "the value is missing, but `MDV` is 0; fill it in, or set `MDV` to 1",
            );
        } else {
            Kind::Other
        };
        let restarts_time = event >= Some(3);
        let resets = restarts_time || matches!(kind, Kind::Dose(Dose { is_steady: true, .. }));
        Ok(Record { kind, compartment, resets, restarts_time })
    }

    fn dose(self) -> Result<Dose, Error> {
        let is_steady = self.code("SS", 1, "use 1 for the steady state of this dose alone, or else list the earlier doses, as with `ADDL`")? == Some(1);
        let additional =
            self.code("ADDL", u32::MAX, "give the number of further doses")?.unwrap_or(0);
        let (rate, interval) =
            (self.number("RATE")?.unwrap_or(0.0), self.number("II")?.unwrap_or(0.0));
        let amount = self.number("AMT")?;
        if rate < 0.0 {
            return self.refuse("RATE", format!("{rate} is not supported, as the model cannot set the rate or the duration of an infusion; give the rate itself"));
        } else if rate > 0.0 && amount.unwrap_or(0.0) == 0.0 && is_steady {
            return self.refuse("SS", "an endless infusion is not supported; give it an `II`, and `RATE` times that as its `AMT`, on a row one `II` earlier");
        } else if interval <= 0.0 && (is_steady || additional > 0) {
            return self.refuse(
                "II",
                "a dose with `SS` or `ADDL` has no interval; give the time between the doses",
            );
        }
        for name in DURATIONS.into_iter().filter(|_| rate == 0.0) {
            if self.number(name)? > Some(0.0) {
                return self.refuse(name, "a duration is not supported; give the infusion its `RATE`, or rename this column if it is something else");
            }
        }
        match amount {
            None => self.refuse("AMT", "the row is a dose, but has no amount; fill it in, or make it another event by an `EVID` of 2"),
            Some(amount) if amount < 0.0 => self.refuse("AMT", format!("it is {amount}; give an amount of 0 or more")),
            Some(amount) => {
                let duration = (rate > 0.0 && amount > 0.0).then(|| amount / rate);
                Ok(Dose { amount, duration, additional, interval, is_steady })
            }
        }
    }
}
