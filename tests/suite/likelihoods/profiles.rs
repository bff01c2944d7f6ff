//! Profiles and their intervals.

use picard::{Cpu, Experiment, Limit, Model};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::{ANY, assert_values, converged, experiment, fit, line, regression};
use crate::backends::{assert_close, assert_mentions};

/// The quantile 0.975 of the normal distribution.
const Z: f64 = 1.959_963_984_540_054;

#[test]
fn a_fitted_sigma_gives_the_interval_of_student() {
    let (line, values, fit) = line();
    let ([_, slope, squares], fitted) =
        (regression(values), converged(fit.intervals(0.95), [line]));
    // With 10 degrees of freedom, the quantile is 2.228.
    let (reach, profile) =
        (2.228_139 * (squares / 10.0 / 143.0).sqrt(), fitted.profile("slope").unwrap());
    let [low, high] = profile.interval();
    assert_close((slope - low) / reach, 1.0, 5e-3);
    assert_close((high - slope) / reach, 1.0, 5e-3);
    assert!(profile.points.len() > 6);
    for &(value, rise) in &profile.points {
        assert_close(rise, 12.0 * (143.0 * (value - slope).powi(2) / squares).ln_1p(), 1e-3);
    }
    assert_mentions(&fitted, &["Intervals", &format!("{low:.4e}")]);
}

#[test]
fn an_interval_follows_a_curved_model_and_says_where_it_is_open() {
    let decay = |value| {
        [experiment("param k = 1; init x = 1; dx/dt = -k * x;").observe("x", [1.0], [value], 0.1)]
    };
    for range in [1e-6..=1e3, 0.0..=f64::INFINITY, 1e-6..=f64::INFINITY] {
        let profile = |value| {
            converged(fit().parameter("k", range.clone()).intervals(0.95), decay(value))
                .profile("k")
                .unwrap()
                .clone()
        };
        let [low, high] = profile(0.3).interval();
        assert_close(low, -(0.3 + 0.1 * Z).ln(), 1e-3);
        assert_close(high, -(0.3 - 0.1 * Z).ln(), 1e-3);
        assert_eq!(profile(0.9).low, Limit::Open(*range.start()));
        let gone = profile(0.1);
        assert_close(gone.low.value().unwrap(), -(0.1 + 0.1 * Z).ln(), 1e-3);
        assert!(matches!(gone.high, Limit::Open(end) if end >= 1e3), "{gone:?}");
    }
}

#[test]
fn values_that_make_up_for_each_other_are_open_or_end_by_the_range_of_the_other() {
    let product = experiment("param a = 1, b = 1; dx/dt = a * b;").observe("x", [1.0], [4.0], 0.1);
    let fitted = converged(
        fit().parameter("a", 0.5..=2.0).parameter("b", 1e-3..=1e3).intervals(0.95),
        [product],
    );
    assert_eq!(fitted.profile("a").unwrap().interval(), [f64::NEG_INFINITY, f64::INFINITY]);
    let [low, high] = fitted.profile("b").unwrap().interval();
    assert_close(low, (4.0 - 0.1 * Z) / 2.0, 1e-3);
    assert_close(high, (4.0 + 0.1 * Z) / 0.5, 1e-3);
    assert_mentions(&fitted, &["open"]);
}

#[test]
fn a_limit_beyond_runs_that_fail_is_unknown() {
    let runaway = experiment("param k = 0.01; init x = 1; dx/dt = k * x^2; output y = k;").observe(
        "y",
        [10.0],
        [0.05],
        0.1,
    );
    let profile = converged(fit().parameter("k", ANY).intervals(0.95), [runaway])
        .profile("k")
        .unwrap()
        .clone();
    assert_close(profile.interval()[0], 0.05 - 0.1 * Z, 1e-3);
    assert!(
        matches!(profile.high, Limit::Unknown(value) if (value - 0.1).abs() < 1e-3),
        "{profile:?}"
    );
}

#[test]
fn a_fit_goes_on_from_better_values_that_a_profile_finds() {
    let wells = experiment("param p = -1; dx/dt = 0; output a = p^2; output b = p;")
        .observe("a", [1.0], [1.0], 1.0)
        .observe("b", [1.0], [1.0], 3.0);
    let search = fit().parameter("p", -5.0..=5.0);
    assert!(converged(search.clone(), [wells.clone()]).value("p").unwrap() < 0.0);
    let fitted = converged(search.intervals(0.95), [wells]);
    assert_values(&fitted, &[("p", 1.0)], 1e-4);
    assert!(fitted.starts().len() == 2 && fitted.profile("p").unwrap().interval()[0] < -1.0);
}

/// Each of 1,000 subjects has two samples at each of nine times, with errors of 15%.
#[test]
fn intervals_cover_the_truth_as_often_as_they_say() {
    let model = Model::parse(
        "param ka = 1, clearance = 2, volume = 20, cv = 0.3; init gut = 100; dgut/dt = -ka * gut; dbody/dt = ka * gut - clearance * level;
         output level = body / volume; output spread = cv * level;",
    )
    .unwrap();
    let (times, mut rng) =
        ([0.25, 0.5, 1.0, 2.0, 4.0, 6.0, 8.0, 12.0, 24.0].repeat(2), StdRng::seed_from_u64(1));
    let subjects = (0..1000).map(|_| {
        let mut normal = || {
            (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt()
                * (std::f64::consts::TAU * rng.random::<f64>()).cos()
        };
        let levels = times.iter().map(|t: &f64| {
            100.0 / 30.0 * 1.5 / 1.4
                * ((-0.1 * t).exp() - (-1.5 * t).exp())
                * (1.0 + 0.15 * normal())
        });
        Experiment::new(model.problem((0.0, 24.0))).observe("level", &times, levels, "spread")
    });
    let truth = [("ka", 1.5), ("clearance", 3.0), ("volume", 30.0), ("cv", 0.15)];
    let fit = truth.iter().fold(fit().intervals(0.95), |fit, (name, value)| {
        fit.parameter(name, value / 10.0..=value * 10.0)
    });
    let fits = fit.each(subjects, &Cpu::new()).unwrap();
    assert!(fits.iter().all(|it| it.is_converged()));
    assert_close(
        fits.iter().map(|it| it.value("clearance").unwrap()).sum::<f64>() / 3000.0,
        1.0,
        0.01,
    );
    for (name, value) in truth {
        let covered = fits
            .iter()
            .map(|it| it.profile(name).unwrap().interval())
            .filter(|[low, high]| (*low..=*high).contains(&value))
            .count();
        println!("{name}: {covered}");
        assert!((930..=970).contains(&covered), "{name}: {covered}");
    }
}
