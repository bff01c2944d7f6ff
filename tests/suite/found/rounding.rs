//! Runs in which rounding could decide the result. They are right, or they fail.

use picard::{Model, Problem, Solver, Status};

use super::{assert_ends_at, problem};
use crate::backends::{adaptive_on_cpu, cpus};

/// Checks that each run of `problem` that succeeds ends with `name` within this `share` of `right`.
#[track_caller]
fn assert_right_or_failed(problem: &Problem<Model>, name: &str, right: f64, share: f64) {
    for (target, solver) in adaptive_on_cpu() {
        let run = target.attempt(&solver, problem.clone());
        if run.status().is_ok() {
            assert_ends_at(&run, name, right, share);
        }
    }
}

#[test]
fn a_contact_that_yields_by_rounding_alone_fails() {
    let wall = problem("param k; dx/dt = v; init v = 1; dv/dt = -k * max(x - 10, 0);", 15.0);
    for power in 8..37 {
        assert_right_or_failed(&wall.clone().with("k", 10_f64.powi(power)), "v", -1.0, 0.02);
    }
    for k in [1e10, 1e11, 1e12] {
        let run = cpus()[1].attempt(&Solver::auto(), wall.clone().with("k", k));
        assert_eq!(run.status(), Status::Unresolved);
    }
}

#[test]
fn so_does_a_pulse_whose_exponent_has_no_digits() {
    let comb = problem("param k; dx/dt = exp(k * (cos(t - 3) - 1));", 6.0);
    for k in [1e5, 1e6, 3e6, 1e7, 1e13, 1e15, 1e16] {
        let area = (std::f64::consts::TAU / k).sqrt();
        assert_right_or_failed(&comb.clone().with("k", k), "x", area, 0.01);
    }
}

#[test]
fn a_narrow_bump_is_not_lost_in_the_rounding_of_its_guard() {
    let bump =
        problem("param w; dx/dt = min(270 * max(1 - ((t - 0.03) / w)^2, 0)^3, 3) / w;", 0.05);
    // The plateau ends at `u`, and the flanks are the integral of a polynomial.
    let u = (1.0 - 90_f64.cbrt().recip()).sqrt();
    let primitive = |u: f64| u - u.powi(3) + 0.6 * u.powi(5) - u.powi(7) / 7.0;
    let area = 6.0 * u + 540.0 * (primitive(1.0) - primitive(u));
    for (target, solver) in adaptive_on_cpu() {
        for w in if target.single { [1e-4, 3e-5, 1.5e-5] } else { [1e-8, 1e-10, 1e-12] } {
            assert_ends_at(&target.solve(&solver, bump.clone().with("w", w)), "x", area, 1e-4);
        }
    }
    for w in [3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8] {
        assert_right_or_failed(&bump.clone().with("w", w), "x", area, 0.01);
    }
}

#[test]
fn a_substrate_does_not_pass_a_stop_that_rounding_hides() {
    for k in [1e-9, 1e-16, 1e-18, 1e-20, 1e-22, 1e-23] {
        for text in [
            "param k; ds/dt = (1 - s) / (k + 1 - s); output used = s;",
            "param k; init s = 1; ds/dt = -s^2 / (k + s^2); output used = 1 - s;",
        ] {
            assert_right_or_failed(&problem(text, 3.0).with("k", k), "used", 1.0, 1e-4);
        }
    }
}

#[test]
fn nor_is_one_that_lies_between_two_ticks() {
    let shapes = [
        ("sqrt(max(1 - ((t / 0.7 - 0.031) / w)^2, 0))", 0.35 * std::f64::consts::PI),
        ("max(1 - ((t - 0.031) / w)^2, 0)^2", 16.0 / 15.0),
        ("max(1 - ((t - 0.031) / w)^4, 0)", 1.6),
        ("max(1 - abs(t - 0.031) / w, 0)", 1.0),
    ];
    for (shape, area) in shapes {
        let bump = problem(&format!("param w; dx/dt = {shape} / w;"), 0.05);
        for w in picard::logspace(2e-13, 2e-6, 29) {
            assert_right_or_failed(&bump.clone().with("w", w), "x", area, 0.01);
        }
        for (target, solver) in adaptive_on_cpu() {
            assert_ends_at(&target.solve(&solver, bump.clone().with("w", 1e-4)), "x", area, 1e-3);
        }
    }
}

