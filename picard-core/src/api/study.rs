//! Grids and random draws around one problem.

use std::borrow::Borrow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::problem::{Problem, Solvable};
use super::symbolic::Symbolic;
use crate::model::{Error, names};
use crate::plan::{Direction, direction_named, memory};
use crate::study::{Axis, Design, Distribution, Factor, Sequence};

/// Many problems, each of which follows from its number: one problem, with some of its values on a grid and others drawn at random.
///
/// It goes wherever problems do, and to [`Solver::statistics`](crate::Solver::statistics) and [`Solver::sobol`](crate::Solver::sobol).
/// The runs are in the order of their grid points, and at each in that of the draws. A mistake is an error once the study is used.
///
/// ```
/// use picard_core::{Cpu, Distribution, Model, Solver, Study};
///
/// let problem = Model::parse("param rate; dy/dt = -rate * y;")?.problem((0.0, 1.0));
/// let study = Study::new(problem).grid("rate", [0.0, 1.0]).random("start.y", Distribution::normal(2.0, 0.1)).draws(10_000);
/// let means = Solver::auto().statistics(&study, &Cpu::new())?.mean("y")?;
/// assert!((means[1] - 2.0 / 1_f64.exp()).abs() < 0.01);
/// # Ok::<(), picard_core::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Study<S: Symbolic> {
    base: Problem<S>,
    axes: Vec<Axis>,
    /// The name, the place and the distribution of each value that is drawn.
    random: Vec<(String, usize, Distribution)>,
    draws: usize,
    seed: u64,
    has_low_discrepancy: bool,
    /// The first call that was wrong, and why.
    mistake: Option<(&'static str, String)>,
}

impl<S: Symbolic> Study<S> {
    /// The study of `problem` alone. What is not varied stays as it is there, but a start that `init`s have made follows the parameters.
    pub fn new(problem: Problem<S>) -> Self {
        let (axes, random) = (Vec::new(), Vec::new());
        Self {
            base: problem,
            axes,
            random,
            draws: 1,
            seed: 0,
            has_low_discrepancy: false,
            mistake: None,
        }
    }

    /// Has a parameter or a start, such as `"rho"`, `"mass[2]"` or `"start.x"`, take each of `values`. Axes multiply, and the last varies fastest.
    pub fn grid(self, name: &str, values: impl IntoIterator<Item = impl Borrow<f64>>) -> Self {
        self.axis(name, &mut values.into_iter().map(|value| *value.borrow()), false)
    }

    /// Has a parameter or a start take `values` in step with the last axis of the grid, as the columns of a table of subjects do.
    pub fn along(self, name: &str, values: impl IntoIterator<Item = impl Borrow<f64>>) -> Self {
        self.axis(name, &mut values.into_iter().map(|value| *value.borrow()), true)
    }

    fn axis(mut self, name: &str, values: &mut dyn Iterator<Item = f64>, is_along: bool) -> Self {
        let axis = self.place(name).and_then(|(name, place)| {
            let values = Arc::new(axis_values(&name, values)?);
            match self.axes.last() {
                None if is_along => {
                    Err(format!("there is no axis for `{name}` to go along; call `grid` first"))
                }
                Some(last) if is_along && last.values.len() != values.len() => Err(format!(
                    "`{name}` has {} values and `{}` has {}; give as many of each",
                    values.len(),
                    last.name,
                    last.values.len()
                )),
                _ => Ok(Axis { name, place, values, is_along }),
            }
        });
        match axis {
            Ok(axis) => self.axes.push(axis),
            Err(problem) => {
                _ = self.mistake.get_or_insert((if is_along { "along" } else { "grid" }, problem))
            }
        }
        self
    }

    /// Draws a parameter or a start from `distribution`. A draw depends only on the seed, the name and its number, so all grid points have the same draws.
    pub fn random(mut self, name: &str, distribution: Distribution) -> Self {
        match self.place(name) {
            Ok((name, place)) => self.random.push((name, place, distribution)),
            Err(problem) => _ = self.mistake.get_or_insert(("random", problem)),
        }
        self
    }

