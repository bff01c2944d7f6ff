//! The error of a single solve.

use std::fmt;

use super::problem::Solvable;
use super::solution::Solution;
use crate::model::{Error, Shape, Status, names};

/// Why [`Solver::solve`](crate::Solver::solve) failed, with the part solved so far.
///
/// `?` turns it into an [`Error`].
pub struct SolveError<S: Solvable>(Box<(Error, Option<Solution<S>>)>);

/// The error of a run that failed at `time`. The `values` are its parameters if `status` blames them, or else
/// its state.
fn failure(shape: &Shape, status: Status, time: f64, values: &[f64], is_explicit: bool) -> Error {
    let fields = if status == Status::NonFiniteParameter {
        &shape.parameter_fields
    } else {
        &shape.state_fields
    };
    let culprit = names(fields).zip(values).find(|(_, value)| !value.is_finite());
    let culprit = culprit.map(|(name, value)| format!(" with {name} = {value}"));
    let (name, variable) = (&shape.name, &shape.time);
    let may_be_stiff = status == Status::TooManySteps && is_explicit;
    let advice = if may_be_stiff { ", or try `Solver::stiff()`" } else { "" };
    let message = format!(
        "{name} failed at {variable} = {time:?}{}: {status}{advice}",
        culprit.unwrap_or_default()
    );
    Error::Failed { status, time, message }
}

impl<S: Solvable> SolveError<S> {
    /// The solution if it succeeded, or else the error that holds it.
    pub(crate) fn check(outcome: Result<Solution<S>, Error>) -> Result<Solution<S>, Self> {
        let solution = outcome.map_err(|error| Self(Box::new((error, None))))?;
        let status = solution.status();
        if status.is_ok() {
            return Ok(solution);
        }
        let run = solution.run();
        let values = match status {
            Status::NonFiniteParameter => run.problem().row().parameters,
            _ => run.results().last_good(0).to_vec(),
        };
        let error = failure(
            &run.problem().system().__equations_of().own_shape,
            status,
            solution.end_time(),
            &values,
            solution.is_explicit(),
        );
        Err(Self(Box::new((error, Some(solution)))))
    }

    /// How the run ended, or `None` if it never began because of a bad option.
    pub fn status(&self) -> Option<Status> {
        self.partial().map(Solution::status)
    }

    /// The solution up to the failure, or `None` if the run never began because of a bad option.
    pub fn partial(&self) -> Option<&Solution<S>> {
        self.0.1.as_ref()
    }
}

impl<S: Solvable> From<SolveError<S>> for Error {
    fn from(error: SolveError<S>) -> Self {
        error.0.0
    }
}

impl<S: Solvable> fmt::Display for SolveError<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.0.fmt(f)
    }
}

impl<S: Solvable> fmt::Debug for SolveError<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl<S: Solvable> std::error::Error for SolveError<S> {}
