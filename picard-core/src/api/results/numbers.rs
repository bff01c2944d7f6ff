//! The numbers of runs, or their derivatives, as rows.

use std::ops::Range;

use crate::model::Shape;

/// The numbers in a state, among the outputs and among the tracked values.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Widths {
    pub states: usize,
    pub outputs: usize,
    pub tracks: usize,
}

impl Widths {
    pub fn of(shape: &Shape) -> Self {
        Self { states: shape.own_states(), outputs: shape.outputs(), tracks: shape.own_tracks() }
    }
}

/// What consecutive runs have computed, or the derivatives of that along one direction.
#[derive(Clone, Default)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Quantities {
    /// These have a row for each run.
    pub end_times: Vec<f64>,
    pub last: Vec<f64>,
    pub last_outputs: Vec<f64>,
    pub tracked: Vec<f64>,
    /// These have one for each sample.
    pub states: Vec<f64>,
    pub outputs: Vec<f64>,
}

/// The part of some [`Quantities`] that belongs to one run.
#[derive(Clone, Copy)]
pub(crate) struct Numbers<'a> {
    pub end_time: f64,
    pub last: &'a [f64],
    pub last_outputs: &'a [f64],
    pub tracked: &'a [f64],
    /// The number of rows of the states and of the outputs.
    pub count: usize,
    pub states: &'a [f64],
    pub outputs: &'a [f64],
}

/// The `rows` of a table of that `width`.
#[inline]
pub(super) fn rows(table: &[f64], rows: Range<usize>, width: usize) -> &[f64] {
    &table[rows.start * width..rows.end * width]
}

impl Quantities {
    /// The numbers of `run`, with its `samples`. Without any asked for, its end is its one sample.
    #[inline]
    pub fn of_run(&self, run: usize, samples: Option<Range<usize>>, widths: Widths) -> Numbers<'_> {
        let (last, last_outputs) = (
            rows(&self.last, run..run + 1, widths.states),
            rows(&self.last_outputs, run..run + 1, widths.outputs),
        );
        let (count, states, outputs) = samples.map_or((1, last, last_outputs), |range| {
            (
                range.len(),
                rows(&self.states, range.clone(), widths.states),
                rows(&self.outputs, range, widths.outputs),
            )
        });
        let tracked = rows(&self.tracked, run..run + 1, widths.tracks);
        Numbers {
            end_time: self.end_times[run],
            last,
            last_outputs,
            tracked,
            count,
            states,
            outputs,
        }
    }
}

/// `count` rows of numbers as so many structs.
pub(crate) fn view<T: bytemuck::Pod>(rows: &[f64], count: usize) -> &[T] {
    // A list of things that have no size takes no memory.
    if size_of::<T>() == 0 { vec![T::zeroed(); count].leak() } else { bytemuck::cast_slice(rows) }
}
