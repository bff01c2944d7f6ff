//! An initial value problem, and what the solvers need of its system, whether that is a type or has been given at run time.

use std::borrow::Cow;
use std::fmt::{self, Debug};

use super::system::{System, equations_with_data};
use crate::cpu::LaneCode;
use crate::model::{Error, Table, Values};
use crate::plan::{Batch, Direction, Equations, Plan, Problems, Times};

/// A system with its parameters, a start and a span: everything that one run needs.
#[derive(Clone, Copy, PartialEq)]
pub struct Problem<S: Solvable> {
    system: S,
    pub(super) start: S::Start,
    span: (f64, f64),
    /// Whether `init` statements have made the start, which then depends on the parameters.
    pub(crate) uses_init: bool,
    /// For a system of `ode!`, a bit for each component whose start a study has set in place of that.
    pub(super) overridden: u64,
    /// In a fit, the number of its list of times.
    pub(crate) list: u32,
}

impl<S: Solvable + fmt::Debug> fmt::Debug for Problem<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { system, start, span, .. } = self;
        f.debug_struct("Problem")
            .field("system", system)
            .field("start", start)
            .field("span", span)
            .finish()
    }
}

impl<S: System> Problem<S> {
    /// The problem of following `system` from `start`, at the first time of `span`, to the second.
    ///
    /// `start` is the state or its array. The second time may lie before the first, or equal it.
    pub fn new(system: S, start: impl Into<S::State>, span: (f64, f64)) -> Self {
        Self::assemble(system, start.into(), span, false)
    }

    /// As [`Problem::new`], with the start that the system's `init` statements give. A state that has
    /// none starts at 0.
    pub fn with_init(system: S, span: (f64, f64)) -> Self {
        Self::initialized(system, span, std::iter::empty())
    }

    /// As [`Problem::with_init`], where some components are `given` in place of their `init`s.
    pub(super) fn initialized(
        system: S,
        span: (f64, f64),
        given: impl Iterator<Item = (usize, f64)> + Clone,
    ) -> Self {
        let mut start: S::State = bytemuck::Zeroable::zeroed();
        if S::SHAPE.has_init
            && let Some(definition) = system.__equations_of().definition()
        {
            let mut parameters =
                smallvec::SmallVec::<[f64; 32]>::from_elem(0.0, S::SHAPE.parameters);
            system.__write_parameters(&mut parameters);
            definition.initialize(
                span.0,
                (&mut parameters, &system.__tables()),
                given,
                bytemuck::cast_slice_mut(std::slice::from_mut(&mut start)),
            );
        }
        Self::assemble(system, start, span, S::SHAPE.has_init)
    }

    /// The state at the first time of the span.
    pub fn start(&self) -> S::State {
        self.start
    }
}

impl<S: Solvable> Problem<S> {
    pub(super) fn assemble(system: S, start: S::Start, span: (f64, f64), uses_init: bool) -> Self {
        Self { system, start, span, uses_init, overridden: 0, list: 0 }
    }

    /// The same problem over another `span`. That suits a model, whose `init`s are not applied until it is solved.
    pub(super) fn over(self, span: (f64, f64)) -> Self {
        Self { span, ..self }
    }

    /// The system, with its parameters unless it is a [`Model`](crate::Model).
    pub fn system(&self) -> &S {
        &self.system
    }

    /// The first and the last time.
    pub fn span(&self) -> (f64, f64) {
        self.span
    }

    /// The bytes of the tables that no other problem has.
    pub(crate) fn own_bytes(&self) -> usize {
        let tables = S::__tables_of(self).into_iter().filter(|table| !table.is_shared());
        tables.map(|table| size_of_val(table.pieces())).sum()
    }

