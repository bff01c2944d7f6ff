//! Runs and solutions. Only those of a system with outputs have fields for them.

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::records::write_fields;
use crate::api::results::{Run, Runs};
use crate::api::solution::Solution;
use crate::api::system::System;
use crate::model::Values;

/// Outputs, which a bound on a system need not say can be written.
struct Outputs<S: System>(S::Outputs);

impl<S: System> Serialize for Outputs<S> {
    fn serialize<T: Serializer>(&self, to: T) -> Result<T::Ok, T::Error> {
        let mut to = to.serialize_struct("Outputs", S::SHAPE.output_fields.len())?;
        write_fields(&mut to, S::SHAPE.output_fields, &self.0.to_vec())?;
        to.end()
    }
}

/// Writes a run or a solution, which have the same accessors.
macro_rules! serialize_results {
    ($type:ty, $name:literal, |$this:ident| $run:expr) => {
        impl<S: System<State: Serialize, Tracked: Serialize> + Serialize> Serialize for $type {
            fn serialize<T: Serializer>(&self, to: T) -> Result<T::Ok, T::Error> {
                let has_outputs = S::Outputs::COUNT > 0;
                let (mut to, $this) =
                    (to.serialize_struct($name, if has_outputs { 12 } else { 10 })?, self);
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
