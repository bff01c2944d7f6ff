//! Equations of a higher order, and masses that depend on the state.

use picard::{Model, Problem, Solver, ode};

use super::{assert_refused, check, check_against, check_in, problem};
use crate::ways::Ways;

ode! {
    DoublePendulum {
        param m = 1;
        (1 + m) * d^2a/dt^2 + m * cos(a - b) * d^2b/dt^2 + m * (db/dt)^2 * sin(a - b) + (1 + m) * sin(a) = 0;
        d2b/dt2 + cos(a - b) * d2a/dt2 - (da/dt)^2 * sin(a - b) = -sin(b);
    }
}

#[test]
fn a_damped_spring_can_be_written_in_any_of_its_forms() {
    // With m = 2, c = 4 and k = 10, x = exp(-t) sin(2 t).
    let (x, v) = (2_f64.sin() / 1_f64.exp(), (2.0 * 2_f64.cos() - 2_f64.sin()) / 1_f64.exp());
    for equation in [
        "d2x/dt2 = -(k * x + c * dx/dt) / m",
        "m * d^2x/dt^2 + c * dx/dt + k * x = 0",
        "-d^2 x/dt^2 * m = k * x + dx/dt * c",
        "let drag = c * dx_dt; d2x/dt2 + drag / m = -k * x / m",
    ] {
        let spring =
            problem(&format!("param m = 2, c = 4, k = 10; {equation}; init dx/dt = 2;"), 1.0);
        assert_eq!(spring.system().states(), ["x", "dx_dt"]);
        check(&spring, &[("x", x), ("dx_dt", v), ("d(x)/d(start.dx_dt)", x / 2.0)]);
    }
}

#[test]
fn blasius_has_his_published_layer() {
    let layer = problem("d3f/ds3 + f * d2f/ds2 / 2 = 0; init d2f/ds2 = 0.332057336215196;", 15.0);
    check(&layer, &[("df_ds", 1.0), ("f", 15.0 - 1.7207876575205)]);
}

#[test]
fn a_double_pendulum_keeps_its_energy_with_every_solver() {
    let energy = |DoublePendulumState { a, da_dt, b, db_dt }| {
        da_dt * da_dt + db_dt * db_dt / 2.0 + da_dt * db_dt * (a - b).cos()
            - 2.0 * a.cos()
            - b.cos()
    };
    let start = DoublePendulumState { a: 1.0, da_dt: 0.0, b: 2.0, db_dt: 0.0 };
    for ending in Ways::all().solve(Problem::new(DoublePendulum::default(), start, (0.0, 10.0))) {
        ending.assert_near(energy(ending.last), energy(start), 30.0);
        ending.assert((ending.last.b - start.b).abs() > 0.1, "it should move");
    }
}

#[test]
fn a_chain_of_links_is_solved_by_elimination() {
    let chain = problem(
        "const N = 5; param g = 1; state a[N];
         for i in 0..N {
             init a[i] = 0.5 + i / 4;
             sum(j in 0..N, (N - max(i, j)) * (cos(a[i] - a[j]) * d2a[j]/dt2 + sin(a[i] - a[j]) * (da[j]/dt)^2)) = -g * (N - i) * sin(a[i]);
         }
         output energy = sum(i in 0..N, sum(j in 0..N, (N - max(i, j)) * cos(a[i] - a[j]) * da[i]/dt * da[j]/dt) / 2 - g * (N - i) * cos(a[i]));",
        3.0,
    );
    let energy = -(0..5).map(|i| f64::from(5 - i) * (0.5 + f64::from(i) / 4.0).cos()).sum::<f64>();
    check(&chain, &[("energy", energy), ("d(energy)/d(g)", energy)]);
}

#[test]
fn a_bubble_of_keller_and_miksis_follows_its_form_that_is_solved_by_hand() {
    let pressure = "param c = 15; init R = 1; let p = R^-4 - 1 - 0.5 * sin(t), rate = -4 * dR_dt / R^5 - 0.5 * cos(t);";
    let written = "(1 - dR/dt / c) * R * d2R/dt2 + 1.5 * (1 - dR/dt / (3 * c)) * (dR/dt)^2 = (1 + dR/dt / c) * p + R / c * rate;";
    let solved = "dR/dt = dR_dt; ddR_dt/dt = ((1 + dR_dt / c) * p + R / c * rate - 1.5 * (1 - dR_dt / (3 * c)) * dR_dt^2) / (R - R * dR_dt / c);";
    let [bubble, twin] =
        [written, solved].map(|equation| problem(&format!("{pressure} {equation}"), 5.0));
    check_against(&bubble, &twin, &["R", "dR_dt", "d(R)/d(c)"]);
}

#[test]
fn a_matrix_whose_diagonal_passes_through_zero_is_still_regular() {
    let turning =
        problem("cos(t) * dx/dt - sin(t) * dy/dt = 1; sin(t) * dx/dt + cos(t) * dy/dt = 0;", 4.0);
    check(&turning, &[("x", 4_f64.sin()), ("y", 4_f64.cos() - 1.0)]);
}

#[test]
fn a_derivative_may_stand_in_another_equation_and_in_a_reset() {
    let cart = problem(
        "d2x/dt2 = 2; (1 + x) * dy/dt = d2x/dt2 + 2 * x; when x > 1 { dx/dt = -dx/dt; }",
        1.5,
    );
    check(&cart, &[("x", 0.25), ("dx_dt", -1.0), ("y", 3.0)]);
    let loaded = problem("state f; 0 = f + 4 * x; d2x/dt2 = f; init x = 1;", 1.0);
    check_in(Ways::implicit().on_cpu(), &loaded, &[("x", 2_f64.cos())]);
}

