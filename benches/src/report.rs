//! Tables in Markdown, and the work-precision plot.

use anyhow::Result;
use plotters::prelude::*;

use crate::Results;
use crate::peers::crates;
use crate::race::Entry;

/// The fastest of `peers` at `target`.
fn best<'a>(entries: &'a [Entry], peers: &[&str], target: f64) -> Option<&'a Entry> {
    let fitting =
        entries.iter().filter(|entry| entry.target == target && peers.contains(&entry.peer));
    fitting.min_by(|a, b| a.seconds_per_run.total_cmp(&b.seconds_per_run))
}

/// How many times as long as `ours` the fastest of `peers` takes.
fn ratio(entries: &[Entry], ours: &str, peers: &[&str], target: f64) -> Option<f64> {
    Some(
        best(entries, peers, target)?.seconds_per_run
            / best(entries, &[ours], target)?.seconds_per_run,
    )
}

/// A table with our time, then a column of ratios for each (title, our entry, peers).
fn table(results: &Results, targets: &[f64], columns: &[(&str, &str, &[&str])]) {
    let titles: String = columns.iter().map(|(title, ..)| format!(" {title} |")).collect();
    println!(
        "\n| Workload | Error | Picard, µs a run |{titles}\n|---|---|{}",
        "--:|".repeat(1 + columns.len())
    );
    let show = |value: Option<f64>, unit: &str| match value {
        Some(value) => format!(" {value:.*}{unit} |", if value < 10.0 { 2 } else { 1 }),
        None => " not met |".to_owned(),
    };
    for ((name, entries), &target) in
        results.iter().flat_map(|result| targets.iter().map(move |target| (result, target)))
    {
        let ratios: String = columns
            .iter()
            .map(|(_, ours, peers)| show(ratio(entries, ours, peers, target), "x"))
            .collect();
        let time =
            show(best(entries, &["Picard"], target).map(|entry| entry.seconds_per_run * 1e6), "");
        println!("| {name} | {target:e} |{time}{ratios}");
    }
    for (name, entries) in results {
        for Entry { peer, method, target, error, seconds_per_run } in entries {
            eprintln!(
                "{name} at {target:e}: {peer} {method} has error {error:.1e} in {:.3} µs",
                seconds_per_run * 1e6
            );
        }
    }
}

pub fn sweeps(results: &Results) {
    let columns: [(_, _, &[_]); 5] = [
        ("heyoka", "Picard", &["heyoka"]),
        ("Boost odeint", "Picard", &["Boost odeint"]),
        ("Fastest crate", "Picard", &crates::NAMES),
        ("diffrax", "Picard", &["diffrax"]),
        ("Fastest crate against `solve`", "Picard solve", &crates::NAMES),
    ];
    table(results, &[1e-4, 1e-7, 1e-10], &columns);
    for target in [1e-7, 1e-10] {
        let logs: Vec<_> = results
            .iter()
            .filter_map(|(_, entries)| ratio(entries, "Picard", &["heyoka"], target))
            .map(f64::ln)
            .collect();
        println!(
            "\nAgainst heyoka at {target:e}, the geometric mean is {:.2}x.",
            (logs.iter().sum::<f64>() / logs.len() as f64).exp()
        );
    }
}

pub fn stiff(results: &Results) {
    let radau = ["differential-equations", "ivp"];
    table(
        results,
        &[1e-4, 1e-7],
        &[
            ("CVODE", "Picard", &["CVODE"]),
            ("diffsol", "Picard", &["diffsol"]),
            ("Fastest Radau crate", "Picard", &radau),
        ],
    );
}

pub fn kernels(precision: &str, results: &Results) {
    table(
        results,
        &[if precision == "f32" { 1e-4 } else { 1e-10 }],
        &[(&format!("Tsit5 in {precision}"), "Picard", &["Tsit5"])],
    );
}

/// A panel for each workload, and one for the legend.
pub fn plot(path: &str, results: &Results) -> Result<()> {
    let root = SVGBackend::new(path, (1080, 680)).into_drawing_area();
    root.fill(&WHITE)?;
    let panels = root.split_evenly((2, 3));
    let peers = Vec::from_iter(
        ["Picard", "Picard solve", "heyoka", "Boost odeint", "diffrax"]
            .into_iter()
            .chain(crates::NAMES),
    );
    let style = |k: usize| {
        [BLACK, RGBColor(130, 130, 130)]
            .get(k)
            .map_or_else(|| Palette99::pick([0, 1, 3, 4, 5, 6, 7][k - 2]).to_rgba(), Color::to_rgba)
    };
    for ((name, entries), panel) in results.iter().zip(&panels) {
        let times = || entries.iter().map(|entry| entry.seconds_per_run * 1e6);
        let (least, most) = (times().fold(f64::INFINITY, f64::min), times().fold(0.0, f64::max));
        let mut chart = ChartBuilder::on(panel)
            .caption(name, ("sans-serif", 22))
            .margin(12)
            .x_label_area_size(46)
            .y_label_area_size(62)
            .build_cartesian_2d((1e-12..1e-3).log_scale(), (least / 1.5..most * 1.5).log_scale())?;
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0)
            .x_labels(4)
            .label_style(("sans-serif", 16))
            .x_desc("worst error")
            .y_desc("µs a run");
        mesh.x_label_formatter(&|x| format!("{x:.0e}"))
            .y_label_formatter(&|y| format!("{}", (y * 10.0).round() / 10.0))
            .draw()?;
        for (k, peer) in peers.iter().enumerate() {
            let points = entries
                .iter()
                .filter(|entry| entry.peer == *peer)
                .map(|entry| (entry.error, entry.seconds_per_run * 1e6));
            chart.draw_series(
                LineSeries::new(points, style(k).filled().stroke_width(2)).point_size(3),
            )?;
        }
    }
    for ((k, peer), y) in peers.iter().enumerate().zip((50..).step_by(28)) {
        panels[5].draw(&PathElement::new([(70, y + 7), (105, y + 7)], style(k).stroke_width(3)))?;
        panels[5].draw(&Text::new(*peer, (115, y), ("sans-serif", 20)))?;
    }
    Ok(root.present()?)
}
