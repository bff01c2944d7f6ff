//! Picard, through its public interface.

use std::time::Instant;

use picard::{Cpu, Error, Gpu, Runs, Solver, Values};

use crate::race::{Lap, Peer, Solve, one_by_one};
use crate::systems::Plain;
use crate::workloads::Workload;

fn solver(stiff: bool, tolerance: f64) -> Solver {
    if stiff { Solver::stiff() } else { Solver::new() }.tolerance(tolerance)
}

fn array<const N: usize>(state: impl Values) -> [f64; N] {
    let mut values = [0.0; N];
    state.write(&mut values);
    values
}

/// A tolerance that is refused counts as a sweep that fails.
fn lap<S: Plain<N>, const N: usize>(
    runs: Result<Runs<S>, Error>,
    count: usize,
    seconds: f64,
) -> anyhow::Result<Lap<N>> {
    let end =
        |run: picard::Run<S>| if run.status().is_ok() { array(run.last()) } else { [f64::NAN; N] };
    match runs {
        Err(Error::Option { .. }) => Ok((vec![[f64::NAN; N]; count], seconds)),
        runs => Ok((runs?.iter().map(end).collect(), seconds)),
    }
}

fn peer<'a, const N: usize>(name: &'static str, solve: Solve<'a, N>) -> Peer<'a, N> {
    Peer { name, methods: vec![(String::new(), solve)] }
}

/// A sweep on one core, timed from the iterator to the results.
pub fn sweep<S: Plain<N>, const N: usize>(workload: &Workload<S, N>) -> Peer<'_, N> {
    peer(
        "Picard",
        Box::new(|cases, tolerance| {
            let started = Instant::now();
            let runs = solver(workload.stiff, tolerance)
                .sweep(cases.iter().map(|case| workload.problem(case)), &Cpu::new().threads(1));
            lap(runs, cases.len(), started.elapsed().as_secs_f64())
        }),
    )
}

/// One call of `solve` for each run.
pub fn single<S: Plain<N>, const N: usize>(workload: &Workload<S, N>) -> Peer<'_, N> {
    peer(
        "Picard solve",
        one_by_one(|case, tolerance| {
            Some(array(solver(false, tolerance).solve(&workload.problem(case)).ok()?.last()))
        }),
    )
}

/// The time of the kernel alone.
pub fn kernel<'a, S: Plain<N>, const N: usize>(
    workload: &'a Workload<S, N>,
    gpu: &'a Gpu,
) -> Peer<'a, N> {
    peer(
        "Picard",
        Box::new(|cases, tolerance| {
            let before = gpu.kernel_time();
            let runs = solver(false, tolerance)
                .sweep(cases.iter().map(|case| workload.problem(case)), gpu);
            lap(runs, cases.len(), (gpu.kernel_time() - before).as_secs_f64())
        }),
    )
}
