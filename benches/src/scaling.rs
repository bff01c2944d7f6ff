//! Picard against itself: threads, size, sensitivities, registers and build times.

use std::process::Command;
use std::time::{Instant, SystemTime};

use anyhow::{Result, ensure};
use picard::{Cpu, Solver};

use picard_benchmark::workloads::{self, OfSize, Workload};

/// Both cores must be undisturbed at once for a round to count, which takes many tries.
const ROUNDS: usize = 15;

/// The seconds of a sweep of `runs` runs.
fn time<S: OfSize<N>, const N: usize>(
    workload: &Workload<S, N>,
    runs: usize,
    tolerance: f64,
    cpu: &Cpu,
) -> Result<f64> {
    let started = Instant::now();
    let results = Solver::auto().tolerance(tolerance).sweep(workload.spread(runs), cpu)?;
    let seconds = started.elapsed().as_secs_f64();
    ensure!(results.summary().failed() == 0, "{results}");
    Ok(seconds)
}

fn row<S: OfSize<N>, const N: usize>(workload: &Workload<S, N>, runs: usize) -> Result<()> {
    let (one, two) = (Cpu::new().threads(1), Cpu::new().threads(2));
    let mut best = [f64::INFINITY; 3];
    for _ in 0..ROUNDS {
        for (best, (runs, cpu)) in
            best.iter_mut().zip([(runs / 10, &one), (runs, &one), (runs, &two)])
        {
            *best = best.min(time(workload, runs, 1e-10, cpu)?);
        }
    }
    println!(
        "| {} | {runs} | {:.2}x | {:.1}x |",
        workload.name,
        best[1] / best[2],
        best[1] / best[0]
    );
    Ok(())
}

pub fn threads_and_size() -> Result<()> {
    println!(
        "\n| Workload | Runs | Two threads against one | Time against a tenth of the runs |\n|---|--:|--:|--:|"
    );
    row(&workloads::lorenz(), 409_600)?;
    row(&workloads::kepler(), 40_960)?;
    row(&workloads::pleiades(), 5_120)
}

fn with_sensitivities<S: OfSize<N>, const N: usize>(
    workload: &Workload<S, N>,
    solver: Solver,
    names: &[impl AsRef<str>],
) -> Result<()> {
    let mut best = [f64::INFINITY; 2];
    for (count, k) in [(0, 0), (names.len(), 1)].repeat(5) {
        let (solver, started) = (solver.clone().sensitivities(&names[..count]), Instant::now());
        let runs = solver.sweep(
            workload.cases.iter().map(|case| workload.problem(case)),
            &Cpu::new().threads(1),
        )?;
        best[k] = best[k].min(started.elapsed().as_secs_f64());
        ensure!(runs.summary().failed() == 0, "{runs}");
    }
    println!("| {} | {} | {:.1} |", workload.name, names.len(), best[1] / best[0]);
    Ok(())
}

pub fn sensitivities() -> Result<()> {
    println!(
        "\n| Workload | Sensitivities | Time in plain sweeps, at the default tolerance |\n|---|--:|--:|"
    );
    let (volterra, hires) = (workloads::volterra_by_three(), workloads::hires_by_four());
    with_sensitivities(&volterra, Solver::auto(), volterra.sensitivities)?;
    with_sensitivities(&hires, Solver::stiff(), hires.sensitivities)?;
    for count in [1, 10, 50] {
        let starts = Vec::from_iter((0..count).map(|i| format!("start.u[{i}]")));
        with_sensitivities(&workloads::line100(), Solver::stiff(), &starts)?;
    }
    Ok(())
}

/// Has Mesa compile some shaders for AMD's Navi 21, which need not be present.
pub fn registers() -> Result<()> {
    let mut command = Command::new("cargo");
    command
        .args(["run", "--quiet", "--release", "--bin", "registers"])
        .env("RADV_FORCE_FAMILY", "navi21");
    let driver = format!("/usr/share/vulkan/icd.d/radeon_icd.{}.json", std::env::consts::ARCH);
    ensure!(
        command.env("VK_ICD_FILENAMES", driver).status()?.success(),
        "this needs Mesa's RADV driver"
    );
    Ok(())
}

/// Times release builds of the programs in `src/bin`, with the dependencies built already.
pub fn build_times() -> Result<()> {
    println!("\n| Program | Release build |\n|---|--:|");
    for program in ["no_system", "ten_states", "thousand_states"] {
        std::fs::File::options()
            .write(true)
            .open(format!("src/bin/{program}.rs"))?
            .set_modified(SystemTime::now())?;
        let started = Instant::now();
        ensure!(
            Command::new("cargo")
                .args(["build", "--quiet", "--release", "--bin", program])
                .status()?
                .success()
        );
        println!("| {} | {:.1} s |", program.replace('_', " "), started.elapsed().as_secs_f64());
    }
    Ok(())
}
