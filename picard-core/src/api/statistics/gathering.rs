//! Reducing the results of runs on the host's threads.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use crate::api::backend::Receiver;
use crate::api::results::Results;
use crate::cpu::Workers;
use crate::study::{Histogram, Moments, Outcomes, Partial, Share, Survey, Term};

/// A task has about this many runs, which is worth a histogram,
const TASK_RUNS: usize = 1 << 14;
/// and this many pairs. The values of neighbouring columns share a line of the cache.
const TASK_PAIRS: usize = 8;
/// Results wait for a whole task, up to this many bytes.
const WAITING_BYTES: usize = 16 << 20;

/// Results, until they complete some segments.
pub(super) struct Gatherer<'a> {
    survey: &'a Survey,
    /// The segments that are yet to be reduced.
    segments: Range<usize>,
    /// Each batch with the number of its first run, and the number of the next run to come.
    batches: VecDeque<(usize, Results)>,
    arrived: usize,
}

impl<'a> Gatherer<'a> {
    pub fn new(survey: &'a Survey, segments: Range<usize>) -> Self {
        Self {
            survey,
            arrived: survey.first_run(segments.start),
            segments,
            batches: VecDeque::new(),
        }
    }

    /// Takes in the next `batches`, and gives `receive` what they complete.
    pub fn add(
        &mut self,
        batches: &mut dyn Iterator<Item = Results>,
        workers: Workers,
        receive: Receiver,
    ) {
        for results in batches {
            let first = self.arrived;
            self.arrived += results.terminations.len();
            self.batches.push_back((first, results));
        }
        let (survey, complete) =
            (self.survey, self.segments.start..self.survey.segments_in(self.arrived));
        let waiting = self.arrived - survey.first_run(complete.start);
        if waiting < TASK_RUNS.min(WAITING_BYTES / (8 * survey.width()))
            && complete.end < self.segments.end
        {
            return;
        }
        let count = (waiting / TASK_RUNS).clamp(1, complete.len().max(1));
        let cut = |k: usize| complete.start + complete.len() * k / count;
        let slices =
            Vec::from_iter((0..count).map(|k| cut(k)..cut(k + 1)).filter(|it| !it.is_empty()));
        let groups = survey.pairs.len().div_ceil(TASK_PAIRS);
        let tasks =
            slices.iter().flat_map(|slice| (0..groups).map(move |group| (slice.clone(), group)));
        let mut done = workers
            .map(slices.len() * groups, tasks, |(slice, group)| {
                (
                    self.shares(slice.clone(), group * TASK_PAIRS),
                    (group == 0).then(|| self.outcomes(slice)),
                )
            })
            .into_iter();
        for segments in slices {
            let mut partial = Partial { segments, ..Partial::default() };
            for (shares, outcomes) in done.by_ref().take(groups) {
                partial.shares.extend(shares);
                outcomes.iter().for_each(|outcomes| partial.outcomes.append(outcomes));
            }
            receive(partial, workers);
        }
        self.segments.start = complete.end;
        let needed = survey.first_run(complete.end);
        self.batches.retain(|(first, results)| first + results.terminations.len() > needed);
    }

    /// The batches that hold some `segments`, each with the number of its first run and with those of its runs that belong to them.
    fn batches_of(
        &self,
        segments: Range<usize>,
    ) -> impl Iterator<Item = (usize, &Results, Range<usize>)> {
        let [start, end] =
            [segments.start, segments.end].map(|segment| self.survey.first_run(segment));
        let from = self.batches.partition_point(|batch| batch.0 <= start) - 1;
        self.batches.range(from..).take_while(move |batch| batch.0 < end).map(
            move |(first, results)| {
                (
                    *first,
                    results,
                    start.saturating_sub(*first)..results.terminations.len().min(end - first),
                )
            },
        )
    }

    fn outcomes(&self, segments: Range<usize>) -> Outcomes {
        let mut outcomes = Outcomes::default();
        for (first, results, runs) in self.batches_of(segments) {
            let mut run = first + runs.start;
            for alike in results.terminations[runs].chunk_by(|a, b| a.code == b.code) {
                outcomes.add(alike[0].code, [alike.len(), run, alike[0].stats.steps]);
                run += alike.len();
            }
        }
        outcomes
    }

    /// The shares of the pairs of a task, from the `first` on.
    fn shares(&self, segments: Range<usize>, first: usize) -> Vec<Share> {
        let survey = self.survey;
        let pairs = &survey.pairs[first..survey.pairs.len().min(first + TASK_PAIRS)];
        let runs = survey.first_run(segments.end) - survey.first_run(segments.start);
        let mut columns = BTreeMap::new();
        for term in pairs.as_flattened() {
            columns.entry(term.column).or_insert_with(|| Vec::with_capacity(runs));
        }
        for (_, results, runs) in self.batches_of(segments.clone()) {
            for (&column, values) in &mut columns {
                results.extend_column(survey.columns.at(column), runs.clone(), values);
            }
        }
        let share = |(number, pair): (usize, &[Term; 2])| {
            let terms =
                pair.map(|term| term.of_draws(&columns[&term.column], survey.design.members));
            share_of(survey, segments.clone(), [&terms[0], &terms[1]], number < survey.ranked)
        };
        (first..).zip(pairs).map(share).collect()
    }
}

/// The share of a pair whose terms are `xs` and `ys` in the draws of `segments`.
fn share_of(
    survey: &Survey,
    segments: Range<usize>,
    [xs, ys]: [&[f64]; 2],
    is_ranked: bool,
) -> Share {
    let (mut share, mut next) = (Share::default(), 0);
    for segments in survey.by_point(segments) {
        let (first, before) = (next, share.moments.len());
        next += survey.draws_of(segments.end - 1).1.end - survey.draws_of(segments.start).1.start;
        let [xs, ys] = [xs, ys].map(|terms| &terms[first..next]);
        let cut = xs.chunks(survey.segment_length).zip(ys.chunks(survey.segment_length));
        share.moments.extend(cut.map(|(xs, ys)| Moments::of(xs, ys)));
        if is_ranked && !survey.keeps_values() {
            let extremes = Moments::total(share.moments[before..].iter().copied()).extremes;
            share.histograms.push(Histogram::of(xs, extremes));
        }
    }
    if is_ranked && survey.keeps_values() {
        share.values = xs.to_vec();
    }
    share
}
