//! What the solvers need of a system, whether that is a type or has been given at run time.

use std::borrow::Cow;
use std::fmt::Debug;

use super::problem::{Problem, ProblemRow};
use super::system::{Declared, System};
use crate::cpu::LaneCode;
use crate::model::{Error, Record, Table, Values};
use crate::plan::Equations;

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
    fn __overridden(_problem: &Problem<Self>) -> Vec<usize> {
        Vec::new()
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
        Some(S::__equations())
    }

    fn __equations_of(&self) -> Cow<'_, Equations> {
        S::__equations()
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

/// A system whose equations can be seen: one [declared](Declared) with `ode!`, or a [`Model`](crate::Model). Only these can run on
/// a GPU, be fitted, or be sent to another machine.
///
/// Use it as a bound. Its items are private, so it cannot be implemented by hand.
#[diagnostic::on_unimplemented(
    message = "the equations of `{Self}` cannot be seen",
    note = "a closure runs on `Cpu` only; write the system in `ode!` to run it elsewhere"
)]
pub trait Symbolic: Solvable + 'static {
    /// The problem of these `equations` that has the numbers of `row`.
    #[doc(hidden)]
    fn __problem(equations: &Equations, row: ProblemRow) -> Problem<Self>;
}

impl<S: Declared> Symbolic for S {
    fn __problem(_: &Equations, row: ProblemRow) -> Problem<S> {
        let system = <S as Record>::__assemble(&row.parameters, &row.tables);
        Problem::assemble(system, S::State::read(&row.start), row.span, row.uses_init)
    }
}

/// The equations of a sweep: those of its type, or else of its `first` problem, if it has any.
pub(crate) fn equations_of<'a, S: Solvable + 'a>(
    first: impl FnOnce() -> Option<&'a Problem<S>>,
) -> Option<Equations> {
    S::__known().or_else(|| Some(first()?.system().__equations_of())).map(Cow::into_owned)
}
