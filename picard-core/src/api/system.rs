//! What the solvers know about a system of equations.

use std::borrow::Cow;

use bytemuck::Pod;

use crate::cpu::LaneCode;
use crate::model::{Data, Error, Record, Shape, Table, Values, record};
use crate::plan::Equations;

/// A system of differential equations that is a type: one declared with `ode!`, or a [`Closure`](crate::Closure).
///
/// Use it as a bound. Its other items are private, so it cannot be implemented by hand.
pub trait System: Clone + Send + Sync {
    /// The values that change with time.
    type State: Values + Pod;
    /// The results of the `track` statements.
    type Tracked: Values + Pod;
    /// The values of the `output` statements.
    type Outputs: Values + Pod;

    /// The right-hand side at `time` and `state`, as plain inlined Rust. Of an algebraic equation, or one with a mass matrix, it
    /// is the right side as it was written.
    fn slope(&self, time: f64, state: Self::State) -> Self::State;

    #[doc(hidden)]
    const SHAPE: &'static Shape;

    #[doc(hidden)]
    fn __equations() -> Cow<'static, Equations>;

    /// Gives `work` the right-hand side as it was compiled for the CPU, if it was. `systems` gives that of each run of a batch.
    #[doc(hidden)]
    fn __lane_code<'a, R>(
        systems: &'a dyn Fn(usize) -> &'a Self,
        work: impl FnOnce(Option<&dyn LaneCode>) -> R,
    ) -> R;

    #[doc(hidden)]
    fn __write_parameters(&self, _parameters: &mut [f64]) {}

    #[doc(hidden)]
    fn __tables(&self) -> Vec<&Table> {
        Vec::new()
    }

    #[doc(hidden)]
    fn __data(&self) -> Vec<&Data> {
        Vec::new()
    }
}

/// The equations of `system` with its data, unless that does not fit them.
pub(super) fn equations_with_data<S: System>(system: &S) -> Result<Cow<'static, Equations>, Error> {
    match S::SHAPE.data_fields.is_empty() {
        true => Ok(S::__equations()),
        false => S::__equations().with_data(&system.__data()).map(Cow::Owned).map_err(Error::Data),
    }
}

/// [`System::slope`] for a system with data. It is NaN if that does not fit.
pub fn interpreted_slope<S: Declared>(system: &S, time: f64, state: S::State) -> S::State {
    let mut values = state.to_vec();
    match equations_with_data(system).ok().as_deref().and_then(Equations::definition) {
        Some(definition) => {
            definition.slope((record::numbers(system), &system.__tables()), time, &mut values)
        }
        None => values.fill(f64::NAN),
    }
    S::State::read(&values)
}

/// A system declared with `ode!`.
///
/// Use it as a bound. Its items are private, so it cannot be implemented by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` was not declared with `ode!`",
    note = "a closure runs on `Cpu` only; write the system in `ode!` to run it elsewhere"
)]
pub trait Declared: System + Record + 'static {}
