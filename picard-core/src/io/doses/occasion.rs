//! The rows of a subject from one reset to the next, as doses and observations at their times.

use std::ops::Range;

use picard_lang::MAX_LAG;

use super::clock::Clock;
use super::record::{Dose, Kind, Record};
use crate::api::instants::just_before;
use crate::io::import::Columns;
use crate::model::Error;

/// The rows of one subject that one run follows. Another occasion begins at each reset (`EVID` 3 or 4) and each steady state (`SS` 1).
#[derive(Clone, Debug)]
pub struct Occasion {
    id: String,
    columns: Columns,
    /// The number of its subject.
    pub(super) subject: usize,
    pub(super) entries: Vec<Entry>,
    pub(super) span: (f64, f64),
    /// Whether a later occasion cuts it off.
    pub(super) is_cut: bool,
    /// The interval of its first dose if that is at steady state.
    pub(super) period: Option<f64>,
}

/// A record, with its row in the file and its time in the run.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub row: usize,
    pub time: f64,
    pub record: Record,
}

impl Entry {
    pub fn dose(&self) -> Option<Dose> {
        if let Kind::Dose(dose) = self.record.kind { Some(dose) } else { None }
    }

    pub fn value(&self) -> Option<f64> {
        if let Kind::Observation(value) = self.record.kind { Some(value) } else { None }
    }

    /// The number of doses that it stands for before its own, and from its own on.
    pub fn counts(&self) -> [f64; 2] {
        let Some(dose) = self.dose() else { return [0.0; 2] };
        let earlier = || (dose.duration.unwrap_or(0.0) / dose.interval).ceil() + MAX_LAG + 1.0;
        [if dose.is_steady { earlier() } else { 0.0 }, f64::from(dose.additional) + 1.0]
    }

    /// The time of the dose that comes `turn` intervals after its own.
    fn time_of(&self, turn: f64) -> f64 {
        self.time + turn * self.dose().map_or(0.0, |dose| dose.interval)
    }

    /// The times of all its doses.
    pub fn dose_times(self) -> impl Iterator<Item = f64> {
        let [earlier, later] = self.counts().map(|count| count as i64);
        (-earlier..later).map(move |turn| self.time_of(turn as f64))
    }

    /// When its last dose has been given in full.
    fn end(&self) -> f64 {
        self.dose().map_or(self.time, |dose| {
            self.time_of(dose.additional.into()) + dose.duration.unwrap_or(0.0)
        })
    }
}

impl Occasion {
    /// The `ID` of its subject, as the file has it.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Its rows, with all columns of the file.
    pub fn columns(&self) -> &Columns {
        &self.columns
    }

    /// The times and the values of the observations whose `CMT` is `compartment`, or which have none if that is 0.
    ///
    /// The times are those of its problem, so a trough is [`just_before`] its dose.
    pub fn observations(&self, compartment: u32) -> (Vec<f64>, Vec<f64>) {
        let own = self.entries.iter().filter(|entry| entry.record.compartment == compartment);
        own.filter_map(|entry| Some((entry.time, entry.value()?))).unzip()
    }

    /// Moves each observation that comes before a dose at the same time to just before that, and with it all rows above it at that time.
    /// Additional doses come after all rows of their time.
    fn separate_times(&mut self) {
        let additional = self
            .entries
            .iter()
            .flat_map(|entry| entry.dose_times().filter(|&time| time > entry.time));
        let mut additional = Vec::from_iter(additional);
        additional.sort_by(f64::total_cmp);
        let span = self.span;
        // The time of an additional dose is a sum, which may miss that of a row by its rounding.
        let reach = -just_before(0.0, span) / 2.0;
        for instant in self.entries.chunk_by_mut(|a, b| a.time == b.time) {
            let mut time = instant[0].time;
            let next = additional.get(additional.partition_point(|&other| other < time - reach));
            let mut dose_follows = next.is_some_and(|&other| other <= time + reach);
            for entry in instant.iter_mut().rev() {
                if dose_follows && entry.value().is_some() {
                    (time, dose_follows) = (just_before(time, span), false);
                }
                dose_follows |= entry.dose().is_some();
                entry.time = time;
            }
        }
        self.span.0 = self.entries[0].time_of(if self.period.is_some() { -1.0 } else { 0.0 });
    }
}

/// A file whose rows have been read.
pub(super) struct Rows<'a> {
    pub file: &'a Columns,
    pub clock: Clock,
    pub records: Vec<Record>,
}

impl Rows<'_> {
    /// The entries of a subject that has these `rows`.
    pub fn entries(&self, rows: &[usize]) -> Vec<Entry> {
        rows.iter()
            .map(|&row| Entry {
                row,
                time: self.clock.time(row, rows[0]),
                record: self.records[row],
            })
            .collect()
    }

    /// The occasions of the subject that has this number, `id` and `entries`.
    pub fn occasions(
        &self,
        (subject, id): (usize, &str),
        entries: &[Entry],
    ) -> Result<Vec<Occasion>, Error> {
        let falls = |pair: &&[Entry]| pair[1].time < pair[0].time && !pair[1].record.restarts_time;
        if let Some([_, entry]) = entries.windows(2).find(falls) {
            let problem = format!(
                "it is earlier than the row above it of subject {id}; sort each subject's rows by time. If the clock has passed midnight, \
                 add a `DATE`, and if another occasion begins here, set `EVID` to 3 or 4"
            );
            return Err(self.file.error_at(entry.row, "TIME", problem));
        }
        let occasion = |part: Range<usize>| {
            let (own, next) = (&entries[part.clone()], entries.get(part.end));
            let (first, last) = (own[0], own[own.len() - 1]);
            let end = match next {
                Some(next) => next.time.max(last.time),
                None => own.iter().map(Entry::end).fold(last.time, f64::max),
            };
            let period = first.dose().filter(|dose| dose.is_steady).map(|dose| dose.interval);
            let mut occasion = Occasion {
                id: id.to_owned(),
                columns: self.file.select(&Vec::from_iter(own.iter().map(|entry| entry.row))),
                subject,
                entries: own.to_vec(),
                span: (first.time - period.unwrap_or(0.0), end),
                is_cut: next.is_some(),
                period,
            };
            occasion.separate_times();
            occasion
        };
        Ok(parts(entries).into_iter().map(occasion).collect())
    }
}

/// The ranges of `entries` from one reset to the next. One with neither a dose nor an observation is left out, unless it is the last.
fn parts(entries: &[Entry]) -> Vec<Range<usize>> {
    let starts = (0..entries.len()).filter(|&k| k == 0 || entries[k].record.resets);
    let bounds = Vec::from_iter(starts.chain([entries.len()]));
    let counts = |part: &Range<usize>| {
        part.end == entries.len()
            || entries[part.clone()].iter().any(|entry| !matches!(entry.record.kind, Kind::Other))
    };
    bounds.windows(2).map(|pair| pair[0]..pair[1]).filter(counts).collect()
}
