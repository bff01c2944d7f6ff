//! Unstable modes, which a long implicit step would damp.

use picard::{Problem, Solver, Status, ode};

use crate::ways::Ways;

ode! {
    Brusselator {
        param b0, drift;
        let b = b0 + drift * t;
        dx/dt = 1 + x^2 * y - (b + 1) * x;
        dy/dt = b * x - x^2 * y;
    }

    Seeded {
        param rest;
        dc/dt = 1e6 * (1 - c);
        dy/dt = c * (y - rest) * (rest + 1 - y);
    }
}

/// Rounding sets the moment at which the oscillation shows, but not its height in the end.
#[test]
fn a_slow_passage_through_a_hopf_point_ends_in_oscillation() {
    let problem = Problem::new(Brusselator { b0: 1.0, drift: 1e-3 }, [1.0, 1.0], (0.0, 3000.0));
    let late = || (0..2000).map(|k| 2980.0 + 0.01 * f64::from(k));
    for ending in Ways::all().with(|solver| solver.save_at(late())).solve(problem) {
        let highest = ending.states.iter().map(|it| it.x).fold(0.0, f64::max);
        ending.assert((6.2..6.6).contains(&highest), "it should reach 6.4");
    }
    for ending in Ways::implicit().on_cpu().solve(problem) {
        ending
            .assert((ending.last.x - 1.0).hypot(ending.last.y - 4.0) > 0.3, "it should have left");
    }
}

#[test]
fn a_seed_grows_beside_a_stiff_component() {
    let problem = |rest, seed| Problem::new(Seeded { rest }, [0.0, rest + seed], (0.0, 1000.0));
    Ways::implicit().expect(problem(0.0, 1e-10), |it| it.y, 1.0, 10.0);
    Ways::implicit().in_double().on_cpu().expect(problem(1.0, 1e-10), |it| it.y, 2.0, 10.0);
}

#[test]
fn with_no_seed_an_unstable_state_is_kept_in_few_steps() {
    let problem = Problem::new(Seeded { rest: 0.0 }, [0.0, 0.0], (0.0, 1e9));
    for ending in Ways::implicit().solve(problem) {
        ending.assert(ending.last.y == 0.0 && ending.stats.steps < 300, "it should rest");
    }
}

#[test]
fn an_unstable_focus_is_not_steady() {
    let problem = |b0, x| Problem::new(Brusselator { b0, drift: 0.0 }, [x, b0], (0.0, 1000.0));
    let ways = Ways::all().with(Solver::until_steady);
    let unstable = ways.clone().in_double().attempt(problem(3.0, 1.0 + 1e-9));
    for ending in unstable.into_iter().chain(ways.attempt(problem(3.0, 1.0 + 1e-6))) {
        ending.assert(ending.status == Status::NotSteady, "it should oscillate");
    }
    for ending in ways.solve(problem(1.5, 1.1)) {
        ending.assert(ending.status == Status::Steady, "it should settle");
        ending.assert_near(ending.last.x, 1.0, 10.0);
    }
}
