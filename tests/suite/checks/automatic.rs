//! `auto()` solves what a fixed choice solves, in comparable steps.

use picard::{Problem, Solver, Status, logspace, ode};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::units::Target;
use crate::backends::{assert_mentions, cpus};
use crate::systems::orbit;
use crate::ways::Ways;

ode! {
    Response {
        param ka = 3, k = 2, n = 1.5;
        dg/dt = -ka * g;
        dc/dt = ka * g - k * c;
        dr/dt = 0.5 * (1 - r - 0.8 * c^n / (3^n + c^n));
        every 24 from 0 { g = g + 9; }
    }

    TrackedTarget {
        let b = 10 * l * r - p;
        dl/dt = -0.4 * l + 0.2 * m - b;
        dm/dt = 0.3 * l - 0.2 * m;
        dr/dt = 0.01 - r - b;
        dp/dt = b - 5 * p;
        track least = min(r / 0.01);
    }

    Exchange {
        param b;
        dx/dt = b * (y - 2 * x);
        dy/dt = b * (2 * x - y);
        track area = integral(x);
    }

    Controlled {
        state x, v, force, summed;
        dx/dt = v;
        dv/dt = force - x - 0.5 * v;
        dforce/dt = 0;
        dsummed/dt = 0;
        every 0.1 { summed = summed + 0.1 * (1 - x); force = 2 * (1 - x) + summed - v; }
    }

    /// The Keller-Miksis equation, for a bubble of 10 µm in water under 1.5 bar of sound.
    Bubble {
        param frequency;
        const rest = 1e-5, sound = 1497.3, density = 997.1, viscosity = 8.902e-4, tension = 0.072, vapour = 3166.8;
        let w = 2 * pi * frequency;
        let gas = (1e5 - vapour + 2 * tension / rest) * (rest / r)^4.2;
        let p = gas + vapour - (2 * tension + 4 * viscosity * u) / r - 1e5 - 1.5e5 * sin(w * t);
        let rate = (2 * tension + 4 * viscosity * u) * u / r^2 - 4.2 * gas * u / r - 1.5e5 * w * cos(w * t);
        dr/dt = u;
        du/dt = (((1 + u / sound) * p + r * rate / sound) / density - 1.5 * (1 - u / (3 * sound)) * u^2)
            / ((1 - u / sound) * r + 4 * viscosity / (density * sound));
    }
}

fn patient(system: Response) -> Problem<Response> {
    Problem::new(system, [0.0, 0.0, 1.0], (0.0, 167.0))
}

#[test]
fn a_power_of_a_trace_does_not_stop_a_course_of_doses() {
    Ways::all().expect(patient(Response::default()), |it| it.r, 0.9999955772779, 10.0);
    let mut random = StdRng::seed_from_u64(1);
    let mut draw = |low: f64, high: f64| random.random_range(low..high);
    let patients =
        Vec::from_iter((0..200).map(|_| {
            patient(Response { ka: draw(0.5, 6.0), k: draw(0.05, 3.0), n: draw(0.5, 4.0) })
        }));
    for (target, solver) in Ways::auto().sweeps() {
        assert_eq!(target.sweep(&solver, patients.clone()).summary().failed(), 0);
    }
}

#[test]
fn a_track_does_not_keep_a_stiff_run_from_radau() {
    let (start, span) = ([1e4, 0.0, 0.01, 0.0], (0.0, 200.0));
    let plain = Ways::auto().solve(Problem::new(Target { on: 10.0, r0: 0.01 }, start, span));
    let tracked = Ways::auto().solve(Problem::new(TrackedTarget, start, span));
    for (plain, tracked) in plain.iter().zip(&tracked) {
        tracked.assert_near(tracked.last.r, 4.5595701781e-4, 100.0);
        tracked.assert_near(tracked.tracked.least, 1.52706997807e-5, 10.0);
        tracked.assert(tracked.stats.steps < 3 * plain.stats.steps, "it should be as quick");
    }
}

#[test]
fn nor_does_an_integral() {
    for b in logspace(1e4, 1e7, 7) {
        for ending in Ways::auto().solve(Problem::new(Exchange { b }, [1.0, 0.0], (0.0, 100.0))) {
            ending.assert_near(ending.tracked.area, 100.0 / 3.0 + 2.0 / (9.0 * b), 10.0);
            ending.assert(ending.stats.steps < 100, "it should be quick");
        }
    }
}

#[test]
fn what_is_not_stiff_takes_no_radau_step() {
    for eccentricity in [0.0, 0.3, 0.7, 0.9] {
        for ending in Ways::auto().solve(orbit(eccentricity, 500.0)) {
            ending.assert(ending.steps_by_method.radau == 0, "an orbit is not stiff");
        }
    }
    for ending in Ways::auto().solve(Problem::new(Controlled, [0.0; 4], (0.0, 100.0))) {
        ending.assert(ending.steps_by_method.radau == 0, "nor is this");
        ending.assert_near(ending.last.x, 1.0, 10.0);
    }
}

#[test]
fn a_collapsing_bubble_finishes_in_single_precision() {
    let bubble =
        |frequency| Problem::new(Bubble { frequency }, [1e-5, 0.0], (0.0, 1088.0 / frequency));
    let runs = cpus()[1].sweep(&Solver::auto(), logspace(2e4, 1e6, 8).map(bubble));
    for run in &runs {
        assert!(run.status().is_ok() && (1e-7..1e-4).contains(&run.last().r), "{run:?}");
    }
}

#[test]
fn failures_that_single_precision_can_cause_say_so() {
    for status in [
        Status::StepTooSmall,
        Status::NonFiniteSlope,
        Status::Singular,
        Status::Inconsistent,
        Status::CoarseTime,
    ] {
        assert_mentions(status, &["double precision"]);
    }
}
