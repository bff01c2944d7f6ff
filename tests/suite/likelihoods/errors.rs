//! Sigmas that are fitted, the distributions of errors, censoring and priors.

use std::f64::consts::TAU;

use picard::{Cpu, Ending, Fit, Sigma, Solver, Status};

use super::{
    ANY, SCATTER, TIMES, assert_values, converged, experiment, fit, line, mean, regression,
};
use crate::backends::{assert_close, assert_mentions};

const LEVEL: &str = "param m = 1, c = 1; dx/dt = 0; output level = m; output spread = c * m;";

#[test]
fn an_additive_sigma_gives_all_of_a_linear_regression() {
    let (line, values, fit) = line();
    let ([intercept, slope, squares], fitted) =
        (regression(values), converged(fit.starts(3), [line]));
    let variance = squares / 12.0;
    assert_values(
        &fitted,
        &[("start.x", intercept), ("slope", slope), ("noise", variance.sqrt())],
        1e-4,
    );
    let log_likelihood = -6.0 * ((TAU * variance).ln() + 1.0);
    for (ours, right) in [
        (fitted.log_likelihood(), log_likelihood),
        (fitted.aic(), 6.0 - 2.0 * log_likelihood),
        (fitted.chi_square(), 12.0),
        (fitted.covariance("slope", "slope").unwrap() / variance, 1.0 / 143.0),
        (fitted.covariance("slope", "start.x").unwrap() / variance, -5.5 / 143.0),
        (fitted.standard_error("noise").unwrap(), (variance / 24.0).sqrt()),
        (fitted.predictions()[7].predicted, intercept + 7.0 * slope),
        (fitted.predictions()[7].residual, (values[7] - intercept - 7.0 * slope) / variance.sqrt()),
    ] {
        assert_close(ours / right, 1.0, 1e-4);
    }
    assert_eq!(fitted.starts().len(), 3);
    fitted
        .starts()
        .iter()
        .for_each(|start| assert_close(start.log_likelihood, log_likelihood, 1e-6));
    assert_mentions(&fitted, &["Log-likelihood", "AIC", "12 points"]);
}

#[test]
fn a_proportional_sigma_does_not_bias_a_mean() {
    let values = SCATTER.map(|error| 50.0 + 12.0 * error);
    let (centre, level) =
        (mean(&values), experiment(LEVEL).observe("level", TIMES, values, "spread"));
    let deviation = mean(&values.map(|value| (value - centre).powi(2))).sqrt();
    let fitted = converged(fit().parameter("m", 1e-3..=1e6).parameter("c", 1e-3..=10.0), [level]);
    assert_values(&fitted, &[("m", centre), ("c", deviation / centre)], 1e-4);
}

#[test]
fn log_normal_errors_count_over_thirty_decades() {
    for rate in [-6.0, 6.0] {
        let logarithms = std::array::from_fn(|k| rate * TIMES[k] + 0.1 * SCATTER[k]);
        let decay = experiment("param k = 1, cv = 1; init x = 1; dx/dt = k * x;").observe(
            "x",
            TIMES,
            logarithms.map(f64::exp),
            Sigma::log_normal("cv"),
        );
        let fitted = converged(
            fit()
                .parameter("k", -10.0..=10.0)
                .parameter("start.x", 1e-3..=1e3)
                .parameter("cv", 1e-3..=100.0),
            [decay],
        );
        let [intercept, slope, squares] = regression(logarithms);
        assert_values(
            &fitted,
            &[("k", slope), ("start.x", intercept.exp()), ("cv", (squares / 12.0).sqrt())],
            1e-4,
        );
        assert_close(
            fitted.log_likelihood(),
            -6.0 * ((TAU * squares / 12.0).ln() + 1.0) - logarithms.iter().sum::<f64>(),
            1e-5,
        );
    }
}

