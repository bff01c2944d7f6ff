//! Troughs, tails, hidden modes and crossings.

use std::f64::consts::{PI, SQRT_2};

use picard::{Solver, Status, Table};

use super::{assert_ends_at, in_double, problem};
use crate::backends::{adaptive_on_cpu, assert_close, cpus, singles, solvers};

#[test]
fn a_population_that_is_only_half_way_back_from_a_trough_has_its_digits() {
    let text = "init x = 1; dx/dt = x * (2.6 - 119 * y); init y = 1; dy/dt = -2.3 * y;";
    let right = (26.0 - 119.0 / 2.3 * (1.0 - (-23_f64).exp())).exp();
    for (target, solver) in in_double() {
        assert_ends_at(&target.solve(&solver, problem(text, 10.0)), "x", right, 1e-5);
    }
}

#[test]
fn a_trough_out_of_range_is_noticed_also_if_growth_has_ended_again() {
    let growth = "init x = 1; dx/dt = x * (if 100 < t < 200 { 1.5 } else { -1.5 });";
    for other in ["", "state z; 0 = z - 1;"] {
        for target in cpus() {
            let run =
                target.attempt(&Solver::stiff(), problem(&format!("{growth} {other}"), 201.0));
            if target.single {
                assert_eq!(run.status(), Status::OutOfRange);
            } else {
                assert_ends_at(&run, "x", (-1.5_f64).exp(), 1e-5);
            }
        }
    }
}

#[test]
fn a_dose_at_the_end_is_no_return_from_a_trough() {
    let text = "init x = 100; dx/dt = -250 * x; every 3 from 7 { x = x + 600; }";
    for target in cpus() {
        assert_ends_at(
            &target.solve(&Solver::auto(), problem(text, 10.0)),
            "x",
            600.0,
            target.tolerance(),
        );
    }
}

#[test]
fn a_series_with_gaps_forecasts_no_size_from_beyond_its_radius() {
    let base = problem("param w, k; dx/dt = 1 / w; dy/dt = (1 - t) / (1 + x^4) - k * y;", 1.0);
    let right = |w: f64| w * PI / (2.0 * SQRT_2) - w * w * PI / 4.0;
    for (target, solver) in in_double() {
        let problems =
            (1..=30).map(|k| base.clone().with("k", 1e-12).with("w", 1e-4 * f64::from(k)));
        for run in &target.sweep(&solver, problems) {
            assert_ends_at(&run, "y", right(run.value("w").unwrap()), 1e-6);
        }
    }
}

#[test]
fn a_series_does_not_crawl_through_the_far_tail_of_a_sigmoid() {
    let text = "let input = 1 / (1 + exp(-(t - 50) / 0.05)); dx/dt = input; dy/dt = input - y;";
    for target in cpus() {
        for solver in [Solver::series(), Solver::auto()] {
            let run = target.solve(&solver.max_steps(5000), problem(text, 100.0));
            assert_ends_at(&run, "x", 50.0, 10.0 * target.tolerance());
        }
    }
}

#[test]
fn an_orbit_hides_no_faster_mode_that_grows() {
    let text = "init x = 20; init v = 9; let r = hypot(x, y); dx/dt = u; dy/dt = v; du/dt = -2000 * x / r^3; dv/dt = -2000 * y / r^3;
        init a = 1; init b = 1; let flux = 80 * ((1 + 0.3 * t) * a - a^2 * b); da/dt = 80 * (1 - a) - flux; db/dt = flux;
        track top = max(a);";
    for target in cpus() {
        let top = target.solve(&Solver::stiff(), problem(text, 10.0)).value("top").unwrap();
        assert!((5.5..7.0).contains(&top), "the Brusselator reaches {top}");
    }
}

#[test]
fn a_barrier_ahead_moves_no_knot_of_a_stiff_run() {
    let text = "table rate; init x = -0.78; init v = 42.607584149979; init sum = 8.3; let q = x / 0.0029;
        dx/dt = v; dv/dt = 176000 * q * exp(-q^2); dsum/dt = 5000 * rate(x); dz/dt = 33864507.88240307 * (1 - z);";
    let table = Table::linear([0.0, 0.06492, 0.07988, 0.612], [0.9982, 0.3442, 0.0, 0.0]).unwrap();
    let base = problem(text, 0.02347).with_table("rate", table);
    for solver in [Solver::stiff(), Solver::auto()] {
        // Each start that is further back adds its time on the level part of the table.
        let problems = (0..100).map(|k| base.clone().with("start.x", -0.78 - 0.001 * f64::from(k)));
        for run in &cpus()[0].sweep(&solver.samples(11), problems) {
            let delay = (-0.78 - run.value("start.x").unwrap()) / 42.607584149979;
            assert_ends_at(&run, "sum", 105.183371888 + 4991.0 * delay, 1e-6);
        }
    }
}

