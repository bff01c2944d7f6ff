//! The peak of an epidemic over a grid of two parameters.

mod support;

use itertools::iproduct;
use picard::{Cpu, Problem, Solver, linspace, ode};
use plotters::prelude::*;

ode! {
    /// The shares of the susceptible and of the infectious.
    pub Epidemic {
        param contacts, days;
        let infections = contacts * S * I;
        dS/dt = -infections;
        dI/dt = infections - I / days;
        track peak = max(I);
    }
}

const SIDE: usize = 120;
/// The peak at the top of the colour scale, in percent.
const TOP: f64 = 70.0;

fn main() -> support::Outcome {
    let grid = iproduct!(linspace(0.05, 0.8, SIDE), linspace(2.0, 14.0, SIDE));
    let problems = grid.map(|(contacts, days)| {
        Problem::new(Epidemic { contacts, days }, [1.0 - 1e-5, 1e-5], (0.0, 1000.0))
    });
    let runs =
        Solver::new().progress(support::progress_bar(SIDE * SIDE)).sweep(problems, &Cpu::new())?;
    println!("{runs}");

    let page = support::page("epidemic_map.svg")?;
    let (left, right) = page.split_horizontally(820);
    let colour = |percent: f64| ViridisRGB::get_color(percent / TOP).filled();
    let (x, y) = (("infectious contacts a day", 0.05..0.8), ("days infectious", 2.0..14.0));
    support::chart(&left, "The peak of an epidemic", x, y)?.draw_series(runs.iter().map(
        |run| {
            // Each tile reaches under the next ones, which leaves no seams.
            let Epidemic { contacts, days } = *run.problem().system();
            Rectangle::new(
                [(contacts, days), (contacts + 0.02, days + 0.3)],
                colour(100.0 * run.tracked().peak),
            )
        },
    ))?;

    let mut scale = ChartBuilder::on(&right)
        .margin_top(60)
        .margin_bottom(70)
        .margin_right(40)
        .y_label_area_size(70)
        .build_cartesian_2d(0.0..1.0, 0.0..TOP)?;
    scale
        .configure_mesh()
        .disable_mesh()
        .label_style(support::FONT)
        .y_desc("% infectious at the peak")
        .draw()?;
    scale.draw_series(
        linspace(0.0, TOP, 100)
            .map(|percent| Rectangle::new([(0.0, percent), (1.0, TOP)], colour(percent))),
    )?;
    page.present()?;
    println!("Wrote epidemic_map.svg.");
    Ok(())
}
