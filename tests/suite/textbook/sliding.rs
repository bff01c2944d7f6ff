//! Dry friction and relays, which stick and slip by Filippov's rule.

use std::f64::consts::PI;

use picard::{Cpu, Distribution, Experiment, Fit, Problem, Solver, Status, Study, Table, ode};

use super::{assert_status, check, check_in, problem};
use crate::backends::all;
use crate::ways::Ways;

ode! {
    Coulomb {
        param friction = 0.1;
        d2x/dt2 + x = -friction * sign(dx/dt);
    }
}

/// Each half swing loses twice the friction, until the spring cannot overcome that.
#[test]
fn a_spring_comes_to_rest_and_does_not_creep() {
    for ending in Ways::all().solve(Problem::new(Coulomb::default(), [1.05, 0.0], (0.0, 1e6))) {
        ending.assert_near(ending.last.x, -0.05, 200.0);
        ending.assert(ending.last.dx_dt == 0.0 && ending.stats.steps < 300, "it should stick");
    }
    let spring = problem("param f = 0.1; d2x/dt2 + x = -f * sign(dx/dt); init x = 1.05;", 30.0);
    check_in(Ways::all(), &spring, &[("d(x)/d(f)", 10.0), ("d(x)/d(start.x)", -1.0)]);
}

#[test]
fn nor_does_it_creep_by_its_momentum_or_in_other_units() {
    for speed in ["p / m", "0.7 * p", "-(2 - 2 - p * m) / 7"] {
        let text =
            format!("param m = 3; dx/dt = p / m; dp/dt = -x - 0.1 * sign({speed}); init x = 1.05;");
        check(&problem(&text, 1e8), &[("x", -0.05)]);
    }
    let wheel =
        "param r = 0.3; dw/dt = 1 - 2 * sign(r * w - 0.7); output force = sign(r * w - 0.7);";
    check(&problem(wheel, 1e8), &[("w", 0.7 / 0.3), ("force", 0.5)]);
    check(&problem(wheel, 10.0), &[("d(w)/d(r)", -0.7 / 0.09)]);
}

/// It rides on the belt until the spring pulls with the friction, and then swings about that point.
#[test]
fn a_block_on_a_belt_sticks_and_slips() {
    let belt = problem(
        "param f = 0.3; d2x/dt2 = -x + (if dx/dt < 0.5 { f } else { -f }); init dx/dt = 0.5;",
        3.0,
    );
    let by_friction = 1.0 - 2.4_f64.cos();
    check(
        &belt,
        &[
            ("x", 0.3 + 0.5 * 2.4_f64.sin()),
            ("d(x)/d(f)", by_friction),
            ("d(x)/d(start.dx_dt)", 0.0),
        ],
    );
}

#[test]
fn a_force_that_swells_breaks_a_body_loose_with_a_mass_matrix_too() {
    let pulled = problem(
        "param m = 2, f = 1; state v; m * dv/dt = t - f * sign(v); track held = integral(f * sign(v));",
        3.0,
    );
    check_in(Ways::implicit().on_cpu(), &pulled, &[("v", 1.0), ("held", 2.5), ("d(v)/d(f)", -1.0)]);
}

#[test]
fn a_relay_holds_its_level_with_the_duty_that_it_takes() {
    let room = problem(
        "param set = 1; let heat = if T < set { 3 } else { 0 }; dT/dt = heat - T; dn/dt = 0;
         track power = mean(heat) from 5; when T > set { n += 10; } when T >= set { n += 1; }",
        10.0,
    );
    check(&room, &[("T", 1.0), ("power", 1.0), ("n", 1.0), ("d(power)/d(set)", 1.0)]);
}

