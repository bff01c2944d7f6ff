//! The values of a call, broadcast into problems or into a study.

use numpy::ndarray::{ArrayD, arr0};
use numpy::{PyReadonlyArray1, PyReadonlyArrayDyn};
use picard_core::__bindings::Variation;
use picard_core::{Distribution, Error, Model, Problem, Study};
use pyo3::prelude::*;
use pyo3::types::PyFloat;

use crate::error::raise;

#[pyclass(frozen, module = "picard_ode._native")]
pub struct Table(picard_core::Table);

#[pymethods]
impl Table {
    #[new]
    fn new(joining: &str, xs: PyReadonlyArray1<f64>, ys: PyReadonlyArray1<f64>) -> PyResult<Self> {
        let (xs, ys) = (xs.as_array(), ys.as_array());
        let table = match joining {
            "steps" => picard_core::Table::steps(xs, ys),
            "linear" => picard_core::Table::linear(xs, ys),
            "doses" => picard_core::Table::doses(xs, ys),
            _ => picard_core::Table::cubic(xs, ys),
        };
        table.map(Self).map_err(raise)
    }

    fn at(&self, xs: PyReadonlyArray1<f64>) -> Vec<f64> {
        xs.as_array().iter().map(|&x| self.0.at(x)).collect()
    }
}

/// The package's own class of tables.
#[derive(FromPyObject)]
struct Wrapper {
    #[pyo3(attribute("_native"))]
    native: Py<Table>,
}

impl Wrapper {
    fn table(&self) -> picard_core::Table {
        self.native.get().0.clone()
    }
}

/// A number or an array, before it is broadcast. It is a copy, since Python may change its own while the work goes on.
struct Column(ArrayD<f64>);

impl<'py> FromPyObject<'_, 'py> for Column {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if let Ok(number) = value.cast::<PyFloat>() {
            return Ok(Self(arr0(number.value()).into_dyn()));
        }
        Ok(Self(
            value
                .extract::<PyReadonlyArrayDyn<f64>>()?
                .as_array()
                .as_standard_layout()
                .into_owned(),
        ))
    }
}

impl Column {
    fn values(&self) -> &[f64] {
        self.0.as_slice().expect("it has the standard layout")
    }

    /// The value of `run`, where the runs have this `shape`.
    #[inline]
    fn at(&self, mut run: usize, shape: &[usize]) -> f64 {
        let (mut place, mut stride) = (0, 1);
        for (&own, &length) in self.0.shape().iter().rev().zip(shape.iter().rev()) {
            place += if own > 1 { run % length * stride } else { 0 };
            (run, stride) = (run / length, stride * own);
        }
        self.values()[place]
    }

    /// The axes along which it varies, counted from the last.
    fn axes(&self) -> impl Iterator<Item = usize> {
        self.0
            .shape()
            .iter()
            .rev()
            .enumerate()
            .filter(|(_, length)| **length != 1)
            .map(|(axis, _)| axis)
    }
}

/// What `_inputs.py` has checked: arrays that broadcast to `shape`.
#[derive(FromPyObject)]
pub struct Inputs(
    Vec<usize>,
    (Column, Column),
    Vec<String>,
    Vec<Column>,
    Vec<(String, Vec<Wrapper>, Column)>,
    Option<Draws>,
);

/// The name, the law and the two numbers of each distribution, the count, the seed, and whether the draws are spread evenly.
#[derive(FromPyObject)]
struct Draws(Vec<(String, String, f64, f64)>, usize, u64, bool);

/// The problems of a call.
pub enum Problems {
    Listed(Box<dyn ExactSizeIterator<Item = Problem<Model>> + Send>),
    Study(Box<Study<Model>>),
}

/// Evaluates `$work` with `$name` bound to what a solver takes of `$problems`.
macro_rules! with_problems {
    ($problems:expr, $name:ident => $work:expr) => {
        match $problems {
            $crate::inputs::Problems::Listed($name) => $work,
            $crate::inputs::Problems::Study(study) => {
                let $name = &*study;
                $work
            }
        }
    };
}
pub(crate) use with_problems;

