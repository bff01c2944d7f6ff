//! Maximum likelihood, against the closed forms of statistics.

mod errors;
mod experiments;
mod profiles;

use picard::{Cpu, Experiment, Fit, Fitted, Model, Solver};

use crate::backends::assert_close;

const ANY: std::ops::RangeInclusive<f64> = f64::NEG_INFINITY..=f64::INFINITY;
const TIMES: [f64; 12] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0];
const SCATTER: [f64; 12] = [0.3, -0.8, 0.1, 1.2, -0.4, -0.2, 0.9, -1.5, 0.6, 0.05, -0.7, 0.4];

fn experiment(text: &str) -> Experiment<Model> {
    Experiment::new(Model::parse(text).unwrap().problem((0.0, 11.0)))
}

fn fit() -> Fit {
    Fit::new(Solver::auto())
}

#[track_caller]
fn converged(fit: Fit, experiments: impl IntoIterator<Item = Experiment<Model>>) -> Fitted<Model> {
    let fitted = fit.joint(experiments, &Cpu::new()).unwrap();
    assert!(fitted.is_converged(), "{fitted}");
    fitted
}

#[track_caller]
fn assert_values(fitted: &Fitted<Model>, values: &[(&str, f64)], bound: f64) {
    println!("{fitted}");
    values
        .iter()
        .for_each(|&(name, value)| assert_close(fitted.value(name).unwrap(), value, bound));
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The intercept, the slope and the sum of the squared residuals of the line through `values` at [`TIMES`], whose squared deviations sum to 143.
fn regression(values: [f64; 12]) -> [f64; 3] {
    let slope = TIMES.iter().zip(values).map(|(t, y)| (t - 5.5) * y).sum::<f64>() / 143.0;
    let intercept = mean(&values) - 5.5 * slope;
    [
        intercept,
        slope,
        TIMES.iter().zip(values).map(|(t, y)| (y - intercept - slope * t).powi(2)).sum(),
    ]
}

/// A line whose sigma is a parameter, the values about it, and the fit of all three.
fn line() -> (Experiment<Model>, [f64; 12], Fit) {
    let values = std::array::from_fn(|k| 2.0 + 0.5 * TIMES[k] + SCATTER[k]);
    let line = experiment("param slope = 1, noise = 30; dx/dt = slope;")
        .observe("x", TIMES, values, "noise");
    (
        line,
        values,
        fit().parameter("start.x", ANY).parameter("slope", ANY).parameter("noise", 1e-6..=1e6),
    )
}
