//! The measurements and priors of a fit at many trials, whose runs are solved together as sweeps.

use std::collections::BTreeMap;

use super::datum::{Datum, Observables, Reading};
use super::experiment::Experiment;
use super::reading::{Equilibrium, Reader, Solved};
use super::stage::{Group, Role, Stage, Staging};
use super::sweeps::Sweeps;
use super::unknowns::Unknowns;
use crate::api::backend::Backend;
use crate::api::results::Run;
use crate::api::solver::Solver;
use crate::api::symbolic::Symbolic;
use crate::model::{Error, Status};
use crate::num::Precision;
use crate::plan::{Direction, Equations, Lists};

/// The number of a group, and a value for each unknown.
pub(super) type Trial<'a> = (usize, &'a [f64]);

/// What is summed over the measurements and the priors of a trial.
pub(super) trait Tally {
    fn add(&mut self, reading: &Reading);

    /// Takes in the steady states of the trial, by the numbers of their stages.
    fn settle(&mut self, _equilibria: BTreeMap<usize, Equilibrium>) {}
}

pub(super) struct Objective {
    pub equations: Equations,
    pub unknowns: Unknowns,
    pub groups: Vec<Group>,
    pub is_least_squares: bool,
    pub sweeps: Sweeps,
}

impl Objective {
    /// Checks `experiments`, which are all one group if it `is_joint`, and else one each. Their runs are by `solver`, and take derivatives if it `is_differentiated`.
    pub fn new<S: Symbolic>(
        equations: Equations,
        unknowns: Unknowns,
        experiments: Vec<Experiment<S>>,
        solver: (&Solver, Precision),
        [is_joint, is_differentiated]: [bool; 2],
    ) -> Result<Self, Error> {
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
        let sweeps = Sweeps::new(staging, &groups, solver, is_differentiated)?;
        let is_least_squares =
            !unknowns.has_priors() && groups.iter().flat_map(Group::data).all(Datum::is_a_square);
        Ok(Self { equations, unknowns, groups, is_least_squares, sweeps })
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
        let (mut reader, none) = (
            Reader::new(self.unknowns.len(), self.sweeps.partials.as_ref()),
            Equilibrium::default(),
        );
        for (number, sweep) in self.sweeps.list.iter().enumerate() {
            // Each run is a trial and a stage.
            let stages = |trial: usize| {
                (0..)
                    .zip(&self.sweeps.of_stages[trials[trial].0])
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
            for (solver, depth) in &sweep.solvers {
                let these = std::mem::take(&mut runs);
                if these.is_empty() {
                    break;
                }
                let problems = these.iter().map(|&run| {
                    let (stage, values) = (stage_of(run), trials[run.0].1);
                    let mut row = stage.row(&self.equations, values, &before(run).state);
                    row.span = stage.span();
                    let mut problem = S::__problem(&self.equations, row);
                    problem.list = stage.list as u32;
                    problem
                });
                let mut owners = these.iter().copied();
                for chunk in solver.stream(problems, backend) {
                    for (result, run @ (trial, _)) in chunk?.iter().zip(&mut owners) {
                        let Ok(tally) = &mut tallies[trial] else { continue };
                        match solved(stage_of(run), &result, (&sweep.directions, *depth)) {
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
