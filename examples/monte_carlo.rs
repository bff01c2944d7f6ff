//! The levels of a drug in ten million random patients, as a band. No run is kept.

mod support;

use std::time::Instant;

use picard::{Cpu, Distribution, Gpu, Problem, Solver, Study, ode};
use plotters::prelude::*;

ode! {
    /// A dose of 500 mg that is taken up from the gut, and cleared from the blood.
    pub Oral {
        param uptake = 1, clearance = 5, volume = 40;
        dgut/dt = -uptake * gut;
        dlevel/dt = (uptake * gut - clearance * level) / volume;
        init gut = 500;
    }
}

const RUNS: usize = 10_000_000;

fn main() -> support::Outcome {
    let around = |median: f64, spread| Distribution::log_normal(median.ln(), spread);
    let study = Study::new(Problem::with_init(Oral::default(), (0.0, 24.0)))
        .random("uptake", around(1.0, 0.5))
        .random("clearance", around(5.0, 0.3))
        .random("volume", around(40.0, 0.2))
        .draws(RUNS);
    let (solver, started) = (Solver::auto().tolerance(1e-5).samples(49), Instant::now());
    let counting = solver.clone().progress(support::progress_bar(RUNS));
    // A software adapter would be slower than the CPU.
    let (band, device) = match Gpu::new().ok().filter(|gpu| !gpu.adapter().is_software()) {
        Some(gpu) => (counting.statistics(&study, &gpu)?, gpu.adapter().to_string()),
        None => (counting.statistics(&study, &Cpu::new())?, "the CPU".to_owned()),
    };
    drop(counting);
    println!("{band}\nThat took {:.1} s on {device}.", started.elapsed().as_secs_f64());
    band.write_csv("monte_carlo.csv")?;

    let indices = Solver::auto()
        .save_at([1.0, 24.0])
        .sobol(&study.draws(1 << 14).low_discrepancy(), &Cpu::new())?;
    for factor in ["uptake", "clearance", "volume"] {
        let shares = indices.total("level", factor)?;
        println!(
            "The {factor} has a part in {:.0}% of the variance after 1 h, and {:.0}% after 24 h.",
            100.0 * shares[0].value,
            100.0 * shares[1].value
        );
    }

    let page = support::page("monte_carlo.svg")?;
    let title = "Ten million patients: the median, and the middle 50% and 90%";
    let mut chart =
        support::chart(&page, title, ("hours", 0.0..24.0), ("level in mg/l", 0.0..14.0))?;
    let curve = |share| {
        band.quantile("level", share)
            .map(|levels| Vec::from_iter(band.times().iter().copied().zip(levels)))
    };
    for tail in [0.05, 0.25] {
        let outline = curve(tail)?.into_iter().chain(curve(1.0 - tail)?.into_iter().rev());
        chart.draw_series([Polygon::new(Vec::from_iter(outline), BLUE.mix(0.2))])?;
    }
    chart.draw_series(LineSeries::new(curve(0.5)?, BLUE.stroke_width(2)))?;
    page.present()?;
    println!("Wrote monte_carlo.csv and monte_carlo.svg.");
    Ok(())
}
