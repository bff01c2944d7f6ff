//! What is to be reduced of each draw, and how the draws are cut into segments.

use std::borrow::Cow;
use std::ops::Range;

use super::design::Design;
use crate::model::Shape;

/// A segment has at most this many draws,
const LONGEST: usize = 1024;
/// and results of this many bytes.
const SEGMENT_BYTES: usize = 8 << 20;
/// A study has this many segments if it can, so that a cluster has enough to deal out.
const ENOUGH_SEGMENTS: usize = 512;
/// A cohort has this many, so that all are of about one size.
const COHORT_SEGMENTS: usize = 8;
/// Up to this many draws, all values are kept.
const KEPT_DRAWS: usize = 1024;

/// A result of a run.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Quantity {
    EndTime,
    State(usize),
    Output(usize),
    Tracked(usize),
}

/// The results of a run as one row. That has its end time, state, outputs and tracked values, and then the state and the outputs of each sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Columns {
    states: usize,
    outputs: usize,
    tracks: usize,
    pub samples: usize,
}

impl Columns {
    pub fn new(shape: &Shape, samples: usize) -> Self {
        Self { states: shape.states, outputs: shape.outputs(), tracks: shape.tracks.len(), samples }
    }

    pub fn count(self) -> usize {
        1 + self.tracks + (self.samples + 1) * (self.states + self.outputs)
    }

    /// The column of `quantity` at a `sample`, or else at the end.
    pub fn place(self, quantity: Quantity, sample: Option<usize>) -> usize {
        let first = sample.map_or(1, |samples| Self { samples, ..self }.count());
        match quantity {
            Quantity::EndTime => 0,
            Quantity::State(i) => first + i,
            Quantity::Output(k) => first + self.states + k,
            Quantity::Tracked(k) => 1 + self.states + self.outputs + k,
        }
    }
}

/// A number that each draw has: a column of one of its members. From the third member on, that of the first is taken off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs, reason = "the sentence names the fields")]
pub struct Term {
    pub column: usize,
    pub member: usize,
}

impl Term {
    /// Its value in each draw, from the `values` of its column in the runs of draws that have so many `members`.
    pub(crate) fn of_draws(self, values: &[f64], members: usize) -> Cow<'_, [f64]> {
        let of_draw =
            |runs: &[f64]| runs[self.member] - if self.member < 2 { 0.0 } else { runs[0] };
        if members == 1 {
            values.into()
        } else {
            values.chunks_exact(members).map(of_draw).collect()
        }
    }
}

/// A study with what is wanted of it.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The study.
    pub design: Design,
    pub(crate) columns: Columns,
    /// The pairs of terms whose moments are wanted.
    pub pairs: Vec<[Term; 2]>,
    /// How many of those, the first, are the columns with themselves and have quantiles too.
    pub ranked: usize,
    /// The segments of a grid point are dealt to this many *cohorts*, whose moments are kept apart.
    pub(crate) cohorts: usize,
    /// The draws of a segment. The last of a grid point may have fewer.
    pub segment_length: usize,
}

impl Survey {
    pub(crate) fn new(
        design: Design,
        columns: Columns,
        pairs: Vec<[Term; 2]>,
        ranked: usize,
        cohorts: usize,
    ) -> Self {
        let by_memory = SEGMENT_BYTES / (8 * columns.count() * design.members);
        let by_cohorts =
            if cohorts > 1 { design.draws / (cohorts * COHORT_SEGMENTS) } else { LONGEST };
        let length =
            (design.points * design.draws / ENOUGH_SEGMENTS).min(by_memory).min(by_cohorts);
        let segment_length = 1 << length.clamp(1, LONGEST).ilog2();
        Self { design, columns, pairs, ranked, cohorts, segment_length }
    }

    /// The numbers in the row of a run's results.
    pub fn width(&self) -> usize {
        self.columns.count()
    }

    /// Whether quantiles come from the values themselves, and not from histograms.
    pub(crate) fn keeps_values(&self) -> bool {
        self.design.draws <= KEPT_DRAWS
    }

    /// About what a run adds to the results of a range of segments.
    #[cfg(feature = "mpi")]
    pub(crate) fn bytes_per_run(&self) -> usize {
        let of_ranks = if self.keeps_values() {
            8 * self.ranked
        } else {
            8 * super::Histogram::ROOM * self.ranked / self.design.draws
        };
        let of_moments = size_of::<super::Moments>() * self.pairs.len()
            / self.segment_length.min(self.design.draws);
        (of_ranks + of_moments) / self.design.members + 1
    }

    /// The segments of each grid point.
    pub fn point_segments(&self) -> usize {
        self.design.draws.div_ceil(self.segment_length)
    }

    pub(crate) fn segments(&self) -> usize {
        self.design.points * self.point_segments()
    }

    /// The grid point of `segment`, and its draws.
    #[inline]
    pub fn draws_of(&self, segment: usize) -> (usize, Range<usize>) {
        let first = segment % self.point_segments() * self.segment_length;
        (
            segment / self.point_segments(),
            first..self.design.draws.min(first.saturating_add(self.segment_length)),
        )
    }

    /// The runs before `segment`.
    #[inline]
    pub fn first_run(&self, segment: usize) -> usize {
        let (point, draws) = self.draws_of(segment);
        (point * self.design.draws + draws.start) * self.design.members
    }

    /// The segments that the first `runs` complete.
    pub(crate) fn segments_in(&self, runs: usize) -> usize {
        let (draws, of_point) = (runs / self.design.members, self.design.draws);
        draws / of_point * self.point_segments() + draws % of_point / self.segment_length
    }

    /// Some `segments`, grid point by grid point.
    pub fn by_point(
        &self,
        Range { start, end }: Range<usize>,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        let each = self.point_segments();
        (start / each..end.div_ceil(each))
            .map(move |point| start.max(point * each)..end.min((point + 1) * each))
    }
}