/// The peak is that of the limit cycle, whatever the start. A start 1e-9 off the focus shifts its time a billion times as much.
#[test]
fn the_derivative_of_a_peak_is_not_the_error_of_its_time() {
    let cycle = problem(
        "param seed; init x = 4.225 * (1 + seed); init y = 12.675; track peak = max(x);
         let r = 7.5 * (3 * x - (x / 4.225)^2 * y); dx/dt = 7.5 * (4.225 - x) - r; dy/dt = r;",
        10.0,
    );
    for seed in [1e-3, 1e-6, 1e-9] {
        let run = cpus()[0]
            .attempt(&Solver::auto().sensitivities(["start.y"]), cycle.clone().with("seed", seed));
        if seed < 1e-8 {
            assert_eq!(run.status(), Status::NoDerivative);
        } else {
            assert!(run.value("d(peak)/d(start.y)").unwrap().abs() < 0.2, "{run:?}");
        }
    }
}

#[test]
fn a_flat_topped_bump_is_not_lost_where_its_power_overflows() {
    for (power, area) in [(4, 1.6), (6, 12.0 / 7.0), (10, 20.0 / 11.0)] {
        let text = format!("param w; dx/dt = max(1 - ((t - 0.031) / w)^{power}, 0) / w;");
        for w in picard::logspace(1e-17, 1e-4, 79) {
            assert_right_or_failed(&problem(&text, 0.05).with("w", w), "x", area, 0.01);
        }
    }
}

#[test]
fn a_tracked_result_is_not_blurred_by_the_clock() {
    let shapes = [
        ("integral(max(1 - u^2, 0)^2 / w)", 16.0 / 15.0),
        ("mean(max(1 - abs(u), 0) / w)", 20.0),
        ("integral(if u^2 < 1 { 1 / w } else { 0 })", 2.0),
        ("max(max(1 - u^2, 0))", 1.0),
    ];
    for (shape, right) in shapes {
        let text = format!("param w; let u = (t - 0.031) / w; dx/dt = 1; track a = {shape};");
        let bump = problem(&text, 0.05);
        for w in picard::logspace(2e-13, 2e-4, 37) {
            assert_right_or_failed(&bump.clone().with("w", w), "a", right, 0.01);
        }
        for (target, solver) in adaptive_on_cpu() {
            assert_ends_at(&target.solve(&solver, bump.clone().with("w", 1e-3)), "a", right, 1e-3);
        }
    }
}

/// `scale` sets only the unit of `x`, so all that follows from `x / scale` has a derivative of 0, which is nothing but rounding.
#[test]
fn a_derivative_that_cancels_is_not_followed_down_a_chain() {
    let chain = problem(
        "const N = 12; param scale = 173.6; state x, y[N]; dx/dt = 3.1 * scale / (1 + y[N - 1]) - 7 * x;
         for i in 0..N { dy[i]/dt = 1.3 * ((if i > 0 { y[i - 1] } else { x / scale }) - y[i]); }",
        200.0,
    );
    let level = (0.25 + 3.1 / 7.0_f64).sqrt() - 0.5;
    for solver in [Solver::auto(), Solver::stiff()] {
        let run = cpus()[0].solve(&solver.sensitivities(["scale"]).max_steps(3000), chain.clone());
        assert_ends_at(&run, "d(x)/d(scale)", level, 1e-6);
        assert!(run.value("d(y[11])/d(scale)").unwrap().abs() < 1e-12);
    }
}

#[test]
fn a_decay_that_hardly_counts_in_a_divisor_is_not_followed_to_its_end() {
    let text = "param rest; init x = 1; init y = 1; dx/dt = -10 * x; dy/dt = -rest * y; output share = y / (x + y);";
    let solve = |rest| cpus()[0].solve(&Solver::stiff(), problem(text, 50.0).with("rest", rest));
    let (ignored, needed) = (solve(0.0), solve(10.02));
    assert_ends_at(&ignored, "share", 1.0, 1e-8);
    assert_ends_at(&needed, "share", 1.0 / (1.0 + 1_f64.exp()), 1e-5);
    assert!(ignored.stats().steps * 5 < needed.stats().steps);
}
