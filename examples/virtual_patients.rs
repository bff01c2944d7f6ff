//! A thousand virtual patients on the doses of each subject in a file of dose records, and the band of their drug levels.
//!
//! `cargo run --release --example virtual_patients -- doses.csv`
//!
//! The file has NONMEM's layout, and the weight as `WT`. Tablets go into compartment 1, and infusions into compartment 2, where
//! the levels are measured. Without a file, it reads `examples/data/doses.csv`.

mod support;

use picard::{Cpu, Distribution, DoseRecords, Problem, Solver, Study, Table, ode};
use plotters::prelude::*;
use support::{Outcome, chart, page};

const PATIENTS: usize = 1000;
const SAMPLES: usize = 481;
/// The standard deviation of the logarithm of each parameter among the patients.
const SPREAD: f64 = 0.25;

ode! {
    pub Patient {
        param absorption, clearance, volume, weight, interval;
        table dose, infusion;
        periodic interval;
        dgut/dt = -absorption * gut;
        dbody/dt = absorption * gut + infusion(t) - clearance * (weight / 70)^0.75 * level;
        output level = body / volume;
        at dose { gut += dose(t); }
    }
}

fn main() -> Outcome {
    let made_up = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/doses.csv");
    let records = DoseRecords::read_csv(std::env::args().nth(1).unwrap_or(made_up.to_owned()))?;
    let records = records.doses(1, "dose").infusions(2, "infusion").covariate("WT", "weight");
    let (dose, infusion) = (Table::empty(), Table::empty());
    let typical = Patient {
        absorption: 1.0,
        clearance: 3.0,
        volume: 35.0,
        weight: 70.0,
        interval: 0.0,
        dose,
        infusion,
    };
    let problems = records.problems(&Problem::with_init(typical.clone(), (0.0, 24.0)))?;

    // The page has room for the first four.
    let page = page("virtual_patients.svg")?;
    for ((occasion, problem), panel) in
        records.occasions().iter().zip(problems).zip(page.split_evenly((2, 2)))
    {
        let (first, last) = problem.span();
        let around = |value: f64| Distribution::log_normal(value.ln(), SPREAD);
        let patients = Study::new(problem)
            .random("absorption", around(typical.absorption))
            .random("clearance", around(typical.clearance))
            .random("volume", around(typical.volume))
            .draws(PATIENTS);
        let statistics = Solver::auto().samples(SAMPLES).statistics(&patients, &Cpu::new())?;
        let curve = |share: f64| -> Outcome<Vec<(f64, f64)>> {
            Ok(statistics
                .times()
                .iter()
                .copied()
                .zip(statistics.quantile("level", share)?)
                .collect())
        };
        let (low, median, high) = (curve(0.05)?, curve(0.5)?, curve(0.95)?);
        let (times, levels) = occasion.observations(2);
        let top =
            high.iter().map(|point| point.1).chain(levels.iter().copied()).fold(0.0, f64::max);

        let title = format!("Subject {}, and 90% of patients", occasion.id());
        let mut chart = chart(&panel, &title, ("hours", first..last), ("mg/L", 0.0..1.05 * top))?;
        let band = Vec::from_iter(low.into_iter().chain(high.into_iter().rev()));
        chart.draw_series([Polygon::new(band, BLUE.mix(0.2))])?;
        chart.draw_series(LineSeries::new(median, BLUE.stroke_width(2)))?;
        chart.draw_series(
            times.into_iter().zip(levels).map(|point| Circle::new(point, 4, BLACK.filled())),
        )?;
    }
    page.present()?;
    println!(
        "wrote virtual_patients.svg, with up to four of {} occasions",
        records.occasions().len()
    );
    Ok(())
}
