//! The systems whose equations can be seen.

use super::problem::{Problem, ProblemRow, Solvable};
use super::system::Declared;
use crate::model::{Record, Values};
use crate::plan::Equations;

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
