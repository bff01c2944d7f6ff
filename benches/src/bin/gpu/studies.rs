//! What the host spends on each run of Lorenz's system, and whole studies beside all cores of the CPU.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::Result;
use cpu_time::ThreadTime;
use picard::{Backend, Cpu, Distribution, Gpu, Problem, Solver, Study, linspace, ode};
use picard_benchmark::report::show;

ode! {
    Lorenz {
        param sigma = 10, rho = 28, beta = 8 / 3;
        dx/dt = sigma * (y - x);
        dy/dt = x * (rho - z) - y;
        dz/dt = x * y - beta * z;
    }
}

/// A study grows until it takes this long, or its results would take this many bytes if they are kept.
const ENOUGH: (Duration, usize) = (Duration::from_millis(1000), 1 << 30);
const ROUNDS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Iterator,
    Sweep,
    Statistics,
}

/// The time of the clock, that of the calling thread, and that of all of the host's threads but the driver's.
fn clocks(started: Instant) -> [Duration; 3] {
    let own = || ThreadTime::now().as_duration();
    let (caller, workers) = (own(), rayon::broadcast(|_| own()));
    [started.elapsed(), caller, caller + workers.into_iter().sum::<Duration>()]
}

/// The nanoseconds of each of those for a run that ends at `end`.
fn pace(
    way: Way,
    (samples, end): (usize, f64),
    backend: &impl Backend<Lorenz>,
) -> Result<[f64; 3]> {
    let solver = if samples > 0 { Solver::auto().samples(samples) } else { Solver::auto() };
    let problem =
        |rho| Problem::new(Lorenz { rho, ..Lorenz::default() }, [1.0, 0.0, 0.0], (0.0, end));
    let lap = |runs: usize| {
        let study =
            Study::new(problem(0.0)).random("rho", Distribution::uniform(0.0, 21.0)).draws(runs);
        let started = Instant::now();
        let before = clocks(started);
        let outcome: Box<dyn std::fmt::Debug> = match way {
            Way::Iterator => {
                Box::new(solver.sweep(linspace(0.0, 21.0, runs).map(problem), backend)?)
            }
            Way::Sweep => Box::new(solver.sweep(&study, backend)?),
            Way::Statistics => Box::new(solver.statistics(&study, backend)?),
        };
        let after = clocks(started);
        black_box(outcome);
        anyhow::Ok([0, 1, 2].map(|k| after[k] - before[k]))
    };
    let most = if way == Way::Statistics { usize::MAX } else { ENOUGH.1 / (200 + 24 * samples) };
    // The first lap compiles the shaders.
    let (mut runs, mut best) = (1 << 14, lap(1 << 14).and_then(|_| lap(1 << 14))?);
    while best[0] < ENOUGH.0 && 2 * runs <= most {
        runs *= 2;
        best = lap(runs)?;
    }
    for _ in 1..ROUNDS {
        let times = lap(runs)?;
        best = [0, 1, 2].map(|k| best[k].min(times[k]));
    }
    Ok(best.map(|time| time.as_nanos() as f64 / runs as f64))
}

pub fn report(gpu: &Gpu) -> Result<()> {
    println!(
        "\nNanoseconds a run of Lorenz's system, by `auto()`. Those of the host are over a tiny span, and the others to t = 1:\n\n\
         | Call | Samples | Calling thread | All host threads | GPU, f32 | CPU, f64 |\n|---|--:|--:|--:|--:|--:|"
    );
    for samples in [0, 100] {
        for (name, way) in [
            ("`statistics`", Way::Statistics),
            ("`sweep` of a study", Way::Sweep),
            ("`sweep` of an iterator", Way::Iterator),
        ] {
            let [_, caller, host] = pace(way, (samples, 1e-6), gpu)?;
            let whole =
                [pace(way, (samples, 1.0), gpu)?[0], pace(way, (samples, 1.0), &Cpu::new())?[0]];
            println!(
                "| {name} | {samples} | {} |",
                [caller, host, whole[0], whole[1]].map(Some).map(show).join(" | ")
            );
        }
    }
    Ok(())
}
