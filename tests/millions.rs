//! Sweeps of millions of runs. They are a program of their own, since the suite is hardly optimized.

use picard::{Cpu, Declared, Problem, Runs, Solver, ode};

#[cfg(feature = "gpu")]
#[path = "suite/adapter.rs"]
mod adapter;
#[allow(dead_code)]
#[path = "suite/classics.rs"]
mod classics;

use classics::Lorenz;

ode! {
    Decay { param rate = 1; dy/dt = -rate * y; }
}

/// Checks a sweep of `count` runs on the CPU and the GPU, in both precisions.
fn check_everywhere<S: Declared>(
    solver: &Solver,
    count: usize,
    problem: impl Fn(usize) -> Problem<S>,
    check: impl Fn(usize, picard::Run<'_, S>) -> bool,
) {
    let check_all = |runs: Runs<S>, backend: &dyn std::fmt::Debug| {
        assert_eq!((runs.len(), runs.summary().failed()), (count, 0), "{backend:?}");
        for (k, run) in runs.iter().enumerate() {
            assert!(check(k, run), "run {k} on {backend:?}");
        }
    };
    for cpu in [Cpu::new(), Cpu::new().single_precision()] {
        check_all(solver.sweep((0..count).map(&problem), &cpu).unwrap(), &cpu);
    }
    #[cfg(feature = "gpu")]
    for gpu in
        adapter::gpu().into_iter().flat_map(|gpu| gpu.double_precision().into_iter().chain([gpu]))
    {
        check_all(solver.sweep((0..count).map(&problem), &gpu).unwrap(), &gpu);
    }
}

#[test]
fn more_runs_than_one_dispatch_holds_come_in_order() {
    let start = |k: usize| 1.0 + (k % 1021) as f64;
    let problem = |k| Problem::new(Decay::default(), [start(k)], (0.0, 0.5));
    let factor = (-0.5_f64).exp();
    check_everywhere(&Solver::new(), 4_194_241, problem, |k, run| {
        (run.last().y / (start(k) * factor) - 1.0).abs() < 1e-5
    });
}

#[test]
fn a_million_runs_with_a_hundred_samples_come_in_order() {
    let rho = |k: usize| 21.0 * ((k % 1000) as f64 / 999.0);
    let problem =
        |k| Problem::new(Lorenz { rho: rho(k), ..Lorenz::default() }, [1.0, 0.0, 0.0], (0.0, 1.0));
    let expected = Solver::stiff().samples(100).sweep((0..1000).map(problem), &Cpu::new()).unwrap();
    check_everywhere(&Solver::new().tolerance(1e-5).samples(100), 1_000_000, problem, |k, run| {
        let [found, expected] = [run, expected.get(k % 1000).unwrap()]
            .map(|run| <[f64; 3]>::from(run.states()[k % 97 + 3]));
        (0..3).all(|i| (found[i] - expected[i]).abs() < 1e-4 * expected[i].abs().max(1.0))
    });
}
