//! What the examples share: a progress bar, the frame of a plot, and a coloured map.

#![allow(dead_code, reason = "each example uses a part")]

use std::ops::Range;

use indicatif::{ProgressBar, ProgressFinish};
use picard::linspace;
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

/// Draws a map of `tiles` over a square grid with so many points on a `side`, and beside it the `scale` of their colours.
pub fn map(
    page: &Page,
    (title, side): (&str, usize),
    [x, y, scale]: [(&str, Range<f64>); 3],
    tiles: impl Iterator<Item = [f64; 3]>,
) -> Outcome {
    let ((left, right), Range { start: low, end: high }) = (page.split_horizontally(820), scale.1);
    let colour =
        |value: f64| ViridisRGB::get_color_normalized(value.clamp(low, high), low, high).filled();
    // Each tile reaches under the next ones, which leaves no seams.
    let [width, height] = [&x.1, &y.1].map(|range| 3.0 * (range.end - range.start) / side as f64);
    let tile =
        |[x, y, value]: [f64; 3]| Rectangle::new([(x, y), (x + width, y + height)], colour(value));
    chart(&left, title, x, y)?.draw_series(tiles.filter(|tile| !tile[2].is_nan()).map(tile))?;

    let mut bar = ChartBuilder::on(&right)
        .margin_top(60)
        .margin_bottom(70)
        .margin_right(40)
        .y_label_area_size(70)
        .build_cartesian_2d(0.0..1.0, low..high)?;
    bar.configure_mesh().disable_mesh().label_style(FONT).y_desc(scale.0).draw()?;
    bar.draw_series(
        linspace(low, high, 100)
            .map(|value| Rectangle::new([(0.0, value), (1.0, high)], colour(value))),
    )?;
    Ok(page.present()?)
}
