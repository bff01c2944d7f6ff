//! Runs and solutions. Only those that have outputs or sensitivities have fields for them.

use std::collections::BTreeMap;

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::records::write_fields;
use crate::api::results::{Run, Runs, Sensitivity};
use crate::api::solution::Solution;
use crate::api::system::System;
use crate::model::Values;

/// Outputs, which a bound on a system need not say can be written.
struct Outputs<S: System>(S::Outputs);

impl<S: System> Serialize for Outputs<S> {
    fn serialize<T: Serializer>(&self, to: T) -> Result<T::Ok, T::Error> {
        let mut to = to.serialize_struct("Outputs", S::SHAPE.output_fields.len())?;
        write_fields(&mut to, &S::SHAPE.output_fields, &self.0.to_vec())?;
        to.end()
    }
}

impl<S: System<State: Serialize, Tracked: Serialize>> Serialize for Sensitivity<'_, S> {
    fn serialize<T: Serializer>(&self, to: T) -> Result<T::Ok, T::Error> {
        let mut to = to.serialize_struct("Sensitivity", 6)?;
        to.serialize_field("end_time", &self.end_time())?;
        to.serialize_field("last", &self.last())?;
        to.serialize_field("tracked", &self.tracked())?;
        to.serialize_field("states", self.states())?;
        to.serialize_field("last_output", &Outputs::<S>(self.last_output()))?;
        to.serialize_field(
            "outputs",
            &Vec::from_iter(self.outputs().iter().map(|&it| Outputs::<S>(it))),
        )?;
        to.end()
    }
}

/// Writes a run or a solution, which have the same accessors.
macro_rules! serialize_results {
    ($type:ty, $name:literal, |$this:ident| $run:expr) => {
        impl<S: System<State: Serialize, Tracked: Serialize> + Serialize> Serialize for $type {
            fn serialize<T: Serializer>(&self, to: T) -> Result<T::Ok, T::Error> {
                let $this = self;
                let (has_outputs, has_derivatives) =
                    (S::Outputs::COUNT > 0, !$run.results().derivatives.is_empty());
                let fields = 10 + 2 * usize::from(has_outputs) + usize::from(has_derivatives);
                let mut to = to.serialize_struct($name, fields)?;
                to.serialize_field("problem", $run.problem())?;
                to.serialize_field("status", &self.status())?;
                to.serialize_field("end_time", &self.end_time())?;
                to.serialize_field("last", &self.last())?;
                to.serialize_field("tracked", &self.tracked())?;
                to.serialize_field("stats", &self.stats())?;
                to.serialize_field("times", self.times())?;
                to.serialize_field("states", self.states())?;
                to.serialize_field("events", self.events())?;
                to.serialize_field("events_dropped", &self.events_dropped())?;
                if has_outputs {
                    let outputs = self.outputs().iter().map(|&outputs| Outputs::<S>(outputs));
                    to.serialize_field("last_output", &Outputs::<S>(self.last_output()))?;
                    to.serialize_field("outputs", &Vec::from_iter(outputs))?;
                }
                if has_derivatives {
                    let all = $run
                        .results()
                        .derivatives
                        .iter()
                        .map(|(name, _)| (name, self.sensitivity(name)));
                    to.serialize_field("sensitivities", &BTreeMap::from_iter(all))?;
                }
                to.end()
            }
        }
    };
}
serialize_results!(Run<'_, S>, "Run", |run| run);
serialize_results!(Solution<S>, "Solution", |solution| solution.run());

impl<S: System<State: Serialize, Tracked: Serialize> + Serialize> Serialize for Runs<S> {
    fn serialize<T: Serializer>(&self, to: T) -> Result<T::Ok, T::Error> {
        to.collect_seq(self)
    }
}
