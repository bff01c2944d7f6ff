//! A plan, with the slots and the settings of every part that it needs.

use std::sync::{Arc, OnceLock};

use super::checks::{ArgumentChecks, Blur, Noise, RangeCheck};
use super::consistency::Consistency;
use super::controller::Controller;
use super::eval::{EvalKind, interpret};
use super::events::{EventKind, EventSlots, Events, evaluate_events};
use super::interpreter::{Builder, PlacedProcedure};
use super::layout::{Basis, Layout, Points};
use super::linear::Linearized;
use super::machine::Machine;
use super::memory::{Gather, IntOf, MaskOf};
use super::output::Samples;
use super::periodic::Periodic;
use super::relay::{Handover, RelaySlots};
use super::steady::Steady;
use super::steppers::{CollocationSlots, RadauSlots, SeriesParts, Uniform};
use crate::model::{Error, Shape};
use crate::num::Precision;
use crate::plan::memory::check_events;
use crate::plan::{Allocator, IndexTables, Method, MethodKind, Plan, Region, Slots};

/// The parts of a collocation run that takes no samples and watches nothing.
///
/// They begin every collocation program, and can be a constant in code for one system.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CollocationParts {
    pub layout: Layout,
    pub controller: Controller,
    pub stepper: CollocationSlots,
    /// How many settings they have.
    pub settings: usize,
}

impl CollocationParts {
    pub const fn new(shape: &Shape, precision: Precision, nodes: usize) -> Self {
        Self::begin(shape, precision, nodes, &mut []).0
    }

    #[inline]
    const fn begin<'a>(
        shape: &Shape,
        precision: Precision,
        nodes: usize,
        log: &'a mut [Region],
    ) -> (Self, Allocator<'a>) {
        let (layout, mut allocator) =
            Layout::begin(shape, precision, (Basis::Legendre, nodes), log);
        let controller = Controller::allocate(&mut allocator);
        let stepper = CollocationSlots::allocate(&mut allocator, shape, nodes);
        (Self { layout, controller, stepper, settings: allocator.settings }, allocator)
    }
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "a box would cost every `solve` an allocation")]
pub(super) enum MethodParts {
    Collocation(Controller, CollocationSlots),
    Series(Controller, SeriesParts),
    Radau(Controller, RadauSlots),
    Uniform(Uniform),
}

impl MethodParts {
    fn controller(&self) -> Option<&Controller> {
        match self {
            Self::Collocation(controller, _)
            | Self::Series(controller, ..)
            | Self::Radau(controller, _) => Some(controller),
            Self::Uniform(_) => None,
        }
    }
}

#[derive(Debug)]
pub(super) struct Parts {
    pub layout: Layout,
    pub method: MethodParts,
    pub handover: Option<Handover>,
    pub events: Option<Events>,
    pub samples: Option<Samples>,
    pub consistency: Option<Arc<Consistency>>,
    pub steady: Option<Steady>,
    pub periodic: Option<Periodic>,
    /// If the method is adaptive.
    pub noise: Option<Arc<Noise>>,
    /// If it is, and the equations can hide a pulse or a pole.
    pub arguments: Option<Arc<ArgumentChecks>>,
    /// If it is, and they have either or a switch.
    pub blur: Option<Blur>,
    /// If it is, and the precision is single.
    pub range: Option<RangeCheck>,
    /// What is interpreted in place of the system's code.
    diagonal: Option<PlacedProcedure>,
    slopes: Option<PlacedProcedure>,
    indices: IndexTables,
}

