//! What the solvers know about a system of equations.

use crate::cpu::Model;
use crate::model::{Plain, Record, RightHandSide, Shape, Table, Values};
use crate::plan::{Analysis, Subject};

/// A system of differential equations: one declared with `ode!`, or a [`Closure`](crate::Closure).
///
/// Use it as a bound. Its other items are private, so it cannot be implemented by hand.
pub trait System: Clone + Send + Sync {
    /// The values that change with time.
    type State: Values;
    /// The results of the `track` statements.
    type Tracked: Values;
    /// The values of the `output` statements.
    type Outputs: Values;

    #[doc(hidden)]
    const SHAPE: &'static Shape;

    /// Writes the parameters, then the terms that depend on them alone.
    #[doc(hidden)]
    fn write_constants(&self, constants: &mut [f64]);

    /// The right-hand side, compiled for the CPU. `systems` gives the system of each run of a batch.
    #[doc(hidden)]
    fn model<'a>(systems: &'a dyn Fn(usize) -> &'a Self) -> impl Model;

    #[doc(hidden)]
    fn __tables(&self) -> Vec<&Table> {
        Vec::new()
    }

    /// As [`RightHandSide::init`].
    #[doc(hidden)]
    fn __init(_: &Plain) {}

    /// As [`RightHandSide::outputs`].
    #[doc(hidden)]
    fn __outputs(_: &Plain) {}

    /// What follows from its equations, if they can be seen.
    #[doc(hidden)]
    fn __analysis() -> Option<&'static Analysis> {
        None
    }
}

pub(super) fn subject<S: System>() -> Subject {
    Subject::new(S::SHAPE, S::__analysis())
}

/// A system declared with `ode!`. Only these can run on a GPU or be sent to another machine.
///
/// Use it as a bound. Its items are private, so it cannot be implemented by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` was not declared with `ode!`",
    note = "a closure runs on `Cpu` only; write the system in `ode!` to run it elsewhere"
)]
pub trait Declared: System + Record + 'static {
    #[doc(hidden)]
    type __Code: RightHandSide;
}

/// A [`Declared`] system that has no tables, and so is `Copy` and a list of [`Values`].
///
/// Use it as a bound. It cannot be implemented by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` was not declared with `ode!`, or has tables",
    note = "`Declared` is the bound for all systems of `ode!`"
)]
pub trait Equations: System + Declared + Values {}
