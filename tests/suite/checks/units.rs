//! Components that are small in their unit, or that pass through a deep trough.

use std::f64::consts::{PI, SQRT_2};

use picard::{Closure, Problem, Solver, Status, Values, ode};

use crate::systems::{Epidemic, Linear, Quadratic, exponential};
use crate::ways::{Ways, of_closure};

ode! {
    Fading { dc/dt = -c; output order = ln(c); }

    /// The cells fall to `exp(-100)` of their number under the drug, and then grow back.
    Tumour {
        dc/dt = -c;
        dn/dt = n * (1 - n) - 110 * c * n;
    }

    Saturated { ds/dt = -1e-9 * s / (1e-9 + s); }

    Filter {
        dx/dt = (1e-11 * cos(2000 * pi * t) - 1e-5 * x) / 1e-8;
        track peak = max(x);
    }

    Binding {
        let r = 1e6 * a * b - 1e-3 * c;
        da/dt = -r;
        db/dt = -r;
        dc/dt = r;
    }

    /// Target-mediated drug disposition.
    pub Target {
        param on, r0;
        let b = on * l * r - p;
        dl/dt = -0.4 * l + 0.2 * m - b;
        dm/dt = 0.3 * l - 0.2 * m;
        dr/dt = r0 - r - b;
        dp/dt = b - 5 * p;
    }

    /// A ligand, a receptor, their complex and its messenger, in mol/L.
    Signal {
        let r = 1e7 * ligand * receptor - 0.01 * complex;
        dligand/dt = -r;
        dreceptor/dt = -r;
        dcomplex/dt = r;
        dmessenger/dt = 0.5 * complex - 2e-13 * messenger / (1e-12 + messenger);
    }

    /// E5 of Enright, Hull and Lindberg.
    Pyrolysis {
        let f = 7.89e-10 * a - 1.13e9 * b * c;
        let g = 1.1e7 * a * c - 1.13e3 * d;
        da/dt = -7.89e-10 * a - 1.1e7 * a * c;
        db/dt = f;
        dc/dt = f - g;
        dd/dt = g;
    }

    Predators { dx/dt = x * (1 - y); dy/dt = y * (x - 1); }

    Infection {
        let w = (if 100 < t < 200 { 0.1 } else { 1 }) * 2.4e-8 * c * v;
        dc/dt = 1e4 - 0.01 * c - w;
        di/dt = w - 0.7 * i;
        dv/dt = 3000 * i - 23 * v;
    }

    Share { dx/dt = -x; dy/dt = -1.01 * y; dz/dt = y / (x + y); }

    Power { param n; dx/dt = t^n; }

    /// A pitchfork that is passed slowly. The trough is `exp(-1 / (2 pace))`.
    Delayed { param pace; dx/dt = (pace * t - 1) * x - x^3; }

    Washout { param rate; dc/dt = 400 * exp(-((t - 60) / 0.01)^2) - rate * c; }

    Tank { dh/dt = 1 - h^0.2; }
}

#[test]
fn a_femtocoulomb_is_charged() {
    let charge = Quadratic { a: 1e-6, b: -1e9, c: 0.0 };
    Ways::all().expect(Problem::new(charge, [0.0], (0.0, 5e-8)), |it| it.y, 1e-15, 10.0);
}

/// The closed form is `K W(s0 / K exp((s0 - v t) / K))`, which grows an early error tenfold.
#[test]
fn a_nanomolar_substrate_runs_out() {
    let problem = Problem::new(Saturated, [1e-8], (0.0, 20.0));
    Ways::all().expect(problem, |it| it.s, 4.5379332251376e-13, 100.0);
}

#[test]
fn a_tracked_peak_may_be_tiny() {
    let ways = Ways::all().with(|solver| solver.record_from(0.05));
    for ending in ways.solve(Problem::new(Filter, [0.0], (0.0, 0.1))) {
        ending.assert_near(ending.tracked.peak, 1e-3 / (1e6 + 4e6 * PI * PI).sqrt(), 10.0);
    }
}

#[test]
fn nanomolar_binding_settles_where_it_should() {
    let problem = Problem::new(Binding, [1e-9, 2e-9, 0.0], (0.0, 1e6));
    for ending in Ways::all().with(Solver::until_steady).solve(problem) {
        ending.assert(ending.status == Status::Steady, "it should settle");
        ending.assert_near(ending.last.c, (2.0 - SQRT_2) * 1e-9, 10.0);
    }
}

