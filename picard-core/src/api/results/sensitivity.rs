//! The derivatives of the results.

use std::fmt;

use super::reader::Keeper;
use crate::api::system::System;
use crate::model::Values;

/// The derivatives of a run's results by one parameter or start, in the types of those results.
pub struct Sensitivity<'a, S: System> {
    pub(crate) end: &'a End<S>,
    pub(crate) states: &'a [S::State],
    pub(crate) outputs: &'a [S::Outputs],
}

impl<S: System> Clone for Sensitivity<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: System> Copy for Sensitivity<'_, S> {}

impl<'a, S: System> Sensitivity<'a, S> {
    /// That of the last state. After a `stop`, it includes the effect of the end time's moving.
    pub fn last(&self) -> S::State {
        self.end.last
    }

    /// That of each saved state.
    pub fn states(&self) -> &'a [S::State] {
        self.states
    }

    /// That of the outputs at those.
    pub fn outputs(&self) -> &'a [S::Outputs] {
        self.outputs
    }

    /// That of the last outputs.
    pub fn last_output(&self) -> S::Outputs {
        self.end.last_output
    }

    /// That of the results of the `track` statements.
    pub fn tracked(&self) -> S::Tracked {
        self.end.tracked
    }

    /// That of the end time, which is 0 unless a `stop` has ended the run.
    pub fn end_time(&self) -> f64 {
        self.end.time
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

/// The derivatives of what every run has.
#[derive(Clone)]
pub(crate) struct End<S: System> {
    pub time: f64,
    pub last: S::State,
    pub last_output: S::Outputs,
    pub tracked: S::Tracked,
}

/// The derivatives along one direction, in the order of the runs and of their samples.
#[derive(Clone)]
pub(crate) struct Derivatives<S: System> {
    pub name: String,
    pub ends: Vec<End<S>>,
    pub states: Vec<S::State>,
    pub outputs: Vec<S::Outputs>,
}

impl<S: System> Derivatives<S> {
    /// Empty ones for each of `names`.
    pub fn of(names: &[String]) -> Vec<Self> {
        let empty = |name: &String| Self {
            name: name.clone(),
            ends: Vec::new(),
            states: Vec::new(),
            outputs: Vec::new(),
        };
        names.iter().map(empty).collect()
    }
}

impl<S: System> Keeper for Vec<Derivatives<S>> {
    fn keep_sample(&mut self, direction: usize, state: &[f64], outputs: &[f64]) {
        self[direction].states.push(S::State::read(state));
        self[direction].outputs.push(S::Outputs::read(outputs));
    }

    fn keep_end(&mut self, direction: usize, time: f64, [state, outputs, tracked]: [&[f64]; 3]) {
        self[direction].ends.push(End {
            time,
            last: S::State::read(state),
            last_output: S::Outputs::read(outputs),
            tracked: S::Tracked::read(tracked),
        });
    }
}
