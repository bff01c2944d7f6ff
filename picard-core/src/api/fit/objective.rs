//! The measurements and priors of a fit at many trials, whose runs are solved together as sweeps.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::datum::{Datum, Observables, Reading};
use super::experiment::Experiment;
use super::reading::{Equilibrium, Reader, Solved};
use super::stage::{Group, Role, Stage, Staging};
use super::unknowns::Unknowns;
use crate::api::backend::Backend;
use crate::api::results::Run;
use crate::api::solver::{Solver, sweep_program};
use crate::api::symbolic::Symbolic;
use crate::model::{Error, Status, names};
use crate::num::Precision;
use crate::plan::{Direction, Equations, Lists, Partials, Sampling};

/// The steps of a run, unless the solver says otherwise. All searches wait for the slowest trial.
const MAX_STEPS: usize = 100_000;

/// The number of a group, and a value for each unknown.
pub(super) type Trial<'a> = (usize, &'a [f64]);

/// What is summed over the measurements and the priors of a trial.
pub(super) trait Tally {
    fn add(&mut self, reading: &Reading);

    /// Takes in the steady states of the trial, by the numbers of their stages.
    fn settle(&mut self, _equilibria: BTreeMap<usize, Equilibrium>) {}
}

/// The stages that have one role, need derivatives by the same starts, and cannot do without the same states.
struct Sweep {
    solver: Solver,
    directions: Vec<Direction>,
    depth: f64,
}

pub(super) struct Objective {
    pub equations: Equations,
    pub unknowns: Unknowns,
    pub groups: Vec<Group>,
    pub is_least_squares: bool,
    /// The least relative tolerance of the runs.
    pub tolerance: f64,
    /// The equilibrations come first.
    sweeps: Vec<Sweep>,
    /// For each stage of each group, its sweep, unless it needs no run.
    sweep_of: Vec<Vec<Option<usize>>>,
    partials: Option<Partials>,
}

impl Objective {
    /// Checks `experiments`, which are all one group if it `is_joint`, and else one each. Nothing is solved before it is [prepared](Objective::prepare).
    pub fn new<S: Symbolic>(
        equations: Equations,
        unknowns: Unknowns,
        experiments: Vec<Experiment<S>>,
        is_joint: bool,
    ) -> Result<(Self, Lists), Error> {
        let (observables, mut groups) =
            (Observables::new(&equations.own_shape), Vec::<Group>::new());
        let mut staging = Staging {
            equations: &equations,
            unknowns: &unknowns,
            observables,
            lists: Lists::default(),
        };
        for (k, experiment) in experiments.into_iter().enumerate() {
            groups.resize_with(if is_joint { 1 } else { k + 1 }, Group::default);
            let added = groups[if is_joint { 0 } else { k }].add(experiment, &mut staging);
            added.map_err(|problem| Error::Data(format!("experiment {k}: {problem}")))?;
        }
        let (lists, (tolerance, sweeps, sweep_of, partials)) = (staging.lists, Default::default());
        let is_least_squares =
            !unknowns.has_priors() && groups.iter().flat_map(Group::data).all(Datum::is_a_square);
        Ok((
            Self {
                equations,
                unknowns,
                groups,
                is_least_squares,
                tolerance,
                sweeps,
                sweep_of,
                partials,
            },
            lists,
        ))
    }

