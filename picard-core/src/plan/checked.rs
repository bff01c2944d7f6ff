//! All options, checked against a system and a precision.

use std::sync::{Arc, Weak};

use super::accuracy::Accuracy;
use super::equations::Equations;
use super::linearization::Linearization;
use super::method::{Method, MethodKind, Requirements, check_system};
use super::options::{Family, Options, Purpose};
use super::relay::{Costs, Relay, choose};
use super::rows::Rows;
use super::sampling::Sampling;
use super::sensitivities::Sensitivities;
use super::slots::Slots;
use crate::model::{Error, Shape, StatusCode};
use crate::num::Precision;

/// The events that a run is expected to have, until more are seen.
const EXPECTED_EVENTS: usize = 100;

/// All that decides the kernel's code, besides the system.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Spec {
    /// The stepper.
    pub method: MethodKind,
    /// The nodes of a step, at most.
    pub nodes: usize,
    /// The precision of every slot.
    pub precision: Precision,
    /// Whether samples are taken.
    pub saving: bool,
    /// Whether the dense output has to meet the tolerance, and not only the end of each step.
    pub dense: bool,
    /// Whether `when` statements fire.
    pub firing: bool,
    /// Whether runs can be handed to other methods.
    pub is_relayed: bool,
    /// Whether runs end once they have settled.
    pub until_steady: bool,
    /// The address of the system's extension by sensitivities, or 0.
    pub extension: usize,
}

/// What is being solved, and how.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The kernel's form.
    pub spec: Spec,
    /// The samples of each run.
    pub samples: usize,
    /// The most events kept for a run.
    pub max_events: usize,
    /// Whether that is only the room that a device gives at first, and a run that has more is to be solved again.
    pub is_room_provisional: bool,
    pub(crate) purpose: Purpose,
    pub(crate) equations: Equations,
    pub(crate) method: Method,
    pub(crate) relay: Option<Relay>,
    pub(crate) accuracy: Accuracy,
    pub(crate) sampling: Option<Sampling>,
    pub(crate) record_from: Option<f64>,
    pub(crate) sensitivities: Option<Sensitivities>,
    pub(crate) linearization: Option<Linearization>,
    pub(crate) rows: Rows,
}

impl Plan {
    pub(crate) fn new(
        options: &Options,
        equations: &Equations,
        precision: Precision,
        purpose: Purpose,
    ) -> Result<Self, Error> {
        let record_from = options.record_from;
        if record_from.is_some_and(|time| !time.is_finite()) {
            return Err(Error::option(
                "record_from",
                "it is not finite; use a time within the span",
            ));
        }
        check_system(&options.family, &equations.shape)?;
        let firing = purpose != Purpose::DenseOutput;
        let (sensitivities, equations) = if firing {
            Sensitivities::new(options, equations)?
        } else {
            (None, equations.clone())
        };
        let shape = &*equations.shape;
        let sampling = options.sampling.clone().filter(|_| firing);
        let samples = sampling.as_ref().map_or(Ok(0), |times| times.count(shape, precision))?;
        let dense = samples > 0 || shape.is_probed() || shape.opaque;
        let accuracy = Accuracy::new(options, shape, precision)?;
        let tolerance = accuracy.least_relative;
        let requirements = Requirements { purpose, precision, tolerance, dense };
        let (method, relay) = choose(options, &requirements, &equations)?;
        let is_room_provisional =
            shape.whens > 0 && options.max_events.is_none() && !purpose.is_on_cpu();
        let unset = if is_room_provisional { EXPECTED_EVENTS } else { usize::MAX };
        let max_events = if shape.whens == 0 { 0 } else { options.max_events.unwrap_or(unset) };
        let (nodes, saving) = (method.nodes(), samples > 0);
        let until_steady = options.until_steady && firing;
        if until_steady && matches!(options.family, Family::Uniform { .. }) {
            return Err(Error::option(
                "until_steady",
                "a uniform mesh has no tolerance to settle to; use `Solver::auto()`",
            ));
        }
        if until_steady && shape.has_tangent() {
            return Err(Error::option(
                "until_steady",
                "`lyapunov()` needs the whole span to be solved; leave one of them out",
            ));
        }
        let linearization = (until_steady || shape.is_implicit())
            .then(|| Linearization::new(&equations))
            .transpose()?;
        let is_relayed = relay.is_some();
        let extension = sensitivities.as_ref().map_or(0, |it| Arc::as_ptr(&it.extension).addr());
        let spec = Spec {
            method: method.kind(),
            nodes,
            precision,
            saving,
            dense,
            firing,
            is_relayed,
            until_steady,
            extension,
        };
        let (rows, _) = Rows::begin(shape, precision, &mut []);
        Ok(Self {
            spec,
            samples,
            max_events,
            is_room_provisional,
            purpose,
            equations,
            method,
            relay,
            accuracy,
            sampling,
            record_from,
            sensitivities,
            linearization,
            rows,
        })
    }

