//! The result of a fit, and how well the data determine it.

use std::fmt;

use nalgebra::DMatrix;

use super::ending::Ending;
use super::experiment::Checked;
use super::quadratic::Quadratic;
use super::search::Search;
use super::unknown::Unknown;
use crate::api::problem::Problem;
use crate::api::symbolic::Symbolic;

/// A value of one sign is not determined if its standard error is over this many times its size.
const MAX_ERROR: f64 = 2.0;
/// For one that may well be 0, it is this many times its size and that of its guess.
const MAX_ERROR_NEAR_ZERO: f64 = 200.0;
/// Nor is one determined if the ridge makes over this share of its variance.
const MAX_OF_RIDGE: f64 = 0.01;

/// A bound is very near within this share of a value or of its guess.
const NEAR: f64 = 1e-3;

/// What the data say of one value.
#[derive(Clone, Debug)]
pub(crate) struct Estimate {
    pub name: String,
    pub value: f64,
    pub standard_error: Option<f64>,
    is_at_bound: bool,
    is_determined: bool,
}

impl Estimate {
    /// Why it has no standard error, if that is not for the way its fit has ended.
    pub fn remark(&self) -> &'static str {
        match (self.is_at_bound, self.is_determined) {
            _ if self.value.is_nan() => "",
            (true, true) => "at its bound",
            (true, false) => "at its bound and not determined by the data",
            (false, false) => "not determined by the data",
            (false, true) => "",
        }
    }
}

/// Whether value `k` has no `room` on one side, or would go on to a bound that is very near beside its `size`.
fn is_at_bound(here: &Quadratic, k: usize, room: [f64; 2], size: f64) -> bool {
    let (slope, ahead) = (here.gradient[k].abs(), room[usize::from(here.gradient[k] < 0.0)].abs());
    room.contains(&0.0)
        || (slope > ahead * here.curvature[(k, k)]
            && slope * ahead <= here.hidden_gain()
            && ahead <= NEAR * size)
}

/// The greatest standard error with which a `value` is determined.
fn max_error(unknown: &Unknown, value: f64, guess: f64) -> f64 {
    match (unknown.has_one_sign() && value != 0.0, guess.is_normal()) {
        (true, _) => MAX_ERROR * value.abs(),
        (false, true) => MAX_ERROR_NEAR_ZERO * value.abs().max(guess.abs()),
        (false, false) => f64::MAX,
    }
}

/// The result of a [`Fit`](crate::Fit): that of its best start. It prints as a table.
///
/// Its errors follow from the sigmas as they were given, and from the slopes of the model at the minimum.
#[derive(Clone)]
pub struct Fitted<S: Symbolic> {
    pub(crate) estimates: Vec<Estimate>,
    /// The covariance of the values, each times the length of its column of derivatives.
    covariance: DMatrix<f64>,
    chi_square: f64,
    pub(crate) points: usize,
    ending: Ending,
    pub(crate) iterations: usize,
    problems: Vec<Problem<S>>,
}

impl<S: Symbolic> Fitted<S> {
    /// The result of a `search` that has ended.
    pub(super) fn new(search: &Search, unknowns: &[Unknown], experiments: &[Checked<S>]) -> Self {
        let (count, ending) = (unknowns.len(), search.ending.unwrap_or(Ending::TooManyIterations));
        let none = Quadratic::new(count, 0.0);
        let here = search.quadratic.as_ref().unwrap_or(&none);
        // A direction whose curvature is within the errors of the derivatives has none.
        let (raised, columns) =
            (here.normalized() + DMatrix::identity(count, count) * here.ridge(), here.columns());
        let covariance =
            raised.cholesky().map_or(DMatrix::repeat(count, count, f64::NAN), |it| it.inverse());
        let estimate = |(k, unknown): (usize, &Unknown)| {
            let value = if search.quadratic.is_some() { search.point[k] } else { f64::NAN };
            let deviation = covariance[(k, k)].sqrt() / columns[k];
            let guess = experiments[0].guess(unknown);
            let is_at_bound =
                is_at_bound(here, k, unknown.room(value, false), value.abs().max(guess.abs()));
            let is_determined = covariance[(k, k)] * here.ridge() <= MAX_OF_RIDGE
                && deviation <= max_error(unknown, value, guess);
            let has_error = is_determined && !is_at_bound && ending == Ending::Converged;
            let standard_error = has_error.then_some(deviation);
            Estimate {
                name: unknown.name.clone(),
                value,
                standard_error,
                is_at_bound,
                is_determined,
            }
        };
        let estimates = Vec::from_iter(unknowns.iter().enumerate().map(estimate));
        let values = Vec::from_iter(estimates.iter().map(|estimate| estimate.value));
        Self {
            problems: experiments
                .iter()
                .map(|experiment| experiment.with_values(unknowns, &values))
                .collect(),
            points: experiments.iter().map(Checked::points).sum(),
            chi_square: search.chi_square(),
            iterations: search.iterations,
            estimates,
            covariance,
            ending,
        }
    }

