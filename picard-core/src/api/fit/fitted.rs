//! The result of a fit, and how well the data determine it.

use std::fmt;

use nalgebra::DMatrix;

use super::ending::Ending;
use super::likelihood::Prediction;
use super::objective::Objective;
use super::profile::Profile;
use super::quadratic::Quadratic;
use super::review::Review;
use super::search::Search;
use super::stage::Role;
use super::unknown::Unknown;
use super::walk::Walk;
use crate::api::problem::Problem;
use crate::api::symbolic::Symbolic;
use crate::study::normal_quantile;

/// A value of one sign is not determined if its standard error is over this many times its size.
const MAX_ERROR: f64 = 2.0;
/// For one that may well be 0, it is this many times its size and that of its guess.
const MAX_ERROR_NEAR_ZERO: f64 = 200.0;
/// Nor is one determined if the ridge makes over this share of its variance.
const MAX_OF_RIDGE: f64 = 0.01;

/// The table has the correlations of at most so many values.
const MAX_CORRELATED: usize = 20;

/// A bound is very near within this share of a value or of its guess.
const NEAR: f64 = 1e-3;

/// What the data say of one value.
#[derive(Clone, Debug)]
pub(crate) struct Estimate {
    pub name: String,
    pub value: f64,
    pub standard_error: Option<f64>,
    /// Whether it was to get a profile, and that.
    pub is_profiled: bool,
    pub profile: Option<Profile>,
    /// What the curvature makes of its standard error, whether or not that means anything.
    pub(super) deviation: f64,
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

/// How the search from one start has ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Start {
    /// Why it has stopped.
    pub ending: Ending,
    /// The values that it has come to, in the order of [`Fitted::names`]. They are those of the start if it has failed.
    pub values: Vec<f64>,
    /// The log-likelihood there, or NaN.
    pub log_likelihood: f64,
    /// The trials that it has taken.
    pub iterations: usize,
}

impl Start {
    fn of(search: &Search) -> Self {
        Self {
            ending: search.ending.unwrap_or(Ending::TooManyIterations),
            values: search.point.as_slice().to_vec(),
            log_likelihood: search.quadratic.as_ref().map_or(f64::NAN, |it| it.log_likelihood),
            iterations: search.iterations,
        }
    }
}

/// The result of a [`Fit`](crate::Fit): that of its best start. It prints as a table.
///
/// Its covariance is the inverse of Fisher's information, with that of any priors. Sigmas that are not fitted count as they were given.
#[derive(Clone)]
pub struct Fitted<S: Symbolic> {
    pub(crate) estimates: Vec<Estimate>,
    /// The covariance of the values, each times the length of its column of derivatives.
    covariance: DMatrix<f64>,
    chi_square: f64,
    log_likelihood: f64,
    /// Whether all fits of its call are weighted least squares.
    pub(crate) is_least_squares: bool,
    bartlett_factor: f64,
    pub(crate) points: usize,
    ending: Ending,
    pub(crate) iterations: usize,
    starts: Vec<Start>,
    predictions: Vec<Prediction>,
    problems: Vec<Problem<S>>,
}

impl<S: Symbolic> Fitted<S> {
    /// The result of the `searches` of a `group`, with the `review` of the `best` unless that has failed.
    pub(super) fn new(
        (objective, group): (&Objective, usize),
        (searches, best): (&[Search], Option<&Search>),
        review: Option<Review>,
    ) -> Self {
        let (unknowns, group, count) =
            (&objective.unknowns, &objective.groups[group], objective.unknowns.len());
        let (ending, iterations) =
            best.map(Start::of).map_or((Ending::NoData, 0), |it| (it.ending, it.iterations));
        let values = best
            .filter(|_| review.is_some())
            .map_or(vec![f64::NAN; count], |it| it.point.as_slice().to_vec());
        let measures =
            review.as_ref().map(|it| (it.likelihood.chi_square, it.likelihood.log_likelihood));
        let (review, (chi_square, log_likelihood)) = (
            review.unwrap_or_else(|| Review::new(count, 0.0)),
            measures.unwrap_or((f64::INFINITY, f64::NAN)),
        );
        let here = &review.information;
        // A direction whose curvature is within the errors of the derivatives has none.
        let (raised, columns) =
            (here.normalized() + DMatrix::identity(count, count) * here.ridge(), here.columns());
        let covariance =
            raised.cholesky().map_or(DMatrix::repeat(count, count, f64::NAN), |it| it.inverse());
        let estimate = |(k, unknown): (usize, &Unknown)| {
            let (value, deviation, guess) =
                (values[k], covariance[(k, k)].sqrt() / columns[k], group.guess(k));
            let is_at_bound =
                is_at_bound(here, k, unknown.room(value, false), value.abs().max(guess.abs()));
            let is_determined = covariance[(k, k)] * here.ridge() <= MAX_OF_RIDGE
                && deviation <= max_error(unknown, value, guess);
            let has_error = is_determined && !is_at_bound && ending == Ending::Converged;
            let (name, standard_error) = (unknown.name.clone(), has_error.then_some(deviation));
            Estimate {
                name,
                value,
                standard_error,
                is_profiled: false,
                profile: None,
                deviation,
                is_at_bound,
                is_determined,
            }
        };
        let estimates = Vec::from_iter(unknowns.iter().enumerate().map(estimate));
        // The share of a value's variance that the ridge does not make is what it takes up of the errors.
        let taken = review
            .locations
            .iter()
            .filter(|&&k| !estimates[k].is_at_bound)
            .map(|&k| 1.0 - covariance[(k, k)] * here.ridge());
        let problems = group.stages.iter().filter(|stage| stage.role == Role::Span).map(|stage| {
            let equilibrium = stage
                .after
                .and_then(|it| review.equilibria.get(&it))
                .map_or(&[][..], |it| &it.state);
            S::__problem(
                &objective.equations,
                stage.row(&objective.equations, &values, equilibrium),
            )
        });
        Self {
            problems: problems.collect(),
            bartlett_factor: review.bartlett_factor(taken.sum()),
            points: group.data().count(),
            is_least_squares: objective.is_least_squares,
            starts: searches.iter().map(Start::of).collect(),
            predictions: review.predictions.in_order(),
            chi_square,
            log_likelihood,
            iterations,
            estimates,
            covariance,
            ending,
        }
    }