    /// Its numbers.
    pub(crate) fn row(&self) -> ProblemRow {
        let shape = &self.system.__equations_of().own_shape;
        let (mut parameters, mut start) = (vec![0.0; shape.parameters], vec![0.0; shape.states]);
        S::__parameters(self, &mut parameters);
        S::__start(self, &mut start);
        let (tables, overridden) =
            (S::__tables_of(self).into_iter().cloned().collect(), S::__overridden(self));
        ProblemRow {
            parameters,
            tables,
            start,
            span: self.span,
            uses_init: self.uses_init,
            overridden,
        }
    }
}

/// What a [`Problem`] can be of: any [`System`], or a [`Model`](crate::Model).
///
/// Use it as a bound. Its items are private, so it cannot be implemented by hand.
pub trait Solvable: Clone + Send + Sync {
    /// What a problem holds besides its system and its span.
    #[doc(hidden)]
    type Start: Clone + Debug + PartialEq + Send + Sync;

    #[doc(hidden)]
    const MAY_HAVE_TABLES: bool;

    /// The equations, if the type alone tells them.
    #[doc(hidden)]
    fn __known() -> Option<Cow<'static, Equations>>;

    /// The same, but for their data.
    #[doc(hidden)]
    fn __bare() -> Option<Cow<'static, Equations>> {
        None
    }

    #[doc(hidden)]
    fn __equations_of(&self) -> Cow<'_, Equations>;

    /// Refuses a `problem` that is incomplete, or is not of these `equations`. A parameter that `is_open` needs no value.
    #[doc(hidden)]
    #[inline]
    fn __check(
        _problem: &Problem<Self>,
        _equations: &Equations,
        _is_open: &dyn Fn(usize) -> bool,
    ) -> Result<(), Error> {
        Ok(())
    }

    #[doc(hidden)]
    fn __parameters(problem: &Problem<Self>, parameters: &mut [f64]);

    #[doc(hidden)]
    fn __start(problem: &Problem<Self>, start: &mut [f64]);

    #[doc(hidden)]
    fn __tables_of(problem: &Problem<Self>) -> Vec<&Table>;

    /// The components whose starts have been given in place of their `init`s.
    #[doc(hidden)]
    fn __overridden(problem: &Problem<Self>) -> Vec<usize> {
        let bits = u64::BITS - problem.overridden.leading_zeros();
        (0..bits as usize).filter(|i| problem.overridden >> i & 1 == 1).collect()
    }

    /// Gives `work` the right-hand side of `problems` that was compiled with the program, if there is one.
    #[doc(hidden)]
    fn __with_lane_code<R>(
        _problems: &[Problem<Self>],
        work: impl FnOnce(Option<&dyn LaneCode>) -> R,
    ) -> R {
        work(None)
    }
}

impl<S: System> Solvable for S {
    type Start = S::State;

    const MAY_HAVE_TABLES: bool = !S::SHAPE.tables.is_empty();

    fn __known() -> Option<Cow<'static, Equations>> {
        S::SHAPE.data_fields.is_empty().then(S::__equations)
    }

    fn __bare() -> Option<Cow<'static, Equations>> {
        Some(S::__equations())
    }

    /// Where its data does not fit, `__check` says so.
    fn __equations_of(&self) -> Cow<'_, Equations> {
        equations_with_data(self).unwrap_or_else(|_| S::__equations())
    }

    #[inline]
    fn __check(
        problem: &Problem<S>,
        equations: &Equations,
        _: &dyn Fn(usize) -> bool,
    ) -> Result<(), Error> {
        if S::SHAPE.data_fields.is_empty() {
            return Ok(());
        }
        let (own, planned) =
            (problem.system().__data(), equations.definition().into_iter().flat_map(|it| &it.data));
        if own.into_iter().map(Some).eq(planned.map(Option::as_ref)) {
            return Ok(());
        }
        equations_with_data(problem.system())?;
        Err(Error::Data(format!(
            "the problems of {} differ in their `data`; solve those of each together, or make it a `param`",
            S::SHAPE.name
        )))
    }

    #[inline]
    fn __parameters(problem: &Problem<S>, parameters: &mut [f64]) {
        problem.system().__write_parameters(parameters);
    }

    #[inline]
    fn __start(problem: &Problem<S>, start: &mut [f64]) {
        problem.start.write(start);
    }

    fn __tables_of(problem: &Problem<S>) -> Vec<&Table> {
        problem.system().__tables()
    }

    fn __with_lane_code<R>(
        problems: &[Problem<S>],
        work: impl FnOnce(Option<&dyn LaneCode>) -> R,
    ) -> R {
        S::__lane_code(&|run| problems[run].system(), work)
    }
}