    /// The sizes and names of the system, with its sensitivities.
    #[inline(always)]
    pub fn shape(&self) -> &Shape {
        &self.equations.shape
    }

    /// What lives for as long as the system does. Its address is that of no other system.
    pub fn lifetime(&self) -> Weak<Shape> {
        self.equations.lifetime()
    }

    /// The time of each sample of a sweep's run over `span`.
    pub(crate) fn sample_times(&self, span: (f64, f64)) -> impl Iterator<Item = f64> {
        self.sampling.iter().flat_map(move |it| (0..self.samples).map(move |k| it.time(k, span, 0)))
    }

    /// The status that users get for a run which the kernel has ended with `code`.
    #[inline]
    pub fn reported(&self, code: StatusCode) -> StatusCode {
        match code {
            StatusCode::Finished if self.spec.until_steady => StatusCode::NotSteady,
            StatusCode::StepTooSmall if self.shape().is_implicit() => StatusCode::Singular,
            _ => code,
        }
    }

    /// Whether runs can be handed to a method.
    pub(crate) fn relays_to(&self, kind: MethodKind) -> bool {
        self.relay.as_ref().is_some_and(|relay| relay.method(kind).is_some())
    }

    /// The same plan with another method of its relay.
    pub(crate) fn with_method(&self, kind: MethodKind) -> Option<Self> {
        let method = self.relay.as_ref()?.method(kind)?.clone();
        let spec = Spec { method: kind, nodes: method.nodes(), ..self.spec };
        Some(Self { spec, method, ..self.clone() })
    }

    /// The slots of Radau's matrices, if a run may come to that method.
    pub(crate) fn matrix_slots(&self) -> usize {
        let relayed = self.relay.iter().flat_map(|relay| &relay.methods);
        relayed.chain([&self.method]).map(Method::matrix_slots).max().unwrap_or(0)
    }

    /// About the multiply-adds of a step.
    pub fn step_work(&self) -> f64 {
        let is_iterated = matches!(self.method, Method::Collocation(_) | Method::Uniform(_));
        let evaluation = if is_iterated { self.equations.evaluation_cost() } else { 0.0 };
        Costs { shape: self.shape(), evaluation, forcing: 0.0 }.of_step(&self.method)
    }

    /// Whether a step is short enough to be written out in full, as a shader wants it.
    pub fn is_compact(&self) -> bool {
        self.method.is_compact(self.shape())
    }

    /// The slots that the host fills to start a run.
    #[inline]
    pub fn inputs(&self) -> Slots {
        self.rows.inputs(self.spec.saving)
    }

    /// The slots that the host reads when a run has ended.
    #[inline]
    pub fn results(&self) -> Slots {
        self.rows.results()
    }

    /// The numbers in the record of one event.
    #[inline]
    pub fn event_width(&self) -> usize {
        self.rows.event().iter().map(|slots| slots.count()).sum()
    }

    /// As [`Plan::bytes_per_run`], with the events that a run is expected to have. Chunks are sized by it at first.
    pub(crate) fn bytes_with_events(&self) -> usize {
        self.bytes_per_run() + 8 * self.max_events.min(EXPECTED_EVENTS) * self.event_width()
    }

    /// About what the results of one run take, events aside.
    pub fn bytes_per_run(&self) -> usize {
        let shape = self.shape();
        let fixed = 8 + shape.parameters + 2 * shape.states + shape.tracks.len();
        let outputs = shape.outputs() * (shape.directions + 1);
        8 * (fixed + outputs + self.samples * (shape.states + outputs + 1))
    }
}
