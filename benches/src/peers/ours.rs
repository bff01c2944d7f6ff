//! Picard, through its public interface.

use std::time::Instant;

use picard::{Cpu, Error, Gpu, Runs, Solver, Values};

use crate::race::{Lap, Peer, Solve};
use crate::workloads::{OfSize, Workload};

/// The name of a solver in the tables, and how to make it.
pub type Choice = (&'static str, fn() -> Solver);

pub const AUTO: Choice = ("auto", Solver::auto);
pub const SERIES: Choice = ("series", Solver::series);
pub const NEW: Choice = ("new", Solver::new);
pub const STIFF: Choice = ("stiff", Solver::stiff);

fn solver<S, const N: usize>(
    make: fn() -> Solver,
    tolerance: f64,
    workload: &Workload<S, N>,
) -> Solver {
    let solver = make().tolerance(tolerance).sensitivities(workload.sensitivities);
    if workload.samples > 1 + workload.sensitivities.len() {
        solver.samples(workload.samples)
    } else {
        solver
    }
}

/// A state as its numbers.
pub fn array<const N: usize>(state: &impl Values) -> [f64; N] {
    let mut values = [0.0; N];
    state.write(&mut values);
    values
}

/// A tolerance that is refused counts as a sweep that fails.
fn lap<S: OfSize<N>, const N: usize>(
    runs: Result<Runs<S>, Error>,
    workload: &Workload<S, N>,
    seconds: f64,
) -> anyhow::Result<Lap<N>> {
    let states = |run: picard::Run<S>| {
        let derivatives = workload
            .sensitivities
            .iter()
            .filter_map(|name| Some(array(&run.sensitivity(name)?.last())));
        Vec::from_iter(run.states().iter().map(array).chain(derivatives))
    };
    match runs {
        Err(Error::Option { .. }) => Ok((vec![[f64::NAN; N]], seconds)),
        Ok(runs) if runs.summary().failed() > 0 => Ok((vec![[f64::NAN; N]], seconds)),
        runs => Ok((runs?.iter().flat_map(states).collect(), seconds)),
    }
}

fn peer<'a, const N: usize>(name: &'static str, solve: Solve<'a, N>) -> Peer<'a, N> {
    Peer { name, is_ours: true, has_orders: false, methods: vec![(String::new(), solve)] }
}

/// A sweep on one core, timed from the iterator to the results.
pub fn sweep<S: OfSize<N>, const N: usize>(
    workload: &Workload<S, N>,
    (name, make): Choice,
) -> Peer<'_, N> {
    peer(
        name,
        Box::new(move |cases, tolerance| {
            let started = Instant::now();
            let runs = solver(make, tolerance, workload)
                .sweep(cases.iter().map(|case| workload.problem(case)), &Cpu::new().threads(1));
            lap(runs, workload, started.elapsed().as_secs_f64())
        }),
    )
}

/// One call of `solve` for each run, by `Solver::auto()`.
pub fn single<S: OfSize<N>, const N: usize>(workload: &Workload<S, N>) -> Peer<'_, N> {
    peer(
        "solve",
        Box::new(|cases, tolerance| {
            let (solver, samples) = (solver(Solver::auto, tolerance, workload), workload.samples);
            let (mut states, started) = (Vec::with_capacity(cases.len() * samples), Instant::now());
            for case in cases {
                match solver.solve(&workload.problem(case)) {
                    Ok(path) if samples > 1 => states.extend(path.states().iter().map(array)),
                    Ok(path) => states.push(array(&path.last())),
                    Err(_) => states.push([f64::NAN; N]),
                }
            }
            Ok((states, started.elapsed().as_secs_f64()))
        }),
    )
}

/// The time of the kernel alone.
pub fn kernel<'a, S: OfSize<N>, const N: usize>(
    workload: &'a Workload<S, N>,
    (name, make): Choice,
    gpu: &'a Gpu,
) -> Peer<'a, N> {
    peer(
        name,
        Box::new(move |cases, tolerance| {
            let before = gpu.kernel_time();
            let runs = solver(make, tolerance, workload)
                .sweep(cases.iter().map(|case| workload.problem(case)), gpu);
            lap(runs, workload, (gpu.kernel_time() - before).as_secs_f64())
        }),
    )
}
