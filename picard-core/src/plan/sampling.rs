//! The times at which the state is saved.

use std::ops::Range;
use std::sync::Arc;

use super::counting::countable;
use super::memory;
use super::rows::WORDS;
use super::times::direction;
use crate::model::{Error, Shape};
use crate::num::Precision;
use crate::num::grid::evenly;

#[derive(Clone, Debug)]
pub(crate) enum Sampling {
    At(Arc<[f64]>),
    Evenly(usize),
    /// Each problem names one of the lists.
    Listed(Arc<Lists>),
}

/// Lists of times, each for one span.
#[derive(Debug, Default)]
pub(crate) struct Lists {
    times: Vec<f64>,
    /// The distance of each from the start of its span.
    elapsed: Vec<f64>,
    places: Vec<Range<usize>>,
}

impl Lists {
    /// Adds `times`, which are in order within a span from `first`, and returns the number of their list.
    pub fn add(&mut self, first: f64, times: &[f64]) -> usize {
        self.places.push(self.times.len()..self.times.len() + times.len());
        self.times.extend(times);
        self.elapsed.extend(times.iter().map(|time| (time - first).abs()));
        self.places.len() - 1
    }
}

/// How one run turns the entries of [`Sampling::table`] into elapsed times.
pub(super) struct SampleSchedule {
    pub shift: f64,
    pub scale: f64,
    /// Its entries.
    pub entries: Range<usize>,
    /// The samples at the very start. They come from the problem itself, so that they are exact.
    pub at_start: usize,
}

impl Sampling {
    /// The most samples of a run, if they can be taken.
    pub(super) fn count(&self, shape: &Shape, precision: Precision) -> Result<usize, Error> {
        let (option, count) = match self {
            Self::Evenly(count @ 0..2) => {
                let problem = format!("it is {count}, but both ends are samples; use 2 or more");
                return Err(Error::option("samples", problem));
            }
            Self::Evenly(count) => ("samples", *count),
            Self::Listed(lists) => {
                ("observe", lists.places.iter().map(Range::len).max().unwrap_or(0))
            }
            Self::At(times) => {
                check_times(times)?;
                ("save_at", times.len())
            }
        };
        let bytes = count.saturating_mul(16 * (shape.states + 3));
        if !memory::fits(bytes) {
            return Err(Error::TooLarge(format!(
                "{count} samples need {} for each run, which not even `stream` can hold; save fewer",
                memory::describe(bytes)
            )));
        }
        countable(option, self.entries(), WORDS, precision).map(|_| count)
    }

    /// The length of the table that all runs share.
    pub fn entries(&self) -> usize {
        match self {
            Self::Evenly(count) => *count,
            Self::At(times) => times.len(),
            Self::Listed(lists) => lists.times.len(),
        }
    }

    /// Entry `k` of that table.
    pub fn table(&self, k: usize) -> f64 {
        match self {
            Self::Evenly(count) => evenly(0.0, 1.0, k, *count),
            Self::At(times) => (times[k] - times[0]).abs(),
            Self::Listed(lists) => lists.elapsed[k],
        }
    }

    /// The time of sample `k` of a run over the span from `first` to `last`, whose problem names `list`.
    #[inline]
    pub fn time(&self, k: usize, (first, last): (f64, f64), list: usize) -> f64 {
        match self {
            Self::Listed(lists) => lists.times[lists.places[list].start + k],
            Self::At(times) => times[k].clamp(first.min(last), first.max(last)),
            Self::Evenly(count) => evenly(first, last, k, *count),
        }
    }

    pub(super) fn schedule(&self, span: (f64, f64), list: usize) -> Result<SampleSchedule, Error> {
        let (length, direction) = ((span.1 - span.0).abs(), direction(span));
        let times = match self {
            Self::Evenly(count) => {
                let at_start = if length == 0.0 { *count } else { 1 };
                return Ok(SampleSchedule {
                    shift: 0.0,
                    scale: length,
                    entries: 0..*count,
                    at_start,
                });
            }
            Self::Listed(lists) => {
                let entries = lists.places[list].clone();
                let at_start = lists.elapsed[entries.clone()].partition_point(|&time| time <= 0.0);
                return Ok(SampleSchedule { shift: 0.0, scale: 1.0, entries, at_start });
            }
            Self::At(times) => times,
        };
        let elapsed = |time: f64| (time - span.0) * direction;
        // Times that miss the span only by rounding, as 0.1 + 0.2 misses 0.3, are taken as its ends.
        let grace = 4.0 * f64::EPSILON * span.0.abs().max(span.1.abs());
        let (first, last) = (times[0], times[times.len() - 1]);
        let outside = |time: &f64| !(-grace..=length + grace).contains(&elapsed(*time));
        let problem = if elapsed(last) < elapsed(first) && length > 0.0 {
            format!("{first} then {last} is out of order for the span {span:?}; reverse the times")
        } else if let Some(time) = [first, last].into_iter().find(outside) {
            format!(
                "{time} is outside the span {span:?}; drop it, lengthen the span, or use `samples`"
            )
        } else {
            let at_start = times.partition_point(|&time| length == 0.0 || elapsed(time) <= 0.0);
            return Ok(SampleSchedule {
                shift: elapsed(first),
                scale: 1.0,
                entries: 0..times.len(),
                at_start,
            });
        };
        Err(Error::option("save_at", problem))
    }
}

fn check_times(times: &[f64]) -> Result<(), Error> {
    let rising = times.first() <= times.last();
    let disordered = |pair: &&[f64]| if rising { pair[0] > pair[1] } else { pair[0] < pair[1] };
    let problem = if times.is_empty() {
        "there are no times; give some, or leave this option out".to_owned()
    } else if let Some(time) = times.iter().find(|time| !time.is_finite()) {
        format!("it holds {time}; give finite times")
    } else if let Some(pair) = times.windows(2).find(disordered) {
        format!("{} then {} is out of order; sort the times as the span runs", pair[0], pair[1])
    } else {
        return Ok(());
    };
    Err(Error::option("save_at", problem))
}
