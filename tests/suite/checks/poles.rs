//! Poles that a step could pass, and algebraic equations with several roots.

use picard::{Problem, Status, linspace, ode};

use crate::backends::assert_close;
use crate::ways::Ways;

ode! {
    Monod {
        param half;
        let r = 0.5 * x * s / (half + s);
        dx/dt = r;
        ds/dt = -2 * r;
    }

    Faint { param residue; dy/dt = residue / (t - 5.3); }

    Titration {
        param flow, dose;
        state na, h;
        dna/dt = flow;
        0 = h + na - 1e-14 / h - 0.1;
        at 1 { na = na + dose; }
    }

    Bound {
        state total, c;
        dtotal/dt = -0.1 * total;
        0 = c + 10 * c / (1e-5 + c) - total;
    }

    Dosed {
        state total, c;
        dtotal/dt = -0.05 * (total + c);
        0 = (total - c) * (0.1 + c) - 10 * c;
        at 1 { total = total + 100; }
    }

    /// A van der Waals gas that is compressed, until its branch ends in a fold.
    Gas {
        param temperature;
        state p, v;
        dp/dt = 1;
        0 = (p + 3 / v^2) * (3 * v - 1) - 8 * temperature;
    }

    Pipe {
        param head, swing;
        state volume, q;
        dvolume/dt = q;
        0 = q * abs(q) - (head + swing * sin(t));
    }

    Coupled {
        param m[16] = [0, -2, -2, -1, -4, 0, 0, 2, 0, -4, -4, -2, -2, 0, 0, 1];
        param a[16] = [10, -1, 6, 10, -15, -2, -11, 4, -7, 1, -1, 13, -4, -13, -20, -8];
        state y[4];
        for i in 0..4 {
            m[4 * i] * dy[0]/dt + m[4 * i + 1] * dy[1]/dt + m[4 * i + 2] * dy[2]/dt + m[4 * i + 3] * dy[3]/dt
                = sum(j in 0..4, a[4 * i + j] * y[j]);
        }
    }
}

/// Once the substrate is gone, the system is stiff.
#[test]
fn growth_ends_with_its_substrate() {
    for half in [3e-5, 1e-5, 1e-8] {
        let problem = Problem::new(Monod { half }, [0.1, 20.0], (0.0, 15.0));
        for ending in Ways::implicit().solve(problem) {
            ending.assert_near(ending.last.x, 10.1, 10.0);
            ending.assert(ending.last.s.abs() < 0.01 * half, "no substrate should be left");
            ending.assert(ending.stats.steps < 5000, "it should go to Radau");
        }
        for ending in Ways::all().on_cpu().with(|it| it.max_steps(2000)).attempt(problem) {
            let is_right = (ending.last.x / 10.1 - 1.0).abs() < 10.0 * ending.tolerance;
            ending.assert(is_right && ending.last.s > -half, "it should stay before the pole");
        }
    }
}

/// One that changes the solution by less than its rounding cannot be told from a root that cancels.
#[test]
fn even_a_faint_pole_ends_the_run() {
    let problem = |residue| Problem::new(Faint { residue }, [1.0], (0.0, 10.0));
    let faintest = Ways::all().in_double().on_cpu().attempt(problem(1e-9));
    for ending in faintest.into_iter().chain(Ways::all().attempt(problem(1e-5))) {
        let is_there = (ending.end_time - 5.3).abs() < 1e-4;
        ending.assert(is_there && !ending.status.is_ok(), "it should end at the pole");
    }
}

#[test]
fn a_titration_keeps_a_positive_concentration() {
    for (flow, dose) in [(0.1, 0.0), (0.0, 0.2)] {
        let problem = Problem::new(Titration { flow, dose }, [0.0, 0.1], (0.0, 2.0));
        Ways::implicit().expect(problem, |it| it.h, 1e-13, 10.0);
    }
}

#[test]
fn a_free_concentration_stays_on_its_branch() {
    let problem = Problem::new(Bound, [20.0, 10.0], (0.0, 15.0));
    Ways::implicit().expect(problem, |it| it.c, 8.05900103025e-6, 10.0);
}

#[test]
fn a_reset_keeps_the_branch() {
    let problem = Problem::new(Dosed, [0.0, 0.0], (0.0, 2.0));
    Ways::implicit().expect(problem, |it| it.c, 80.971332118, 10.0);
}

#[test]
fn a_flow_starts_from_rest_and_reverses() {
    let problem = |head, swing| Problem::new(Pipe { head, swing }, [0.0, 0.0], (0.0, 10.0));
    Ways::implicit().expect(problem(4.0, 0.0), |it| it.volume, 20.0, 10.0);
    let right = -(-0.5 - 10_f64.sin()).sqrt();
    Ways::implicit().expect(problem(0.5, 1.0), |it| it.q, right, 10.0);
}

/// The system is linear, so other starts only change the rounding.
#[test]
fn a_mass_matrix_may_have_zeros_on_its_diagonal() {
    let start = [-0.33792740184, 0.30339106284, -0.57769803220, -1.12240095437];
    let problem = |factor| Problem::new(Coupled::default(), start.map(|y| y * factor), (0.0, 2.0));
    Ways::implicit().expect(problem(1.0), |it| it.y[0], 1.3012323, 20.0);
    for (target, solver) in Ways::implicit().sweeps() {
        let factors = linspace(1.0, 2.0, 200);
        for (run, factor) in target.sweep(&solver, factors.clone().map(problem)).iter().zip(factors)
        {
            assert_close(run.last().y[0], 1.3012323 * factor, 200.0 * target.tolerance());
        }
    }
}

/// The fold at the volume `v` has `4 T v^3 = (3 v - 1)^2` and `p v^3 = 3 v - 2`.
#[test]
fn a_run_ends_at_a_fold_and_jumps_to_no_other_branch() {
    for (target, solver) in Ways::implicit().on_cpu().sweeps() {
        // Where the folds are close, the last good point is the start of the step that has passed both.
        for (v, bound) in [(1.33_f64, 1e-3), (1.2, 1e-3), (1.1, 1e-3), (1.05, 1e-2), (1.03, 1e-2)] {
            let gas = Gas { temperature: (3.0 * v - 1.0).powi(2) / (4.0 * v.powi(3)) };
            let problems =
                linspace(0.1, 0.6, 40).map(|p| Problem::new(gas, [p, 2.4 / p], (0.0, 2.0)));
            for run in &target.sweep(&solver, problems) {
                assert_eq!(run.status(), Status::Singular, "{run:?}");
                assert_close(run.last_good().p, (3.0 * v - 2.0) / v.powi(3), bound);
            }
        }
    }
}