impl Inputs {
    fn points(&self) -> usize {
        self.0.iter().product()
    }

    /// The number of runs, if each draw takes `members(factors)`.
    pub fn runs(&self, members: fn(usize) -> usize) -> usize {
        let each = self
            .5
            .as_ref()
            .map_or(1, |Draws(laws, count, ..)| count.saturating_mul(members(laws.len())));
        self.points().saturating_mul(each)
    }

    pub fn problems(self, model: &Model) -> Result<Problems, Error> {
        Ok(match self.5 {
            Some(_) => Problems::Study(Box::new(self.study(model)?)),
            None => Problems::Listed(Box::new((0..self.points()).map(self.maker(model)?))),
        })
    }

    /// The first problem.
    pub fn problem(self, model: &Model) -> Result<Problem<Model>, Error> {
        Ok(self.maker(model)?(0))
    }

    /// What makes the problem of each run.
    fn maker(self, model: &Model) -> Result<impl FnMut(usize) -> Problem<Model> + use<>, Error> {
        let Self(shape, (first, last), names, columns, mut tables, _) = self;
        let mut base = model.problem((0.0, 0.0));
        for (name, shared, _) in tables.extract_if(.., |(_, list, _)| list.len() == 1) {
            base = base.with_table(&name, shared[0].table());
        }
        let (variation, mut values) = (Variation::new(base, &names)?, vec![0.0; names.len()]);
        Ok(move |run| {
            values
                .iter_mut()
                .zip(&columns)
                .for_each(|(value, column)| *value = column.at(run, &shape));
            let problem = variation.problem((first.at(run, &shape), last.at(run, &shape)), &values);
            tables.iter().fold(problem, |problem, (name, list, places)| {
                problem.with_table(name, list[places.at(run, &shape) as usize].table())
            })
        })
    }

    /// The study whose grid has the points of the shape, in their order. The span and the tables are the same in all runs.
    pub fn study(self, model: &Model) -> Result<Study<Model>, Error> {
        let points = self.points();
        let Self(shape, span, names, columns, tables, draws) = self;
        // A name that is wrong gets the same message as in any other call.
        let random = draws.iter().flat_map(|draws| draws.0.iter().map(|law| &law.0));
        Variation::new(model.problem((0.0, 0.0)), &Vec::from_iter(names.iter().chain(random)))?;
        let (fixed, mut varied): (Vec<_>, Vec<_>) =
            names.into_iter().zip(columns).partition(|(_, column)| column.axes().next().is_none());
        let (names, columns) = fixed.into_iter().unzip();
        let mut study =
            Study::new(Self(Vec::new(), span, names, columns, tables, None).problem(model)?);

        let is_grid = varied.iter().all(|(_, column)| column.axes().count() == 1);
        let axis_of = |column: &Column| column.axes().next().filter(|_| is_grid);
        varied.sort_by_key(|(_, column)| std::cmp::Reverse(axis_of(column)));
        for (k, (name, column)) in varied.iter().enumerate() {
            let count = if is_grid { column.values().len() } else { points };
            let values = (0..count)
                .map(|at| if is_grid { column.values()[at] } else { column.at(at, &shape) });
            let is_along = k > 0 && axis_of(&varied[k - 1].1) == axis_of(column);
            study = if is_along { study.along(name, values) } else { study.grid(name, values) };
        }

        let Some(Draws(laws, count, seed, is_even)) = draws else { return Ok(study) };
        for (name, law, a, b) in laws {
            let distribution = match law.as_str() {
                "Uniform" => Distribution::uniform(a, b),
                "Normal" => Distribution::normal(a, b),
                "LogUniform" => Distribution::log_uniform(a, b),
                _ => Distribution::log_normal(a, b),
            };
            study = study.random(&name, distribution);
        }
        let study = study.draws(count).seed(seed);
        Ok(if is_even { study.low_discrepancy() } else { study })
    }
}
