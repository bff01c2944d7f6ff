//! The derivatives of the results.

use std::fmt;
use std::marker::PhantomData;

use super::numbers::{Numbers, view};
use crate::api::system::System;
use crate::model::Values;

/// The derivatives of a run's results by one parameter or start, in the types of those results.
pub struct Sensitivity<'a, S: System> {
    numbers: Numbers<'a>,
    system: PhantomData<&'a S::State>,
}

impl<S: System> Clone for Sensitivity<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: System> Copy for Sensitivity<'_, S> {}

impl<'a, S: System> Sensitivity<'a, S> {
    pub(crate) fn of(numbers: Numbers<'a>) -> Self {
        Self { numbers, system: PhantomData }
    }

    /// The derivative of the last state. After a `stop`, it includes the effect of the end time's moving.
    pub fn last(&self) -> S::State {
        Values::read(self.numbers.last)
    }

    /// The derivative of each saved state.
    pub fn states(&self) -> &'a [S::State] {
        view(self.numbers.states, self.numbers.count)
    }

    /// The derivatives of the outputs at the saved states.
    pub fn outputs(&self) -> &'a [S::Outputs] {
        view(self.numbers.outputs, self.numbers.count)
    }

    /// The derivative of the last outputs.
    pub fn last_output(&self) -> S::Outputs {
        Values::read(self.numbers.last_outputs)
    }

    /// The derivative of the results of the `track` statements.
    pub fn tracked(&self) -> S::Tracked {
        Values::read(self.numbers.tracked)
    }

    /// The derivative of the end time, which is 0 unless a `stop` has ended the run.
    pub fn end_time(&self) -> f64 {
        self.numbers.end_time
    }
}

impl<S: System> fmt::Debug for Sensitivity<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sensitivity")
            .field("last", &self.last())
            .field("end_time", &self.end_time())
            .finish_non_exhaustive()
    }
}
