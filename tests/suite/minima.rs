//! A fit that has converged is at a minimum, whatever its units and ranges, and also on a kink.

use picard::{Cpu, Declared, Ending, Experiment, Fit, Fitted, Problem, Solver, ode};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::backends::assert_close;
use crate::coincidences::Lagged;

ode! {
    Oral {
        param clearance = 2, volume = 20, available = 0.85;
        dg/dt = -g;
        dc/dt = available * g / volume - clearance / volume * c;
    }

    Weibull {
        param a = 2, b = 1;
        dg/dt = -b / a * (t / a)^(b - 1) * g;
    }

    /// An infusion of 100 in all.
    Infused {
        param lag = 0.3, length = 1.3, k = 0.3;
        dc/dt = (if lag <= t < lag + length { 100 / length } else { 0 }) - k * c;
    }

    TwoPhases {
        param fast = 1, slow = 1;
        dx/dt = -fast * x;
        dy/dt = -slow * y;
        output both = x + y;
    }

    Fading { param a = 100, k = 1; dy/dt = -k * y; init y = a; }

    Bolus { param lag = 0.4; dc/dt = -c; at lag { c = c + 1; } }
}

const TIMES: [f64; 9] = [0.25, 0.5, 1.0, 2.0, 4.0, 6.0, 8.0, 12.0, 24.0];
const ENDLESS: std::ops::RangeInclusive<f64> = f64::NEG_INFINITY..=f64::INFINITY;

/// Bateman's function, for a dose of 100.
fn level([ka, k, lag]: [f64; 3], time: f64) -> f64 {
    let time = (time - lag).max(0.0);
    100.0 * ka / (ka - k) * ((-k * time).exp() - (-ka * time).exp())
}

/// That of [`Infused`].
fn infused([lag, length, k]: [f64; 3], time: f64) -> f64 {
    let since = |start: f64| (-k * (time - start).max(0.0)).exp();
    100.0 / (length * k) * (since(lag + length) - since(lag))
}

/// The values of `model` at the times, with errors of about `sigma`.
fn noisy(model: impl Fn(f64) -> f64, sigma: f64, rng: &mut StdRng) -> [f64; 9] {
    TIMES.map(|time| model(time) + sigma * (0..12).map(|_| rng.random::<f64>() - 0.5).sum::<f64>())
}

fn subject(system: Lagged, dose: f64, levels: [f64; 9], sigma: f64) -> Experiment<Lagged> {
    Experiment::new(Problem::new(system, [dose, 0.0], (0.0, 24.0)))
        .observe("c", TIMES, levels, sigma)
}

fn fit<const N: usize>(ranges: [(&str, std::ops::RangeInclusive<f64>); N]) -> Fit {
    ranges
        .into_iter()
        .fold(Fit::new(Solver::auto()), |fit, (name, range)| fit.parameter(name, range))
}

#[track_caller]
fn assert_finds<S: Declared>(
    fit: Fit,
    experiment: Experiment<S>,
    truth: &[(&str, f64)],
) -> Fitted<S> {
    let fitted = fit.joint([experiment], &Cpu::new()).unwrap();
    let is_right = |&(name, value): &(&str, f64)| {
        fitted.value(name).is_some_and(|it| (it / value - 1.0).abs() < 1e-5)
    };
    assert!(fitted.is_converged() && truth.iter().all(is_right), "{fitted}");
    fitted
}

#[test]
fn units_and_the_widths_of_ranges_change_nothing() {
    let levels = noisy(|time| level([1.5, 0.1, 0.0], time), 2.0, &mut StdRng::seed_from_u64(1));
    let first = fit([("ka", 0.5..=5.0), ("k", 0.01..=0.4)]);
    let first = first.joint([subject(Lagged::default(), 100.0, levels, 2.0)], &Cpu::new()).unwrap();
    let truth = ["ka", "k"].map(|name| (name, first.value(name).unwrap()));
    truth.iter().zip([1.5, 0.1]).for_each(|(found, truth)| assert_close(found.1 / truth, 1.0, 0.1));
    for (unit, range) in [1e-14, 1.0, 1e14].into_iter().flat_map(|unit| {
        [1e-9..=1e9, 0.0..=1e9, 0.0..=f64::INFINITY, 1e-300..=f64::INFINITY, ENDLESS]
            .map(|range| (unit, range))
    }) {
        let experiment =
            subject(Lagged::default(), 100.0 * unit, levels.map(|it| it * unit), 2.0 * unit);
        let fitted =
            assert_finds(fit([("ka", range.clone()), ("k", range)]).starts(3), experiment, &truth);
        for name in ["ka", "k"] {
            assert_close(
                fitted.standard_error(name).unwrap() / first.standard_error(name).unwrap(),
                1.0,
                1e-4,
            );
        }
    }
}

