//! The times of extremes, starts of their own, and Lyapunov exponents.

use std::f64::consts::LN_2;

use picard::{Distribution, Model, Solver, Study};

use super::{assert_refused, check, check_in, problem};
use crate::backends::{all, assert_mentions};
use crate::ways::Ways;

#[test]
fn the_time_of_a_peak_has_its_closed_form_and_its_derivative() {
    let drug = problem(
        "param ka = 2, lag = 0.5; dgut/dt = -ka * gut; dbody/dt = ka * gut - body; at lag { gut += 1; }
         track tmax = argmax(body), jump = argmax(gut), end = argmin(gut) from 1;",
        4.0,
    );
    let by_rate = 0.5 - LN_2;
    let times = [("tmax", 0.5 + LN_2), ("jump", 0.5), ("end", 4.0)];
    let derivatives = [
        ("d(tmax)/d(ka)", by_rate),
        ("d(tmax)/d(lag)", 1.0),
        ("d(jump)/d(lag)", 1.0),
        ("d(end)/d(ka)", 0.0),
    ];
    check_in(Ways::all(), &drug, &[&times[..], &derivatives].concat());
}

#[test]
fn of_equal_peaks_and_of_a_plateau_the_first_time_counts() {
    let model = Model::parse(
        "param cap = 2; dx/dt = 1; track wave = argmax(sin(x)), flat = argmax(min(x, cap));",
    )
    .unwrap();
    let crest = std::f64::consts::FRAC_PI_2;
    check(
        &model.problem((10.0, 40.0)),
        &[("wave", 10.0 + crest), ("flat", 12.0), ("d(flat)/d(cap)", 1.0)],
    );
    check(&model.problem((0.0, -20.0)), &[("wave", -3.0 * crest), ("flat", 0.0)]);
}

#[test]
fn each_track_has_a_start_of_its_own() {
    let decay = problem(
        "param frequency = 2; dx/dt = -x; init x = 1; let start = 2 / frequency;
         track peak = max(x) from start, area = integral(x) from start, level = mean(t) from start, all = max(x), root = integral(sqrt(t - 2)^3) from 2;",
        3.0,
    );
    let first = (-1_f64).exp();
    let values = [
        ("peak", first),
        ("area", first - (-3_f64).exp()),
        ("level", 2.0),
        ("all", 1.0),
        ("root", 0.4),
    ];
    check(&decay, &values);
    let by_frequency = [
        ("d(peak)/d(frequency)", first / 2.0),
        ("d(area)/d(frequency)", first / 2.0),
        ("d(level)/d(frequency)", -0.25),
    ];
    check(&decay, &by_frequency);
    assert!(
        Solver::auto()
            .solve(&decay.with("frequency", 0.1))
            .unwrap()
            .value("peak")
            .unwrap()
            .is_nan()
    );
    let backwards =
        Model::parse("dx/dt = 1; track late = mean(t) from -1;").unwrap().problem((0.0, -3.0));
    check(&backwards, &[("late", -2.0)]);
}

#[test]
fn lorenz_has_his_published_exponent() {
    let lorenz = problem(
        "init x = 1; dx/dt = 10 * (y - x); dy/dt = x * (28 - z) - y; dz/dt = x * y - 8 / 3 * z; track chaos = lyapunov() from 100;",
        3000.0,
    );
    for (target, solver) in Ways::all().with(|solver| solver.max_steps(10_000_000)).sweeps() {
        let exponent = target.solve(&solver, lorenz.clone()).value("chaos").unwrap();
        assert!((exponent - 0.906).abs() < 0.02, "{exponent}");
    }
}

#[test]
fn an_exponent_is_followed_over_any_span_and_beside_sensitivities() {
    let node = problem(
        "param k = 0.5; dx/dt = k * (1 - x); dy/dt = x - 3 * y; track rate = lyapunov() from 50;",
        2000.0,
    );
    check(&node, &[("rate", -0.5), ("d(y)/d(k)", 0.0)]);
}

/// The shift map stretches by 3 in each unit of time, and a cycle that fires neither grows nor shrinks.
#[test]
fn it_goes_through_resets_and_switches() {
    let shift = problem(
        "dx/dt = 0; init x = 0.1234; every 1 from 0.5 { x = 3 * x % 1; } track rate = lyapunov();",
        200.0,
    );
    check(&shift, &[("rate", 3_f64.ln())]);
    let neuron = problem(
        "dv/dt = 2 - v; when v > 1 { v = 0; } track rate = lyapunov();",
        100.0 * LN_2 + 0.3,
    );
    check(&neuron, &[("rate", -0.3 / (100.0 * LN_2 + 0.3))]);
    let switched = problem("dx/dt = if x < 1 { 1 } else { 4 }; track rate = lyapunov();", 2.0);
    check(&switched, &[("rate", LN_2)]);
}

#[test]
fn a_study_reduces_all_of_these() {
    let model =
        Model::parse("param k; dx/dt = k * (2 - t); track top = argmax(x), late = mean(t) from 3;")
            .unwrap();
    let study = Study::new(model.problem((1.0, 5.0)))
        .random("k", Distribution::uniform(1.0, 2.0))
        .draws(10_000);
    for target in all().into_iter().filter(|it| it.single) {
        let statistics = target.statistics(&Solver::auto(), &study);
        for (name, right) in [("top", 2.0), ("late", 4.0)] {
            assert!((statistics.mean(name).unwrap()[0] - right).abs() < 1e-4);
        }
    }
}

#[test]
fn each_mistake_has_one_error_at_its_token() {
    assert_refused(&[
        ("dx/dt = 1; track a = max(x) from @x;", "made of parameters"),
        ("dx/dt = 1; track a = @lyapunov(x);", "`lyapunov()`"),
        ("dx/dt = 1; for i in 0..2 { track @a = max(x); }", "track a[i]"),
        ("dx/dt = 1; track a = max(x), @a = min(x);", "tracked twice"),
        ("dx/dt = 1; track @a[1] = max(x);", "`a[0]` has no value"),
    ]);
    let exponent = problem("dx/dt = -x; track a = lyapunov();", 1.0);
    assert_mentions(
        Solver::auto().until_steady().solve(&exponent).unwrap_err(),
        &["until_steady", "lyapunov"],
    );
}
