//! The moments and the quantiles of all grid points.

use std::ops::Range;

use super::histogram::{Histogram, PackedHistogram};
use super::moments::Moments;
use super::partial::{Outcomes, Partial, Share};
use super::survey::Survey;
use crate::cpu::Workers;
use crate::model::Error;
use crate::plan::memory;

/// A thread takes so many pairs at a time.
const PAIRS: usize = 16;

/// All that is known of one pair of terms.
#[derive(Clone, Debug, Default)]
struct Account {
    /// For each cohort of each grid point so far.
    moments: Vec<Moments>,
    values: Vec<f64>,
    /// Those of the grid points that are complete, and that of the next.
    histograms: Vec<PackedHistogram>,
    open: Histogram,
}

/// All that is known of a survey, which takes in its segments in order.
#[derive(Clone, Debug)]
pub(crate) struct Tally {
    pub survey: Survey,
    pub outcomes: Outcomes,
    accounts: Vec<Account>,
}

impl Tally {
    /// Refuses a survey of `pairs` whose results would not fit. Of each it needs `bytes` for each grid point, and `more` once.
    pub fn check_room(points: usize, pairs: usize, [bytes, more]: [usize; 2]) -> Result<(), Error> {
        let total = points.saturating_mul(bytes).saturating_add(more).saturating_mul(pairs);
        if memory::fits(total) {
            return Ok(());
        }
        Err(Error::TooLarge(format!(
            "the statistics of {pairs} values at {points} grid points need {}, which is not free; save fewer samples, or \
             take a part of the grid at a time",
            memory::describe(total)
        )))
    }

    pub fn new(survey: Survey) -> Result<Self, Error> {
        let (points, moments) = (survey.design.points, survey.cohorts * size_of::<Moments>());
        let needs = match survey.ranked {
            0 => [moments, 0],
            _ if survey.keeps_values() => [moments + 8 * survey.design.draws, 0],
            _ => [moments + 2 * Histogram::ROOM, 32 * Histogram::ROOM],
        };
        Self::check_room(points, survey.pairs.len(), needs)?;
        let account = |pair| {
            let has_values = pair < survey.ranked && survey.keeps_values();
            Account {
                moments: Vec::with_capacity(points * survey.cohorts),
                values: Vec::with_capacity(if has_values {
                    points * survey.design.draws
                } else {
                    0
                }),
                ..Account::default()
            }
        };
        Ok(Self {
            accounts: (0..survey.pairs.len()).map(account).collect(),
            survey,
            outcomes: Outcomes::default(),
        })
    }

    /// Takes in the next segments.
    pub fn add(&mut self, partial: Partial, workers: Workers) {
        let groups = self.accounts.chunks_mut(PAIRS).zip(partial.shares.chunks(PAIRS));
        workers.map(groups.len(), groups, |(accounts, shares)| {
            for (account, share) in accounts.iter_mut().zip(shares) {
                account.add(&self.survey, partial.segments.clone(), share);
            }
        });
        self.outcomes.append(&partial.outcomes);
    }

    /// The moments of `pair` in each cohort of a grid `point`.
    pub fn cohorts(&self, pair: usize, point: usize) -> &[Moments] {
        &self.accounts[pair].moments[point * self.survey.cohorts..][..self.survey.cohorts]
    }

    /// The quantiles of the finite values of `column` at a grid `point`. They are linear between ranks, as NumPy's are.
    pub fn quantiles<const K: usize>(
        &self,
        column: usize,
        point: usize,
        probabilities: [f64; K],
    ) -> [f64; K] {
        let (account, draws) = (&self.accounts[column], self.survey.design.draws);
        let Some(last) = self.cohorts(column, point)[0].count.checked_sub(1) else {
            return [f64::NAN; K];
        };
        let between = |value: &dyn Fn(usize) -> f64| {
            probabilities.map(|probability| {
                let rank = probability * last as f64;
                let (below, above) = (value(rank as usize), value(rank.ceil() as usize));
                below + rank.fract() * (above - below)
            })
        };
        if !self.survey.keeps_values() {
            return between(&account.histograms[point].order_statistics());
        }
        let mut values = account.values[point * draws..][..draws].to_vec();
        values.retain(|value| value.is_finite());
        values.sort_by(f64::total_cmp);
        between(&|rank| values[rank])
    }
}

impl Account {
    fn add(&mut self, survey: &Survey, segments: Range<usize>, share: &Share) {
        let (each, mut moments, mut histograms) =
            (survey.point_segments(), share.moments.iter(), share.histograms.iter());
        for segments in survey.by_point(segments) {
            let (first, is_complete) = (segments.start % each, segments.end % each == 0);
            if first == 0 {
                self.moments.resize(self.moments.len() + survey.cohorts, Moments::EMPTY);
            }
            let at = self.moments.len() - survey.cohorts;
            for (k, &new) in (first..first + segments.len()).zip(&mut moments) {
                let cohort = &mut self.moments[at + k % survey.cohorts];
                *cohort = cohort.merged(new);
            }
            if let Some(histogram) = histograms.next() {
                self.open.merge(histogram);
                self.histograms.extend(is_complete.then(|| std::mem::take(&mut self.open).pack()));
            }
        }
        self.values.extend(&share.values);
    }
}