#[test]
fn a_drug_binds_its_target_in_any_unit() {
    for unit in [1.0, 1e9] {
        let (on, r0) = (1e10 / unit, 1e-11 * unit);
        let problem = Problem::new(Target { on, r0 }, [1e-7 * unit, 0.0, r0, 0.0], (0.0, 1.0));
        Ways::all().expect(problem, |it| it.r, 0.00173853439094 * r0, 10.0);
    }
}

#[test]
fn each_species_has_its_own_digits() {
    let right = [4.99991687347e-9, 1.68734711675e-14, 8.31265288325e-14, 2.61592759207e-13];
    for ending in Ways::all().solve(Problem::new(Signal, [5e-9, 1e-13, 0.0, 0.0], (0.0, 100.0))) {
        for (value, right) in ending.last.to_vec().into_iter().zip(right) {
            ending.assert_near(value, right, 10.0);
        }
    }
}

/// By then `b` is 1e-12 of its peak. The rounding of `b = c + d` leaves it three digits in double precision, and in
/// single precision only those of its peak, 1.46e-10.
#[test]
fn pyrolysis_gets_to_its_end() {
    let problem = Problem::new(Pyrolysis, [1.76e-3, 0.0, 0.0, 0.0], (0.0, 1e13));
    for ending in Ways::implicit().in_double().solve(problem) {
        ending.assert((ending.last.b / 8.87e-23 - 1.0).abs() < 5e-3, "b should be 8.87e-23");
    }
    for ending in Ways::implicit().on_cpu().solve(problem) {
        let error = (ending.last.b - 8.87e-23).abs().max((ending.last.c - 8.87e-23).abs());
        ending.assert(error < 1.46e-10 * ending.tolerance, "b and c should be gone");
    }
}

/// The prey falls to 3e-12, three times over.
#[test]
fn prey_come_back_on_time() {
    let problem = Problem::new(Predators, [30.0, 1.0], (0.0, 100.0));
    Ways::all().expect(problem, |it| it.x, 0.522065001, 300.0);
}

#[test]
fn a_seed_starts_an_epidemic() {
    let epidemic = Epidemic { people: 1.0, ..Epidemic::default() };
    let problem = Problem::new(epidemic, [1.0, 1e-10, 0.0], (0.0, 200.0));
    Ways::all().expect(problem, |it| it.R, 0.93946374139, 10.0);
}

#[test]
fn a_virus_rebounds_after_its_treatment() {
    let problem = Problem::new(Infection, [1e6, 0.0, 1.0], (0.0, 2000.0));
    Ways::all().expect(problem, |it| it.v, 1446687.3706, 30.0);
}

#[test]
fn growth_from_under_the_range_of_the_precision_is_a_failure() {
    let delayed = |pace: f64| Problem::new(Delayed { pace }, [0.5], (0.0, 2.0 / pace));
    let seed = |size| Problem::new(Quadratic { a: 0.0, b: 1.0, c: -1.0 }, [size], (0.0, 100.0));
    for ending in Ways::all().on_cpu().attempt(delayed(5e-4)) {
        ending.assert(ending.status == Status::OutOfRange, "1e-434 is out of any range");
    }
    let right = |tolerance| if tolerance > 1e-8 { Status::OutOfRange } else { Status::Finished };
    for ending in Ways::all().attempt(delayed(6e-3)) {
        ending.assert(ending.status == right(ending.tolerance), "3e-37 needs double precision");
    }
    for ending in Ways::all().attempt(seed(1e-34)) {
        ending.assert(ending.status == right(ending.tolerance), "so does 1e-34");
    }
}

/// The closed form is `2 sqrt(pi) exp(50^2 - 100) erfc(49)`.
#[test]
fn an_input_lifts_what_has_washed_out_at_no_cost() {
    let problem = Problem::new(Washout { rate: 1e4 }, [100.0], (0.0, 60.01));
    for ending in Ways::implicit().on_cpu().solve(problem) {
        // In single precision the rounding of the time is 80 tolerances of the input, and the floor eight times that.
        let bound = if ending.tolerance > 1e-8 { 640.0 } else { 10.0 };
        ending.assert_near(ending.last.c, 0.015012362422579247, bound);
        ending.assert(ending.stats.steps < 1000, "it should be quick");
    }
}