#[test]
fn a_long_string_keeps_its_loop_and_its_mode() {
    let string = problem(
        "const N = 99; param mass[N] = 4; state u[N];
         for i in 0..N {
             init u[i] = sin(pi * (i + 1) / (N + 1));
             mass[i] * d2u[i]/dt2 = (if i > 0 { u[i - 1] } else { 0 }) - 2 * u[i] + (if i < N - 1 { u[i + 1] } else { 0 });
         }",
        40.0,
    );
    check(&string, &[("u[49]", (40.0 * (std::f64::consts::PI / 200.0).sin()).cos())]);
}

#[test]
fn quotients_of_declared_names_stay_quotients() {
    let text = "param dx2 = 4, dx = 3, dt = 2; let d2u = 8; du/dt = d2u/dx2 + dx/dt;";
    let end = Solver::auto().solve(&Model::parse(text).unwrap().problem((0.0, 1.0))).unwrap();
    assert!((end.value("u").unwrap() - 3.5).abs() < 1e-12);
}

#[test]
fn each_mistake_has_one_error_at_its_token() {
    assert_refused(&[
        ("dx/dt = -@x(t - 17);", "a delay is not supported"),
        ("state x[2]; for i in 0..2 { dx[i]/dt = x[i]@(t - 1); }", "a delay is not supported"),
        ("dx/dt = -@x(t);", "its name alone"),
        ("d2x/dt2 = -dx/dt@^2;", "(dx/dt)^2"),
        ("d2x/dt2 = -x; @dx/dt = 1;", "init dx/dt"),
        ("dx/dt = -x; init @dx/dt = 1;", "of a higher order"),
        ("d2x/dt2 = -x; output a = @d3x/dt3;", "of this order"),
        ("dx/dt = -x; let v = @dx/dt; dy/dt = v;", "name its value with `let`"),
        ("dx/dt + dy/dt = -x; dx/dt - dy/dt = y; output v = @dx/dt;", "by a mass matrix"),
        ("dx/dt = -x; output a = dx/dt@^2;", "(dx/dt)^2"),
        ("dx/dt = 1; const k = @dx/dt;", "only numbers and `const`s"),
        ("dx/dt = -x; when dx/dt @== 0 {}", "equal for no time"),
        ("(@d2x/dt2)^2 = 1;", "linear in the derivatives"),
        ("sin(@d2x/dt2) = 1;", "linear in the derivatives"),
        ("d^2x@/dt = 1;", "/dt^2"),
        ("d2x/dt@^2 = 1;", "`d2x/dt2` or as `d^2x/dt^2`"),
        ("d2x/dt2 + @d2y/dt2 = 1;", "fewer equations than derivatives"),
        ("@0 * d2x/dt2 = 1;", "is 0"),
        ("for i in 0..2 { @d2x[i]/dt2 = 1; }", "state x[N]"),
        (
            "@x * (dx/dt - dy/dt) = 1; x * (dy/dt - dx/dt) = y;",
            "do not determine all their derivatives",
        ),
    ]);
}

#[test]
fn the_habits_of_other_languages_are_translated() {
    assert_refused(&[
        ("dx/dt = -@sgn(x);", "write `sign`"),
        ("dx/dt = @heaviside(t - 1);", "if x > 0"),
        ("dx/dt = @mod(t, 2);", "a % b"),
        ("dx/dt = 1 @if x < 1 else 0;", "if c { a } else { b }"),
        ("dx/dt = if x < 1 @then 1 else 0;", "if c { a } else { b }"),
        ("dx/dt = @|x|;", "abs(x)"),
        ("dx/dt = 1; when x @= 1 { stop; }", "`>=`"),
        ("dx/dt = -x; @x(0) = 1;", "init x ="),
        ("dx/dt = -k * x; @k = 1;", "let k ="),
        ("dx/dt = 1; track a = max(x); output b = 2 * @a;", "once the run has ended"),
    ]);
}

#[test]
fn results_and_events_read_the_derivatives_that_the_equations_determine() {
    // The level is 2 (exp(-t) - exp(-2 t)), which peaks at t = ln 2.
    let drug = problem(
        "param k = 2; dgut/dt = -k * gut; dx/dt = k * gut - x; dnoted/dt = 0; init gut = 1;
         output rise = dx/dt; track fall = min(dx/dt); when dx/dt < 0 { noted = t - dgut/dt; }",
        3.0,
    );
    let rise = 4.0 * (-6_f64).exp() - 2.0 * (-3_f64).exp();
    check(&drug, &[("rise", rise), ("fall", -0.25), ("noted", 2_f64.ln() + 0.5)]);

    // The sum of the two has the frequency sqrt(k / 3), and their difference sqrt(k).
    let pair = problem(
        "param k = 3; 2 * d2x/dt2 + d2y/dt2 + k * x = 0; d2x/dt2 + 2 * d2y/dt2 + k * y = 0;
         init x = 1; init y = 1; output a = d2x/dt2; track most = max(d2y/dt2);",
        4.0,
    );
    check(&pair, &[("a", -4_f64.cos()), ("most", 1.0), ("d(most)/d(k)", 1.0 / 3.0)]);

    let quotient = "fn ratio(dx, dt) = dx/dt; dx/dt = 1; output r = ratio(6, 2);";
    check(&problem(quotient, 1.0), &[("r", 3.0)]);

    let stuck = "param m = 2; state v; m * dv/dt = t - sign(v); output a = dv/dt;";
    for (end, a) in [(0.5, 0.0), (3.0, 1.0)] {
        check_in(Ways::implicit().on_cpu(), &problem(stuck, end), &[("a", a)]);
    }
}