    fn find(&self, name: &str) -> Option<(usize, &Estimate)> {
        self.estimates.iter().enumerate().find(|(_, estimate)| estimate.name == name)
    }

    /// The value of `name`, if that was fitted and the fit has not [failed](Ending::Failed).
    pub fn value(&self, name: &str) -> Option<f64> {
        self.find(name).map(|(_, estimate)| estimate.value).filter(|value| !value.is_nan())
    }

    /// Its standard error, if the fit has converged and the value is determined and not at a bound.
    pub fn standard_error(&self, name: &str) -> Option<f64> {
        self.find(name)?.1.standard_error
    }

    /// The correlation of two values that have standard errors.
    pub fn correlation(&self, first: &str, second: &str) -> Option<f64> {
        let place =
            |name| self.find(name).filter(|(_, it)| it.standard_error.is_some()).map(|(k, _)| k);
        let (i, j) = (place(first)?, place(second)?);
        Some(self.covariance[(i, j)] / (self.covariance[(i, i)] * self.covariance[(j, j)]).sqrt())
    }

    /// Whether `name` has ended on a bound of its range.
    pub fn is_at_bound(&self, name: &str) -> bool {
        self.find(name).is_some_and(|(_, estimate)| estimate.is_at_bound)
    }

    /// Whether the data determine `name`. They do not if other values can make up for it, or if its range has one
    /// sign and its error would be over twice its size.
    pub fn is_determined(&self, name: &str) -> bool {
        self.find(name).is_some_and(|(_, estimate)| estimate.is_determined)
    }

    /// The sum of the squares of the residuals, in sigmas. It is infinite if the fit has failed.
    pub fn chi_square(&self) -> f64 {
        self.chi_square
    }

    /// Why the search has stopped.
    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// Whether that was at a minimum.
    pub fn is_converged(&self) -> bool {
        self.ending == Ending::Converged
    }

    /// The system of the first experiment, with the fitted values. Those are NaN if the fit has failed.
    pub fn system(&self) -> &S {
        self.problems[0].system()
    }

    /// The problem of each experiment, or of each of its occasions, with the fitted values. Those are NaN if the fit has failed.
    pub fn problems(&self) -> &[Problem<S>] {
        &self.problems
    }
}

impl<S: Symbolic> fmt::Display for Fitted<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { chi_square, points, ending, iterations, estimates, .. } = self;
        if let Ending::Failed(_) = ending {
            return write!(
                f,
                "The fit of {} {ending}",
                self.system().__equations_of().own_shape.name
            );
        }
        writeln!(
            f,
            "Chi-square {chi_square:.6} for {points} points, after {iterations} iterations: {ending}"
        )?;
        let width = estimates.iter().map(|it| it.name.chars().count()).max().unwrap_or(0);
        write!(f, "{:width$}  {:>12}  {:>9}  correlations", "", "value", "error")?;
        for (k, estimate @ Estimate { name, value, .. }) in estimates.iter().enumerate() {
            write!(f, "\n{name:width$}  {value:>12.5e}  ")?;
            let Some(error) = estimate.standard_error else {
                f.write_str(estimate.remark())?;
                continue;
            };
            write!(f, "{error:>9.2e}")?;
            for other in &estimates[..=k] {
                match self.correlation(name, &other.name) {
                    Some(correlation) => write!(f, " {correlation:6.2}")?,
                    None => write!(f, " {:>6}", "-")?,
                }
            }
        }
        Ok(())
    }
}

impl<S: Symbolic> fmt::Debug for Fitted<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
