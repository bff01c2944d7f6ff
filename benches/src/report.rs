//! Tables in Markdown, and the work-precision plot.

use anyhow::Result;
use plotters::prelude::*;

use crate::race::{Entry, Results, TARGETS};

const HEYOKA: &[&str] = &["heyoka", "heyoka, wide"];

/// A column: its title, and the peers whose best time is divided by that of ours.
type Column<'a> = (&'a str, &'a [&'a str], &'a [&'a str]);

/// The least seconds of `peers` at `target`.
fn best(entries: &[Entry], peers: &[&str], target: f64) -> Option<f64> {
    let fitting =
        entries.iter().filter(|entry| entry.target == target && peers.contains(&entry.peer));
    fitting.map(|entry| entry.seconds_per_run).min_by(f64::total_cmp)
}

/// A figure to two digits or more.
pub fn show(value: Option<f64>) -> String {
    match value {
        Some(value) => {
            format!("{value:.*}", [1.0, 10.0].iter().filter(|&&limit| value < limit).count())
        }
        None => "not met".to_owned(),
    }
}

/// A row for each workload, with a figure for each of `targets` in each cell: the time of `ours`, then
/// the ratios. The last rows are the geometric mean and the least of each.
fn table(results: &Results, targets: &[f64], ours: &str, columns: &[Column]) {
    let titles: String = columns.iter().map(|(title, ..)| format!(" {title} |")).collect();
    println!(
        "\n| Workload | `{ours}()`, µs a run |{titles}\n|---|{}",
        "--:|".repeat(1 + columns.len())
    );
    let cell = |figure: &dyn Fn(f64) -> Option<f64>| {
        Vec::from_iter(targets.iter().map(|&target| show(figure(target)))).join(" / ")
    };
    let ratio = |entries: &[Entry], (_, peers, ours): &Column, target| {
        Some(best(entries, peers, target)? / best(entries, ours, target)?)
    };
    for (name, entries) in results {
        let ratios = columns.iter().map(|column| {
            let took_part = entries.iter().any(|entry| column.1.contains(&entry.peer));
            if took_part {
                cell(&|target| ratio(entries, column, target))
            } else {
                "none".to_owned()
            }
        });
        let time = cell(&|target| Some(best(entries, &[ours], target)? * 1e6));
        println!("| {name} | {time} | {} |", Vec::from_iter(ratios).join(" | "));
    }
    let mean = |ratios: Vec<f64>| {
        (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
    };
    let least = |ratios: Vec<f64>| ratios.into_iter().fold(f64::INFINITY, f64::min);
    for (name, sum_up) in [("**Geometric mean**", mean as fn(_) -> _), ("**Least**", least)] {
        let all = |column, target| {
            results.iter().filter_map(|(_, entries)| ratio(entries, column, target)).collect()
        };
        let cells = columns.iter().map(|column| cell(&|target| Some(sum_up(all(column, target)))));
        println!("| {name} | | {} |", Vec::from_iter(cells).join(" | "));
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

pub fn sweeps(title: &str, results: &Results) {
    println!("\n{title}:");
    let columns: [Column; 6] = [
        ("heyoka", HEYOKA, &["auto"]),
        ("Fastest crate", &["crate"], &["auto"]),
        ("Best of `series()`, `new()`", &["series", "new"], &["auto"]),
        ("heyoka over `series()`", HEYOKA, &["series"]),
        ("heyoka over `new()`", HEYOKA, &["new"]),
        ("Crate over `solve`", &["crate"], &["solve"]),
    ];
    table(results, &TARGETS, "auto", &columns);
}

/// The time of each of `peers` over that of `ours`.
pub fn against(results: &Results, targets: &[f64], ours: &str, peers: &[&str]) {
    let ours = &[ours];
    let columns = peers.iter().map(|peer| (*peer, std::slice::from_ref(peer), &ours[..]));
    table(results, targets, ours[0], &Vec::from_iter(columns));
}

pub fn stiff(results: &Results) {
    let columns: [Column; 5] = [
        ("CVODE", &["CVODE"], &["stiff"]),
        ("diffsol", &["diffsol"], &["stiff"]),
        ("diffsol batches", &["diffsol batches"], &["stiff"]),
        ("Fastest Radau crate", &["Radau"], &["stiff"]),
        ("`auto()`", &["auto"], &["stiff"]),
    ];
    table(results, &TARGETS[..2], "stiff", &columns);
}

pub fn kernels(precision: &str, results: &Results) {
    let title = format!("Tsit5 in {precision}");
    let columns: [Column; 2] =
        [(&title, &["Tsit5"], &["auto"]), ("Tsit5 over `new()`", &["Tsit5"], &["new"])];
    table(results, &[if precision == "f32" { 1e-4 } else { 1e-10 }], "auto", &columns);
}

/// A panel for each workload, and one for the legend.
pub fn plot(path: &str, results: &Results) -> Result<()> {
    let root = SVGBackend::new(path, (1400, 1375)).into_drawing_area();
    root.fill(&WHITE)?;
    let panels = root.split_evenly((5, 4));
    let peers = ["auto", "new", "solve", "heyoka", "crate"];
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
        panels[results.len()]
            .draw(&PathElement::new([(70, y + 7), (105, y + 7)], style(k).stroke_width(3)))?;
        panels[results.len()].draw(&Text::new(*peer, (115, y), ("sans-serif", 20)))?;
    }
    Ok(root.present()?)
}