    /// The rise of the deviance at the ends of an interval of this `level`.
    pub(super) fn threshold(&self, level: f64) -> f64 {
        normal_quantile(level / 2.0).powi(2) * self.bartlett_factor
    }

    /// Gives each of the `profiled` values its profile, from its two `walks`.
    pub(super) fn add_profiles(&mut self, profiled: &[usize], walks: &[Walk]) {
        profiled.iter().for_each(|&k| self.estimates[k].is_profiled = true);
        for (&k, [down, up]) in profiled.iter().zip(walks.as_chunks().0) {
            let mut points = [&down.points[..], &up.points[1..]].concat();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            self.estimates[k].profile =
                Some(Profile { low: down.limit, high: up.limit, threshold: up.threshold, points });
        }
    }

    /// The names of the fitted values, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.estimates.iter().map(|estimate| estimate.name.as_str())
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

    /// The covariance of two such values.
    pub fn covariance(&self, first: &str, second: &str) -> Option<f64> {
        Some(
            self.correlation(first, second)?
                * self.standard_error(first)?
                * self.standard_error(second)?,
        )
    }

    /// The profile of `name`, with its confidence interval, if [that was asked for](crate::Fit::intervals) and the fit has not failed.
    pub fn profile(&self, name: &str) -> Option<&Profile> {
        self.find(name)?.1.profile.as_ref()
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

    /// The logarithm of the density of all measurements, without the priors. It is NaN if the fit has failed.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// Akaike's information criterion: twice the number of fitted values, less twice the log-likelihood.
    pub fn aic(&self) -> f64 {
        2.0 * (self.estimates.len() as f64 - self.log_likelihood)
    }

    /// Each measurement that is not missing, beside the fitted model, in the order in which they were given.
    pub fn predictions(&self) -> &[Prediction] {
        &self.predictions
    }

    /// How the search from each start has ended. Any further ones have begun where a profile found better values.
    pub fn starts(&self) -> &[Start] {
        &self.starts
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

    /// The problem of each experiment, or of each of its occasions, with the fitted values. Those are NaN if the fit has failed. One that
    /// equilibrates begins from its equilibrium.
    pub fn problems(&self) -> &[Problem<S>] {
        &self.problems
    }
}

impl<S: Symbolic> fmt::Display for Fitted<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { chi_square, points, ending, iterations, estimates, .. } = self;
        if let Ending::Failed(_) | Ending::NoData = ending {
            return write!(
                f,
                "The fit of {} {ending}",
                self.system().__equations_of().own_shape.name
            );
        }
        match self.is_least_squares {
            true => write!(f, "Chi-square {chi_square:.6}")?,
            false => {
                write!(f, "Log-likelihood {:.4} and AIC {:.3}", self.log_likelihood, self.aic())?
            }
        }
        writeln!(f, " for {points} points, after {iterations} iterations: {ending}")?;
        let width = estimates.iter().map(|it| it.name.chars().count()).max().unwrap_or(0);
        write!(f, "{:width$}  {:>12}  {:>9}", "", "value", "error")?;
        f.write_str(if estimates.len() <= MAX_CORRELATED { "  correlations" } else { "" })?;
        for (k, estimate @ Estimate { name, value, .. }) in estimates.iter().enumerate() {
            write!(f, "\n{name:width$}  {value:>12.5e}  ")?;
            let Some(error) = estimate.standard_error else {
                f.write_str(estimate.remark())?;
                continue;
            };
            write!(f, "{error:>9.2e}")?;
            for other in estimates[..=k].iter().filter(|_| estimates.len() <= MAX_CORRELATED) {
                match self.correlation(name, &other.name) {
                    Some(correlation) => write!(f, " {correlation:6.2}")?,
                    None => write!(f, " {:>6}", "-")?,
                }
            }
        }
        let profiles = estimates.iter().filter_map(|it| Some((&it.name, it.profile.as_ref()?)));
        for (k, (name, Profile { low, high, .. })) in profiles.enumerate() {
            write!(
                f,
                "{}\n{name:width$}  {low} to {high}",
                if k == 0 { "\nIntervals:" } else { "" }
            )?;
        }
        Ok(())
    }
}

impl<S: Symbolic> fmt::Debug for Fitted<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
