//! Fits a drug's absorption, clearance and volume to levels from a CSV file, and plots data and curve.
//!
//! `cargo run --release --example fit_levels -- levels.csv`
//!
//! The file has the columns `hour`, `level` and `sigma`. Without one, it takes the made-up levels in `examples/data`.

mod support;

use picard::{Columns, Cpu, Experiment, Fit, Problem, Solver, ode};
use plotters::prelude::*;
use support::{Outcome, chart, page};

ode! {
    pub Drug {
        param absorption = 1, clearance = 2, volume = 20, dose = 100;
        dgut/dt = -absorption * gut;
        dbody/dt = absorption * gut - clearance * level;
        init gut = dose;
        output level = body / volume;
    }
}

fn main() -> Outcome {
    let made_up = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/levels.csv");
    let file = Columns::read_csv(std::env::args().nth(1).as_deref().unwrap_or(made_up))?;
    let (hours, levels) = (file.get("hour")?, file.get("level")?);
    let [end, top] = [hours, levels].map(|values| 1.1 * values.iter().copied().fold(0.0, f64::max));

    let patient = Experiment::new(Problem::with_init(Drug::default(), (0.0, end)));
    let fitted = Fit::new(Solver::auto())
        .parameter("absorption", 0.3..=10.0)
        .parameter("clearance", 0.1..=30.0)
        .parameter("volume", 10.0..=100.0)
        .starts(32)
        .joint([patient.observe("level", hours, levels, file.get("sigma")?)], &Cpu::new())?;
    println!("{fitted}");

    let curve = Solver::auto().samples(200).solve(&fitted.problems()[0])?;
    let page = page("fit_levels.svg")?;
    let mut chart =
        chart(&page, "Measured and fitted levels", ("hours", 0.0..end), ("mg/L", 0.0..top))?;
    let points =
        curve.times().iter().zip(curve.outputs()).map(|(&hour, output)| (hour, output.level));
    chart.draw_series(LineSeries::new(points, BLUE.stroke_width(2)))?;
    let measured = hours.iter().zip(levels).filter(|(_, level)| !level.is_nan());
    chart
        .draw_series(measured.map(|(&hour, &level)| Circle::new((hour, level), 4, RED.filled())))?;
    page.present()?;
    println!("wrote fit_levels.svg");
    Ok(())
}
