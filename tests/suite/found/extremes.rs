//! Tracked values, their derivatives, and steady states.

use picard::Status;

use super::{assert_ends_at, in_double, problem};
use crate::backends::{adaptive_on_cpu, assert_close, cpus};

#[test]
fn an_extreme_of_zero_at_a_kink_moves_with_the_kink() {
    let base =
        problem("param k; init x = 0.00081; dx/dt = k; track gap = min(abs(x - 0.0018));", 0.528);
    for (target, solver) in adaptive_on_cpu() {
        let problems = (0..100).map(|k| base.clone().with("k", 0.005 * 1.05_f64.powi(k)));
        for run in &target.sweep(&solver.sensitivities(["k"]), problems) {
            assert_close(run.value("d(gap)/d(k)").unwrap(), 0.0, target.tolerance());
        }
    }
}

#[test]
fn an_extreme_does_not_move_with_a_threshold_that_only_coincides() {
    let text = "param level = 1; init x = 1; dx/dt = v; dv/dt = -x; when x < level {}
        dy/dt = -y; at 0 { y = 2; } track top = max(y);";
    for (target, solver) in in_double() {
        let run = target.attempt(&solver.sensitivities(["level"]), problem(text, 1.0));
        assert!(
            run.status() == Status::NoDerivative || run.value("d(top)/d(level)").unwrap() == 0.0
        );
    }
}

#[test]
fn the_extreme_of_a_plateau_has_the_derivative_of_the_plateau() {
    let text = "param k = 0.0014; init x = 0.002; init s = 1; let r = k * x * s / (1e-7 + s);
        dx/dt = r; ds/dt = -r; track top = max(x);";
    for target in cpus() {
        let run = target
            .solve(&picard::Solver::auto().samples(11).sensitivities(["k"]), problem(text, 5000.0));
        assert_close(0.0014 * run.value("d(top)/d(k)").unwrap(), 0.0, 100.0 * target.tolerance());
    }
}

#[test]
fn a_tracked_logarithm_follows_its_decay() {
    let problem = problem(
        "init x = 1; dx/dt = -x; track low = min(ln(x)); track area = integral(ln(x));",
        100.0,
    );
    for (target, solver) in in_double() {
        for solver in [solver.clone(), solver.until_steady()] {
            let run = target.solve(&solver, problem.clone());
            assert_ends_at(&run, "low", -100.0, 1e-7);
            assert_ends_at(&run, "area", -5000.0, 1e-7);
        }
    }
}

#[test]
fn a_tank_is_not_steady_just_before_it_is_empty() {
    let base = problem("param k; init h = 1; dh/dt = -k * sqrt(h); when h <= 0 { stop; }", 100.0);
    for (target, solver) in adaptive_on_cpu() {
        let problems = (1..=20).map(|k| base.clone().with("k", 0.04 * f64::from(k)));
        for run in &target.sweep(&solver.until_steady(), problems) {
            assert_eq!(run.status(), Status::Stopped);
            assert_ends_at(&run, "t", 2.0 / run.value("k").unwrap(), target.tolerance().sqrt());
        }
    }
}

#[test]
fn the_logarithm_of_what_is_out_of_range_is_no_result() {
    for (target, solver) in adaptive_on_cpu() {
        let run =
            target.attempt(&solver, problem("init x = 1; dx/dt = -x; output y = ln(x);", 100.0));
        if target.single {
            assert_eq!(run.status(), Status::OutOfRange);
        } else {
            assert_ends_at(&run, "y", -100.0, 1e-7);
        }
        let share = "init x = 1; dx/dt = -x; dw/dt = x; output y = w / (x + w) + sqrt(x);";
        assert_ends_at(&target.solve(&solver, problem(share, 100.0)), "y", 1.0, target.tolerance());
    }
}

#[test]
fn a_fast_reaction_that_is_over_hides_no_slow_decay() {
    let text = "init x = 1; init s = 1; dx/dt = 1e8 * x * s - 0.4 * x; ds/dt = -1e8 * x * s;";
    for (target, solver) in adaptive_on_cpu() {
        let status =
            target.attempt(&solver.until_steady().max_steps(2000), problem(text, 0.5)).status();
        assert!(!status.is_ok(), "{status:?}");
    }
}

#[test]
fn the_effect_of_a_drug_that_has_washed_out_is_zero() {
    let text = "param k, n = 1.5; init g = 1; dg/dt = -3 * k * g; dc/dt = k * (3 * g - c); output effect = c^n / (0.3^n + c^n);";
    let problems = [1.0, 3.0, 10.0, 30.0].map(|k| problem(text, 100.0).with("k", k));
    for (target, solver) in adaptive_on_cpu() {
        let solver = solver.samples(11);
        let alone =
            problems.iter().map(|problem| solver.solve(problem).unwrap().values("effect").unwrap());
        let runs = target.sweep(&solver, problems.clone());
        for effects in runs.iter().map(|run| run.values("effect").unwrap()).chain(alone) {
            assert!(effects[3..].iter().all(|effect| (0.0..1e-12).contains(effect)), "{effects:?}");
        }
    }
}

#[test]
fn a_run_does_not_settle_between_the_windows_of_a_condition() {
    let base = problem("param w; dx/dt = if sin(w * t) > 0.99 { 1 } else { 0 };", 10.0);
    for (target, solver) in in_double() {
        let problems =
            (1..=40).map(|k| base.clone().with("w", std::f64::consts::TAU * f64::from(k) / 10.0));
        for run in &target.sweep(&solver.until_steady(), problems) {
            let share = 0.99_f64.acos() / std::f64::consts::PI;
            assert_close(run.last_good_value("x").unwrap(), 10.0 * share, 1e-6);
        }
    }
}

#[test]
fn an_extreme_at_the_end_does_not_move_with_a_timer_there() {
    let text = "param period = 2; dx/dt = 3; dy/dt = if t % period < 0.1 { 1 } else { 0 }; track top = max(x);";
    for (target, solver) in adaptive_on_cpu() {
        let run = target.solve(&solver.sensitivities(["period"]), problem(text, 2.0));
        assert_close(run.value("d(top)/d(period)").unwrap(), 0.0, target.tolerance());
    }
}

#[test]
fn a_run_is_not_steady_before_a_timer_at_the_end_of_its_span() {
    let text = "param rate; init x = 800; init y = 8; dx/dt = -rate * x; dy/dt = -0.2025 * y * x; every 1 {}";
    let base = problem(text, 5.0);
    for (target, solver) in adaptive_on_cpu() {
        let problems = (16..48).map(|k| base.clone().with("rate", f64::from(k) / 2.0));
        for run in &target.sweep(&solver.samples(11).until_steady(), problems) {
            assert_eq!(run.event_values("t").unwrap().len(), 6);
        }
    }
}

#[test]
fn nor_where_a_forced_flow_reverses() {
    let text =
        "state x, z; init x = 0.1; dx/dt = -z; 0 = z * abs(z) - 1.4^2 * (x - 0.3 * (1 + sin(t)));
        track w = integral(0.1 * x^2.7 / 0.1^2.7);";
    for target in cpus() {
        let solver = picard::Solver::auto().samples(9).until_steady();
        assert_ne!(target.attempt(&solver, problem(text, 10.0)).status(), Status::Steady);
    }
}