/// The speed swings by 6e-4 at the end, and each piece of it has a closed form.
#[test]
fn hundreds_of_ever_closer_crossings_keep_their_phase() {
    let text = "init v = -0.12; dx/dt = v; dv/dt = -0.68 * sign(x - 0.0024) - 10 * v;";
    for solver in solvers() {
        assert_close(
            cpus()[0].solve(&solver, problem(text, 1.8)).value("v").unwrap(),
            1.458092e-5,
            6e-6,
        );
    }
}

#[test]
fn a_threshold_elsewhere_hides_no_return_from_a_trough() {
    let text = "init x = 1; dx/dt = x * (t - 12); dn/dt = 0; every 0.05 { n = n + 1; }";
    for (target, solver) in in_double() {
        assert_ends_at(&target.solve(&solver, problem(text, 24.0)), "x", 1.0, 1e-5);
    }
}

/// The widths go from a thousand ticks and more of the clock to far under one.
#[test]
fn a_late_and_narrow_pulse_is_right_or_fails() {
    for shape in [
        "exp(-u^2) / sqrt(pi)",
        "2 / pi / (1 + u^2)^2",
        "0.5 / cosh(u)^2",
        "(tanh(u + 2) - tanh(u - 2)) / 8",
    ] {
        let text = format!("param centre, w; let u = (t - centre) / w; dy/dt = ({shape}) / w;");
        let base = problem(&text, 7200.0);
        for (target, solver) in adaptive_on_cpu() {
            let (widest, bound) = if target.single { (10.0, 2e-3) } else { (1e-5, 1e-5) };
            let pulse = |k: u32| {
                let centre = 900.0 + 6000.0 * (f64::from(k) * 0.618).fract();
                let width = widest * 0.1_f64.powf(f64::from(k) / 20.0);
                base.clone().with("centre", centre).with("w", width)
            };
            for (k, run) in target.sweep(&solver, (0..180).map(pulse)).iter().enumerate() {
                if k < 15 || run.status().is_ok() {
                    assert_ends_at(&run, "y", 1.0, bound);
                }
            }
        }
    }
}

#[test]
fn a_series_in_single_precision_loses_nothing_to_the_rounding_of_the_time() {
    let run = cpus()[1].solve(&Solver::auto(), problem("dy/dt = cos(t);", 7200.0));
    assert_ends_at(&run, "y", 7200_f64.sin(), 1e-3);
}

#[test]
fn a_substrate_never_passes_zero_however_small_its_half_saturation() {
    for uptake in ["s / (k + s)", "x * s / (1 + s / k) / k", "s / (k * x + s)"] {
        let base = problem(
            &format!("param k; init s = 1; init x = 1; dx/dt = 0; ds/dt = -{uptake};"),
            2.0,
        );
        for (target, solver) in adaptive_on_cpu() {
            let problems = (3..30).map(|power| base.clone().with("k", 0.1_f64.powi(power)));
            for run in &target.sweep(&solver.max_steps(5000), problems) {
                assert!(!run.status().is_ok() || run.value("s").unwrap().abs() < 1e-5, "{run:?}");
            }
        }
    }
}

#[test]
fn a_term_that_underflows_in_a_track_or_a_guard_fails_its_run() {
    let start = "param a = 1.2e-10, b = 9.2e-10, n = 4; dx/dt = 5.8e-10; let w = a * x^n / b^n;";
    let at_end = 1.2e-10 * (5.8e-10 * 0.25 / 9.2e-10_f64).powi(4);
    for (rest, right) in [
        ("track y = mean(w);", at_end / 5.0),
        ("track y = max(w);", at_end),
        ("dy/dt = 0; when w > 1e-14 { y = 1; }", 1.0),
    ] {
        for target in singles().chain(cpus().into_iter().take(1)) {
            let run = target.attempt(&Solver::auto(), problem(&format!("{start} {rest}"), 0.25));
            if !target.single || run.status() != Status::OutOfRange {
                assert_ends_at(&run, "y", right, 1e-4);
            }
        }
    }
}