impl Parts {
    /// Places the parts that `plan` needs, and appends the values of their settings to `settings`.
    #[inline]
    fn new<'a>(
        plan: &Plan,
        settings: &mut Vec<f64>,
        log: &'a mut [Region],
    ) -> (Self, Allocator<'a>) {
        let (shape, precision, nodes) = (plan.shape(), plan.spec.precision, plan.spec.nodes);
        let mut indices = IndexTables::after(plan.equations.lists());
        let (layout, method, mut allocator) = match &plan.method {
            Method::Collocation(options) => {
                let (CollocationParts { layout, controller, stepper, .. }, allocator) =
                    CollocationParts::begin(shape, precision, nodes, log);
                controller.fill(allocator.grow(settings), options, plan);
                stepper.fill(settings, options, &plan.accuracy);
                (layout, MethodParts::Collocation(controller, stepper), allocator)
            }
            Method::Series(options, expansion) => {
                let (layout, mut allocator) =
                    Layout::begin(shape, precision, (Basis::Powers, nodes), log);
                let controller = Controller::allocate(&mut allocator);
                controller.fill(allocator.grow(settings), options, plan);
                let builder =
                    &mut Builder { allocator: &mut allocator, settings, indices: &mut indices };
                let stepper = SeriesParts::new(
                    builder,
                    expansion,
                    nodes,
                    plan.equations.arguments().map(Arc::as_ref),
                );
                (layout, MethodParts::Series(controller, stepper), allocator)
            }
            Method::Radau(options, jacobian) => {
                let (layout, mut allocator) =
                    Layout::begin(shape, precision, (Basis::Legendre, nodes), log);
                let controller = Controller::allocate(&mut allocator);
                controller.fill(allocator.grow(settings), options, plan);
                let builder =
                    &mut Builder { allocator: &mut allocator, settings, indices: &mut indices };
                let stepper = RadauSlots::new(builder, plan, options, jacobian);
                (layout, MethodParts::Radau(controller, stepper), allocator)
            }
            Method::Uniform(options) => {
                let (layout, mut allocator) =
                    Layout::begin(shape, precision, (Basis::Legendre, nodes), log);
                let stepper = Uniform::allocate(&mut allocator, shape, options, nodes);
                stepper.fill(allocator.grow(settings), options);
                (layout, MethodParts::Uniform(stepper), allocator)
            }
        };
        layout.fill(settings, plan);
        let handover = plan.relay.as_ref().zip(method.controller()).map(|(relay, &controller)| {
            let exit = match &method {
                MethodParts::Radau(_, stepper) => stepper.exit,
                _ => None,
            };
            let slots = RelaySlots::allocate(&mut allocator);
            let handover = Handover { slots, method: plan.spec.method, controller, exit };
            handover.fill(allocator.grow(settings), relay);
            handover
        });
        let builder = &mut Builder { allocator: &mut allocator, settings, indices: &mut indices };
        let is_watched = method.controller().is_some() && shape.is_watched();
        let blur = method.controller().and_then(|_| Blur::new(builder, plan));
        let arguments =
            blur.and_then(|blur| ArgumentChecks::new(builder, plan, &layout, blur)).map(Arc::new);
        let noise = method.controller().map(|_| Arc::new(Noise::new(builder, plan)));
        let range = method.controller().and_then(|_| RangeCheck::new(builder, plan));
        let (mut consistency, mut steady) = (None, None);
        if let Some(linearization) = &plan.linearization {
            let linearized = &Arc::new(Linearized::new(builder, shape, &linearization.jacobian));
            let checks = noise.clone().map(|noise| (noise, arguments.clone()));
            consistency = checks
                .and_then(|checks| {
                    Consistency::new(builder, linearized, linearization.by_time.as_ref(), checks)
                })
                .map(Arc::new);
            steady = plan
                .spec
                .until_steady
                .then(|| Steady::new(builder, plan, linearized, arguments.clone()));
        }
        let events = (noise.clone().filter(|_| is_watched))
            .map(|noise| Events::new(builder, plan, &layout, (consistency.clone(), noise)));
        let periodic = Periodic::new(builder, plan, &layout);
        let has_nodes = plan.spec.method != MethodKind::Series && plan.purpose.is_on_cpu();
        let slopes = plan.sensitivities.as_ref().map(|it| {
            PlacedProcedure::for_columns(
                builder,
                &it.extension.slopes,
                if has_nodes { nodes } else { 1 },
            )
        });
        let is_collocation = plan.spec.method == MethodKind::Collocation;
        let diagonal = is_collocation.then(|| plan.equations.diagonal()).flatten();
        let diagonal = diagonal.map(|procedure| PlacedProcedure::new(builder, procedure));
        let samples = plan.sampling.as_ref().map(|sampling| Samples::new(builder, plan, sampling));
        (
            Self {
                layout,
                method,
                handover,
                events,
                samples,
                consistency,
                steady,
                periodic,
                noise,
                arguments,
                blur,
                range,
                diagonal,
                slopes,
                indices,
            },
            allocator,
        )
    }
}

