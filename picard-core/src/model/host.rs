//! What is computed outside the kernel, in `f64`: terms of parameters, start values and outputs.

use std::cell::Cell;

use super::right_hand_side::{HostPoint, Point, Tables};
use super::table::Table;
use crate::num::Counter;

/// A point of plain numbers. Its results may be its constants or its state.
pub struct Plain<'a> {
    pub(crate) time: f64,
    pub(crate) state: &'a [Cell<f64>],
    pub(crate) constants: &'a [Cell<f64>],
    pub(crate) results: &'a [Cell<f64>],
    pub(crate) tables: &'a [&'a Table],
}

#[inline]
pub(crate) fn cells(values: &mut [f64]) -> &[Cell<f64>] {
    Cell::from_mut(values).as_slice_of_cells()
}

impl<'a> Plain<'a> {
    /// The point at which the terms of parameters are added to the parameters in `constants`.
    #[inline]
    pub fn of_constants(constants: &'a mut [f64], tables: &'a [&'a Table]) -> Self {
        let constants = cells(constants);
        Self { time: 0.0, state: &[], constants, results: constants, tables }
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

impl Tables for Plain<'_> {
    #[inline]
    fn interpolate(&self, table: usize, x: f64) -> f64 {
        self.tables[table].at(x)
    }
}

impl HostPoint for Plain<'_> {
    #[inline]
    fn store(&self, i: Counter, value: f64) {
        self.results[i.0 as usize].set(value);
    }
}
