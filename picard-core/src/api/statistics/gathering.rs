//! Reducing the results of runs on the host's threads.

use std::collections::VecDeque;
use std::ops::Range;

use crate::api::backend::Receiver;
use crate::api::results::{Numbers, Results};
use crate::cpu::Workers;
use crate::study::{Histogram, Moments, Outcomes, Partial, Share, Survey};

/// A task has about this many runs, which is worth a histogram, and this many pairs.
const TASK_RUNS: usize = 1 << 15;
const TASK_PAIRS: usize = 4;
/// So many runs are transposed at once, which fills whole lines of the cache.
const TILE: usize = 16;
/// Results wait for a whole task, up to this many bytes.
const WAITING_BYTES: usize = 16 << 20;

/// The results of some runs, column after column.
struct Block {
    runs: Range<usize>,
    values: Vec<f64>,
}

/// Results, until they complete some segments.
pub(super) struct Gatherer<'a> {
    survey: &'a Survey,
    /// The segments that are yet to be reduced.
    segments: Range<usize>,
    blocks: VecDeque<Block>,
    /// The number of the next run to come, and the statuses that have not been passed on.
    arrived: usize,
    outcomes: Outcomes,
}

/// The values of `results`, column after column. They are NaN where a run has failed, or has stopped before a sample.
fn transposed(survey: &Survey, results: &Results) -> Vec<f64> {
    let count = results.terminations.len();
    let (mut values, mut rows) =
        (vec![0.0; count * survey.width()], vec![0.0; TILE * survey.width()]);
    for first in (0..count).step_by(TILE) {
        let runs = first..count.min(first + TILE);
        for (run, row) in runs.clone().zip(rows.chunks_exact_mut(survey.width())) {
            let Numbers { end_time, last, last_outputs, tracked, states, outputs, .. } =
                results.numbers(run, None);
            let mut rest = row;
            let mut put = |list: &[f64]| {
                rest.split_off_mut(..list.len()).into_iter().for_each(|it| it.copy_from_slice(list))
            };
            if results.terminations[run].code.is_ok() {
                [&[end_time], last, last_outputs, tracked].into_iter().for_each(&mut put);
                match last_outputs.len() {
                    0 => put(states),
                    width => states.chunks(last.len()).zip(outputs.chunks(width)).for_each(
                        |(state, outputs)| [state, outputs].into_iter().for_each(&mut put),
                    ),
                }
            }
            rest.fill(f64::NAN);
        }
        for (column, values) in values.chunks_exact_mut(count).enumerate() {
            values[runs.clone()]
                .iter_mut()
                .zip(rows.chunks_exact(survey.width()))
                .for_each(|(value, row)| *value = row[column]);
        }
    }
    values
}

impl Block {
    /// That of `results`, whose runs begin with the `first`, and their statuses.
    fn new(survey: &Survey, first: usize, results: &Results) -> (Self, Outcomes) {
        let (mut outcomes, mut run) = (Outcomes::default(), first);
        for alike in results.terminations.chunk_by(|a, b| a.code == b.code) {
            outcomes.add(alike[0].code, [alike.len(), run, alike[0].stats.steps]);
            run += alike.len();
        }
        (Self { runs: first..run, values: transposed(survey, results) }, outcomes)
    }

    /// The values of `column` in those of `runs` that it has.
    fn part(&self, column: usize, runs: &Range<usize>) -> &[f64] {
        let [start, end] = [runs.start, runs.end]
            .map(|run| run.clamp(self.runs.start, self.runs.end) - self.runs.start);
        &self.values[column * self.runs.len()..][start..end]
    }
}

impl<'a> Gatherer<'a> {
    pub fn new(survey: &'a Survey, segments: Range<usize>) -> Self {
        let arrived = survey.first_run(segments.start);
        Self { survey, segments, blocks: VecDeque::new(), arrived, outcomes: Outcomes::default() }
    }

    /// Takes in the next `batches`, and gives `receive` what they complete.
    pub fn add(&mut self, batches: Vec<Results>, workers: Workers, receive: Receiver) {
        let (survey, count) = (self.survey, batches.len());
        let numbered = batches.into_iter().map(|results| {
            self.arrived += results.terminations.len();
            (self.arrived - results.terminations.len(), results)
        });
        for (block, outcomes) in
            workers.map(count, numbered, |(first, results)| Block::new(survey, first, &results))
        {
            self.blocks.push_back(block);
            self.outcomes.append(&outcomes);
        }
        let complete = self.segments.start..survey.segments_in(self.arrived);
        let waiting = self.arrived - survey.first_run(complete.start);
        if waiting >= TASK_RUNS.min(WAITING_BYTES / (8 * survey.width()))
            || complete.end == self.segments.end
        {
            self.reduce(complete, (waiting / TASK_RUNS).max(1), workers, receive);
        }
    }

    /// Reduces the first `segments` that wait, in up to `count` slices.
    fn reduce(
        &mut self,
        segments: Range<usize>,
        count: usize,
        workers: Workers,
        receive: Receiver,
    ) {
        let cut = |k: usize| segments.start + segments.len() * k / count;
        let slices =
            Vec::from_iter((0..count).map(|k| cut(k)..cut(k + 1)).filter(|it| !it.is_empty()));
        let groups = self.survey.pairs.len().div_ceil(TASK_PAIRS);
        let tasks =
            slices.iter().flat_map(|slice| (0..groups).map(move |group| (slice.clone(), group)));
        let mut done = workers
            .map(slices.len() * groups, tasks, |(slice, group)| {
                self.shares(slice, group * TASK_PAIRS)
            })
            .into_iter();
        for segments in slices {
            let (shares, outcomes) = (
                done.by_ref().take(groups).flatten().collect(),
                std::mem::take(&mut self.outcomes),
            );
            receive(Partial { segments, shares, outcomes }, workers);
        }
        self.segments.start = segments.end;
        let needed = self.survey.first_run(segments.end);
        self.blocks.retain(|block| block.runs.end > needed);
    }

    /// The shares of the pairs of a task, from the `first` on. The second term of a pair is mostly of the same column as the first.
    fn shares(&self, segments: Range<usize>, first: usize) -> Vec<Share> {
        let (survey, members) = (self.survey, self.survey.design.members);
        let runs = survey.first_run(segments.start)..survey.first_run(segments.end);
        let from = self.blocks.partition_point(|block| block.runs.end <= runs.start);
        let gather = |column: usize, (held, values): &mut (Option<usize>, Vec<f64>)| {
            if held.replace(column) != Some(column) {
                values.clear();
                values.reserve(runs.len());
                let blocks =
                    self.blocks.range(from..).take_while(|block| block.runs.start < runs.end);
                blocks.for_each(|block| values.extend_from_slice(block.part(column, &runs)));
            }
        };
        let mut columns = [(None, Vec::new()), (None, Vec::new())];
        let share = |number: usize| {
            let [x, y] = survey.pairs[number];
            let other = usize::from(y.column != x.column);
            gather(x.column, &mut columns[0]);
            gather(y.column, &mut columns[other]);
            let (xs, ys) =
                (x.of_draws(&columns[0].1, members), y.of_draws(&columns[other].1, members));
            share_of(survey, segments.clone(), [&xs, &ys], number < survey.ranked)
        };
        (first..survey.pairs.len().min(first + TASK_PAIRS)).map(share).collect()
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