/// The equations of a sweep: those of its type, or else of its `first` problem, if it has any.
pub(crate) fn equations_of<'a, S: Solvable + 'a>(
    first: impl FnOnce() -> Option<&'a Problem<S>>,
) -> Option<Equations> {
    S::__known()
        .or_else(|| Some(first()?.system().__equations_of()))
        .or_else(|| S::__bare())
        .map(Cow::into_owned)
}

/// A problem as numbers, whatever its system.
#[derive(Clone)]
pub struct ProblemRow {
    pub(crate) parameters: Vec<f64>,
    pub(crate) tables: Vec<Table>,
    pub(crate) start: Vec<f64>,
    pub(crate) span: (f64, f64),
    /// Whether `init`s have made the start, and the components that have then been given other values.
    pub(crate) uses_init: bool,
    pub(crate) overridden: Vec<usize>,
}

impl ProblemRow {
    pub(crate) fn get(&self, input: Direction) -> f64 {
        match input {
            Direction::Parameter(k) => self.parameters[k],
            Direction::Start(i) => self.start[i],
        }
    }

    /// Sets a parameter, or a start in place of its `init`.
    pub(crate) fn set(&mut self, input: Direction, value: f64) {
        match input {
            Direction::Parameter(k) => self.parameters[k] = value,
            Direction::Start(i) => {
                self.start[i] = value;
                self.overridden.push(i);
            }
        }
    }

    /// Whether it is the same problem as `other` but for the end of its span. What is NaN in both is the same.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let bits = |row: &Self| {
            Vec::from_iter(
                row.parameters.iter().chain(&row.start).chain([&row.span.0]).map(|it| it.to_bits()),
            )
        };
        (self.uses_init, &self.overridden) == (other.uses_init, &other.overridden)
            && bits(self) == bits(other)
            && self.tables == other.tables
    }

    /// Has the `init`s of `equations` make the start anew, if they have made it.
    pub(crate) fn follow_init(&mut self, equations: &Equations) {
        if let Some(definition) = equations.definition().filter(|_| self.uses_init) {
            let given = self.start.clone();
            definition.initialize(
                self.span.0,
                (&mut self.parameters, &Vec::from_iter(&self.tables)),
                self.overridden.iter().map(|&i| (i, given[i])),
                &mut self.start,
            );
        }
    }
}

/// Checks `problems`, and packs them for the kernel.
pub fn pack<S: Solvable>(plan: &Plan, problems: &[Problem<S>]) -> Result<Batch, Error> {
    problems.iter().try_for_each(|problem| S::__check(problem, &plan.equations, &|_| false))?;
    Batch::new(plan, &problems)
}

impl<S: Solvable> Problems for &[Problem<S>] {
    fn count(&self) -> usize {
        self.len()
    }

    fn times(&self, run: usize) -> Times {
        Times { span: self[run].span, list: self[run].list as usize }
    }

    fn write_parameters(&self, run: usize, parameters: &mut [f64]) {
        S::__parameters(&self[run], parameters);
    }

    fn write_start(&self, run: usize, start: &mut [f64]) {
        S::__start(&self[run], start);
    }

    fn tables(&self, run: usize) -> Vec<&Table> {
        S::__tables_of(&self[run])
    }

    fn overridden(&self, run: usize) -> Option<Vec<usize>> {
        self[run].uses_init.then(|| S::__overridden(&self[run]))
    }
}