#[test]
fn a_value_leaves_a_start_at_which_it_hardly_counts() {
    let truth = [("start.g", 100.0), ("ka", 1.5), ("k", 0.1)];
    for (start, range) in
        [(0.0, 1e-12..=1e3), (0.0, ENDLESS), (1e-20, 0.0..=1e9), (0.0, 1e-30..=f64::INFINITY)]
    {
        let experiment =
            subject(Lagged::default(), start, TIMES.map(|time| level([1.5, 0.1, 0.0], time)), 2.0);
        assert_finds(
            fit([("start.g", range), ("ka", 0.5..=f64::INFINITY), ("k", 0.01..=0.4)]),
            experiment,
            &truth,
        );
    }
}

#[test]
fn a_start_without_derivatives_or_on_a_saddle_is_left() {
    let experiment =
        subject(Lagged::default(), 100.0, TIMES.map(|time| level([1.0, 0.2, 0.4], time)), 2.0);
    assert_finds(fit([("lag", 0.0..=2.0)]), experiment, &[("lag", 0.4)]);

    let left = TIMES.map(|time| (-(time / 3.0).powf(1.6)).exp());
    let experiment = Experiment::new(Problem::new(Weibull::default(), [1.0], (0.0, 24.0)))
        .observe("g", TIMES, left, 0.01);
    assert_finds(fit([("a", 0.1..=10.0), ("b", 0.5..=5.0)]), experiment, &[("a", 3.0), ("b", 1.6)]);

    let both = TIMES.map(|time| (-2.0 * time).exp() + (-0.2 * time).exp());
    let experiment = Experiment::new(Problem::new(TwoPhases::default(), [1.0; 2], (0.0, 24.0)))
        .observe("both", TIMES, both, 0.01);
    let fitted = assert_finds(fit([("fast", 0.01..=10.0), ("slow", 0.01..=10.0)]), experiment, &[]);
    assert_close(fitted.system().fast.max(fitted.system().slow), 2.0, 1e-5);
}

/// With time in seconds, the guess has died away long before the first measurement.
#[test]
fn a_value_leaps_from_a_plateau_and_no_error_of_a_run_is_scaled_up() {
    let times = [600.0, 1200.0, 1800.0, 3600.0, 7200.0];
    for (k, range) in [0.1, 1.0, 30.0]
        .into_iter()
        .flat_map(|k| [0.0..=1000.0, 0.0..=f64::INFINITY].map(|range| (k, range)))
    {
        let problem = Problem::with_init(Fading { a: 100.0, k }, (0.0, 7200.0));
        let experiment = Experiment::new(problem).observe(
            "y",
            times,
            times.map(|t: f64| 90.0 * (-5e-4 * t).exp()),
            1.0,
        );
        let fit = fit([("a", range.clone()), ("k", range)]);
        let single = fit.joint([experiment.clone()], &Cpu::new().single_precision()).unwrap();
        assert_close(single.system().a, 90.0, 1e-3);
        assert_finds(fit, experiment, &[("a", 90.0), ("k", 5e-4)]);
    }
}

/// Far under the truth, drag has no effect. Far over it, chi-square is higher than on that plateau.
#[test]
fn a_valley_between_a_plateau_and_a_wall_is_found() {
    let model =
        picard::Model::parse("param h; init v = 1; dv/dt = -40 * exp(-600 / h) * v;").unwrap();
    let times = [0.25, 0.5, 1.0];
    let speeds = times.map(|t| (-40.0 * (-600.0 / 87.0_f64).exp() * t).exp());
    for guess in [2e-3, 1e-9, 0.5] {
        let experiment = Experiment::new(model.problem((0.0, 1.0)).with("h", guess))
            .observe("v", times, speeds, 0.001);
        let fit = Fit::new(Solver::auto()).parameter("h", guess / 5.0..=1e4);
        let fitted = fit.joint([experiment], &Cpu::new()).unwrap();
        assert_eq!(fitted.ending(), Ending::Converged);
        assert_close(fitted.value("h").unwrap(), 87.0, 1e-4);
    }
}

#[test]
fn a_bound_on_which_runs_fail_holds_up_no_other_value() {
    let text =
        "param a, b; init g = 100; dg/dt = -a * g; dx/dt = a * g - 2 * x / b; output y = x / b;";
    let times = [0.25, 0.5, 1.0, 2.0, 4.0, 6.0, 8.0, 12.0, 24.0];
    let levels = times.map(|t: f64| 6.5 / 1.2 * ((-0.1 * t).exp() - (-1.3 * t).exp()));
    let guess =
        picard::Model::parse(text).unwrap().problem((0.0, 24.0)).with("a", 1e-6).with("b", 1e5);
    let fit = Fit::new(Solver::auto())
        .parameter("a", 0.0..=f64::INFINITY)
        .parameter("b", 0.0..=f64::INFINITY);
    let fitted =
        fit.joint([Experiment::new(guess).observe("y", times, levels, 0.1)], &Cpu::new()).unwrap();
    assert!(fitted.is_converged() && fitted.chi_square() < 1e-6, "{fitted}");
}

