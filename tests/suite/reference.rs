//! The reference problems keep their bounds, at the end and in between.

use picard::{Cpu, Declared, Solver, linspace, logspace};

use crate::backends::{all, doubles, error, scaled_error, singles, solvers};
use crate::systems::{self, Reference, orbit, orbit_at};

/// `solver` with each component's absolute tolerance on its own scale.
pub fn scaled(solver: &Solver, tolerance: f64, scales: &[f64]) -> Solver {
    let absolute = Vec::from_iter(scales.iter().map(|scale| scale * tolerance));
    solver.clone().relative_tolerance(tolerance).absolute_tolerance(absolute)
}

#[track_caller]
fn assert_within_bound<S: Declared + Copy>(
    last: S::State,
    reference: &Reference<S>,
    tolerance: f64,
    scales: &[f64],
) {
    let ratio = scaled_error(last, reference.end, scales) / tolerance;
    assert!(
        ratio < reference.bound,
        "the error is {ratio} times the tolerance {tolerance:e} on {scales:?}"
    );
}

/// Checks `solve`, and sweeps in double precision, at tolerances from 1e-5 to 1e-10.
pub fn keeps_its_bound<S: Declared + Copy>(solver: &Solver, reference: &Reference<S>) {
    for scales in reference.scales() {
        for (k, tolerance) in logspace(1e-5, 1e-10, 41).enumerate() {
            let solver = scaled(solver, tolerance, &scales);
            // A software adapter is slow at single runs, so it gets the whole powers of ten.
            let targets = doubles().take(if k % 8 == 0 { 2 } else { 1 });
            let swept = targets.map(|target| target.solve(&solver, reference.problem).last());
            for last in swept.chain([solver.solve(&reference.problem).unwrap().last()]) {
                assert_within_bound(last, reference, tolerance, &scales);
            }
        }
    }
}

pub fn keeps_its_bound_in_single<S: Declared + Copy>(
    solver: &Solver,
    tolerance: f64,
    reference: &Reference<S>,
) {
    for scales in reference.scales() {
        for target in singles() {
            let last = target.solve(&scaled(solver, tolerance, &scales), reference.problem).last();
            assert_within_bound(last, reference, tolerance, &scales);
        }
    }
}

macro_rules! bounds {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            for solver in [Solver::new(), Solver::series()] {
                keeps_its_bound(&solver, &systems::$name());
                keeps_its_bound_in_single(&solver, 1e-5, &systems::$name());
                keeps_its_bound_in_single(&solver, 1e-4, &systems::$name());
            }
        }
    )*};
}
bounds!(lorenz, kepler, pendulum, arenstorf, epidemic);

#[test]
fn every_eccentricity_keeps_the_bound() {
    for tolerance in logspace(1e-5, 1e-10, 11) {
        let eccentricities = linspace(0.0, 0.7, 200);
        let problems = eccentricities.clone().map(|e| orbit(e, 20.0));
        let runs = Solver::new().tolerance(tolerance).sweep(problems, &Cpu::new()).unwrap();
        for (e, run) in eccentricities.zip(&runs) {
            assert!(
                error(run.last(), &orbit_at(e, 20.0)) < 300.0 * tolerance,
                "{e} at {tolerance:e}"
            );
        }
    }
}

/// Within one orbit little error builds up, so what shows is that of the interpolation.
#[test]
fn saved_values_are_as_accurate_as_end_states() {
    for (target, solver) in crate::backends::adaptive() {
        for tolerance in if target.single { &[1e-5][..] } else { &[1e-5, 1e-8, 1e-10] } {
            let run =
                target.solve(&solver.clone().tolerance(*tolerance).samples(301), orbit(0.7, 5.0));
            assert_eq!(run.times().len(), 301);
            for (&time, &state) in run.times().iter().zip(run.states()) {
                assert!(
                    error(state, &orbit_at(0.7, time)) < 10.0 * tolerance,
                    "at {time}, {tolerance:e}"
                );
            }
        }
    }
}

#[test]
fn at_is_as_accurate_as_end_states() {
    for solver in solvers().into_iter().chain([Solver::new().samples(3)]) {
        for tolerance in [1e-5, 1e-8, 1e-10] {
            let path = solver.clone().tolerance(tolerance).solve(&orbit(0.7, 5.0)).unwrap();
            for time in linspace(0.0, 5.0, 301) {
                assert!(
                    error(path.at(time).unwrap(), &orbit_at(0.7, time)) < 10.0 * tolerance,
                    "at {time}"
                );
            }
        }
    }
}

#[test]
fn the_tightest_tolerances_work() {
    for target in all() {
        let (tolerance, bound) = if target.single { (1e-6, 2e-5) } else { (1e-14, 2e-13) };
        for solver in [Solver::new(), Solver::series(), Solver::stiff(), Solver::new().samples(5)] {
            let reference = systems::lorenz();
            let run = target.solve(&solver.tolerance(tolerance), reference.problem);
            assert!(
                error(run.last(), reference.end) < bound && run.stats().steps < 1000,
                "{run:?}"
            );
        }
    }
}

#[test]
fn what_moves_between_components_is_conserved_to_rounding() {
    let last = Solver::new().tolerance(1e-4).solve(&systems::epidemic().problem).unwrap().last();
    assert!((last.S + last.I + last.R - 1e6).abs() < 1e-8);
}

/// A slowdown shows here without a clock. The margin allows for other instruction sets.
#[test]
fn the_work_is_as_recorded() {
    fn work<S: Declared + Copy>(solver: Solver, reference: Reference<S>) -> [[usize; 2]; 2] {
        [1e-7, 1e-10].map(|tolerance| {
            let runs = solver
                .clone()
                .tolerance(tolerance)
                .sweep([reference.problem], &Cpu::new())
                .unwrap();
            let stats = runs.get(0).unwrap().stats();
            [stats.steps + stats.rejected, stats.evaluations]
        })
    }
    let measured = [
        work(Solver::new(), systems::lorenz()),
        work(Solver::new(), systems::kepler()),
        work(Solver::new(), systems::pendulum()),
        work(Solver::new(), systems::arenstorf()),
        work(Solver::new(), systems::epidemic()),
        work(Solver::stiff(), systems::robertson()),
        work(Solver::stiff(), systems::van_der_pol()),
        work(Solver::stiff(), systems::oregonator()),
        work(Solver::stiff(), systems::hires()),
    ];
    let recorded: [[[usize; 2]; 2]; 9] = [
        [[16, 593], [15, 920]],
        [[75, 2032], [69, 3102]],
        [[39, 1240], [40, 2049]],
        [[45, 1882], [46, 3175]],
        [[17, 756], [16, 1161]],
        [[107, 2121], [286, 5136]],
        [[411, 7206], [1062, 17071]],
        [[486, 9711], [1320, 22831]],
        [[106, 2346], [280, 5391]],
    ];
    let mut pairs = measured.iter().flatten().flatten().zip(recorded.iter().flatten().flatten());
    assert!(pairs.all(|(now, then)| now.abs_diff(*then) <= 1 + then / 25), "{measured:?}");
}