#[test]
fn it_follows_a_table_for_as_long_as_it_can() {
    let text = "table set; dT/dt = (if T < set(t) { 3 } else { 0 }) - T; init T = 1;";
    let set = Table::linear([0.0, 4.0, 4.1], [1.0, 2.0, 0.1]).unwrap();
    for (end, level) in [(2.0, 1.5), (5.0, 2.0 / 1_f64.exp()), (9.0, 0.1)] {
        check(&problem(text, end).with_table("set", set.clone()), &[("T", level)]);
    }
}

#[test]
fn a_reset_throws_it_off_the_threshold_or_onto_it() {
    let kicked = problem("dv/dt = -sign(v); dx/dt = v; every 3 { v += 1; } at 6.5 { v = 0; }", 8.0);
    check(&kicked, &[("x", 1.375), ("v", 0.0)]);
}

#[test]
fn motion_slides_along_a_curve() {
    let circle = problem(
        "let s = sign(x^2 + y^2 - 1); dx/dt = -y - x * s; dy/dt = x - y * s; init x = 0.5;",
        4.5 * PI,
    );
    check(&circle, &[("x", 0.0), ("y", 1.0)]);
}

#[test]
fn many_contacts_slide_each_on_its_own() {
    let blocks = problem(
        "const N = 40; state x[N]; for i in 0..N { d2x[i]/dt2 = t - (i + 1) / 10 * sign(dx[i]/dt); }",
        3.05,
    );
    check(
        &blocks,
        &[("x[0]", 2.95_f64.powi(3) / 6.0), ("x[19]", 1.05_f64.powi(3) / 6.0), ("x[39]", 0.0)],
    );
}

/// The stack breaks loose from the ground at t = 1, and the top block from the lower one at t = 3.
#[test]
fn two_stacked_blocks_share_their_friction() {
    let stack = "dtop/dt = t - 2 * sign(top - base); dbase/dt = 2 * sign(top - base) - sign(base);";
    check(&problem(stack, 2.0), &[("top", 0.25), ("base", 0.25)]);
    check(&problem(stack, 4.0), &[("top", 2.5), ("base", 2.0)]);
}

/// The pull on the top block tears it off at t = 10, and the others stay where they are.
#[test]
fn a_tall_stack_sticks_and_slips_at_each_of_its_contacts() {
    let stack = |ground: &str, hold: &str, pull: &str| {
        format!(
            "const N = 12; state v[N];
             for i in 0..N {{
                 output f[i] = {hold} * (N - i) * sign(v[i] - if i > 0 {{ v[i - 1] }} else {{ {ground} }});
                 dv[i]/dt = -f[i] + if i < N - 1 {{ f[i + 1] }} else {{ {pull} }};
             }}"
        )
    };
    let pulled = problem(&stack("0", "0.1", "0.01 * t"), 20.0);
    check(&pulled, &[("v[11]", 0.5), ("v[10]", 0.0), ("v[0]", 0.0), ("f[3]", 0.1)]);
    // The ground speeds up. The top block leaves at t = 1, and those under it go with the ground.
    let carried = problem(&stack("t^2 / 2", "(N - i)", "0"), 2.5);
    check(&carried, &[("v[11]", 2.0), ("v[9]", 3.125), ("v[0]", 3.125), ("f[10]", -3.5)]);
}

/// The forces are not determined while all stick, but the motion is.
#[test]
fn redundant_contacts_hold_with_their_sum_and_then_let_go() {
    let pair = "da/dt = 0.1 * t - sign(a) - sign(a - b); db/dt = sign(a - b) - 1.5 * sign(b);";
    let twice =
        "param m = 2; da/dt = 0.1 * t - 0.5 * sign(a) - 1.5 * sign(m * a); db/dt = -sign(b);";
    for text in
        [pair, &format!("{pair} init a = 1; init b = 0.3;"), twice, &format!("{twice} init a = 1;")]
    {
        check(&problem(text, 19.0), &[("a", 0.0), ("b", 0.0)]);
        check(&problem(text, 30.0), &[("a", 5.0), ("b", 0.0)]);
    }
    // Three that are clutched to one another go as one until t = 30.
    let ring = "let ab = sign(a - b), bc = sign(b - c), ac = sign(a - c);
                da/dt = 0.1 * t - ab - ac; db/dt = ab - bc; dc/dt = bc + ac;";
    check(&problem(ring, 25.0), &[("a", 31.25 / 3.0), ("c", 31.25 / 3.0)]);
    check(&problem(ring, 40.0), &[("a", 30.0), ("b", 25.0), ("c", 25.0)]);
}

