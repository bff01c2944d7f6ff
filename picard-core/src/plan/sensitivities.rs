//! The sensitivities that a solver is asked for, and their part of a run's inputs.

use std::sync::Arc;

use smallvec::SmallVec;

use super::equations::Equations;
use super::extension::{Direction, Extension};
use super::options::{Family, Options};
use crate::model::host::cells;
use crate::model::record::find;
use crate::model::{Error, Origin, Plain, Shape, Table, find_number, names};

#[derive(Clone, Debug)]
pub(crate) struct Sensitivities {
    pub names: Arc<[String]>,
    pub extension: Arc<Extension>,
    /// A direction's scale is the size of its value, but at least this. So the tolerance holds both for
    /// the derivative by a value and for that by its logarithm.
    least_scales: Arc<[f64]>,
    /// Whether the starts among the directions take the place of their `init`s.
    overrides_init: bool,
    /// The system as it was declared.
    own: Arc<Shape>,
}

/// The direction called `name`, as the columns of result files are.
pub(crate) fn direction_named(shape: &Shape, name: &str) -> Result<Direction, String> {
    let own = shape.input_spelling(name);
    let found = match own.strip_prefix("start.") {
        Some(state) => find_number(&shape.state_fields, state).map(Direction::Start),
        None => find_number(&shape.parameter_fields, &own).map(Direction::Parameter),
    };
    if let Some(direction) = found {
        return Ok(direction);
    }
    let starts = names(&shape.state_fields).map(|state| format!("start.{state}"));
    let known = Vec::from_iter(names(&shape.parameter_fields).chain(starts));
    let (name, as_start) = (name.strip_prefix("param.").unwrap_or(name), format!("start.{name}"));
    match find(name, &known, &format!("the parameters and starts of {}", shape.name)) {
        Ok(k) if k < shape.parameters => Ok(Direction::Parameter(k)),
        Ok(k) if k - shape.parameters < shape.states => Ok(Direction::Start(k - shape.parameters)),
        _ if known.contains(&as_start) => {
            Err(format!("`{name}` is a state; did you mean `{as_start}`?"))
        }
        outcome => Err(outcome.err().unwrap_or_default()),
    }
}

impl Sensitivities {
    /// The sensitivities that `options` ask for, if there are any, and the system extended by them.
    pub(super) fn new(
        options: &Options,
        equations: &Equations,
    ) -> Result<(Option<Self>, Equations), Error> {
        let (names, own) = (Arc::clone(&options.sensitivities), Arc::clone(&equations.shape));
        let refuse = |problem: String| Error::option("sensitivities", problem);
        if names.is_empty() && !own.has_tangent() {
            return Ok((None, equations.clone()));
        } else if own.opaque {
            let message = "a closure has no sensitivities, as its equations cannot be seen; write the system in `ode!`";
            return Err(Error::Unsupported(message.into()));
        } else if let Family::Uniform { .. } = options.family {
            return Err(refuse(
                "a uniform mesh cannot hold them to a tolerance; use `Solver::auto()`".into(),
            ));
        }
        let mut directions = Vec::new();
        for name in &*names {
            let direction = Some(direction_named(&own, name).map_err(refuse)?);
            if directions.contains(&direction) {
                return Err(refuse(format!("`{name}` is named twice; keep one")));
            }
            directions.push(direction);
        }
        directions.extend(own.has_tangent().then_some(None));
        let (equations, extension) = equations.extended(&directions).ok_or_else(|| {
            Error::TooLarge(format!(
                "with {} sensitivities, the equations of {} are too long to write out; ask for fewer at a time",
                directions.len(),
                own.name
            ))
        })?;
        let overrides_init = options.fitted_scales.is_some();
        let least_scales =
            options.fitted_scales.clone().unwrap_or_else(|| vec![1.0; names.len()].into());
        Ok((Some(Self { names, extension, least_scales, overrides_init, own }), equations))
    }

    /// Completes `constants`, which begin with the system's own, for a run from `start`. They end with the share of each
    /// direction's scale that its value has. A fit's scales stand for the values.
    pub fn complete_constants(
        &self,
        constants: &mut [f64],
        start: &[f64],
        tables: &[&Table],
        room: &mut Vec<f64>,
    ) {
        let count = self.extension.directions().len();
        for (d, &direction) in self.extension.directions().iter().enumerate() {
            let value = match direction {
                Some(Direction::Parameter(k)) => constants[k],
                Some(Direction::Start(i)) => start[i],
                None => 0.0,
            };
            let scale = value.abs().max(self.least_scales.get(d).copied().unwrap_or(1.0));
            constants[self.own.constants + d] = scale;
            let share =
                if self.overrides_init && direction.is_some() { 1.0 } else { value.abs() / scale };
            constants[constants.len() - count + d] = share;
        }
        let constants = cells(constants);
        let results = &constants[self.own.constants + count..];
        self.extension.of_constants.evaluate(
            &Plain { time: 0.0, state: &[], constants, results, tables, origin: Origin::default() },
            room,
        );
    }

    /// The scale of each direction that has a name, among complete `constants`.
    pub fn scales<'a>(&self, constants: &'a [f64]) -> &'a [f64] {
        &constants[self.own.constants..][..self.names.len()]
    }

    /// Sets the copies of `start`, which are 0. If `init`s have made it at `time`, some components may have been
    /// `overridden`.
    pub(super) fn complete_start(
        &self,
        (constants, start): (&mut [f64], &mut [f64]),
        (time, overridden): (f64, Option<Vec<usize>>),
        tables: &[&Table],
        room: &mut Vec<f64>,
    ) {
        let (n, directions) = (self.own.states, self.extension.directions());
        let seed = |copies: &mut [f64], scales: &[f64]| {
            let clear = |copies: &mut [f64], i: usize| {
                copies[i..].iter_mut().step_by(n).for_each(|it| *it = 0.0)
            };
            overridden.iter().flatten().for_each(|&i| clear(copies, i));
            for (d, &direction) in directions.iter().enumerate() {
                if let Some(Direction::Start(i)) = direction {
                    if self.overrides_init {
                        clear(copies, i);
                    }
                    copies[d * n + i] = scales[d];
                }
            }
        };
        seed(&mut start[n..], self.scales(constants));
        // Each round settles the `init`s that read only those of the rounds before it.
        let mut copies = SmallVec::<[f64; 32]>::new();
        for _ in 0..overridden.as_ref().map_or(0, |_| self.extension.init_rounds()) {
            copies.resize(n * directions.len(), 0.0);
            let point = Plain {
                time,
                state: cells(start),
                constants: cells(constants),
                results: cells(&mut copies),
                tables,
                origin: Origin::default(),
            };
            self.extension.of_init.evaluate(&point, room);
            seed(&mut copies, self.scales(constants));
            start[n..][..copies.len()].copy_from_slice(&copies);
        }
        if self.own.has_tangent() {
            // Any tangent turns towards the fastest growth, unless a symmetry keeps it from that.
            let tangent = &mut start[n * directions.len()..][..n];
            tangent
                .iter_mut()
                .zip(1..)
                .for_each(|(value, k)| *value = f64::from(k * k).sin() / (n as f64).sqrt());
        }
    }
}