    /// Sorts the stages into sweeps by `solver`, which take derivatives if it `is_differentiated`.
    pub fn prepare(
        &mut self,
        lists: Lists,
        (solver, precision): (&Solver, Precision),
        is_differentiated: bool,
    ) -> Result<(), Error> {
        let (shape, lists) = (&self.equations.own_shape, Arc::new(lists));
        let definition = self.equations.definition().filter(|_| is_differentiated);
        let is_dynamic = definition.map(Partials::dynamic).unwrap_or_default();
        let unbounded = self.unbounded();
        let key = |stage: &Stage| {
            let is_needed = stage.role == Role::Equilibration || !stage.data.is_empty();
            let read = stage
                .data
                .iter()
                .flat_map(|(_, datum)| datum.components())
                .filter_map(|it| unbounded.get(&it));
            is_needed.then(|| {
                (
                    stage.role,
                    if is_differentiated { stage.starts() } else { Vec::new() },
                    BTreeSet::from_iter(read.flatten().copied()),
                )
            })
        };
        // Each direction of a sweep has the least scale of the unknowns that it stands for.
        let (mut scales, mut is_partial) = (BTreeMap::new(), vec![false; shape.parameters]);
        for stage in self.groups.iter().flat_map(|group| &group.stages) {
            let Some(key) = key(stage) else { continue };
            let scales = scales.entry(key).or_insert_with_key(|key| {
                BTreeMap::from_iter(key.1.iter().map(|&start| (start, 1_f64)))
            });
            for &(direction, unknown) in stage.fitted.iter().filter(|_| is_differentiated) {
                match direction {
                    Direction::Parameter(k) if !is_dynamic[k] => is_partial[k] = true,
                    _ => {
                        let (least, own) = (
                            scales.entry(direction).or_insert(f64::INFINITY),
                            self.unknowns[unknown].least_scale(),
                        );
                        *least = least.min(own);
                    }
                }
            }
        }
        let keys = Vec::from_iter(scales.keys());
        let place = |stage: &Stage| keys.binary_search(&&key(stage)?).ok();
        self.sweep_of =
            self.groups.iter().map(|group| group.stages.iter().map(place).collect()).collect();

        let [parameters, states] =
            [&shape.parameter_fields, &shape.state_fields].map(|it| Vec::from_iter(names(it)));
        let name = |direction: &Direction| match *direction {
            Direction::Parameter(k) => parameters[k].clone(),
            Direction::Start(i) => format!("start.{}", states[i]),
        };
        for ((role, _, unbounded), scales) in &scales {
            let mut solver = solver.quiet().max_events(0);
            solver.options.max_steps.get_or_insert(MAX_STEPS);
            solver.options.sampling =
                (*role == Role::Span).then(|| Sampling::Listed(Arc::clone(&lists)));
            solver.options.until_steady |= *role != Role::Span;
            solver.options.unbounded = Some(unbounded.iter().copied().collect());
            solver.options.sensitivities = scales.keys().map(name).collect();
            solver.options.fitted_scales =
                (!scales.is_empty()).then(|| scales.values().copied().collect());
            let program = sweep_program(&solver, &self.equations, precision)?;
            self.tolerance = program.plan().accuracy.least_relative;
            self.sweeps.push(Sweep {
                solver,
                directions: scales.keys().copied().collect(),
                depth: program.plan().accuracy.depth,
            });
        }
        if let Some(definition) = definition.filter(|_| is_partial.contains(&true)) {
            let too_long = || {
                Error::TooLarge(format!(
                    "the derivatives of the outputs of {} are too long to write out; fit fewer values at a time",
                    shape.name
                ))
            };
            self.partials = Some(Partials::new(definition, &is_partial).ok_or_else(too_long)?);
        }
        Ok(())
    }

    /// For each output that is read, the states without which it has no bound. An output that is not read fails no run.
    fn unbounded(&self) -> BTreeMap<usize, BTreeSet<usize>> {
        let Some(magnification) =
            self.equations.magnification().filter(|it| !it.unbounded.is_empty())
        else {
            return BTreeMap::new();
        };
        let read = BTreeSet::from_iter(
            self.groups.iter().flat_map(Group::data).flat_map(Datum::components),
        );
        read.into_iter()
            .filter_map(|it| {
                Some((
                    it,
                    magnification.unbounded_of(it.checked_sub(self.equations.own_shape.states)?),
                ))
            })
            .collect()
    }