#[test]
fn a_narrow_range_determines_nothing() {
    let levels = TIMES.map(|time| level([1.0, 0.1, 0.0], time) * 0.85 / 30.0);
    let experiment = Experiment::new(Problem::new(Oral::default(), [100.0, 0.0], (0.0, 24.0)))
        .observe("c", TIMES, levels, 0.05);
    let fitted = assert_finds(
        fit([("clearance", 0.1..=30.0), ("volume", 1.0..=100.0), ("available", 0.8..=0.9)]),
        experiment,
        &[],
    );
    assert_close(fitted.system().clearance / fitted.system().volume, 0.1, 1e-6);
    assert!(
        ["clearance", "volume", "available"].iter().all(|name| !fitted.is_determined(name)),
        "{fitted}"
    );
}

/// Checks by the closed form `model` that no short step from `values`, along an axis or a diagonal, lowers chi-square.
#[track_caller]
fn assert_least<S: Declared>(
    fitted: &Fitted<S>,
    values: [f64; 3],
    model: fn([f64; 3], f64) -> f64,
    levels: [f64; 9],
    sigma: f64,
) {
    let chi_square = |values| {
        TIMES
            .iter()
            .zip(levels)
            .map(|(&time, it)| ((model(values, time) - it) / sigma).powi(2))
            .sum::<f64>()
    };
    for code in 0..27 {
        let moved = |length: f64| {
            std::array::from_fn(|k| {
                (values[k] + length * f64::from(code / 3_i32.pow(k as u32) % 3 - 1)).max(0.0)
            })
        };
        // The longer step may cross a ridge, and the shorter may only get closer to a kink.
        let falls =
            [1e-3, 1e-5].iter().all(|&it| chi_square(moved(it)) < chi_square(values) - 0.1 * it);
        assert!(fitted.is_converged() && !falls, "{:?} is better than {fitted}", moved(1e-3));
    }
}

#[test]
fn a_minimum_on_a_kink_converges_in_the_other_values() {
    let mut rng = StdRng::seed_from_u64(2);
    let data = Vec::from_iter(
        (0..1000).map(|_| noisy(|time| level([1.5, 0.1, 0.27], time), 4.0, &mut rng)),
    );
    let subjects = data.iter().map(|&levels| subject(Lagged::default(), 100.0, levels, 4.0));
    let fits = fit([("ka", 0.3..=20.0), ("k", 0.01..=0.25), ("lag", 0.0..=2.0)])
        .each(subjects, &Cpu::new())
        .unwrap();
    for (fitted, &levels) in fits.iter().zip(&data) {
        let Lagged { ka, k, lag } = *fitted.system();
        assert_least(fitted, [ka, k, lag], level, levels, 4.0);
    }
    assert!(fits.iter().filter(|it| (it.system().lag - 0.25).abs() < 1e-5).count() > 20);

    // The end of an infusion is a sum of two values, so its kink lies along no axis.
    let data = Vec::from_iter(
        (0..300).map(|_| noisy(|time| infused([0.45, 1.55, 0.2], time), 2.0, &mut rng)),
    );
    let problem = Problem::new(Infused::default(), [0.0], (0.0, 24.0));
    let subjects =
        data.iter().map(|&levels| Experiment::new(problem).observe("c", TIMES, levels, 2.0));
    let fits = fit([("lag", 0.0..=2.0), ("length", 0.1..=10.0), ("k", 0.01..=1.0)])
        .each(subjects, &Cpu::new())
        .unwrap();
    for (fitted, &levels) in fits.iter().zip(&data) {
        let Infused { lag, length, k } = *fitted.system();
        assert_least(fitted, [lag, length, k], infused, levels, 2.0);
    }
    assert!(
        fits.iter().filter(|it| (it.system().lag + it.system().length - 2.0).abs() < 1e-5).count()
            > 20
    );
}

#[test]
fn a_jump_is_no_minimum() {
    let problem = Problem::new(Bolus::default(), [0.0], (0.0, 1.0));
    let experiment = Experiment::new(problem).observe("c", [0.5, 1.0], [1.2, 0.8], 0.01);
    let fitted = fit([("lag", 0.0..=1.0)]).joint([experiment], &Cpu::new()).unwrap();
    assert_eq!(fitted.ending(), Ending::Stalled, "{fitted}");
}

#[test]
fn a_level_chi_square_is_no_minimum() {
    let relay =
        picard::Model::parse("param level = 0.9; dx/dt = 1; dn/dt = 0; when x > level { n = 1; }");
    let experiment = Experiment::new(relay.unwrap().problem((0.0, 1.0))).observe(
        "n",
        [0.449, 0.451],
        [0.0, 1.0],
        0.01,
    );
    let fitted = fit([("level", 0.0..=1.0)]).joint([experiment], &Cpu::new()).unwrap();
    assert!(fitted.ending() == Ending::Stalled || fitted.chi_square() == 0.0, "{fitted}");
}
