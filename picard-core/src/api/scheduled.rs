//! Giving a problem of any kind of system other tables and another span.

use super::model::Model;
use super::problem::{Problem, ProblemRow, Solvable};
use super::symbolic::Symbolic;
use super::system::Declared;
use crate::model::{Error, Table};

/// A system that is declared with `ode!`, or a [`Model`].
pub trait Scheduled: Symbolic {
    /// `base` over `span`, with other `tables` at some places. Its `init`s follow those.
    #[doc(hidden)]
    fn __scheduled(
        base: Problem<Self>,
        span: (f64, f64),
        tables: Vec<(usize, Table)>,
    ) -> Result<Problem<Self>, Error>;
}

impl<S: Declared> Scheduled for S {
    fn __scheduled(
        base: Problem<S>,
        span: (f64, f64),
        tables: Vec<(usize, Table)>,
    ) -> Result<Problem<S>, Error> {
        let equations = base.system().__equations_of();
        S::__check(&base, &equations, &|_| false)?;
        let mut row = ProblemRow { span, ..base.row() };
        tables.into_iter().for_each(|(place, table)| row.tables[place] = table);
        row.follow_init(&equations);
        Ok(S::__problem(&equations, row))
    }
}

impl Scheduled for Model {
    fn __scheduled(
        base: Problem<Self>,
        span: (f64, f64),
        tables: Vec<(usize, Table)>,
    ) -> Result<Problem<Self>, Error> {
        let names = base.system().tables();
        let give = |problem: Problem<Self>, (place, table): (usize, Table)| {
            problem.with_table(&names[place], table)
        };
        Ok(tables.into_iter().fold(base.over(span), give))
    }
}
