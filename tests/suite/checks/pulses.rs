//! Smooth inputs that a long step could pass over.

use std::f64::consts::PI;

use picard::{Problem, Solver, Status, linspace, ode};

use crate::ways::Ways;

ode! {
    Window { dy/dt = (tanh((t - 30) / 0.1) - tanh((t - 50) / 0.1)) / 2; }

    Gaussian {
        param centre, width, loss;
        dy/dt = exp(-((t - centre) / width)^2) / sqrt(pi) - loss * y;
    }

    Flash { param width; dy/dt = (tanh((t - 3600) / width * 20) - tanh((t - 3600 - width) / width * 20)) / 2; }

    Comb { dy/dt = exp(50 * (cos(2 * pi * (t - 0.5)) - 1)); }

    Crests { dy/dt = sin(t)^40; }

    Late { dy/dt = exp(-((t - 500) / 5)^2); dx/dt = 1 - x; }

    Barrier { dx/dt = v; dv/dt = 4 * x * exp(-x^2); }

    Passing { dx/dt = 1; track peak = max(exp(-(x - 37)^2)); }

    Shapes {
        dlorentz/dt = 1 / (1 + ((t - 500) / 0.01)^2);
        dlogistic/dt = 1 / (1 + exp(-50 * (t - 700))) / (1 + exp(50 * (t - 703)));
        dflat/dt = exp(-((t - 613) / 2)^8);
    }
}

#[test]
fn a_tanh_window_is_seen() {
    Ways::all().expect(Problem::new(Window, [0.0], (0.0, 100.0)), |it| it.y, 20.0, 10.0);
}

#[test]
fn a_gaussian_is_seen_wherever_it_is() {
    let problem =
        |centre| Problem::new(Gaussian { centre, width: 1.0, loss: 0.01 }, [0.0], (0.0, 100.0));
    let right = |centre: f64| (-0.01 * (100.0 - centre) + 0.000025).exp();
    Ways::all().expect(problem(50.0), |it| it.y, right(50.0), 10.0);
    for (target, solver) in Ways::auto().sweeps() {
        for run in &target.sweep(&solver, linspace(10.0, 90.0, 801).map(problem)) {
            let error = run.last().y / right(run.problem().system().centre) - 1.0;
            assert!(run.status().is_ok() && error.abs() < 10.0 * target.tolerance(), "{run:?}");
        }
    }
}

/// In single precision the time near 5 is rounded to 5e-4 of the width.
#[test]
fn a_narrow_gaussian_is_seen() {
    let problem =
        Problem::new(Gaussian { centre: 5.0, width: 1e-3, loss: 0.0 }, [0.0], (0.0, 10.0));
    Ways::all().expect(problem, |it| it.y, 1e-3, 50.0);
}

/// The integral is `30 exp(-50) I0(50)`.
#[test]
fn every_tooth_of_a_comb_is_seen() {
    Ways::all().expect(Problem::new(Comb, [0.0], (0.0, 30.0)), |it| it.y, 1.69684879942363, 10.0);
}

/// The mean is `binomial(40, 20) / 2^40`.
#[test]
fn every_crest_of_a_high_power_is_seen() {
    let problem = Problem::new(Crests, [0.0], (0.0, 64.0 * PI));
    Ways::all().expect(problem, |it| it.y, 25.2072723968749, 10.0);
}

#[test]
fn a_run_does_not_settle_before_a_pulse() {
    let problem = Problem::new(Late, [0.0, 0.0], (0.0, 1e4));
    for max_step in [1.0, 1e4] {
        let ways = Ways::all().with(|solver: Solver| solver.until_steady().max_step(max_step));
        for ending in ways.solve(problem) {
            ending.assert_near(ending.last.y, 5.0 * PI.sqrt(), 10.0);
            ending.assert(ending.end_time < 5e3, "it should settle afterwards");
        }
    }
}

#[test]
fn a_particle_turns_back_at_a_barrier() {
    let problem = Problem::new(Barrier, [-1000.0, 1.0], (0.0, 2000.0));
    Ways::all().expect(problem, |it| it.v, -1.0, 10.0);
}

#[test]
fn a_tracked_pulse_is_seen() {
    for ending in Ways::all().solve(Problem::new(Passing, [0.0], (0.0, 1000.0))) {
        ending.assert_near(ending.tracked.peak, 1.0, 10.0);
    }
}

#[test]
fn pulses_of_other_shapes_are_seen() {
    const GAMMA_OF_NINE_EIGHTHS: f64 = 0.9417426998497015;
    for ending in Ways::all().on_cpu().solve(Problem::new(Shapes, [1.0; 3], (0.0, 1000.0))) {
        ending.assert_near(ending.last.lorentz, 1.0 + 0.02 * 5e4_f64.atan(), 10.0);
        ending.assert_near(ending.last.logistic, 4.0, 10.0);
        ending.assert_near(ending.last.flat, 1.0 + 4.0 * GAMMA_OF_NINE_EIGHTHS, 10.0);
    }
}

#[test]
fn a_window_that_is_too_narrow_for_the_clock_is_a_failure() {
    for ending in
        Ways::all().on_cpu().attempt(Problem::new(Flash { width: 1e-3 }, [0.0], (0.0, 7200.0)))
    {
        if ending.tolerance < 1e-6
            || !matches!(ending.status, Status::CoarseTime | Status::StepTooSmall)
        {
            ending.assert_near(ending.last.y, 1e-3, 100.0);
        }
    }
}
