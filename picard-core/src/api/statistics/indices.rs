//! Sobol's indices, from two samples `A` and `B`, and from each `A_k`, which is `A` with factor `k` of `B`.
//!
//! With the variance `V` of a result `f` over both samples, and `d_k = f(A_k) - f(A)`:
//!
//! ```text
//! first order = cov(f(B), d_k) / V        total = mean(d_k^2) / (2 V)
//! ```
//!
//! These are the estimators of Saltelli and others, "Variance based sensitivity analysis of model output", 2010, and of Jansen, 1999. The first is
//! centred here, so that an offset of `f` does not matter. The standard errors are those of the jackknife over the cohorts.

use std::fmt;

use super::labels::Labels;
use super::reduction::Reduced;
use super::table::{Cell, Sheet};
use crate::api::results::Summary;
use crate::api::solver::Solver;
use crate::model::Error;
use crate::model::record::find;
use crate::study::{Design, Moments, Survey, Tally, Term};

const COHORTS: usize = 32;
const LEAST_DRAWS: usize = 256;
/// A spread of up to so many tolerances may be the solver's error alone.
const NOISE: f64 = 4.0;

/// An estimate of a share of a variance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SobolIndex {
    /// The estimate. By chance it can be a little under 0, or over 1.
    pub value: f64,
    /// Its standard error. With draws of low discrepancy, the true error is mostly far smaller.
    pub standard_error: f64,
}

/// The shares of each result's variance that are due to each random value of a [`Study`](crate::Study). Made by [`Solver::sobol`].
///
/// They come in the order of [`Statistics`](crate::Statistics): by grid point, then by time. An index is NaN where a run has no
/// finite value, and where the result varies by no more than the solver's error could.
#[derive(Clone)]
pub struct SobolIndices {
    tally: Tally,
    labels: Labels,
}

impl Reduced for SobolIndices {
    fn members(factors: usize) -> usize {
        factors + 2
    }

    /// Each column has the pairs `(A, A)` and `(B, B)`, and for each factor `(B, d_k)` and `(d_k, d_k)`.
    fn survey(design: Design, labels: &Labels, _: &Solver) -> Result<Survey, Error> {
        if design.factors.is_empty() {
            return Err(Error::option(
                "random",
                "Sobol indices are those of random values, and the study has none; add some",
            ));
        } else if design.draws < LEAST_DRAWS {
            let problem = format!(
                "it is {}, which is too few for Sobol indices; use {LEAST_DRAWS} or more",
                design.draws
            );
            return Err(Error::option("draws", problem));
        }
        let members = Vec::from_iter(
            [[0, 0], [1, 1]].into_iter().chain((2..design.members).flat_map(|k| [[1, k], [k, k]])),
        );
        let count = labels.columns.count();
        Tally::check_room(
            design.points,
            count * members.len(),
            [COHORTS * size_of::<Moments>(), 0],
        )?;
        let of_column =
            |column| members.iter().map(move |pair| pair.map(|member| Term { column, member }));
        Ok(Survey::new(
            design,
            labels.columns,
            (0..count).flat_map(of_column).collect(),
            0,
            COHORTS,
        ))
    }

    fn new(tally: Tally, labels: Labels) -> Self {
        Self { tally, labels }
    }
}

/// The first-order and the total index, from the moments of the four pairs of one factor.
fn estimates([a, b, mixed, change]: [Moments; 4]) -> [f64; 2] {
    let (deviation, count) = (a.merged(b).deviation(), a.count as f64);
    let square = change.product_in(deviation) / count + (change.means[0] / deviation).powi(2);
    [mixed.product_in(deviation) / (count - 1.0), square / 2.0]
}

impl SobolIndices {
    /// The share of the variance of `result` that is due to the random value `factor` alone.
    ///
    /// # Errors
    /// If no result, or no random value, has that name.
    pub fn first_order(&self, result: &str, factor: &str) -> Result<Vec<SobolIndex>, Error> {
        self.each(result, factor, 0)
    }

    /// The share in which `factor` has a part, alone or together with others.
    ///
    /// # Errors
    /// If no result, or no random value, has that name.
    pub fn total(&self, result: &str, factor: &str) -> Result<Vec<SobolIndex>, Error> {
        self.each(result, factor, 1)
    }

    /// The runs counted by status.
    pub fn summary(&self) -> Summary {
        Summary::of(&self.tally.outcomes)
    }

    /// As [`Statistics::times`](crate::Statistics::times).
    pub fn times(&self) -> &[f64] {
        &self.labels.times
    }

    /// As [`Statistics::grid`](crate::Statistics::grid).
    ///
    /// # Errors
    /// If no axis has that name.
    pub fn grid(&self, name: &str) -> Result<Vec<f64>, Error> {
        self.tally.survey.design.axis(name)
    }

    fn each(&self, result: &str, factor: &str, kind: usize) -> Result<Vec<SobolIndex>, Error> {
        let (design, columns) = (&self.tally.survey.design, self.labels.find(result)?);
        let known = Vec::from_iter(design.factors.iter().map(|it| it.name.clone()));
        let factor = find(factor, &known, "the random values of the study").map_err(Error::Data)?;
        let at =
            |point| columns.iter().map(move |&column| self.indices(point, column, factor)[kind]);
        Ok((0..design.points).flat_map(at).collect())
    }

    fn indices(&self, point: usize, column: usize, factor: usize) -> [SobolIndex; 2] {
        let design = &self.tally.survey.design;
        let first = column * (2 * design.factors.len() + 2);
        let pairs =
            [0, 1, 2 * factor + 2, 2 * factor + 3].map(|k| self.tally.cohorts(first + k, point));
        let without = |left_out: usize| {
            pairs.map(|cohorts| {
                Moments::total((0..COHORTS).filter(|&k| k != left_out).map(|k| cohorts[k]))
            })
        };
        let all = without(COHORTS);
        let varies = all[0].deviation() > all[0].means[0].abs() * self.labels.tolerance * NOISE;
        if !varies || all.iter().any(|moments| moments.count < design.draws) {
            return [SobolIndex { value: f64::NAN, standard_error: f64::NAN }; 2];
        }
        let (values, replicas) =
            (estimates(all), std::array::from_fn::<_, COHORTS, _>(|k| estimates(without(k))));
        [0, 1].map(|kind| {
            let mean = replicas.iter().map(|it| it[kind]).sum::<f64>() / COHORTS as f64;
            let squares: f64 = replicas.iter().map(|it| (it[kind] - mean).powi(2)).sum();
            SobolIndex {
                value: values[kind],
                standard_error: (squares * (1.0 - 1.0 / COHORTS as f64)).sqrt(),
            }
        })
    }

    pub(crate) fn sheet(&self) -> Sheet<'_> {
        let factors = &self.tally.survey.design.factors;
        let cells = move |point, column, factor: usize| {
            let numbers =
                self.indices(point, column, factor).map(|it| [it.value, it.standard_error]);
            [Cell::Text(factors[factor].name.clone())]
                .into_iter()
                .chain(numbers.concat().into_iter().map(Cell::Number))
                .collect()
        };
        let headings = ["factor", "first_order", "error.first_order", "total", "error.total"];
        Sheet::new((&self.tally, &self.labels), &headings, factors.len(), Box::new(cells))
    }
}

/// Prints a table, and the runs by status.
impl fmt::Display for SobolIndices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.sheet().fmt(f)
    }
}

impl fmt::Debug for SobolIndices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SobolIndices").field(&self.summary()).finish()
    }
}
