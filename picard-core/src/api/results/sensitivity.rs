//! The derivatives of the results.

use std::fmt;

use crate::api::problem::Problem;
use crate::api::system::System;
use crate::model::host::cells;
use crate::model::{Plain, Table, Values};
use crate::plan::Sensitivities;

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

/// Turns the extended states of one run after another into derivatives.
pub(crate) struct Reader<'a> {
    sensitivities: &'a Sensitivities,
    tables: Vec<&'a Table>,
    constants: Vec<f64>,
    /// An extended state, and then the derivatives of its time.
    point: Vec<f64>,
    outputs: Vec<f64>,
    room: Vec<f64>,
}

/// Copy `d` of `copies`, without its scale.
fn unscaled<T: Values>(copies: &mut [f64], d: usize, scale: f64) -> T {
    let copy = &mut copies[d * T::COUNT..][..T::COUNT];
    copy.iter_mut().for_each(|value| *value /= scale);
    T::read(copy)
}

impl<'a> Reader<'a> {
    pub fn new(sensitivities: &'a Sensitivities) -> Self {
        let shape = sensitivities.extension.shape;
        Self {
            sensitivities,
            tables: Vec::new(),
            constants: vec![0.0; shape.constants],
            point: vec![0.0; shape.states + shape.directions],
            outputs: vec![0.0; shape.outputs() * shape.directions],
            room: Vec::new(),
        }
    }

    /// Goes on to the run of `problem`.
    pub fn begin<S: System>(&mut self, problem: &'a Problem<S>) {
        self.tables = problem.system().__tables();
        problem.system().write_constants(&mut self.constants);
        problem.start().write(&mut self.point);
        self.sensitivities.complete_constants(
            &mut self.constants,
            &self.point,
            &self.tables,
            &mut self.room,
        );
    }

    /// For each direction, the scale and the derivatives of the state and the outputs at `time`, which moves
    /// by the `shifts`, if there are any.
    fn read<S: System>(
        &mut self,
        time: f64,
        state: &[f64],
        shifts: &[f64],
    ) -> impl Iterator<Item = (f64, S::State, S::Outputs)> {
        let Self { sensitivities, tables, constants, point, outputs, room } = self;
        let values = state.iter().chain(shifts).chain(std::iter::repeat(&0.0));
        point.iter_mut().zip(values).for_each(|(at, value)| *at = *value);
        let at = Plain {
            time,
            state: cells(point),
            constants: cells(constants),
            results: cells(outputs),
            tables,
        };
        sensitivities.extension.of_outputs.evaluate(&at, room);
        let scales = sensitivities.scales(constants).iter().enumerate();
        scales
            .map(|(d, &scale)| (scale, unscaled(point, d + 1, scale), unscaled(outputs, d, scale)))
    }

    /// Adds a sample, as for [`Reader::read`].
    pub fn add_sample<S: System>(
        &mut self,
        all: &mut [Derivatives<S>],
        time: f64,
        state: &[f64],
        shifts: &[f64],
    ) {
        for (derivatives, (_, state, outputs)) in
            all.iter_mut().zip(self.read::<S>(time, state, shifts))
        {
            derivatives.states.push(state);
            derivatives.outputs.push(outputs);
        }
    }

    /// Likewise adds the end, with the extended `tracked` results.
    pub fn add_end<S: System>(
        &mut self,
        all: &mut [Derivatives<S>],
        (time, state, shifts): (f64, &[f64], &[f64]),
        tracked: &mut [f64],
    ) {
        for (d, (scale, last, last_output)) in self.read::<S>(time, state, shifts).enumerate() {
            let tracked = unscaled(tracked, d + 1, scale);
            all[d].ends.push(End { time: shifts[d] / scale, last, last_output, tracked });
        }
    }
}
