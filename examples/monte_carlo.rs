//! A million random patients, streamed to a NumPy file in bounded memory.

mod support;

use picard::{Cpu, Problem, Solver, Summary, Writer, ode};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

ode! {
    /// A drug that is infused for half an hour, every eight hours.
    pub Dosing {
        param clearance, volume;
        let infusion = if t % 8 < 0.5 { 200 } else { 0 };
        dconcentration/dt = (infusion - clearance * concentration) / volume;
        track peak = max(concentration), trough = min(concentration);
    }
}

const RUNS: usize = 1_000_000;

fn main() -> support::Outcome {
    let mut rng = StdRng::seed_from_u64(1);
    let patients = std::iter::repeat_with(|| Dosing {
        clearance: rng.random_range(2.0..8.0),
        volume: rng.random_range(20.0..60.0),
    });
    let problems = patients.take(RUNS).map(|patient| Problem::new(patient, [0.0], (0.0, 48.0)));
    let solver =
        Solver::new().tolerance(1e-6).record_from(24.0).progress(support::progress_bar(RUNS));

    let (mut writer, mut summary, mut in_window) =
        (Writer::npy("monte_carlo.npy")?, Summary::default(), 0);
    for chunk in solver.stream(problems, &Cpu::new()) {
        let runs = chunk?;
        let levels = runs.iter().filter(|run| run.status().is_ok()).map(|run| run.tracked());
        in_window += levels.filter(|level| level.trough > 1.0 && level.peak < 6.0).count();
        summary.add(&runs);
        writer.append(&runs)?;
    }
    writer.finish()?;
    println!(
        "{summary}\n{:.1}% stay between 1 and 6 mg/l on the second day.",
        100.0 * in_window as f64 / RUNS as f64
    );
    println!("Wrote monte_carlo.npy.");
    Ok(())
}