    /// Sets the number of draws for each point of the grid. The default is 1.
    pub fn draws(self, count: usize) -> Self {
        Self { draws: count, ..self }
    }

    /// Sets the seed of the draws. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Spreads the draws evenly, by a scrambled Sobol sequence. Smooth results then converge far sooner, best with a power of two of draws.
    ///
    /// The names take the sequence's dimensions in alphabetical order, so a draw also depends on which others are drawn.
    pub fn low_discrepancy(self) -> Self {
        Self { has_low_discrepancy: true, ..self }
    }

    /// The number of its runs.
    ///
    /// # Errors
    /// If the study has a mistake.
    pub fn runs(&self) -> Result<usize, Error> {
        Ok(self.check(1)?.design.runs())
    }

    /// The problem of the run with this `number`.
    ///
    /// # Errors
    /// If the study has a mistake, or not so many runs.
    pub fn problem(&self, number: usize) -> Result<Problem<S>, Error> {
        let checked = self.check(1)?;
        let runs = checked.design.runs();
        let missing = || {
            Error::Data(format!("there is no run {number}; the study has {runs}, counted from 0"))
        };
        checked.problems(number.min(runs)..runs).next().ok_or_else(missing)
    }

    /// All its problems, in order.
    ///
    /// # Errors
    /// If the study has a mistake.
    pub fn problems(&self) -> Result<impl ExactSizeIterator<Item = Problem<S>> + use<S>, Error> {
        let checked = self.check(1)?;
        Ok((0..checked.design.runs()).map(move |run| checked.problem(run)))
    }

    /// The number of values that are drawn.
    pub(crate) fn factors(&self) -> usize {
        self.random.len()
    }

    /// The usual spelling of `name`, and its place among the parameters and then the starts.
    fn place(&self, name: &str) -> Result<(String, usize), String> {
        let shape = &self.base.system().__equations_of().own_shape;
        if shape.tables.iter().any(|table| table == name) {
            return Err(format!(
                "`{name}` is a table, and a study varies numbers; scale it by a parameter, or sweep an iterator of problems"
            ));
        }
        let (spelling, place) = match direction_named(shape, name)? {
            Direction::Parameter(k) => (names(&shape.parameter_fields).nth(k), k),
            Direction::Start(i) if self.base.uses_init && i >= S::__OVERRIDABLE => {
                return Err(format!(
                    "`{name}` is past the first {} states, which alone can override `init`s in a system of `ode!`; set it by an \
                     `init` from a parameter, and vary that",
                    S::__OVERRIDABLE
                ));
            }
            Direction::Start(i) => (
                names(&shape.state_fields).nth(i).map(|state| format!("start.{state}")),
                shape.parameters + i,
            ),
        };
        if self
            .axes
            .iter()
            .map(|it| it.place)
            .chain(self.random.iter().map(|it| it.1))
            .any(|it| it == place)
        {
            return Err(format!("`{name}` is varied twice; keep one"));
        }
        Ok((spelling.unwrap_or_default(), place))
    }

    /// The study with `members` runs for each draw, unless it has a mistake.
    pub(crate) fn check(&self, members: usize) -> Result<CheckedStudy<S>, Error> {
        if let Some((option, problem)) = &self.mistake {
            return Err(Error::option(option, problem));
        } else if self.draws == 0 {
            return Err(Error::option("draws", "it is 0; use 1 or more"));
        }
        let points =
            self.axes.iter().try_fold(1_usize, |points, axis| points.checked_mul(axis.points()));
        let points = points.filter(|points| {
            points.checked_mul(self.draws).and_then(|it| it.checked_mul(members)).is_some()
        });
        let points = points.ok_or_else(|| {
            Error::TooLarge(format!(
                "the study has over {:.1e} runs; use fewer draws or grid points",
                usize::MAX as f64
            ))
        })?;
        let factors = self.factors_for(members.min(2))?;
        let design =
            Design { axes: self.axes.clone(), factors, points, draws: self.draws, members };
        let checked = CheckedStudy {
            base: self.base.clone(),
            places: design.places().collect(),
            design,
            vary: S::__varied,
        };
        S::__check(&checked.problem(0), &self.base.system().__equations_of(), &|_| false)?;
        Ok(checked)
    }

