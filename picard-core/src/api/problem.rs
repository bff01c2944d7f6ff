//! An initial value problem.

use std::fmt;

use super::system::System;
use crate::model::host::cells;
use crate::model::{Error, Plain, Table, Values};
use crate::plan::{Batch, Plan, Problems, Times};

/// A system with its parameters, a start and a span: everything that one run needs.
#[derive(Clone, Copy, PartialEq)]
pub struct Problem<S: System> {
    system: S,
    start: S::State,
    span: (f64, f64),
    /// Whether `init` statements have made the start, which then depends on the parameters.
    pub(crate) uses_init: bool,
    /// In a fit, the number of its list of times.
    pub(crate) list: u32,
}

impl<S: System + fmt::Debug> fmt::Debug for Problem<S> {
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
    pub(crate) fn times(&self) -> Times {
        Times { span: self.span, list: self.list as usize }
    }

    /// The problem of following `system` from `start`, at the first time of `span`, to the second.
    ///
    /// `start` is the state or its array. The second time may lie before the first, or equal it.
    pub fn new(system: S, start: impl Into<S::State>, span: (f64, f64)) -> Self {
        Self { system, start: start.into(), span, uses_init: false, list: 0 }
    }

    /// As [`Problem::new`], with the start that the system's `init` statements give. A state that has
    /// none starts at 0.
    pub fn with_init(system: S, span: (f64, f64)) -> Self {
        let (mut constants, mut start) =
            (vec![0.0; S::SHAPE.constants], vec![0.0; S::State::COUNT]);
        system.write_constants(&mut constants);
        let (constants, state, tables) =
            (cells(&mut constants), cells(&mut start), &system.__tables());
        S::__init(&Plain { time: span.0, state, constants, results: state, tables });
        Self { start: S::State::read(&start), system, span, uses_init: S::SHAPE.has_init, list: 0 }
    }

    /// The same problem from another `start`.
    pub(crate) fn starting_at(self, start: S::State) -> Self {
        Self { start, ..self }
    }

    /// The outputs at each of `points`, a time and a state.
    pub(crate) fn outputs<'a>(
        &'a self,
        points: impl Iterator<Item = (f64, &'a S::State)>,
    ) -> impl Iterator<Item = S::Outputs> {
        let (mut constants, tables) = (self.parameters(), self.system.__tables());
        let (mut values, mut outputs) = (vec![0.0; S::State::COUNT], vec![0.0; S::Outputs::COUNT]);
        points.map(move |(time, state)| {
            state.write(&mut values);
            let (state, constants, results) =
                (cells(&mut values), cells(&mut constants), cells(&mut outputs));
            S::__outputs(&Plain { time, state, constants, results, tables: &tables });
            S::Outputs::read(&outputs)
        })
    }

    /// The bytes of the tables that no other problem has.
    pub(crate) fn own_bytes(&self) -> usize {
        let tables = self.system.__tables().into_iter().filter(|table| !table.is_shared());
        tables.map(|table| size_of_val(table.pieces())).sum()
    }

    /// The system, with its parameters.
    pub fn system(&self) -> &S {
        &self.system
    }

    /// The state at the first time of the span.
    pub fn start(&self) -> S::State {
        self.start
    }

    /// The first and the last time.
    pub fn span(&self) -> (f64, f64) {
        self.span
    }

    /// The parameters, in the order of their declaration.
    pub(crate) fn parameters(&self) -> Vec<f64> {
        let mut constants = vec![0.0; S::SHAPE.constants];
        self.system.write_constants(&mut constants);
        constants.truncate(S::SHAPE.parameters);
        constants
    }
}

/// Checks `problems`, and packs them for the kernel.
pub fn pack<S: System>(plan: &Plan, problems: &[Problem<S>]) -> Result<Batch, Error> {
    Batch::new(plan, &problems)
}

impl<S: System> Problems for &[Problem<S>] {
    fn count(&self) -> usize {
        self.len()
    }

    fn write(&self, run: usize, constants: &mut [f64], start: &mut [f64]) -> Times {
        let problem = &self[run];
        problem.system.write_constants(constants);
        problem.start.write(start);
        problem.times()
    }

    fn tables(&self, run: usize) -> Vec<&Table> {
        self[run].system.__tables()
    }

    fn uses_init(&self, run: usize) -> bool {
        self[run].uses_init
    }
}
