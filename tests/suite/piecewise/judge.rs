//! Judging generated runs as right, honestly failed, or wrongly successful.

use std::fmt;

use picard::{Problem, Solver, Values};

use super::families::{Dice, Family, Report};
use super::systems::*;
use crate::backends::{Target, all, cpus};

/// A result is right within this many tolerances, beyond what moving the start by as many does to it.
const BOUND: f64 = 30.0;

macro_rules! ending {
    ($run:expr) => {
        Report {
            status: $run.status(),
            end_time: $run.end_time(),
            last: $run.last(),
            tracked: $run.tracked(),
            events: $run.events().len() + $run.events_dropped(),
        }
    };
}

#[derive(Default)]
struct Counts {
    right: usize,
    failed: Vec<String>,
    wrong: Vec<String>,
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} right, {} failed, {} wrong", self.right, self.failed.len(), self.wrong.len())
    }
}

/// Whether `seen` is `answer`, as far as the problem's condition lets one tell.
fn is_right<S: Family>(problem: &Problem<S>, seen: &[f64], answer: &[f64], tolerance: f64) -> bool {
    let (start, share) = (problem.start().to_vec(), BOUND * tolerance);
    let mut allowed = Vec::from_iter(
        answer.iter().map(|value| share * value.abs().max(problem.system().scale(&start))),
    );
    let holds =
        |allowed: &[f64]| (0..seen.len()).all(|k| (seen[k] - answer[k]).abs() <= allowed[k]);
    for (i, sign) in (0..start.len()).flat_map(|i| [(i, 1.0), (i, -1.0)]) {
        if holds(&allowed) {
            break;
        }
        let mut moved = start.clone();
        moved[i] += sign * share * start[i].abs().max(1.0);
        let other = problem.system().answer(&moved, problem.span()).unwrap_or(answer.to_vec());
        for k in 0..allowed.len() {
            allowed[k] += (other[k] - answer[k]).abs().max(0.0);
        }
    }
    holds(&allowed)
}

/// Adds `count` members of a family to `total`, for each target and solver, and solved one by one.
fn judge<S: Family>(targets: &[Target], count: usize, total: &mut Counts) {
    let (mut dice, mut counts) = (Dice::new(count as u64), Counts::default());
    let known = (0..count).map(|_| S::draw(&mut dice)).filter_map(|problem| {
        Some((problem, problem.system().answer(&problem.start().to_vec(), problem.span())?))
    });
    let (problems, answers): (Vec<_>, Vec<_>) = known.unzip();
    assert!(problems.len() * 10 >= count * 9, "the reference solves too few");
    let mut count_all = |by: String, tolerance: f64, runs: Vec<Report<S>>| {
        for ((run, problem), answer) in runs.iter().zip(&problems).zip(&answers) {
            let (seen, Report { status, end_time, .. }) = (S::observe(run), run);
            let report =
                || format!("{by} {problem:?}: {status:?} at {end_time} {seen:?}, not {answer:?}");
            if !status.is_ok() {
                counts.failed.push(report());
            } else if is_right(problem, &seen, answer, tolerance) {
                counts.right += 1;
            } else {
                counts.wrong.push(report());
            }
        }
    };
    for target in targets {
        for solver in target.solvers(S::IS_STIFF) {
            let runs = target.sweep(&solver, problems.clone());
            let runs = runs.iter().map(|run| ending!(run)).collect();
            count_all(format!("{target:?} {}", name(&solver)), target.tolerance(), runs);
        }
    }
    let tolerance = 1e-8;
    let solver = Solver::auto().tolerance(tolerance);
    let alone = problems.iter().map(|problem| {
        let path = solver.solve(problem).unwrap_or_else(|error| error.partial().unwrap().clone());
        ending!(path)
    });
    count_all("solve".to_owned(), tolerance, alone.collect());
    println!("{}: {counts}", std::any::type_name::<S>());
    counts.failed.iter().take(3).for_each(|run| println!("  failed: {run}"));
    counts.wrong.iter().take(3).for_each(|run| println!("  wrong: {run}"));
    total.right += counts.right;
    total.failed.append(&mut counts.failed);
    total.wrong.append(&mut counts.wrong);
}

fn name(solver: &Solver) -> String {
    format!("{solver:?}").split("family: ").nth(1).unwrap().split(',').next().unwrap().to_owned()
}

fn hunt(targets: &[Target], count: usize) {
    let mut total = Counts::default();
    macro_rules! families {
        ($($family:ty),*) => { $(judge::<$family>(targets, count, &mut total);)* };
    }
    families!(Tangent, Angle, Poles, Emden, Filling, Gate, Timed, Rectifier, Gating);
    println!("In all: {total}");
    assert!(total.wrong.is_empty() && total.failed.len() * 100 < total.right, "{total}");
}

#[test]
fn no_generated_run_is_wrongly_successful() {
    hunt(&all(), 24);
}

#[test]
#[ignore = "takes minutes"]
fn nor_is_any_of_very_many() {
    hunt(&cpus(), 2000);
}
