//! The statistics of a study.

use std::fmt;

use super::labels::Labels;
use super::reduction::Reduced;
use super::table::{Cell, Sheet};
use crate::api::results::Summary;
use crate::api::solver::Solver;
use crate::model::Error;
use crate::study::{Design, Moments, Survey, Tally, Term};

/// The statistics of each result over the draws of a [`Study`](crate::Study). Made by [`Solver::statistics`].
///
/// Each method takes the name of a state, an output or a tracked value, and gives a number for each grid point and, within that, for each of
/// [`times`](Statistics::times). A tracked value, and one such as `"end.x"` or `"end.t"`, has one number for each grid point.
///
/// A number is NaN unless every draw has a finite value there. A run that has failed has none at all, and one that has stopped has
/// none at later samples. [`without_failures`](Statistics::without_failures) leaves those out instead.
#[derive(Clone)]
pub struct Statistics {
    tally: Tally,
    labels: Labels,
    omits_failures: bool,
}

/// The columns of two results side by side. One that has a single column goes with each of the other's.
fn paired(first: &[usize], second: &[usize]) -> Vec<[Term; 2]> {
    let pairs = first.iter().cycle().zip(second.iter().cycle()).take(first.len().max(second.len()));
    pairs.map(|(&a, &b)| [a.min(b), a.max(b)].map(|column| Term { column, member: 0 })).collect()
}

impl Reduced for Statistics {
    fn members(_: usize) -> usize {
        1
    }

    /// The covariances follow the columns, in the order of their terms.
    fn survey(design: Design, labels: &Labels, solver: &Solver) -> Result<Survey, Error> {
        let find = |name: &String| {
            labels.find(name).map_err(|error| Error::option("covariances", error.to_string()))
        };
        let named = solver.options.covariances.iter().map(find).collect::<Result<Vec<_>, _>>()?;
        Tally::check_room(
            design.points,
            named.len().pow(2) / 2 * labels.times.len(),
            [size_of::<Moments>(); 2],
        )?;
        let mut mixed = Vec::from_iter(
            (0..named.len())
                .flat_map(|k| (0..k).map(move |j| (j, k)))
                .flat_map(|(j, k)| paired(&named[j], &named[k])),
        );
        mixed.sort();
        mixed.dedup();
        let all = Vec::from_iter(0..labels.columns.count());
        Ok(Survey::new(design, labels.columns, [paired(&all, &all), mixed].concat(), all.len(), 1))
    }

    fn new(tally: Tally, labels: Labels) -> Self {
        Self { tally, labels, omits_failures: false }
    }
}