#[test]
fn a_ratio_of_two_traces_keeps_its_digits() {
    let right = 100.0 * (2.0 / (1.0 + (-0.6_f64).exp())).ln();
    let problem = Problem::new(Share, [1.0, 1.0, 0.0], (0.0, 60.0));
    Ways::all().on_cpu().expect(problem, |it| it.z, right, 10.0);
}

#[test]
fn a_decay_that_nothing_depends_on_is_not_followed_for_ever() {
    for ending in Ways::implicit().solve(exponential(-1.0, 1.0, (0.0, 1e6))) {
        ending
            .assert(ending.last.y.abs() < 1e-11 && ending.stats.steps < 300, "it should be quick");
    }
}

#[test]
fn a_component_that_rests_in_rounding_does_not_stall_the_run() {
    let spring = Linear { a: -3.0, b: -1.0, c: 1.0, d: 0.0, push: 1.0 };
    for ending in Ways::all().solve(Problem::new(spring, [0.0, 0.0], (0.0, 300.0))) {
        ending.assert_near(ending.last.y, 1.0, 10.0);
        ending.assert(ending.stats.steps < 1000, "it should be quick");
    }
}

#[test]
fn a_component_may_leave_zero_as_any_power() {
    let ways = Ways::all().on_cpu();
    for n in [0.5, 1.0, 7.0, 20.0] {
        ways.expect(Problem::new(Power { n }, [0.0], (0.0, 1.0)), |it| it.x, 1.0 / (n + 1.0), 10.0);
    }
    for start in [0.0, 1e-20] {
        ways.expect(Problem::new(Tank, [start], (0.0, 5.0)), |it| it.h, 0.74572787577, 10.0);
    }
}

#[test]
fn closures_are_free_of_units_too() {
    let saturated = Closure::new(|_, [s]: [f64; 1]| [-1e-9 * s / (1e-9 + s)]);
    for ending in of_closure(Problem::new(saturated, [1e-8], (0.0, 20.0))) {
        ending.assert_near(ending.last[0], 4.5379332251376e-13, 100.0);
    }
    let predators = Closure::new(|_, [x, y]: [f64; 2]| [x * (1.0 - y), y * (x - 1.0)]);
    for ending in of_closure(Problem::new(predators, [30.0, 1.0], (0.0, 100.0))) {
        ending.assert_near(ending.last[0], 0.522065001, 300.0);
    }
}

#[test]
fn sensitivities_have_their_own_digits() {
    let ways = Ways::all().on_cpu().with(|solver| solver.sensitivities(["b", "start.y"]));
    for (target, solver) in ways.sweeps() {
        for (rate, start) in [(-1e9, 1e-12), (-1e-9, 1e12), (-1e-6, 1e-15)] {
            let run = target.solve(&solver, exponential(rate, start, (0.0, -3.0 / rate)));
            let decay = (-3.0_f64).exp();
            for (name, right) in [("b", -3.0 / rate * start * decay), ("start.y", decay)] {
                let seen = run.sensitivity(name).unwrap().last().y;
                assert!((seen / right - 1.0).abs() < 10.0 * target.tolerance(), "{name}: {run:?}");
            }
        }
    }
}

#[test]
fn an_absolute_tolerance_gives_up_what_is_under_it() {
    let problem = exponential(-1.0, 1e-12, (0.0, 10.0));
    let steps = |solver: Solver| solver.solve(&problem).unwrap().stats().steps;
    assert!(2 * steps(Solver::stiff().absolute_tolerance(1e-8)) < steps(Solver::stiff()));
}

#[test]
fn a_seed_that_has_underflowed_is_no_cure() {
    for ending in Ways::all().on_cpu().attempt(Problem::new(Tumour, [1.0, 0.5], (0.0, 300.0))) {
        if ending.tolerance < 1e-6 || ending.status != Status::OutOfRange {
            ending.assert_near(ending.last.n, 1.0, 10.0);
        }
    }
}

#[test]
fn the_logarithm_of_a_deep_decay_has_its_digits() {
    for (target, solver) in Ways::all().sweeps() {
        let run = target.solve(&solver, Problem::new(Fading, [1.0], (0.0, 55.0)));
        crate::backends::assert_close(run.last_output().order, -55.0, 10.0 * target.tolerance());
    }
}