/// The areas of the combs are asymptotic series in `1 / k`, and that of `exp(-u^16)` is `2 Gamma(17 / 16)`.
#[test]
fn pulses_that_are_no_parabolas_have_their_areas() {
    let comb = |k: f64| 32.0 * (PI / k).sqrt() * (1.0 + 0.25 / k + 9.0 / (32.0 * k * k));
    let log_normal = 1.0 + 50.0 * (0.02 * PI).sqrt() * 0.005_f64.exp();
    let late = "let u = (t - 73.3) / 0.02;";
    for (text, end, right) in [
        ("dy/dt = exp(-1000 * sin(t - 1)^2);".to_owned(), 32.0 * PI, comb(1e3)),
        ("dy/dt = exp(-2e5 * sin(t - 1)^2);".to_owned(), 32.0 * PI, comb(2e5)),
        (
            "dy/dt = exp(-100 * abs(sin(t - 1)));".to_owned(),
            10.0 * PI,
            20.0 * (1e-2 + 1e-6 + 9e-10),
        ),
        (format!("{late} dy/dt = max(0, 1 - u^2)^3 / 0.02;"), 100.0, 32.0 / 35.0),
        (format!("{late} init y = 1; dy/dt = max(0, 1 - u^2)^3 / 0.02;"), 100.0, 67.0 / 35.0),
        (format!("{late} init y = 1; dy/dt = exp(-abs(u)) / 0.02;"), 100.0, 3.0),
        (format!("{late} init y = 1; dy/dt = exp(-hypot(u, 1e-4)) / 0.02;"), 100.0, 3.0),
        (format!("{late} init y = 1; dy/dt = exp(-sqrt(u^2 + 1e-8)) / 0.02;"), 100.0, 3.0),
        (format!("{late} dy/dt = exp(-u^16) / 0.02;"), 100.0, 1.935160135199),
        ("dy/dt = sqrt(max(0, 0.04 - (t - 33)^2));".to_owned(), 100.0, 0.02 * PI),
        ("dx/dt = 0; track y = integral(max(0, 1 - (t - 40)^2)^2);".to_owned(), 100.0, 16.0 / 15.0),
        ("init y = 1; dy/dt = exp(-ln(max(t, 1) / 50)^2 / 0.02);".to_owned(), 1e6, log_normal),
        ("init y = 1; dy/dt = exp(-ln((t + 1e-9) / 50)^2 / 0.02);".to_owned(), 1e6, log_normal),
        (
            "dx/dt = y; init y = 1; dy/dt = -1.875 * y * max(0, 1 - 25 * (x - 33)^2);".to_owned(),
            100.0,
            0.5,
        ),
        ("dy/dt = if (t - 173)^2 < 0.01 { 1 } else { 0 };".to_owned(), 240.0, 0.2),
    ] {
        for (target, solver) in adaptive_on_cpu() {
            let run = target.attempt(&solver, problem(&text, end));
            println!("{text} by {solver:?}");
            if !target.single || run.status().is_ok() {
                assert_ends_at(&run, "y", right, if target.single { 2e-3 } else { 1e-6 });
            }
        }
    }
}

#[test]
fn nothing_fills_past_its_top() {
    for (target, solver) in adaptive_on_cpu() {
        let base = problem("param k; ds/dt = (1 - s) / (k + (1 - s));", 10.0);
        let problems = (3..20).map(|power| base.clone().with("k", 0.1_f64.powi(power)));
        for run in target
            .sweep(&solver.max_steps(5000), problems)
            .iter()
            .filter(|run| run.status().is_ok())
        {
            assert_ends_at(&run, "s", 1.0, 1e-5);
        }
    }
}

#[test]
fn the_noise_of_a_stiff_spring_is_no_licence_to_damp_it() {
    let wall = problem("param k; dx/dt = v; init v = 1; dv/dt = -k * max(x - 10, 0);", 30.0);
    for (target, solver) in adaptive_on_cpu() {
        for k in (5..26).map(|power| 10_f64.powi(power)) {
            // The wall yields by `1 / sqrt(k)`, of which the rounding of `x` is this share.
            let blur = 10.0 * k.sqrt() * if target.single { 1.2e-7 } else { 2.2e-16 };
            if blur < 0.002 {
                let run = target.solve(&solver, wall.clone().with("k", k));
                // A quarter of the factor by which the floor may exceed the noise.
                let noise = blur * if target.single { 2.0 } else { 8.0 };
                assert_ends_at(&run, "v", -1.0, noise.max(100.0 * target.tolerance()));
            }
        }
    }
}

#[test]
fn the_root_of_a_square_is_a_kink() {
    let area = problem("init x = -0.37; dx/dt = 1; dy/dt = sqrt(x^2);", 1.0);
    for (target, solver) in in_double() {
        assert_ends_at(
            &target.solve(&solver, area.clone()),
            "y",
            (0.37 * 0.37 + 0.63 * 0.63) / 2.0,
            1e-12,
        );
    }
}

