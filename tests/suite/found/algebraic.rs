//! Algebraic equations beside other things.

use picard::{Solver, Status, Table};

use super::{assert_ends_at, problem};
use crate::backends::cpus;

const BINDING: &str =
    "state total, free; 0 = free + 0.1 * free / (4e-4 + free) - total; init free = total;";

#[test]
fn a_ball_rests_on_its_ramp_beside_an_algebraic_equation() {
    let ball = "param k; init y = 1; init total = 0.3; dtotal/dt = -free;
        dx/dt = u; dy/dt = v; du/dt = 0; dv/dt = -9.81 - 0.3 * v * abs(v);
        when y < k * x { let s = (v - k * u) / (1 + k^2); u = u + s * k; v = v - s; }";
    let base = problem(&format!("{BINDING} {ball}"), 3.0);
    for target in cpus() {
        for run in &target
            .sweep(&Solver::auto(), (1..=20).map(|k| base.clone().with("k", 0.05 * f64::from(k))))
        {
            assert_eq!(run.status(), Status::EventsPileUp);
            assert!(run.last_good_value("y").unwrap() > -1e-3);
        }
    }
}

#[test]
fn consistent_values_leave_a_chain_of_empty_states_alone() {
    let text = "state base, h; init h = 0.3; 0 = h + base - 5e-4 / h - 0.3; dbase/dt = 0;
        da/dt = 160; db/dt = 3000 * a; every 0.8 from 0 { base = base + 1; }";
    for target in cpus() {
        let run = target.solve(&Solver::stiff(), problem(text, 2.0));
        assert_ends_at(&run, "b", 960_000.0, 10.0 * target.tolerance());
        assert_ends_at(
            &run,
            "h",
            1e-3 / (2.7 + (2.7_f64 * 2.7 + 2e-3).sqrt()),
            10.0 * target.tolerance(),
        );
    }
}

#[test]
fn a_dose_takes_no_unknown_through_a_faint_pole() {
    let text = "state base, h; init h = 0.04; 0 = h + base - 8e-14 / h - 0.04; dbase/dt = 0; at 1 { base = 1.8; }";
    for target in cpus() {
        assert_ends_at(
            &target.solve(&Solver::auto(), problem(text, 2.0)),
            "h",
            8e-14 / 1.76,
            10.0 * target.tolerance(),
        );
    }
}

#[test]
fn nor_does_a_short_step() {
    let text = "state base, h; init h = 2.4; 0 = h + base - 6.8e-11 / h - 2.4;
        dbase/dt = 40 * exp(-((t - 86.57964) / 0.06124748)^2) - 0.0011 * base;";
    for target in cpus() {
        let run = target.attempt(&Solver::stiff(), problem(text, 120.4));
        assert!(run.last_good_value("h").unwrap() > 0.0 && (run.status().is_ok() || target.single));
    }
}

#[test]
fn a_singular_guess_is_left_without_harm_to_other_unknowns() {
    let tank =
        "state level, flow; init level = 4; dlevel/dt = -flow; 0 = flow * abs(flow) - 9 * level;
        init total = 0.01; dtotal/dt = 0; table unused; dw/dt = unused(t);";
    let table = Table::steps([0.0, 0.5], [1.0, 2.0]).unwrap();
    let problem = problem(&format!("{BINDING} {tank}"), 1.0).with_table("unused", table);
    for target in cpus() {
        let run = target.solve(&Solver::auto(), problem.clone());
        assert_ends_at(&run, "level", 0.25, 100.0 * target.tolerance());
        assert_ends_at(
            &run,
            "free",
            8e-6 / (0.0904 + (0.0904_f64.powi(2) + 1.6e-5).sqrt()),
            100.0 * target.tolerance(),
        );
    }
}

#[test]
fn a_reset_may_reverse_a_flow() {
    let text = "state head, flow; init head = 4; init flow = 1; dhead/dt = -flow; 0 = flow * abs(flow) - head; at 1 { head = -9; }";
    for target in cpus() {
        assert_ends_at(
            &target.solve(&Solver::auto(), problem(text, 3.0)),
            "head",
            -4.0,
            100.0 * target.tolerance(),
        );
    }
}

#[test]
fn a_flow_that_feeds_back_on_its_head_reverses() {
    let explicit = "init level = 0.0098; let head = level - 0.019 * (1 + sin(0.55 * t));
        dlevel/dt = -0.12 * sign(head) * sqrt(abs(head));";
    let implicit = "state level, flow; init level = 0.0098; dlevel/dt = -flow;
        0 = flow * abs(flow) - 0.12^2 * (level - 0.019 * (1 + sin(0.55 * t)));";
    let right = Solver::new()
        .tolerance(1e-11)
        .solve(&problem(explicit, 10.0))
        .unwrap()
        .value("level")
        .unwrap();
    assert_ends_at(
        &cpus()[0].solve(&Solver::auto(), problem(implicit, 10.0)),
        "level",
        right,
        1e-6,
    );
}

#[test]
fn the_time_of_a_dose_has_its_derivative_beside_an_algebraic_equation() {
    let drug = "param when_due = 1; init total = 0; dtotal/dt = 0; dx/dt = -20 * x; dy/dt = 20 * x; at when_due { x = x + 1; }";
    for target in cpus() {
        let run = target.solve(
            &Solver::auto().sensitivities(["when_due"]),
            problem(&format!("{BINDING} {drug}"), 1.1),
        );
        assert_ends_at(&run, "d(y)/d(when_due)", -20.0 * (-2_f64).exp(), 30.0 * target.tolerance());
    }
}
