//! Separate fits of a drug model to noisy levels, beside SciPy.

use std::time::Instant;

use anyhow::{Result, ensure};
use picard::{Cpu, Experiment, Fit, Problem, Solver};

use picard_benchmark::peers::foreign::Program;
use picard_benchmark::systems::Drug;
use picard_benchmark::workloads::{Case, scrambled};

const FITS: u64 = 10_000;
/// SciPy gets only these.
const FEW_FITS: usize = 100;
const TIMES: [f64; 9] = [0.25, 0.5, 1.0, 2.0, 4.0, 6.0, 8.0, 12.0, 24.0];
const SIGMA: f64 = 0.1;
const TOLERANCE: f64 = 1e-6;

/// The levels of a made-up patient, by Bateman's function.
fn levels(patient: u64) -> Case<9> {
    let random = |k: u64| scrambled(100 * patient + k);
    let (ka, rate, volume) = (1.0 + random(0), 0.05 + 0.1 * random(1), 20.0 + 20.0 * random(2));
    let noise = |k: u64| {
        (2.0 * (-(1.0 - random(k)).ln())).sqrt() * (std::f64::consts::TAU * random(k + 20)).cos()
    };
    let level =
        |time: f64| 100.0 / volume * ka / (ka - rate) * ((-rate * time).exp() - (-ka * time).exp());
    (SIGMA, std::array::from_fn(|k| level(TIMES[k]) + SIGMA * noise(10 + k as u64)))
}

/// `scipy` answers each case with its least chi-square.
pub fn against(scipy: &Program) -> Result<()> {
    let cases = Vec::from_iter((0..FITS).map(levels));
    let fit = Fit::new(Solver::auto().tolerance(TOLERANCE));
    let fit = fit
        .parameter("ka", 0.3..=10.0)
        .parameter("clearance", 0.1..=30.0)
        .parameter("volume", 10.0..=100.0);
    let experiment = |(sigma, levels): &Case<9>| {
        Experiment::new(Problem::with_init(Drug::default(), (0.0, 24.0)))
            .observe("level", TIMES, levels, *sigma)
    };
    let started = Instant::now();
    let fits = fit.each(cases.iter().map(experiment), &Cpu::new().threads(1))?;
    let ours = started.elapsed().as_secs_f64() / FITS as f64;
    ensure!(fits.iter().all(|fit| fit.is_converged()), "a fit has not converged");

    println!(
        "\n{FITS} fits take {:.0} µs each.\n\n| SciPy's method | Its time over that | Chi-square less SciPy's, at most |\n|---|--:|--:|",
        ours * 1e6
    );
    for method in ["LSODA", "DOP853"] {
        let (minima, seconds) =
            scipy.request(("drug", method), 24.0, 1)(&cases[..FEW_FITS], TOLERANCE)?;
        let excess = fits
            .iter()
            .zip(minima)
            .map(|(fit, theirs)| fit.chi_square() - theirs[0])
            .fold(f64::MIN, f64::max);
        println!("| {method} | {:.0} | {excess:.0e} |", seconds / FEW_FITS as f64 / ours);
    }
    Ok(())
}
