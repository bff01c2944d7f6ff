//! A thousand virtual patients, each with a dosing history from a CSV file, and the band of their drug levels.
//!
//! `cargo run --release --example virtual_patients -- doses.csv`
//!
//! The file has the columns `patient`, `hour` and `dose`, with each patient's rows together and in the
//! order of time. Without one, it makes up a file in which doses are late or forgotten.

mod support;

use std::fmt::Write;

use picard::{Columns, Cpu, Problem, Solver, Table, ode};
use plotters::prelude::*;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use support::{Outcome, chart, page};

const HOURS: f64 = 120.0;

ode! {
    pub Patient {
        param absorption, clearance, volume;
        table dose;
        dgut/dt = -absorption * gut;
        dbody/dt = absorption * gut - clearance * level;
        output level = body / volume;
        at dose { gut = gut + dose(t); }
    }
}

fn made_up_doses(rng: &mut StdRng) -> Outcome<String> {
    let mut text = String::from("patient,hour,dose\n");
    for (patient, turn) in (0..1000).flat_map(|patient| (0..8).map(move |turn| (patient, turn))) {
        if turn == 0 || rng.random_bool(0.85) {
            writeln!(
                text,
                "{patient},{:.2},100",
                f64::from(12 * turn) + rng.random_range(0.0..2.0)
            )?;
        }
    }
    std::fs::write("doses.csv", text)?;
    Ok("doses.csv".to_owned())
}

fn main() -> Outcome {
    let mut rng = StdRng::seed_from_u64(1);
    let path = std::env::args().nth(1).map_or_else(|| made_up_doses(&mut rng), Ok)?;
    let file = Columns::read_csv(path)?;
    let (mut hours, mut doses, mut problems) = (file.get("hour")?, file.get("dose")?, Vec::new());
    for rows in file.get("patient")?.chunk_by(|a, b| a == b) {
        let dose = Table::steps(&hours[..rows.len()], &doses[..rows.len()])
            .map_err(|error| format!("patient {}: {error}", rows[0]))?;
        (hours, doses) = (&hours[rows.len()..], &doses[rows.len()..]);
        let [absorption, clearance, volume] =
            [1.0, 3.0, 35.0].map(|typical| typical * 2_f64.powf(rng.random_range(-0.6..0.6)));
        problems.push(Problem::with_init(
            Patient { absorption, clearance, volume, dose },
            (0.0, HOURS),
        ));
    }
    let runs = Solver::auto().samples(481).sweep(problems, &Cpu::new())?;
    println!("{runs}");

    let good = Vec::from_iter(runs.iter().filter(|run| run.status().is_ok()));
    let times = good.first().ok_or("there is no patient to plot")?.times();
    let quantile = |share: f64| {
        Vec::from_iter(times.iter().enumerate().map(|(k, &time)| {
            let mut levels = Vec::from_iter(good.iter().map(|run| run.outputs()[k].level));
            levels.sort_by(f64::total_cmp);
            (time, levels[(share * (levels.len() - 1) as f64) as usize])
        }))
    };
    let [low, median, high] = [0.05, 0.5, 0.95].map(quantile);
    let top = high.iter().map(|point| point.1).fold(0.0, f64::max);
    let page = page("virtual_patients.svg")?;
    let mut chart = chart(
        &page,
        "The median, and 90% of patients",
        ("hours", 0.0..HOURS),
        ("mg/L", 0.0..1.05 * top),
    )?;
    let band = Vec::from_iter(low.into_iter().chain(high.into_iter().rev()));
    chart.draw_series([Polygon::new(band, BLUE.mix(0.2))])?;
    chart.draw_series(LineSeries::new(median, BLUE.stroke_width(2)))?;
    page.present()?;
    println!("wrote virtual_patients.svg");
    Ok(())
}
