//! Lags, periodic steady states, and the statements in the body of a `when`.

use picard::{Cpu, Solver, Status, Table};

use super::{assert_refused, assert_status, check, check_in, problem};
use crate::ways::Ways;

#[test]
fn a_dose_that_lags_has_its_own_amount_whatever_the_lag() {
    let (times, amounts) = ([0.0, 1.0, 1.5], [4.0, 2.0, 8.0]);
    let text = "param lag, share = 0.5; table dose; let amount = share * dose(t); dx/dt = -x; at dose + lag { x += amount; }";
    for lag in [0.0_f64, 0.1, 1.0, 2.2] {
        let lagging = problem(text, 4.0)
            .with_table("dose", Table::steps(times, amounts).unwrap())
            .with("lag", lag);
        let level = times
            .iter()
            .zip(amounts)
            .map(|(time, amount)| 0.5 * amount * (time + lag - 4.0).exp())
            .sum();
        let ways = if lag > 2.0 { Ways::all() } else { Ways::all().on_cpu() };
        check_in(
            ways,
            &lagging,
            &[("x", level), ("d(x)/d(lag)", level), ("d(x)/d(share)", 2.0 * level)],
        );
    }
}

#[test]
fn a_body_can_choose_add_and_stop() {
    let titration = problem(
        "dx/dt = 0; dn/dt = 0; dm/dt = 0; init m = 1;
         every 1 from 1 { n += 1; if x < 3 { x += 2; x += 1; } else if x < 4 { x -= 0.5; m *= 2; } else { stop; } for k in 1..3 { m /= k; } }",
        10.0,
    );
    check(&titration, &[("t", 4.0), ("n", 4.0), ("x", 5.5), ("m", 0.125)]);
}

#[test]
fn regular_doses_begin_at_their_steady_state() {
    let text = "param k, interval = 12; dx/dt = -k * x; every interval { x += 100; } periodic interval; track area = integral(x);";
    for k in [0.1_f64, 2e-3] {
        let (kept, regular) = ((-12.0 * k).exp(), problem(text, 18.0).with("k", k));
        let peak = 100.0 / (1.0 - kept);
        let level = peak * (-6.0 * k).exp();
        let by_interval = level * k * (1.0 - kept / (1.0 - kept));
        let values = [
            ("x", level),
            ("area", (100.0 + peak - level) / k),
            ("d(x)/d(interval)", by_interval),
            ("d(x)/d(start.x)", 0.0),
        ];
        check_in(
            if k > 0.01 { Ways::all() } else { Ways::all().on_cpu().in_double() },
            &regular,
            &values,
        );

        let (solution, solver) =
            (Solver::auto().solve(&regular).unwrap(), Solver::auto().samples(4));
        let samples =
            solver.sweep([regular], &Cpu::new()).unwrap().get(0).unwrap().values("x").unwrap();
        assert_eq!(solution.event_values("t").unwrap(), [0.0, 12.0]);
        for (ours, right) in
            [(samples[0], peak), (samples[1], level), (solution.value_at("x", 6.0).unwrap(), level)]
        {
            assert!((ours / right - 1.0).abs() < 1e-6, "{ours} for {right}");
        }
    }
}

#[test]
fn so_does_a_forced_and_stiff_system() {
    let forced = problem("dx/dt = sin(t) - x; dy/dt = 1e6 * (x - y); periodic 2 * pi;", 1.0);
    let level = (1_f64.sin() - 1_f64.cos()) / 2.0;
    check_in(Ways::implicit().on_cpu(), &forced, &[("x", level)]);
}

#[test]
fn a_period_of_zero_is_none_and_what_never_repeats_fails() {
    let adding = problem("param p; dx/dt = 1; periodic p;", 2.0);
    check(&adding.clone().with("p", 0.0), &[("x", 2.0)]);
    assert_status(&adding.clone().with("p", 1.0), Status::NotSteady);
    assert_status(&adding.with("p", -1.0), Status::BadSchedule);
}

#[test]
fn each_mistake_has_one_error_at_its_token() {
    assert_refused(&[
        ("table dose; dx/dt = 0; at 2 * @dose { x += 1; }", "at dose + lag"),
        ("table dose; dx/dt = 0; at dose + @x { x += 1; }", "made of parameters"),
        ("dx/dt = 0; @if x > 1 { x = 0; }", "only in a `when`"),
        ("dx/dt = 1; when x > 1 { if x > 2 { x = 0; } @x = 1; }", "reset twice"),
        ("param k; dx/dt = 1; when x > 1 { @k += 1; }", "only a state"),
        ("dx/dt = 1; periodic 1; periodic @2;", "one `periodic`"),
    ]);
}
