//! The sensitivities of generated runs, against central differences.

use picard::{Cpu, Named, Problem, Solver, Values};

use super::families::{Dice, Family};
use super::systems::*;
use crate::backends::solvers;

/// The results of a run, or their derivatives.
macro_rules! results {
    ($run:expr) => {
        [$run.last().to_vec(), $run.tracked().to_vec()].concat()
    };
}

/// The distances of the differences. Their ratio is the square of the golden one, far from any simple fraction.
/// Otherwise a few units of rounding, as in `instant + width`, could look the same in both.
const WIDE: f64 = 1e-5;
const NARROW: f64 = WIDE * 0.381966;

/// The derivatives by the logarithm of input `k`, if differences over two distances agree on them.
fn differences<S: Family>(problem: &Problem<S>, k: usize, scale: f64) -> Option<Vec<f64>> {
    let moved = [WIDE, -WIDE, NARROW, -NARROW].map(|share| {
        let mut inputs = [problem.system().to_vec(), problem.start().to_vec()].concat();
        inputs[k] *= 1.0 + share;
        Problem::new(S::read(&inputs), S::State::read(&inputs[S::COUNT..]), problem.span())
    });
    let runs = Solver::auto()
        .tolerance(1e-13)
        .max_steps(50_000)
        .sweep(moved, &Cpu::new().threads(1))
        .unwrap();
    let ends = runs
        .iter()
        .map(|run| run.status().is_ok().then(|| results!(run)))
        .collect::<Option<Vec<_>>>()?;
    let quotient = |i: usize| {
        let (wide, narrow) =
            ((ends[0][i] - ends[1][i]) / (2.0 * WIDE), (ends[2][i] - ends[3][i]) / (2.0 * NARROW));
        ((wide - narrow).abs() <= 1e-5 * (wide.abs() + scale)).then_some(wide)
    };
    (0..ends[0].len()).map(quotient).collect()
}

/// Adds the derivatives of a family that are right, failed and wrong to `counts`.
fn judge<S: Family<State: Named>>(count: usize, counts: &mut [usize; 3]) {
    let mut dice = Dice::new(count as u64);
    let problems = Vec::from_iter((0..count).map(|_| S::draw(&mut dice)));
    let starts = S::State::value_names().into_iter().map(|name| format!("start.{name}"));
    let names = Vec::from_iter(S::value_names().into_iter().chain(starts));
    let solvers = solvers().into_iter().skip(if S::IS_STIFF { 2 } else { 0 });
    let sweep = |solver: Solver| {
        solver
            .tolerance(1e-9)
            .max_steps(50_000)
            .sensitivities(&names)
            .sweep(problems.clone(), &Cpu::new())
            .unwrap()
    };
    let sweeps = Vec::from_iter(solvers.map(sweep));
    // A run that comes to rest in the hole has the derivative of that, which differences would step out of.
    let rests_in_hole = |problem: &Problem<S>| {
        problem.system().value_of("rest").is_ok_and(|rest| (rest + 40.0).abs() < 1e-2)
    };
    for (number, problem) in
        problems.iter().enumerate().filter(|(_, problem)| !rests_in_hole(problem))
    {
        let (start, runs) =
            (problem.start().to_vec(), sweeps.iter().map(|runs| runs.get(number).unwrap()));
        let (inputs, scale) =
            ([problem.system().to_vec(), start.clone()].concat(), problem.system().scale(&start));
        for (k, name) in names.iter().enumerate().filter(|&(k, _)| inputs[k] != 0.0) {
            let Some(expected) = differences(problem, k, scale) else { continue };
            for (solver, run) in runs.clone().enumerate() {
                let seen = Vec::from_iter(
                    results!(run.sensitivity(name).unwrap()).iter().map(|it| it * inputs[k]),
                );
                let is_right = seen
                    .iter()
                    .zip(&expected)
                    .all(|(a, b)| (a - b).abs() <= 1e-4 * (b.abs() + scale));
                let verdict = if run.status().is_ok() { 2 * usize::from(!is_right) } else { 1 };
                counts[verdict] += 1;
                if verdict == 2 || (verdict == 1 && k == 0) {
                    println!(
                        "{problem:?} by {name}, solver {solver}: {:?} {seen:?}, not {expected:?}",
                        run.status()
                    );
                }
            }
        }
    }
}

fn hunt(count: usize) {
    let mut counts = [0; 3];
    macro_rules! families {
        ($($family:ty),*) => { $(judge::<$family>(count, &mut counts);)* };
    }
    families!(Tangent, Angle, Poles, Emden, Filling, Gate, Timed, Rectifier, Gating);
    let [right, failed, wrong] = counts;
    println!("{right} right, {failed} failed, {wrong} wrong");
    assert!(wrong == 0 && failed * 10 < right);
}

#[test]
fn sensitivities_agree_with_differences() {
    hunt(12);
}

#[test]
#[ignore = "takes minutes"]
fn and_so_do_very_many() {
    hunt(300);
}
