//! The systems whose equations can be seen.

use smallvec::SmallVec;

use super::problem::{Problem, ProblemRow, Solvable};
use super::system::Declared;
use crate::model::record::with_numbers;
use crate::model::{Error, Record, Table, Values};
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

    /// How many components, the first, can be given a start in place of their `init`s.
    #[doc(hidden)]
    const __OVERRIDABLE: usize = usize::MAX;

    /// `base` with other `values` at some `places` among the parameters and then the starts.
    #[doc(hidden)]
    fn __varied(base: &Problem<Self>, places: &[usize], values: &[f64]) -> Problem<Self>;

    /// `base` over `span`, with other `tables` at some places. Its `init`s follow those.
    #[doc(hidden)]
    fn __scheduled(
        base: Problem<Self>,
        span: (f64, f64),
        tables: Vec<(usize, Table)>,
    ) -> Result<Problem<Self>, Error>;
}

impl<S: Declared> Symbolic for S {
    fn __problem(equations: &Equations, row: ProblemRow) -> Problem<S> {
        let data = Vec::from_iter(
            equations.definition().into_iter().flat_map(|it| it.data.iter().flatten().cloned()),
        );
        let system = <S as Record>::__assemble(&row.parameters, &row.tables, &data);
        let mut problem =
            Problem::assemble(system, S::State::read(&row.start), row.span, row.uses_init);
        row.overridden.iter().for_each(|&i| problem.note_override(i));
        problem
    }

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

    const __OVERRIDABLE: usize = u64::BITS as usize;

    fn __varied(base: &Problem<S>, places: &[usize], values: &[f64]) -> Problem<S> {
        let (count, given) = (S::SHAPE.parameters, || places.iter().copied().zip(values));
        let mut parameters = SmallVec::<[f64; 16]>::from_elem(0.0, count);
        base.system().__write_parameters(&mut parameters);
        given().filter(|it| it.0 < count).for_each(|(k, &value)| parameters[k] = value);
        let system = with_numbers(base.system(), &parameters);
        let kept = S::__overridden(base).into_iter().map(|i| (i, numbers_of(&base.start)[i]));
        let starts = kept
            .chain(given().filter_map(|(place, &value)| Some((place.checked_sub(count)?, value))));
        let mut problem = match base.uses_init {
            true => Problem::initialized(system, base.span(), starts.clone()),
            false => Problem::new(system, base.start, base.span()),
        };
        for (i, value) in starts {
            bytemuck::cast_slice_mut(std::slice::from_mut(&mut problem.start))[i] = value;
            problem.note_override(i);
        }
        problem
    }
}

fn numbers_of<T: bytemuck::Pod>(state: &T) -> &[f64] {
    bytemuck::cast_slice(std::slice::from_ref(state))
}

impl<S: Declared> Problem<S> {
    /// Notes that the start of component `i` has been given.
    fn note_override(&mut self, i: usize) {
        if self.uses_init && i < S::__OVERRIDABLE {
            self.overridden |= 1 << i;
        }
    }
}