    /// The tally of each of `trials`, which begins as `empty`. For one with a run that fails, that is its status.
    pub fn evaluate<S: Symbolic, T: Tally + Clone>(
        &self,
        trials: &[Trial],
        empty: &T,
        backend: &impl Backend<S>,
    ) -> Result<Vec<Result<T, Status>>, Error> {
        let mut tallies = vec![Ok(empty.clone()); trials.len()];
        let mut equilibria = vec![BTreeMap::<usize, Equilibrium>::new(); trials.len()];
        let (mut reader, none) =
            (Reader::new(self.unknowns.len(), self.partials.as_ref()), Equilibrium::default());
        for (number, sweep) in self.sweeps.iter().enumerate() {
            // Each run is a trial and a stage.
            let stages = |trial: usize| {
                (0..)
                    .zip(&self.sweep_of[trials[trial].0])
                    .filter(move |it| *it.1 == Some(number))
                    .map(move |it| (trial, it.0))
            };
            let mut runs = Vec::from_iter(
                (0..trials.len()).filter(|&trial| tallies[trial].is_ok()).flat_map(stages),
            );
            let stage_of =
                |(trial, stage): (usize, usize)| &self.groups[trials[trial].0].stages[stage];
            let mut settled = Vec::new();
            let before = |run: (usize, usize)| {
                stage_of(run).after.and_then(|it| equilibria[run.0].get(&it)).unwrap_or(&none)
            };
            // A run whose logarithms need more than its floors leave is solved again without any.
            for (solver, depth) in [
                (sweep.solver.clone(), sweep.depth),
                (sweep.solver.clone().absolute_tolerance(0.0), 0.0),
            ] {
                let these = std::mem::take(&mut runs);
                let problems = these.iter().map(|&run| {
                    let (stage, values) = (stage_of(run), trials[run.0].1);
                    let mut row = stage.row(&self.equations, values, &before(run).state);
                    row.span = stage.span();
                    let mut problem = S::__problem(&self.equations, row);
                    problem.list = stage.list as u32;
                    problem
                });
                let mut owners = these.iter().copied();
                for chunk in (!these.is_empty())
                    .then(|| solver.stream(problems, backend))
                    .into_iter()
                    .flatten()
                {
                    for (result, run @ (trial, _)) in chunk?.iter().zip(&mut owners) {
                        let Ok(tally) = &mut tallies[trial] else { continue };
                        match solved(stage_of(run), &result, (&sweep.directions, depth)) {
                            Err(status) => tallies[trial] = Err(status),
                            Ok(solved) if solved.stage.role == Role::Equilibration => {
                                settled.push((run, solved.equilibrium()))
                            }
                            Ok(solved) => match solved.floors() {
                                floors if solved.is_too_deep(&floors) => runs.push(run),
                                floors => reader.read(
                                    &solved,
                                    (trials[trial].1, before(run)),
                                    &floors,
                                    |it| tally.add(it),
                                ),
                            },
                        }
                    }
                }
            }
            for ((trial, stage), equilibrium) in settled {
                equilibria[trial].insert(stage, equilibrium);
            }
        }
        for ((tally, (_, values)), equilibria) in tallies.iter_mut().zip(trials).zip(equilibria) {
            if let Ok(tally) = tally {
                self.unknowns.read_priors(values, |it| tally.add(it));
                tally.settle(equilibria);
            }
        }
        Ok(tallies)
    }
}

/// The numbers of `run`, if it has all that `stage` needs.
fn solved<'a, S: Symbolic>(
    stage: &'a Stage,
    run: &Run<'a, S>,
    (directions, depth): (&'a [Direction], f64),
) -> Result<Solved<'a>, Status> {
    let (own, status) = (run.numbers(None), run.status());
    let is_complete = match stage.role {
        Role::Span => {
            (status.is_ok() || status == Status::NotSteady)
                && stage.data.last().is_none_or(|it| it.0 < own.count)
        }
        Role::Equilibration | Role::Steady => status == Status::Steady,
    };
    let derivatives = (0..directions.len()).map(|d| run.numbers(Some(d)));
    is_complete
        .then(|| Solved {
            stage,
            own,
            derivatives: derivatives.collect(),
            directions,
            widths: run.results().widths,
            origin: run.results().origin(run.problem().span()),
            depth,
        })
        .ok_or(status)
}