/// What the kernel runs. It cannot be changed, so a workspace of its size has every slot that it names.
#[derive(Debug)]
pub struct Program {
    plan: Plan,
    pub(super) parts: Parts,
    size: usize,
    regions: usize,
    settings: Vec<f64>,
    shared: Vec<Slots>,
    /// The programs of the other methods of its relay, once they are needed.
    others: [OnceLock<Option<Box<Program>>>; MethodKind::RELAYED.len()],
}

impl Program {
    pub(crate) fn new(plan: Plan) -> Self {
        let mut settings = Vec::new();
        let (parts, allocator) = Parts::new(&plan, &mut settings, &mut []);
        let (size, regions) = (allocator.slots, allocator.regions);
        let (Parts { layout, events, .. }, mut shared) = (&parts, Vec::new());
        if let Some(Handover { controller, slots, .. }) = &parts.handover {
            shared = vec![layout.rows.lasting(), layout.path.carried, layout.floors.carried];
            shared.extend([controller.carried, slots.carried]);
            shared.extend(events.iter().flat_map(|events| events.slots.carried()));
            shared.extend(parts.steady.iter().map(Steady::carried));
            shared.extend(parts.periodic.iter().map(Periodic::carried));
            shared.extend(parts.blur.iter().map(Blur::carried));
        }
        Self { plan, parts, size, regions, settings, shared, others: Default::default() }
    }

    /// The same program with room for `count` events of each run, if memory holds those of all `runs`.
    pub fn with_event_room(&self, count: usize, runs: usize) -> Result<Self, Error> {
        check_events(count.saturating_mul(runs).saturating_mul(self.plan.event_width()))?;
        let mut plan = self.plan.clone();
        (plan.max_events, plan.is_room_provisional) = (count, false);
        Ok(Self::new(plan))
    }

    /// The procedure that evaluates `kind` in place of the system's code, if there is one, and the list of its results.
    #[inline(always)]
    fn procedure<I>(
        &self,
        kind: EvalKind,
        points: &Points<I>,
    ) -> Option<(&PlacedProcedure, Slots)> {
        match kind {
            EvalKind::JacobianDiagonal(into) => Some((self.parts.diagonal.as_ref()?, into)),
            EvalKind::Slopes(_) => Some((self.parts.slopes.as_ref()?, points.slope)),
            _ => None,
        }
    }

    /// Whether `kind` is for the right-hand side that was compiled with the user's program, if there is one.
    #[inline(always)]
    pub(crate) fn is_inlined<I>(&self, kind: EvalKind, points: &Points<I>) -> bool {
        self.procedure(kind, points).is_none()
            && (self.plan.shape().opaque || !matches!(kind, EvalKind::Tangent { .. }))
    }

    /// Evaluates `kind` at `points` without such code. The slopes of lanes outside `mask` are kept.
    #[inline(always)]
    pub fn evaluate<M: Machine>(
        &self,
        m: M,
        kind: EvalKind,
        points: &Points<IntOf<M>>,
        mask: MaskOf<M>,
    ) {
        if let Some((procedure, into)) = self.procedure(kind, points) {
            procedure.run_at_all(m, points, into, mask);
        } else if let Some(definition) = self.plan.equations.definition() {
            interpret(m, (definition, self.layout()), kind, points, mask);
        }
    }

