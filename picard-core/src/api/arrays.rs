//! Results as ndarray arrays.

use ndarray::{Array2, Array3};

use super::results::{Run, Runs};
use super::solution::Solution;
use super::system::System;
use crate::model::Values;

fn matrix<T: Values>(rows: &[T]) -> Array2<f64> {
    let values = rows.iter().flat_map(Values::to_vec).collect();
    Array2::from_shape_vec((rows.len(), T::COUNT), values).expect("each row has COUNT values")
}

impl<S: System> Runs<S> {
    /// The end states, by run and component. The row of a run that failed is NaN.
    pub fn last_array(&self) -> Array2<f64> {
        matrix(&Vec::from_iter(self.iter().map(|run| run.last())))
    }

    /// The saved states, by run, sample and component. Samples that a run did not reach are NaN.
    /// If no saving was asked for, the one sample is the row of [`Runs::last_array`].
    pub fn states_array(&self) -> Array3<f64> {
        let samples = self.batches.first().map_or(0, |batch| batch.samples);
        if samples == 0 {
            return self.last_array().insert_axis(ndarray::Axis(1));
        }
        let mut array = Array3::from_elem((self.len(), samples, S::State::COUNT), f64::NAN);
        for (mut plane, run) in array.outer_iter_mut().zip(self) {
            plane
                .slice_axis_mut(ndarray::Axis(0), (..run.states().len()).into())
                .assign(&run.states_array());
        }
        array
    }
}

impl<S: System> Run<'_, S> {
    /// [`Run::states`], by time and component.
    pub fn states_array(&self) -> Array2<f64> {
        matrix(self.states())
    }
}

impl<S: System> Solution<S> {
    /// [`Solution::states`], by time and component.
    pub fn states_array(&self) -> Array2<f64> {
        matrix(self.states())
    }
}
