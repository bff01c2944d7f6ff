//! Whole sweeps at default options, from the iterator of problems to the results.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use picard::{Backend, Cpu, Gpu, Solver};
use picard_benchmark::peers::ours::array;
use picard_benchmark::report::show;
use picard_benchmark::workloads::{OfSize, Workload};

/// A sweep grows until it takes this long, or has this many runs.
const ENOUGH: (Duration, usize) = (Duration::from_millis(400), 1 << 24);
const ROUNDS: usize = 2;

pub fn heading() {
    println!(
        "\nNanoseconds a run, by `auto()`. For the GPU also those in the kernel, the worst error, and the first sweep's seconds:\n\n\
         | Workload | CPU, f32 | GPU, f32 | CPU, f64 | GPU, f64 |\n|---|--:|--:|--:|--:|"
    );
}

/// The nanoseconds that a run takes in a stream, and those of them that `busy` counts.
fn pace<S: OfSize<N>, const N: usize>(
    workload: &Workload<S, N>,
    solver: &Solver,
    backend: &impl Backend<S>,
    busy: &dyn Fn() -> Duration,
) -> Result<[f64; 2]> {
    let lap = |runs: usize| {
        let (before, started) = (busy(), Instant::now());
        for chunk in solver.stream(workload.spread(runs), backend) {
            std::hint::black_box(chunk?);
        }
        anyhow::Ok([started.elapsed(), busy() - before])
    };
    let (mut runs, mut best) = (1 << 10, lap(1 << 10)?);
    while best[0] < ENOUGH.0 && runs < ENOUGH.1 {
        runs *= 4;
        best = lap(runs)?;
    }
    for _ in 0..ROUNDS {
        best = best.min(lap(runs)?);
    }
    Ok(best.map(|time| time.as_nanos() as f64 / runs as f64))
}

/// The end states of the workload's cases.
fn ends<S: OfSize<N>, const N: usize>(
    workload: &Workload<S, N>,
    solver: &Solver,
    backend: &impl Backend<S>,
) -> Result<Vec<f64>> {
    let runs = solver.sweep(workload.spread(workload.cases.len()), backend)?;
    ensure!(runs.summary().failed() == 0, "{runs}");
    Ok(runs.iter().flat_map(|run| array::<N>(&run.last())).collect())
}

/// Prints the row of `workload` with so many `samples`, for the GPU in single precision and perhaps in double.
pub fn row<S: OfSize<N>, const N: usize>(
    workload: &Workload<S, N>,
    samples: usize,
    (single, double): (&Gpu, Option<&Gpu>),
) -> Result<()> {
    let solver = &if samples > 0 { Solver::auto().samples(samples) } else { Solver::auto() };
    let truth = ends(workload, &Solver::auto().tolerance(1e-13), &Cpu::new())?;
    let on_cpu = |cpu| Ok(show(Some(pace(workload, solver, &cpu, &Duration::default)?[0])));
    let on_gpu = |gpu: &Gpu| {
        let started = Instant::now();
        let errors = (ends(workload, solver, gpu)?.into_iter().zip(&truth))
            .map(|(end, truth)| (end - truth).abs() / truth.abs().max(1.0));
        let (error, first) = (errors.fold(0.0, f64::max), started.elapsed().as_secs_f64());
        let [whole, kernel] =
            pace(workload, solver, gpu, &|| gpu.kernel_time())?.map(Some).map(show);
        Ok(format!("{whole} / {kernel} / {error:.0e} / {first:.1}"))
    };
    let cells: [Result<String>; 4] = [
        on_cpu(Cpu::new().single_precision()),
        on_gpu(single),
        on_cpu(Cpu::new()),
        double.map_or(Ok("none".to_owned()), on_gpu),
    ];
    let cells = cells.map(|cell| cell.unwrap_or_else(|error| error.to_string().replace('\n', " ")));
    let sampled = if samples > 0 { format!(", {samples} samples") } else { String::new() };
    println!("| {}{sampled} | {} |", workload.name, cells.join(" | "));
    Ok(())
}