    /// Evaluates `kind` for the lanes of `mask`.
    #[inline(always)]
    pub fn evaluate_events<M: Gather>(
        &self,
        m: M,
        kind: EventKind,
        slots: &EventSlots,
        mask: MaskOf<M>,
    ) {
        if let Some(definition) = self.plan.equations.definition() {
            evaluate_events(m, (definition, self.layout()), kind, slots, mask);
        }
    }

    /// The place of its own method for [`Program::of_method`].
    pub fn place(&self) -> usize {
        MethodKind::RELAYED.iter().position(|&kind| kind == self.plan.spec.method).unwrap_or(0)
    }

    /// The program of the method at `place` of [`MethodKind::RELAYED`], if runs can go there.
    pub fn of_method(&self, place: usize) -> Option<&Self> {
        let kind = MethodKind::RELAYED[place];
        if place == self.place() {
            return Some(self);
        }
        self.others[place]
            .get_or_init(|| Some(Box::new(Self::new(self.plan.with_method(kind)?))))
            .as_deref()
    }

    /// The slots that a run takes along to another method, where they are as many. Without a relay
    /// there are none.
    pub fn shared_slots(&self) -> &[Slots] {
        &self.shared
    }

    /// If the method is a series, the lasting slots that a step does not need while it holds its coefficients.
    pub fn bookkeeping(&self) -> Vec<Slots> {
        let Parts {
            layout: Layout { rows, path, .. },
            method: MethodParts::Series(controller, _),
            handover: Some(handover),
            ..
        } = &self.parts
        else {
            return Vec::new();
        };
        let counts =
            [rows.steps, rows.series_steps, rows.rejected, rows.iterations, rows.evaluations];
        let before = [path.carry, path.previous_step];
        [&counts[..], &before, &controller.of_earlier_steps(), &[handover.slots.carried]].concat()
    }

    /// What is being solved, and how.
    #[inline]
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The slots and settings that all parts share.
    #[inline]
    pub fn layout(&self) -> &Layout {
        &self.parts.layout
    }

    /// The slots of a run.
    #[inline]
    pub fn size(&self) -> usize {
        self.size
    }

    /// The numbers that all runs share.
    #[inline]
    pub fn settings(&self) -> &[f64] {
        &self.settings
    }

    /// The lists of `data` and the tables of subscripts that all runs share, one after another.
    pub fn lists(&self) -> impl Iterator<Item = f64> {
        let data = self.plan.equations.lists().iter().flat_map(|list| &*list.values);
        data.copied().chain(self.parts.indices.numbers().map(f64::from))
    }

    /// All slots and settings, in the order of their places.
    pub fn regions(&self) -> Vec<Region> {
        let mut regions = vec![Region::default(); self.regions];
        Parts::new(&self.plan, &mut Vec::new(), &mut regions);
        regions.retain(|region| !region.range().is_empty());
        regions
    }

    /// Whether it begins with the [`CollocationParts`] of the system's own shape and `nodes` nodes.
    #[inline]
    pub(crate) fn is_collocation(&self, nodes: usize) -> bool {
        self.collocation().is_some() && self.plan.spec.nodes == nodes && self.parts.slopes.is_none()
    }

    /// Whether a step needs nothing but its stepper and its controller.
    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        !self.plan.spec.dense && self.parts.arguments.is_none()
    }

    /// The parts of the series step, if that is the method.
    #[inline]
    pub(crate) fn series(&self) -> Option<&SeriesParts> {
        if let MethodParts::Series(_, parts) = &self.parts.method { Some(parts) } else { None }
    }

    /// The slots of the collocation step, if that is the method.
    #[inline]
    pub(crate) fn collocation(&self) -> Option<&CollocationSlots> {
        if let MethodParts::Collocation(_, stepper) = &self.parts.method {
            Some(stepper)
        } else {
            None
        }
    }
}