macro_rules! of_moments {
    ($($(#[$doc:meta])* $name:ident: $value:expr;)*) => {$(
        $(#[$doc])*
        ///
        /// # Errors
        /// If no result has that name.
        pub fn $name(&self, name: &str) -> Result<Vec<f64>, Error> {
            Ok(self.each(&self.labels.find(name)?, |point, column| self.moments(point, column).map_or(f64::NAN, $value)))
        }
    )*};
}

impl Statistics {
    /// The statistics of the draws that do have a value. They are biased if failing or stopping depends on what is drawn.
    #[must_use]
    pub fn without_failures(self) -> Self {
        Self { omits_failures: true, ..self }
    }

    /// The runs counted by status.
    pub fn summary(&self) -> Summary {
        Summary::of(&self.tally.outcomes)
    }

    /// The times of the samples. If none were asked for, the end of the span alone.
    pub fn times(&self) -> &[f64] {
        &self.labels.times
    }

    /// The value of the axis `name` at each grid point.
    ///
    /// # Errors
    /// If no axis has that name.
    pub fn grid(&self, name: &str) -> Result<Vec<f64>, Error> {
        self.tally.survey.design.axis(name)
    }

    /// The number of draws that have a finite value.
    ///
    /// # Errors
    /// If no result has that name.
    pub fn count(&self, name: &str) -> Result<Vec<usize>, Error> {
        Ok(self.each(&self.labels.find(name)?, |point, column| {
            self.tally.cohorts(column, point)[0].count
        }))
    }

    of_moments! {
        /// The mean.
        mean: |it| it.means[0];
        /// The standard deviation, with `n - 1` in its denominator. It is NaN for a single draw.
        std: Moments::deviation;
        /// The least value.
        min: |it| it.extremes[0];
        /// The greatest value.
        max: |it| it.extremes[1];
    }

    /// The value under which this share of the draws lies, by linear interpolation between ranks, as in NumPy.
    ///
    /// Up to 1,024 draws it is exact. With more, it is off by at most a thousandth of the range of the values, and at most 1/32 of its own size.
    /// That becomes 1/8 under 1e-11 of the range, and 1/2 from 1e-30 to 1e-100 of it. Where the values are smoothly spread, it is far closer.
    ///
    /// # Errors
    /// If no result has that name, or `probability` is not between 0 and 1.
    pub fn quantile(&self, name: &str, probability: f64) -> Result<Vec<f64>, Error> {
        if !(0.0..=1.0).contains(&probability) {
            return Err(Error::Data(format!(
                "the probability of a quantile is {probability}; give one from 0 to 1, such as 0.95"
            )));
        }
        Ok(self.each(&self.labels.find(name)?, |point, column| {
            self.quantiles(point, column, [probability])[0]
        }))
    }

    /// The covariance of two results at the same time, with `n - 1` in its denominator.
    ///
    /// # Errors
    /// Unless both were among the solver's [`covariances`](Solver::covariances).
    pub fn covariance(&self, first: &str, second: &str) -> Result<Vec<f64>, Error> {
        let Survey { pairs, ranked, .. } = &self.tally.survey;
        let place = |pair: [Term; 2]| match pair[0] == pair[1] {
            true => Some(pair[0].column),
            false => Some(ranked + pairs[*ranked..].binary_search(&pair).ok()?),
        };
        let places: Option<Vec<_>> = paired(&self.labels.find(first)?, &self.labels.find(second)?)
            .into_iter()
            .map(place)
            .collect();
        let places = places.ok_or_else(|| {
            Error::Data(format!("there is no covariance of `{first}` and `{second}`; name both just so among the solver's `covariances`"))
        })?;
        Ok(self.each(&places, |point, pair| {
            self.moments(point, pair).map_or(f64::NAN, Moments::covariance)
        }))
    }

    /// The `value` at each grid point, for each of `pairs`.
    fn each<T>(&self, pairs: &[usize], value: impl Fn(usize, usize) -> T) -> Vec<T> {
        let places = (0..self.tally.survey.design.points)
            .flat_map(|point| pairs.iter().map(move |&pair| (point, pair)));
        places.map(|(point, pair)| value(point, pair)).collect()
    }

    /// The moments of `pair` at a grid `point`, if they count.
    fn moments(&self, point: usize, pair: usize) -> Option<&Moments> {
        let least = if self.omits_failures { 1 } else { self.tally.survey.design.draws };
        self.tally.cohorts(pair, point).first().filter(|moments| moments.count >= least)
    }

    fn quantiles<const K: usize>(
        &self,
        point: usize,
        column: usize,
        probabilities: [f64; K],
    ) -> [f64; K] {
        self.moments(point, column)
            .map_or([f64::NAN; K], |_| self.tally.quantiles(column, point, probabilities))
    }

    /// Its table, with the quantiles of these `percentages`.
    pub(crate) fn sheet<const K: usize>(&self, percentages: [f64; K]) -> Sheet<'_> {
        let named = percentages.map(|percent| format!("{percent}%"));
        let headings = ["count", "missing", "mean", "std", "min"]
            .into_iter()
            .chain(named.iter().map(String::as_str))
            .chain(["max"]);
        let cells = move |point, column, _| {
            let count = self.tally.cohorts(column, point)[0].count;
            let of =
                |value: fn(&Moments) -> f64| self.moments(point, column).map_or(f64::NAN, value);
            let quantiles =
                self.quantiles(point, column, percentages.map(|percent| percent / 100.0));
            let numbers = [of(|it| it.means[0]), of(Moments::deviation), of(|it| it.extremes[0])]
                .into_iter()
                .chain(quantiles)
                .chain([of(|it| it.extremes[1])]);
            [count, self.tally.survey.design.draws - count]
                .map(Cell::Count)
                .into_iter()
                .chain(numbers.map(Cell::Number))
                .collect()
        };
        Sheet::new((&self.tally, &self.labels), &Vec::from_iter(headings), 1, Box::new(cells))
    }
}

/// Prints a table, and the runs by status.
impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.sheet([5.0, 50.0, 95.0]).fmt(f)?;
        let summary = self.summary();
        let is_incomplete =
            summary.failed() > 0 || (summary.stopped() > 0 && self.labels.columns.samples > 0);
        f.write_str(match (is_incomplete, self.omits_failures) {
            (false, _) => "",
            (true, false) => "\nWhere a draw is missing, the statistics are NaN; `without_failures()` gives those of the others.",
            (true, true) => "\nThe missing draws are left out, which may bias the statistics.",
        })
    }
}

impl fmt::Debug for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Statistics").field(&self.summary()).finish()
    }
}
