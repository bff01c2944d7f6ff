//! What a binding to another language needs besides the public items: whole columns in and out, with each name looked up once.

use std::ops::Range;

use super::fit::Sigma;
use super::model::Model;
use super::problem::Problem;
use super::results::{Column, Runs};
use super::solution::Solution;
use super::symbolic::Symbolic;
use crate::model::{Error, Joining, Table, names};
use crate::plan::Direction;
use crate::study::Quantity;

/// The name of `model`, and that of its independent variable.
pub fn title(model: &Model) -> (&str, &str) {
    (&model.shape().name, &model.shape().time)
}

/// The default of each parameter.
pub fn defaults(model: &Model) -> &[Option<f64>] {
    &model.definition().defaults
}

/// The ends of the span of `problem`, its parameters and its start.
pub fn inputs(problem: &Problem<Model>) -> Vec<f64> {
    let row = problem.row();
    [&[row.span.0, row.span.1][..], &row.parameters, &row.start].concat()
}

/// The number of its `when`, `at` and `every` statements.
pub fn whens(model: &Model) -> usize {
    model.shape().whens
}

/// The model's own name for a state or an output, which may be given as an id of SBML.
pub fn spelling(model: &Model, name: &str) -> String {
    model.shape().spelling(name).into_owned()
}

/// The name of the result that holds the input `name`, such as `param.rho` or `start.x`.
///
/// # Errors
/// If there is no such input.
pub fn as_input(model: &Model, name: &str) -> Result<String, Error> {
    let (kind, fields, place) = match model.input(name).map_err(Error::Data)? {
        Direction::Parameter(k) => ("param", &model.shape().parameter_fields, k),
        Direction::Start(i) => ("start", &model.shape().state_fields, i),
    };
    Ok(format!("{kind}.{}", names(fields).nth(place).unwrap_or_default()))
}

/// The name of the way in which the points of `table` are joined, and their `x` and `y`.
pub fn points(table: &Table) -> (&'static str, [Vec<f64>; 2]) {
    let joining = match table.joining() {
        Joining::Steps => "steps",
        Joining::Linear => "linear",
        Joining::Cubic => "cubic",
        Joining::Schedule => "doses",
    };
    (joining, table.points())
}

/// Problems that differ from one in their spans and in the values of some names.
pub struct Variation {
    base: Problem<Model>,
    places: Vec<usize>,
}

impl Variation {
    /// # Errors
    /// If one of `names` is no parameter or start, or two stand for the same.
    pub fn new(base: Problem<Model>, names: &[impl AsRef<str>]) -> Result<Self, Error> {
        let (model, mut places) = (base.system(), Vec::with_capacity(names.len()));
        for name in names.iter().map(AsRef::as_ref) {
            let place = match model.input(name).map_err(Error::Data)? {
                Direction::Parameter(k) => k,
                Direction::Start(i) => model.shape().parameters + i,
            };
            if places.contains(&place) {
                return Err(Error::Data(format!("`{name}` is given twice; keep one")));
            }
            places.push(place);
        }
        Ok(Self { base, places })
    }

    /// The problem over `span` with a value for each name.
    pub fn problem(&self, span: (f64, f64), values: &[f64]) -> Problem<Model> {
        Model::__varied(&self.base, &self.places, values).over(span)
    }
}

/// Whether the result `name` has a value at each sample, and not just one for its run. A parameter has, unless it is called as in `param.rho`.
///
/// # Errors
/// If nothing has that name.
pub fn is_sampled(model: &Model, name: &str) -> Result<bool, Error> {
    let (name, _) = Column::split_derivative(name);
    let is_bare = !name.contains('.');
    Ok(Column::find(model.shape(), None, name)?.quantity().map_or(is_bare, |it| it.1))
}

/// Fills `rows` with the values of `name`, a row for each run in `range`. That has its samples if it `is_sampled`, and NaN for those that
/// it has not reached. All results of a run that has failed are NaN, but for its times.
///
/// # Errors
/// If nothing has that name.
pub fn write_rows(
    runs: &Runs<Model>,
    (name, is_sampled): (&str, bool),
    range: Range<usize>,
    rows: &mut [f64],
) -> Result<(), Error> {
    let Some(first) = runs.get(range.start).filter(|_| !rows.is_empty()) else { return Ok(()) };
    let column = first.column(name)?;
    let is_result = column.quantity().is_some_and(|it| !matches!(it.0, Quantity::EndTime));
    let width = rows.len() / range.len();
    for (run, row) in runs.iter().skip(range.start).zip(rows.chunks_exact_mut(width)) {
        let (numbers, problem) = (run.numbers(column.direction), || run.problem().row());
        if is_result && !run.termination().code.is_ok() {
            row.fill(f64::NAN);
        } else if is_sampled {
            let (reached, rest) = row.split_at_mut(run.times().len().min(width));
            column.write(&numbers, (run.times(), false), problem, reached);
            rest.fill(f64::NAN);
        } else {
            row.fill(column.last(&numbers, problem));
        }
    }
    Ok(())
}

/// The states and then the outputs at `time`.
///
/// # Errors
/// If that is outside the part of the span that has been solved.
pub fn point_at(solution: &Solution<Model>, time: f64) -> Result<Vec<f64>, Error> {
    let mut point = solution.state_within(time)?;
    point.extend(solution.outputs_at(time, &point));
    Ok(point)
}

/// Errors of this `size`, in the logarithm and by Laplace's law if those are asked for.
pub fn with_law(size: Sigma, is_logarithmic: bool, is_laplace: bool) -> Sigma {
    size.with_law(is_logarithmic, is_laplace)
}
