//! What the examples share: a progress bar and the frame of a plot.

#![allow(dead_code, reason = "each example uses a part")]

use std::ops::Range;

use indicatif::{ProgressBar, ProgressFinish};
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;
pub type Page = DrawingArea<SVGBackend<'static>, Shift>;
pub type Chart<'a> =
    ChartContext<'a, SVGBackend<'static>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

pub const FONT: (&str, u32) = ("sans-serif", 20);

/// A callback for `Solver::progress` that shows a bar up to `runs`.
pub fn progress_bar(runs: usize) -> impl Fn(usize) + Send + Sync + 'static {
    let bar = ProgressBar::new(runs as u64).with_finish(ProgressFinish::AndClear);
    move |done| bar.set_position(done as u64)
}

/// A blank SVG file. Call `present` when it is drawn.
pub fn page(path: &'static str) -> Outcome<Page> {
    let page = SVGBackend::new(path, (960, 560)).into_drawing_area();
    page.fill(&WHITE)?;
    Ok(page)
}

/// A chart with a title, and with a label and a range for each axis.
pub fn chart<'a>(
    page: &'a Page,
    title: &str,
    x: (&str, Range<f64>),
    y: (&str, Range<f64>),
) -> Outcome<Chart<'a>> {
    let mut chart = ChartBuilder::on(page)
        .caption(title, (FONT.0, 26))
        .margin(20)
        .x_label_area_size(50)
        .y_label_area_size(70)
        .build_cartesian_2d(x.1, y.1)?;
    chart.configure_mesh().disable_mesh().label_style(FONT).x_desc(x.0).y_desc(y.0).draw()?;
    Ok(chart)
}