    /// The factors, of which so many `samples` will be drawn.
    fn factors_for(&self, samples: usize) -> Result<Vec<Factor>, Error> {
        let count = self.random.len();
        if self.has_low_discrepancy && count * samples > Sequence::DIMENSIONS {
            let problem = format!(
                "it takes {} random values, and there are {count}; leave it out",
                Sequence::DIMENSIONS / samples
            );
            return Err(Error::option("low_discrepancy", problem));
        }
        let factor = |(name, place, distribution): &(String, usize, Distribution)| {
            let law = distribution.law().map_err(|problem| {
                Error::option(
                    "random",
                    format!("the distribution of `{name}` is impossible: {problem}"),
                )
            })?;
            let rank = self
                .has_low_discrepancy
                .then(|| self.random.iter().filter(|other| other.0 < *name).count());
            let sequence = |copy: usize| {
                Sequence::new(self.seed, name, copy as u32, rank.map(|rank| rank + copy * count))
            };
            Ok(Factor {
                name: name.clone(),
                place: *place,
                law,
                sequences: [0, samples - 1].map(sequence),
            })
        };
        self.random.iter().map(factor).collect()
    }
}

/// The values of the axis `name`, unless they cannot be those of one.
fn axis_values(name: &str, given: &mut dyn Iterator<Item = f64>) -> Result<Vec<f64>, String> {
    let mut values = Vec::new();
    while let Some(value) = given.next() {
        if !value.is_finite() {
            return Err(format!(
                "value {} of `{name}` is {value}; give finite values",
                values.len()
            ));
        } else if values.len() == values.capacity() {
            let more = given.size_hint().0.max(values.len()).saturating_add(1);
            if !memory::fits(more.saturating_mul(size_of::<f64>())) {
                return Err(format!(
                    "the values of `{name}` do not fit in memory; give fewer, or draw them by `random`"
                ));
            }
            values.reserve_exact(more);
        }
        values.push(value);
    }
    if values.is_empty() {
        Err(format!("`{name}` has no values; give at least one"))
    } else {
        Ok(values)
    }
}

impl<S: Symbolic> fmt::Debug for Study<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Study")
            .field(
                "grid",
                &Vec::from_iter(self.axes.iter().map(|axis| (&axis.name, axis.values.len()))),
            )
            .field("random", &Vec::from_iter(self.random.iter().map(|it| (&it.0, it.2))))
            .field("draws", &self.draws)
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}

type Vary<S> = fn(&Problem<S>, &[usize], &[f64]) -> Problem<S>;

/// A study that has no mistake.
pub struct CheckedStudy<S: Solvable> {
    pub(crate) base: Problem<S>,
    pub(crate) design: Design,
    places: Vec<usize>,
    /// [`Symbolic::__varied`], so that sweeps of any system can hold a study.
    vary: Vary<S>,
}

impl<S: Solvable> CheckedStudy<S> {
    pub(crate) fn problem(&self, run: usize) -> Problem<S> {
        let mut values = SmallVec::<[f64; 8]>::from_elem(0.0, self.places.len());
        self.design.write_run(run, &mut values);
        (self.vary)(&self.base, &self.places, &values)
    }

    pub(crate) fn problems(&self, runs: Range<usize>) -> impl Iterator<Item = Problem<S>> {
        runs.map(|run| self.problem(run))
    }
}