#[test]
fn what_has_no_unique_motion_is_still_chatter() {
    let product =
        "dx/dt = -sign(x); dy/dt = -sign(y); dz/dt = sign(x) * sign(y); init x = 1; init y = 2;";
    check(&problem(product, 1.5), &[("z", 1.0)]);
    assert_status(&problem(product, 3.0), Status::Chatter);
}

#[test]
fn a_solution_and_its_samples_show_the_sticking() {
    let spring = Problem::new(Coulomb::default(), [1.05, 0.0], (0.0, 20.0));
    let last_swing = |t: f64| if t < 5.0 * PI { 0.1 + 0.15 * t.cos() } else { -0.05 };
    let solution = Solver::auto().solve(&spring).unwrap();
    let runs = Solver::auto().samples(21).sweep([spring], &Cpu::new()).unwrap();
    for t in 13..20 {
        let right = last_swing(t as f64);
        assert!((solution.at(t as f64).unwrap().x - right).abs() < 1e-7);
        assert!((runs.get(0).unwrap().states()[t].x - right).abs() < 1e-7);
    }
}

/// The spring stops at -0.05, where static friction holds it.
#[test]
fn outputs_and_resets_see_the_force_that_holds_a_body() {
    let spring = problem(
        "param f = 0.1; let friction = -f * sign(dx/dt); d2x/dt2 = friction - x; init x = 1.05;
         output force = friction; output speed = abs(dx/dt); dnoted/dt = 0; dforward/dt = 0;
         at 20 { noted = friction; if dx/dt > 0 { forward = 1; } }",
        30.0,
    );
    let held = [("force", -0.05), ("noted", -0.05), ("speed", 0.0), ("forward", 0.0)];
    check_in(Ways::all(), &spring, &held);
    check(&spring, &[("d(force)/d(f)", 10.0), ("d(noted)/d(f)", 10.0)]);
    let solution = Solver::auto().solve(&spring).unwrap();
    for (time, right) in [(1.0, 0.1), (4.0, -0.1), (16.0, -0.05)] {
        assert!((solution.value_at("force", time).unwrap() - right).abs() < 1e-7, "{time}");
    }
}

#[test]
fn outputs_are_blended_along_curves_and_tables_and_in_stacks() {
    let circle = "output s = sign(x^2 + y^2 - 1); dx/dt = -y + x * (0.25 - s); dy/dt = x + y * (0.25 - s); init x = 0.5;";
    check(&problem(circle, 300.0), &[("s", 0.25)]);

    let room =
        "table set; output heat = if T < set(t) { 3 } else { 0 }; dT/dt = heat - T; init T = 1;
                dnoted/dt = 0; at 1 { noted = heat; }";
    let set = Table::linear([0.0, 4.0, 4.1], [1.0, 2.0, 0.1]).unwrap();
    for (end, heat) in [(2.0, 1.75), (5.0, 0.0), (9.0, 0.1)] {
        check(
            &problem(room, end).with_table("set", set.clone()),
            &[("heat", heat), ("noted", 1.5)],
        );
    }

    let stack = "output upper = 2 * sign(top - base); output lower = sign(base); dtop/dt = t - upper; dbase/dt = upper - lower;";
    for (end, upper, lower) in [(0.5, 0.5, 0.5), (2.0, 1.5, 1.0), (4.0, 2.0, 1.0)] {
        check(&problem(stack, end), &[("upper", upper), ("lower", lower)]);
    }
}