#[test]
fn radau_does_not_leap_a_pole_at_which_another_method_has_given_up() {
    for power in 1..4 {
        let text =
            format!("param c, k = 0; dy/dt = k * abs(t - 9) + 1 / (t^2 - c)^{power} + cos(t);");
        let base = problem(&text, 2.0);
        for (target, solver) in adaptive_on_cpu() {
            let places = || (10..30).map(|k| f64::from(k) / 10.0);
            let runs = target.sweep(&solver, places().map(|c| base.clone().with("c", c)));
            for (c, run) in places().zip(&runs) {
                assert!(
                    !run.status().is_ok() && (run.end_time() - c.sqrt()).abs() < 1e-3,
                    "{run:?}"
                );
            }
        }
    }
}

#[test]
fn equality_decides_a_tie_at_the_end_of_the_span() {
    for (sign, missing) in [(">=", 0), (">", 1)] {
        let text = format!("param period; dc/dt = 1; when c {sign} period {{ c = 0; }}");
        for (target, solver) in adaptive_on_cpu() {
            for (period, count) in [(0.25, 4), (0.1, 3), (0.1, 10), (0.7, 1), (24.0, 7), (1e-3, 50)]
            {
                let clock = problem(&text, period * count as f64).with("period", period);
                let fired = target.solve(&solver, clock).event_values("t").unwrap().len();
                assert_eq!(fired, count - missing, "{text} with {period} by {solver:?}");
            }
        }
    }
}

#[test]
fn a_pulse_is_felt_where_a_crossing_cuts_the_step_on_its_top() {
    // The seed and its food only decide where the steps end.
    let text = "dx/dt = v; init x = -0.1; init v = 0.00097; let q = x / unit;
        dv/dt = -(spring * q) - kick * sin(pace * t)^100 - ratchet * floor(3 * q + 0.4);
        dfood/dt = 0; init food = 1.1; dseed/dt = rate * food * seed / 9; init seed = 3.3e-12;
        param unit = 0.1257256, spring = 3.8979455005575e-6, kick = 2.5e-6, pace = 0.0064, ratchet = 1.4e-7, rate = 0.0096062108262108;";
    for (target, solver) in in_double() {
        assert_ends_at(&target.solve(&solver, problem(text, 4592.0)), "x", 0.177_051_551_7, 1e-6);
    }
}

#[test]
fn a_kink_that_has_been_rested_on_is_not_forgotten() {
    let text = "table inflow; dx/dt = 0.06 * inflow(t) - 0.42 * sqrt(max(x, 0)); init x = 0.3; dy/dt = -190; init y = 8;";
    let inflow =
        picard::Table::linear([0.0, 0.2, 3.0, 4.0, 5.0, 7.0], [0.0, 0.0, 0.0, 2.0, 0.2, 3.0])
            .unwrap();
    for (target, solver) in adaptive_on_cpu() {
        let run = target.solve(&solver, problem(text, 10.0).with_table("inflow", inflow.clone()));
        assert_ends_at(&run, "x", 0.161_394_028, 100.0 * target.tolerance());
    }
}

#[test]
fn two_narrow_dips_between_points_of_the_grid_are_both_found() {
    // The integrand is under 3 from `u^2 = 1 + r` to `1 - r`.
    let r = (3.0_f64 / 92.0).sqrt();
    let missing = |u: f64| 3.0 * u - 92.0 * (u - 2.0 / 3.0 * u.powi(3) + u.powi(5) / 5.0);
    let dip = 0.026 * (missing((1.0 + r).sqrt()) - missing((1.0 - r).sqrt()));
    for (target, solver) in in_double() {
        for (end, dips) in [(2.5, 1.0), (5.0, 2.0), (7.3, 2.0)] {
            let run = target.solve(
                &solver,
                problem("dx/dt = min(92 * (1 - ((t - 2.5) / 0.026)^2)^2, 3);", end),
            );
            assert_ends_at(&run, "x", 3.0 * end - dips * dip, 1e-6);
        }
    }
}

#[test]
fn a_narrow_bump_is_clipped() {
    // The bump is over 3 up to `u = edge`.
    let (edge, area) = ((1.0 - 90_f64.cbrt().recip()).sqrt(), |u: f64| {
        u - u.powi(3) + 0.6 * u.powi(5) - u.powi(7) / 7.0
    });
    let base =
        problem("param w; dx/dt = min(270 * max(1 - ((t - 0.03) / w)^2, 0)^3, 3) / w;", 0.05);
    for (target, solver) in in_double() {
        for run in &target
            .sweep(&solver, picard::logspace(1e-6, 1e-2, 30).map(|w| base.clone().with("w", w)))
        {
            assert_ends_at(&run, "x", 2.0 * (3.0 * edge + 270.0 * (area(1.0) - area(edge))), 1e-6);
        }
    }
}
