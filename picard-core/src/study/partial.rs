//! What has come of a range of segments.

use std::collections::BTreeMap;
use std::ops::Range;

use super::histogram::Histogram;
use super::moments::Moments;
use crate::model::StatusCode;

/// Runs counted by status.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub struct Outcomes {
    /// For the number of each status's code: the runs, the first of them, and its steps.
    pub(crate) groups: BTreeMap<u8, [usize; 3]>,
}

impl Outcomes {
    /// Counts `count` more runs, of which the `first` has taken `steps`.
    pub fn add(&mut self, code: StatusCode, [count, first, steps]: [usize; 3]) {
        self.add_group(code as u8, [count, first, steps]);
    }

    fn add_group(&mut self, code: u8, [count, first, steps]: [usize; 3]) {
        if count > 0 {
            let [total, earliest, _] = self.groups.entry(code).or_insert([0, first, steps]);
            (*total, *earliest) = (*total + count, first.min(*earliest));
        }
    }

    pub(crate) fn append(&mut self, later: &Self) {
        later.groups.iter().for_each(|(&code, &group)| self.add_group(code, group));
    }
}

/// The part of a [`Partial`] that is about one pair of terms.
#[derive(Debug, Default)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub struct Share {
    /// One for each segment.
    pub moments: Vec<Moments>,
    /// If the pair has quantiles, either its value in each draw, or a histogram for each grid point.
    pub values: Vec<f64>,
    /// See `values`.
    pub histograms: Vec<Histogram>,
}

/// What has come of a range of segments.
#[derive(Debug, Default)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub struct Partial {
    /// The range.
    pub segments: Range<usize>,
    /// One for each pair of the survey.
    pub shares: Vec<Share>,
    /// How the runs have ended.
    pub outcomes: Outcomes,
}

#[cfg(feature = "mpi")]
impl Partial {
    /// Adds the `next` segments of `survey`.
    pub(crate) fn append(&mut self, survey: &super::Survey, next: Self) {
        if self.segments.is_empty() {
            return *self = next;
        }
        let continues = survey.draws_of(next.segments.start).1.start > 0;
        for (own, Share { moments, values, histograms }) in self.shares.iter_mut().zip(next.shares)
        {
            let mut histograms = histograms.into_iter();
            if let Some(last) = own.histograms.last_mut().filter(|_| continues) {
                last.merge(&histograms.next().unwrap_or_default());
            }
            own.moments.extend(moments);
            own.values.extend(values);
            own.histograms.extend(histograms);
        }
        self.segments.end = next.segments.end;
        self.outcomes.append(&next.outcomes);
    }
}
