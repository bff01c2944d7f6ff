//! Results as ndarray arrays.

use ndarray::{Array2, Array3};

use super::problem::{Solvable, equations_of};
use super::results::{Numbers, Run, Runs};
use super::solution::Solution;

/// The states of `numbers`, by time and component.
fn matrix(numbers: Numbers) -> Array2<f64> {
    Array2::from_shape_vec((numbers.count, numbers.last.len()), numbers.states.to_vec())
        .expect("each row is a state")
}

impl<S: Solvable> Runs<S> {
    fn width(&self) -> usize {
        equations_of(|| self.get(0).map(|run| run.problem()))
            .map_or(0, |equations| equations.own_shape.states)
    }

    /// The end states, by run and component. The row of a run that failed is NaN.
    pub fn last_array(&self) -> Array2<f64> {
        let values = self.parts.iter().flat_map(|part| &part.results.own.last).copied().collect();
        Array2::from_shape_vec((self.len(), self.width()), values).expect("each row is a state")
    }

    /// The saved states, by run, sample and component. Samples that a run did not reach are NaN.
    /// If no saving was asked for, the one sample is the row of [`Runs::last_array`].
    pub fn states_array(&self) -> Array3<f64> {
        let samples = self.parts.first().map_or(0, |part| part.results.samples);
        let mut array = Array3::from_elem((self.len(), samples.max(1), self.width()), f64::NAN);
        for (mut plane, run) in array.outer_iter_mut().zip(self) {
            plane
                .slice_axis_mut(ndarray::Axis(0), (..run.times().len()).into())
                .assign(&run.states_array());
        }
        array
    }
}

impl<S: Solvable> Run<'_, S> {
    /// The state at each of [`Run::times`], by time and component.
    pub fn states_array(&self) -> Array2<f64> {
        matrix(self.numbers(None))
    }
}

impl<S: Solvable> Solution<S> {
    /// The state at each of [`Solution::times`], by time and component.
    pub fn states_array(&self) -> Array2<f64> {
        matrix(self.numbers(None))
    }
}