#[test]
fn a_study_and_a_fit_see_a_relay_s_duty() {
    let text = "param set = 1, gain = 1; let heat = if T < set { 3 } else { 0 }; dT/dt = heat - T; output power = gain * heat;";
    let study =
        Study::new(problem(text, 10.0)).random("set", Distribution::uniform(1.0, 2.0)).draws(256);
    for target in all() {
        let statistics = target.statistics(&Solver::auto(), &study);
        let [power, level] = ["power", "T"].map(|name| statistics.mean(name).unwrap()[0]);
        assert!((power - 1.5).abs() < 0.1 && (power - level).abs() < 1e-4, "{power}, {level}");
    }
    let measured = Experiment::new(problem(text, 10.0)).observe("power", [5.0], [2.5], 0.01);
    let fitted = Fit::new(Solver::auto())
        .parameter("gain", 0.1..=10.0)
        .joint([measured], &Cpu::new())
        .unwrap();
    assert!((fitted.value("gain").unwrap() - 2.5).abs() < 1e-5, "{fitted}");
    assert!((fitted.standard_error("gain").unwrap() - 0.01).abs() < 1e-5, "{fitted}");
}

#[test]
fn a_function_of_a_static_force_is_that_of_its_value() {
    let text = "output force = 6 * sign(dx/dt); d2x/dt2 = t - force; output size = abs(force), a = d2x/dt2;
                track most = max(force^2); dnoted/dt = 0; when abs(force) > 4 { noted = t; }";
    check(&problem(text, 5.0), &[("size", 5.0), ("most", 25.0), ("noted", 4.0)]);
    // It breaks loose just as a sample is taken.
    check(&problem(text, 6.0), &[("force", 6.0), ("a", 0.0)]);
    let runs = Solver::auto().samples(9).sweep([problem(text, 8.0)], &Cpu::new()).unwrap();
    let forces = runs.get(0).unwrap().values("force").unwrap();
    assert!(
        (0..).zip(&forces).all(|(t, force)| (force - f64::from(t.min(6))).abs() < 1e-7),
        "{forces:?}"
    );

    let relay = "let volts = if T < 1 { 3 } else { 0 }; dT/dt = volts - T; track power = mean(volts^2) from 5;";
    check(&problem(relay, 10.0), &[("power", 3.0)]);
}

#[test]
fn friction_may_be_written_as_a_quotient() {
    check(&problem("d2x/dt2 = 1 - 2 * (dx/dt) / abs(dx/dt); init dx/dt = 3;", 9.0), &[("x", 4.5)]);
}

#[test]
fn the_forces_in_a_loop_of_contacts_balance_within_their_limits() {
    let text = "let first = 3 * sign(u), second = 2 * sign(v), between = sign(v - u);
                du/dt = t - first + between; dv/dt = -second - between;
                output on_u = first - between, on_v = second + between, excess = max(abs(first) - 3, 0) + max(abs(between) - 1, 0);";
    for end in [0.5, 2.0, 3.8] {
        check(&problem(text, end), &[("on_u", end), ("on_v", 0.0), ("excess", 0.0)]);
    }
}

/// The top block sticks to the base at t = 1. That takes its drag off the base, which breaks loose at once.
#[test]
fn a_contact_that_another_tears_loose_moves_with_its_time() {
    let text = "param start = 2, hold = 0.7; let drag = 2 * sign(top - base);
                dtop/dt = -drag; dbase/dt = drag - 1.5 - hold * sign(base); init top = start;";
    check_in(
        Ways::all(),
        &problem(&format!("{text} output force = drag;"), 3.0),
        &[("top", -0.8), ("force", 0.4)],
    );
    // From t = start / 2 on, both speed up by (hold - 1.5) / 2.
    check(
        &problem(text, 3.0),
        &[("base", -0.8), ("d(base)/d(start)", 0.2), ("d(base)/d(hold)", 1.0)],
    );
}