#[test]
fn the_errors_of_laplace_give_the_median() {
    let values = [3.0, 1.0, 250.0, 2.5, 2.0, 4.0, 0.5];
    let observed = |sigma| experiment(LEVEL).observe("level", &TIMES[..7], values, sigma);
    let both = fit().parameter("m", 1e-3..=1e3).parameter("c", 1e-3..=1e3);
    let (fitted, width) = (
        converged(both.clone(), [observed(Sigma::laplace("c"))]),
        mean(&values.map(|it: f64| (it - 2.5).abs())),
    );
    assert_values(&fitted, &[("m", 2.5), ("c", width)], 2e-3);
    assert_close(fitted.log_likelihood(), -7.0 * ((2.0 * width).ln() + 1.0), 1e-4);
    let width = mean(&values.map(|it| (it / 2.5).ln().abs()));
    assert_values(
        &converged(both, [observed(Sigma::log_laplace("c"))]),
        &[("m", 2.5), ("c", width)],
        1e-3,
    );
}

#[test]
fn a_censored_value_counts_by_its_chance() {
    // The chances of a normal value under -1 and under -2.
    let (one, two) = (0.158_655_253_931_457_07_f64, 0.022_750_131_948_179_21_f64);
    let at = |sigma: Sigma, values: [f64; 2]| {
        let level = experiment(LEVEL).observe("level", [1.0, 2.0], values, sigma);
        fit().parameter("m", ANY).likelihoods([level], &[[2.0]], &Cpu::new()).unwrap()[0]
            .log_likelihood
    };
    assert_close(
        at(Sigma::from(0.5).censored_below(1.5).censored_above(3.0), [0.0, 3.0]),
        (one * two).ln(),
        1e-12,
    );
    assert_close(
        at(Sigma::log_normal(2_f64.ln()).censored_below(1.0), [0.0, 1.0]),
        2.0 * one.ln(),
        1e-12,
    );
    assert_close(
        at(Sigma::laplace(1.0).censored_below(3.0), [0.0, f64::NAN]),
        (1.0 - 0.5 / 1_f64.exp()).ln(),
        1e-12,
    );
    // At a mean of 0, the censored value pulls with sqrt(2 / pi), and the other with its distance.
    let level = experiment(LEVEL).observe(
        "level",
        [1.0, 2.0],
        [-5.0, (4.0 / TAU).sqrt()],
        Sigma::from(1.0).censored_below(0.0),
    );
    let fitted = converged(fit().parameter("m", ANY), [level]);
    assert_values(&fitted, &[("m", 0.0)], 1e-4);
    assert!(fitted.predictions()[0].residual.is_nan());
}

#[test]
fn a_level_of_zero_can_be_censored_but_has_no_proportional_error() {
    let text = "param k = 1; dx/dt = k; output spread = 0.1 * x;";
    let rising = |sigma| experiment(text).observe("x", [0.0, 1.0], [0.0, 2.0], sigma);
    let rate = fit().parameter("k", 0.1..=10.0);
    // The sigma favours a lower level, at which r (1 - r / 10) = -0.1.
    let level = 2.0 / (1.0 - 0.1 * (5.0 - 26_f64.sqrt()));
    assert_values(
        &converged(rate.clone(), [rising(Sigma::from("spread").censored_below(0.1))]),
        &[("k", level)],
        1e-4,
    );
    assert_values(
        &converged(rate.clone(), [rising(Sigma::log_normal(0.1).censored_below(0.1))]),
        &[("k", 2.0)],
        1e-4,
    );
    let failed = rate.joint([rising(Sigma::from("spread"))], &Cpu::new()).unwrap();
    assert_eq!(failed.ending(), Ending::Failed(Status::Finished));
    assert_mentions(&failed, &["additive part"]);
}

#[test]
fn a_prior_is_one_more_measurement() {
    let level = |sigma: Sigma| [experiment(LEVEL).observe("level", [1.0], [4.0], sigma)];
    let with = |sigma: Sigma| fit().parameter("m", 1e-3..=1e3).prior("m", 1.0, sigma);
    let normal = converged(with(2.0.into()), level(1.0.into()));
    assert_values(&normal, &[("m", 3.4)], 1e-5);
    assert_close(normal.covariance("m", "m").unwrap(), 0.8, 1e-6);
    assert_close(normal.log_likelihood(), -(0.36 + TAU.ln()) / 2.0, 1e-5);
    assert_values(
        &converged(with(Sigma::log_normal(0.3)), level(Sigma::log_normal(0.3))),
        &[("m", 2.0)],
        1e-5,
    );
    // This is the soft threshold of the lasso.
    assert_values(&converged(with(Sigma::laplace(0.5)), level(1.0.into())), &[("m", 2.0)], 1e-3);
    assert_values(&converged(with(Sigma::laplace(0.2)), level(1.0.into())), &[("m", 1.0)], 1e-3);
}

