//! A bifurcation diagram, from crossings recorded once in each period of the drive.

mod support;

use itertools::Itertools;
use picard::{Cpu, Problem, Solver, linspace, ode};
use plotters::prelude::*;

ode! {
    /// A driven mass in a double well.
    pub Duffing {
        param drive, damping = 0.3, frequency = 1.2;
        dx/dt = v;
        dv/dt = x - x^3 - damping * v + drive * cos(frequency * t);
        when sin(frequency * t) > 0 {}
    }
}

/// One for each column of pixels.
const RUNS: usize = 850;

fn main() -> support::Outcome {
    let (damping, frequency) = (0.3, 1.2);
    let period = std::f64::consts::TAU / frequency;
    let problems = linspace(0.2, 0.7, RUNS).map(|drive| {
        Problem::new(Duffing { drive, damping, frequency }, [1.0, 0.0], (0.0, 399.5 * period))
    });
    let solver = Solver::new()
        .record_from(199.5 * period)
        .max_events(200)
        .progress(support::progress_bar(RUNS));
    let runs = solver.sweep(problems, &Cpu::new())?;
    println!("{runs}");

    let page = support::page("duffing.svg")?;
    let chart = support::chart(
        &page,
        "The Duffing oscillator, once a period",
        ("drive amplitude", 0.2..0.7),
        ("x", -1.5..1.5),
    )?;
    for run in &runs {
        let pixel = |event: &picard::Event<DuffingState>| {
            chart.backend_coord(&(run.problem().system().drive, event.state.x))
        };
        run.events()
            .iter()
            .map(pixel)
            .unique()
            .try_for_each(|pixel| page.draw_pixel(pixel, &RGBColor(20, 50, 120)))?;
    }
    page.present()?;
    println!("Wrote duffing.svg.");
    Ok(())
}
