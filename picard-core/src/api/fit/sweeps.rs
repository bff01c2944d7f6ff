//! The stages of a fit, sorted into the sweeps that solve them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::datum::Datum;
use super::stage::{Group, Role, Stage, Staging};
use crate::api::solver::{Solver, sweep_program};
use crate::model::{Error, Shape, names};
use crate::num::Precision;
use crate::plan::{Direction, Equations, Partials, Sampling};

/// The steps of a run, unless the solver says otherwise. All searches wait for the slowest trial.
const MAX_STEPS: usize = 100_000;

/// What the stages of one sweep share.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Needs {
    role: Role,
    /// The starts that they need derivatives by.
    starts: Vec<Direction>,
    /// The states without which an output that they read has no bound.
    unbounded: BTreeSet<usize>,
}

pub(super) struct Sweep {
    /// Each with the share of a peak under which it takes a value for an error. A run whose logarithms need more than the first leaves is solved
    /// again by the second, which has no floors.
    pub solvers: [(Solver, f64); 2],
    pub directions: Vec<Direction>,
}

pub(super) struct Sweeps {
    /// The equilibrations come first.
    pub list: Vec<Sweep>,
    /// For each stage of each group, its sweep, unless it needs no run.
    pub of_stages: Vec<Vec<Option<usize>>>,
    pub partials: Option<Partials>,
    /// The least relative tolerance of the runs.
    pub tolerance: f64,
}

impl Sweeps {
    /// Those by `solver` for the stages of `groups`, which take derivatives if it `is_differentiated`.
    pub fn new(
        Staging { equations, unknowns, lists, .. }: Staging,
        groups: &[Group],
        (solver, precision): (&Solver, Precision),
        is_differentiated: bool,
    ) -> Result<Self, Error> {
        let (shape, lists) = (&equations.own_shape, Arc::new(lists));
        let definition = equations.definition().filter(|_| is_differentiated);
        let is_dynamic = definition.map(Partials::dynamic).unwrap_or_default();
        let needs = needs_of(groups, equations, is_differentiated);

        // Each direction of a sweep has the least scale of the unknowns that it stands for.
        let (mut scales, mut is_partial) = (BTreeMap::new(), vec![false; shape.parameters]);
        for (stage, needs) in groups.iter().flat_map(|it| &it.stages).zip(needs.iter().flatten()) {
            let Some(needs) = needs else { continue };
            let of_starts = || BTreeMap::from_iter(needs.starts.iter().map(|&it| (it, 1_f64)));
            let scales = scales.entry(needs).or_insert_with(of_starts);
            for &(direction, unknown) in stage.fitted.iter().filter(|_| is_differentiated) {
                match direction {
                    Direction::Parameter(k) if !is_dynamic[k] => is_partial[k] = true,
                    _ => {
                        let least = scales.entry(direction).or_insert(f64::INFINITY);
                        *least = least.min(unknowns[unknown].least_scale());
                    }
                }
            }
        }

        let (mut list, mut tolerance, name) = (Vec::new(), 0.0, namer(shape));
        for (Needs { role, unbounded, .. }, scales) in &scales {
            let mut solver = solver.quiet().max_events(0);
            solver.options.max_steps.get_or_insert(MAX_STEPS);
            solver.options.sampling =
                (*role == Role::Span).then(|| Sampling::Listed(Arc::clone(&lists)));
            solver.options.until_steady |= *role != Role::Span;
            solver.options.unbounded = Some(unbounded.iter().copied().collect());
            solver.options.sensitivities = scales.keys().map(&name).collect();
            solver.options.fitted_scales =
                (!scales.is_empty()).then(|| scales.values().copied().collect());
            let program = sweep_program(&solver, equations, precision)?;
            let (accuracy, strict) =
                (&program.plan().accuracy, solver.clone().absolute_tolerance(0.0));
            tolerance = accuracy.least_relative;
            list.push(Sweep {
                solvers: [(solver, accuracy.depth), (strict, 0.0)],
                directions: scales.keys().copied().collect(),
            });
        }

        let too_long = || {
            Error::TooLarge(format!(
                "the derivatives of the outputs of {} are too long to write out; fit fewer values at a time",
                shape.name
            ))
        };
        let partials = (definition.filter(|_| is_partial.contains(&true)))
            .map(|definition| Partials::new(definition, &is_partial).ok_or_else(too_long))
            .transpose()?;
        let sorted = Vec::from_iter(scales.into_keys());
        let place = |needs: &Option<Needs>| sorted.binary_search(&needs.as_ref()?).ok();
        let of_stages = needs.iter().map(|of| of.iter().map(place).collect()).collect();
        Ok(Self { list, of_stages, partials, tolerance })
    }
}

/// What gives a direction the name that a solver knows it by.
fn namer(shape: &Shape) -> impl Fn(&Direction) -> String {
    let [parameters, states] =
        [&shape.parameter_fields, &shape.state_fields].map(|it| Vec::from_iter(names(it)));
    move |direction| match *direction {
        Direction::Parameter(k) => parameters[k].clone(),
        Direction::Start(i) => format!("start.{}", states[i]),
    }
}

/// For each stage of each group, what it needs, if it needs a run. An output that is not read fails no run.
fn needs_of(
    groups: &[Group],
    equations: &Equations,
    is_differentiated: bool,
) -> Vec<Vec<Option<Needs>>> {
    let read = BTreeSet::from_iter(groups.iter().flat_map(Group::data).flat_map(Datum::components));
    let magnification = equations.magnification().filter(|it| !it.unbounded.is_empty());
    let unbounded = BTreeMap::from_iter(read.into_iter().filter_map(|it| {
        Some((it, magnification?.unbounded_of(it.checked_sub(equations.own_shape.states)?)))
    }));
    let needs = |stage: &Stage| {
        let read = stage.data.iter().flat_map(|(_, datum)| datum.components());
        (stage.role == Role::Equilibration || !stage.data.is_empty()).then(|| Needs {
            role: stage.role,
            starts: if is_differentiated { stage.starts() } else { Vec::new() },
            unbounded: read.filter_map(|it| unbounded.get(&it)).flatten().copied().collect(),
        })
    };
    groups.iter().map(|group| group.stages.iter().map(needs).collect()).collect()
}
