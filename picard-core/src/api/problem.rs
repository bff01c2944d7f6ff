//! An initial value problem.

use std::fmt;

use super::solvable::Solvable;
use super::system::System;
use crate::model::{Error, Table};
use crate::plan::{Batch, Equations, Plan, Problems, Times};

/// A system with its parameters, a start and a span: everything that one run needs.
#[derive(Clone, Copy, PartialEq)]
pub struct Problem<S: Solvable> {
    system: S,
    pub(super) start: S::Start,
    span: (f64, f64),
    /// Whether `init` statements have made the start, which then depends on the parameters.
    pub(crate) uses_init: bool,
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
        let mut start: S::State = bytemuck::Zeroable::zeroed();
        if S::SHAPE.has_init
            && let Some(definition) = S::__equations().definition()
        {
            let mut parameters =
                smallvec::SmallVec::<[f64; 32]>::from_elem(0.0, S::SHAPE.parameters);
            system.__write_parameters(&mut parameters);
            definition.initialize(
                span.0,
                (&mut parameters, &system.__tables()),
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
        Self { system, start, span, uses_init, list: 0 }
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
    /// Has the `init`s of `equations` make the start anew, if they have made it.
    pub(crate) fn follow_init(&mut self, equations: &Equations) {
        if let Some(definition) = equations.definition().filter(|_| self.uses_init) {
            let given = self.start.clone();
            definition.initialize(
                self.span.0,
                (&mut self.parameters, &Vec::from_iter(&self.tables)),
                &mut self.start,
            );
            self.overridden.iter().for_each(|&i| self.start[i] = given[i]);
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
