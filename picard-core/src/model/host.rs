//! What is computed outside the kernel, in `f64`: terms of parameters, start values and outputs.

use std::array::from_fn;
use std::cell::Cell;

use picard_lang::code::Code;

use super::evaluator::{ForHost, Stacks};
use super::points::{HostPoint, InstantPoint, Point};
use super::table::{Piece, Table};
use crate::num::{Counter, SEVERAL, Several};

/// How a state has come about, which tells an output how far to trust it. Other code has no use for this.
#[derive(Clone, Copy, Default)]
pub(crate) struct Origin {
    pub first_time: f64,
    /// The loosest relative tolerance.
    pub tolerance: f64,
}

/// A point of plain numbers. Its results may be its constants or its state.
#[derive(Clone, Copy)]
pub(crate) struct Plain<'a> {
    pub time: f64,
    pub state: &'a [Cell<f64>],
    pub constants: &'a [Cell<f64>],
    pub results: &'a [Cell<f64>],
    pub tables: &'a [&'a Table],
    pub origin: Origin,
}

#[inline]
pub(crate) fn cells(values: &mut [f64]) -> &[Cell<f64>] {
    Cell::from_mut(values).as_slice_of_cells()
}

impl Plain<'_> {
    /// Carries out `code` here.
    pub(crate) fn run(&self, code: &Code) {
        Stacks::new().run::<ForHost>(self, code);
    }
}

impl Point for Plain<'_> {
    type N = f64;
    type I = Counter;
    type M = bool;

    #[inline]
    fn time(&self) -> f64 {
        self.time
    }

    #[inline]
    fn state(&self, i: Counter) -> f64 {
        self.state[i.0 as usize].get()
    }

    #[inline]
    fn constant(&self, k: Counter) -> f64 {
        self.constants[k.0 as usize].get()
    }
}

impl InstantPoint for Plain<'_> {
    #[inline]
    fn interpolate(&self, table: usize, x: f64) -> f64 {
        self.tables[table].at(x)
    }

    fn interpolate_slope(&self, table: usize, x: f64) -> f64 {
        Piece::slope(x, self.tables[table].piece_at(x))
    }

    fn tolerance(&self) -> f64 {
        self.origin.tolerance
    }

    fn elapsed(&self) -> f64 {
        (self.time - self.origin.first_time).abs()
    }
}

impl HostPoint for Plain<'_> {
    #[inline]
    fn store(&self, i: Counter, value: f64) {
        self.results[i.0 as usize].set(value);
    }
}

/// Lists that begin at even distances in one slice. With a distance of 0, they are all the same.
pub(crate) struct Strided<'a, T>(pub &'a [T], pub usize);

impl<T> Clone for Strided<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Strided<'_, T> {}

impl<'a, T> Strided<'a, T> {
    /// Item `k` of the list of the given `number`.
    #[inline(always)]
    fn get(self, number: usize, k: usize) -> &'a T {
        &self.0[number * self.1 + k]
    }
}

/// Many points of plain numbers. Their results may be their constants.
pub(crate) struct Rows<'a> {
    pub count: usize,
    pub times: Strided<'a, f64>,
    pub states: Strided<'a, f64>,
    pub constants: Strided<'a, Cell<f64>>,
    pub results: Strided<'a, Cell<f64>>,
    pub tables: Strided<'a, &'a Table>,
    pub origins: Strided<'a, Origin>,
}

impl Rows<'_> {
    /// Carries out `code` at each, several at a time.
    pub fn run(&self, code: &Code) {
        let mut stacks = Stacks::new();
        for first in (0..self.count).step_by(SEVERAL).filter(|_| !code.is_empty()) {
            stacks.run::<ForHost>(&Group(self, from_fn(|k| (first + k).min(self.count - 1))), code);
        }
    }
}

/// Several of those points, by their numbers. The last group has the last point more than once.
struct Group<'a>(&'a Rows<'a>, [usize; SEVERAL]);

impl Point for Group<'_> {
    type N = Several<f64>;
    type I = Counter;
    type M = Several<bool>;

    #[inline(always)]
    fn time(&self) -> Several<f64> {
        Several(self.1.map(|row| *self.0.times.get(row, 0)))
    }

    #[inline(always)]
    fn state(&self, i: Counter) -> Several<f64> {
        Several(self.1.map(|row| *self.0.states.get(row, i.0 as usize)))
    }

    #[inline(always)]
    fn constant(&self, k: Counter) -> Several<f64> {
        Several(self.1.map(|row| self.0.constants.get(row, k.0 as usize).get()))
    }
}

impl InstantPoint for Group<'_> {
    fn interpolate(&self, table: usize, x: Several<f64>) -> Several<f64> {
        Several(from_fn(|k| self.0.tables.get(self.1[k], table).at(x.0[k])))
    }

    fn interpolate_slope(&self, table: usize, Several(x): Several<f64>) -> Several<f64> {
        Several(from_fn(|k| Piece::slope(x[k], self.0.tables.get(self.1[k], table).piece_at(x[k]))))
    }

    fn tolerance(&self) -> Several<f64> {
        Several(self.1.map(|row| self.0.origins.get(row, 0).tolerance))
    }

    fn elapsed(&self) -> Several<f64> {
        let Rows { times, origins, .. } = self.0;
        Several(self.1.map(|row| (times.get(row, 0) - origins.get(row, 0).first_time).abs()))
    }
}

impl HostPoint for Group<'_> {
    #[inline(always)]
    fn store(&self, i: Counter, value: Several<f64>) {
        for (row, value) in self.1.into_iter().zip(value.0) {
            self.0.results.get(row, i.0 as usize).set(value);
        }
    }
}
