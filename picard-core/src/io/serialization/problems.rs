//! Problems. Only that of a system with an `init` says where its start is from, so others keep their form.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::api::problem::{Problem, Solvable};
use crate::api::system::System;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Problem")]
struct WithoutInit<S, T> {
    system: S,
    start: T,
    span: (f64, f64),
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Problem")]
struct WithInit<S, T> {
    system: S,
    start: T,
    span: (f64, f64),
    #[serde(default)]
    uses_init: bool,
}

impl<S: System<State: Serialize> + Serialize> Serialize for Problem<S> {
    fn serialize<T: Serializer>(&self, to: T) -> Result<T::Ok, T::Error> {
        let (system, start, span) = (self.system(), self.start(), self.span());
        // The form cannot say that only a part of the start follows the `init`s. Such a start is stored as plain numbers.
        let uses_init = self.uses_init && S::__overridden(self).is_empty();
        match S::SHAPE.has_init {
            true => WithInit { system, start, span, uses_init }.serialize(to),
            false => WithoutInit { system, start, span }.serialize(to),
        }
    }
}

impl<'de, S: System<State: Deserialize<'de>> + Deserialize<'de>> Deserialize<'de> for Problem<S> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        if !S::SHAPE.has_init {
            let WithoutInit::<S, S::State> { system, start, span } =
                Deserialize::deserialize(from)?;
            return Ok(Self::new(system, start, span));
        }
        let WithInit::<S, S::State> { system, start, span, uses_init } =
            Deserialize::deserialize(from)?;
        let mut problem = Self::new(system, start, span);
        problem.uses_init = uses_init;
        Ok(problem)
    }
}