#[test]
fn gradients_are_those_of_the_closed_form() {
    let text = "param k, scale, a, b; init x = 1; dx/dt = -k * x; output y = scale * x; output spread = a + b * y + k / 10;";
    let closed = |[k, scale, a, b]: [f64; 4]| -> f64 {
        let term = |(t, error): (&f64, f64)| {
            let level = scale * (-k * t).exp();
            let sigma = a + b * level + k / 10.0;
            -(((level - error.abs()) / sigma).powi(2) + TAU.ln()) / 2.0 - sigma.ln()
        };
        TIMES.iter().zip(SCATTER).map(term).sum()
    };
    let decay = experiment(text).observe("y", TIMES, SCATTER.map(f64::abs), "spread");
    let fit =
        ["k", "scale", "a", "b"].iter().fold(fit(), |fit, name| fit.parameter(name, 1e-3..=10.0));
    let points = [[0.2, 2.0, 0.3, 0.1], [0.05, 0.7, 0.1, 0.5], [f64::NAN, 1.0, 1.0, 1.0]];
    let ours = fit.gradients([decay], &points, &Cpu::new()).unwrap();
    for (ours, point) in ours.iter().zip(&points[..2]) {
        assert_close(ours.log_likelihood, closed(*point), 1e-7);
        for (k, slope) in ours.gradient.iter().enumerate() {
            let moved =
                |by: f64| closed(std::array::from_fn(|i| point[i] + if i == k { by } else { 0.0 }));
            assert_close(*slope, (moved(1e-6) - moved(-1e-6)) / 2e-6, 1e-6);
        }
    }
    assert!(ours[2].log_likelihood.is_nan() && ours[2].failure == Some(Status::NonFiniteParameter));
}

#[test]
fn each_mistake_names_its_cause() {
    let level = |value, sigma: Sigma| experiment(LEVEL).observe("level", [1.0], [value], sigma);
    let mean = || Fit::new(Solver::auto()).parameter("m", -1.0..=5.0);
    let good = || level(1.0, 1.0.into());
    for (fit, experiment, words) in [
        (mean(), level(1.0, "spraed".into()), "did you mean `spread`"),
        (mean(), level(0.0, Sigma::log_normal(1.0)), "no logarithm"),
        (mean(), level(1.0, Sigma::from(1.0).censored_below(f64::NAN)), "censored below NaN"),
        (
            mean(),
            level(1.0, Sigma::from(1.0).censored_below(2.0).censored_above(1.0)),
            "the lesser first",
        ),
        (mean(), good().link("c", "n"), "no `n` among the fitted values"),
        (mean(), good().restart("x"), "add `equilibrate`"),
        (mean(), good().equilibrate([("d", 1.0)]), "no `d`"),
        (mean(), good().equilibrate([("c", 1.0)]).restart("c"), "among the states"),
        (mean().prior("c", 1.0, 1.0), good(), "no `c` among the fitted values"),
        (mean().prior("m", 1.0, 0.0), good(), "one positive number"),
        (mean().prior("m", 1.0, "c"), good(), "one positive number"),
        (mean().prior("m", 1.0, Sigma::log_normal(1.0)), good(), "no negative values"),
        (mean().intervals(95.0), good(), "such as 0.95"),
        (mean().intervals_of(["c"], 0.9), good(), "no `c`"),
        (mean().individual("m", 0.0..=1.0), good(), "twice"),
    ] {
        assert_mentions(fit.joint([experiment], &Cpu::new()).unwrap_err(), &[words]);
    }
    assert_mentions(
        mean().likelihoods([good()], &[[1.0, 2.0]], &Cpu::new()).unwrap_err(),
        &["2 values, but 1"],
    );
}
