//! Tables of doses and of infusions.

use std::borrow::Borrow;

use super::error::Error;
use super::table::{Joining, Table, collect};
use crate::num::Precision;

/// The kernel passes this many knots of a table at one instant.
pub(crate) const KNOTS_AT_ONCE: usize = 32;

impl Table {
    /// The table with no points, which is 0 everywhere. As one of doses it gives none.
    pub fn empty() -> Self {
        Self::new(Joining::Schedule, &[], &[]).expect("a schedule may be empty")
    }

    /// Doses of these `amounts` at these `times`, for `at dose { gut += dose(t); }`.
    ///
    /// The times may come in any order, and there may be none. Doses at one time are each given, in their order.
    ///
    /// ```
    /// let dose = picard_core::Table::doses([12.0, 0.0, 0.0], [50.0, 100.0, 25.0])?;
    /// assert_eq!(dose.at(12.0), 50.0);
    /// # Ok::<(), picard_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless there are as many amounts as times, all finite, and at most 32 at one time.
    pub fn doses(
        times: impl IntoIterator<Item = impl Borrow<f64>>,
        amounts: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Result<Self, Error> {
        let (times, amounts) = (collect(times), collect(amounts));
        check("dose", &times, ("amount", &amounts))?;
        let mut doses = Vec::from_iter(times.into_iter().zip(amounts));
        sort_by_time(&mut doses);
        let (times, amounts): (Vec<_>, Vec<_>) = doses.into_iter().unzip();
        if let Some(crowd) = times.windows(KNOTS_AT_ONCE + 1).find(|it| it[0] == it[KNOTS_AT_ONCE])
        {
            return Err(Error::Data(format!(
                "over {KNOTS_AT_ONCE} doses are at the time {}; add some of them up",
                crowd[0]
            )));
        }
        Self::new(Joining::Schedule, &times, &amounts)
    }

    /// The summed rate of infusions that begin at these `times`, and give these `amounts` evenly over these `durations`. It is exactly 0
    /// while none runs.
    ///
    /// They may come in any order and overlap, and there may be none.
    ///
    /// ```
    /// let infusion = picard_core::Table::infusions([0.0, 1.0], [100.0, 30.0], [2.0, 3.0])?;
    /// assert_eq!([-1.0, 0.5, 1.5, 3.0, 4.0].map(|t| infusion.at(t)), [0.0, 50.0, 60.0, 10.0, 0.0]);
    /// # Ok::<(), picard_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless there are as many of each, all finite, and the durations are positive.
    pub fn infusions(
        times: impl IntoIterator<Item = impl Borrow<f64>>,
        amounts: impl IntoIterator<Item = impl Borrow<f64>>,
        durations: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Result<Self, Error> {
        let (times, amounts, durations) = (collect(times), collect(amounts), collect(durations));
        check("infusion", &times, ("amount", &amounts))?;
        check("infusion", &times, ("duration", &durations))?;
        let mut changes = Vec::with_capacity(2 * times.len());
        for (k, (&time, &duration)) in times.iter().zip(&durations).enumerate() {
            // The rate is that over the rounded times, so that the whole amount is given.
            let end = time + duration;
            let rate = amounts[k] / (end - time);
            if duration <= time.abs() * Precision::Single.instant() || !rate.is_finite() {
                return Err(Error::Data(format!(
                    "the infusion at the time {time} lasts {duration:e}, which is too short; lengthen it, or give it as a dose"
                )));
            }
            changes.extend([(time, (k, rate)), (end, (k, 0.0))]);
        }
        sort_by_time(&mut changes);
        let mut rates = PairwiseSum::new(times.len());
        let knot = |changes: &[(f64, (usize, f64))]| {
            changes.iter().for_each(|&(_, (k, rate))| rates.set(k, rate));
            (changes[0].0, rates.total())
        };
        let (xs, ys): (Vec<_>, Vec<_>) = changes.chunk_by(|a, b| a.0 == b.0).map(knot).unzip();
        Self::new(Joining::Schedule, &xs, &ys)
    }
}

/// Sorts items with finite times, and keeps the order of those at one time.
fn sort_by_time<T>(items: &mut [(f64, T)]) {
    items.sort_by(|a, b| a.0.partial_cmp(&b.0).expect("the times are finite"));
}

/// Refuses `values` of some `quantity` that do not go with the `times` of each `item`.
fn check(item: &str, times: &[f64], (quantity, values): (&str, &[f64])) -> Result<(), Error> {
    let is_bad = |&k: &usize| !times[k].is_finite() || !values[k].is_finite();
    Err(Error::Data(if times.len() != values.len() {
        format!(
            "the {item}s have {} times and {} {quantity}s; give as many of each",
            times.len(),
            values.len()
        )
    } else if let Some(k) = (0..times.len()).find(is_bad) {
        format!(
            "{item} {k} has the time {} and the {quantity} {}; give finite values, or leave it out",
            times[k], values[k]
        )
    } else {
        return Ok(());
    }))
}

/// A sum of terms that change, as a binary tree whose node `i` is the sum of the nodes `2 i` and `2 i + 1`. Unlike a running
/// total, it keeps no rounding error of a term that has gone.
struct PairwiseSum(Vec<f64>);

impl PairwiseSum {
    fn new(terms: usize) -> Self {
        Self(vec![0.0; 2 * terms])
    }

    fn set(&mut self, term: usize, value: f64) {
        let mut node = self.0.len() / 2 + term;
        self.0[node] = value;
        while node > 1 {
            node /= 2;
            self.0[node] = self.0[2 * node] + self.0[2 * node + 1];
        }
    }

    fn total(&self) -> f64 {
        self.0[1]
    }
}
