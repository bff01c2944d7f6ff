//! `Solver::stiff()`, and how `Solver::new()` meets stiffness.

use picard::{Problem, Solver, Status, linspace, ode};

use crate::backends::{all, assert_close, assert_mentions, doubles, error, scaled_error};
use crate::reference::{keeps_its_bound, keeps_its_bound_in_single, scaled};
use crate::systems::{self, Linear, Robertson};

ode! {
    /// Prothero and Robinson's: the solution from 1 is cos t, whatever the rate.
    Pulled {
        param rate;
        dy/dt = -rate * (y - cos(t)) - sin(t);
    }
}

#[test]
fn robertson() {
    keeps_its_bound(&Solver::stiff(), &systems::robertson());
    keeps_its_bound_in_single(&Solver::stiff(), 1e-4, &systems::robertson());
}

#[test]
fn van_der_pol() {
    keeps_its_bound(&Solver::stiff(), &systems::van_der_pol());
}

#[test]
fn oregonator() {
    keeps_its_bound(&Solver::stiff(), &systems::oregonator());
}

#[test]
fn hires() {
    keeps_its_bound(&Solver::stiff(), &systems::hires());
    keeps_its_bound_in_single(&Solver::stiff(), 1e-4, &systems::hires());
}

#[test]
fn robertson_to_the_end_of_time() {
    let solver = Solver::stiff().relative_tolerance(1e-8).absolute_tolerance(1e-14);
    for target in doubles() {
        let last = target
            .solve(&solver, Problem::new(Robertson::default(), [1.0, 0.0, 0.0], (0.0, 1e11)))
            .last();
        assert_close(last.a / 2.08334e-8, 1.0, 1e-5);
        assert_close(last.a + last.b + last.c, 1.0, 1e-12);
    }
}

/// With `b` far below the tolerance, a sloppy iteration turns it negative and the system explodes.
#[test]
fn a_trace_species_does_not_derail_a_loose_sweep() {
    for target in all() {
        for tolerance in [1e-2, 1e-3, 1e-4, 1e-5] {
            let problems = linspace(0.02, 0.08, 200).map(|k1| {
                Problem::new(Robertson { k1, ..Robertson::default() }, [1.0, 0.0, 0.0], (0.0, 1e5))
            });
            for run in &target.sweep(&Solver::stiff().tolerance(tolerance), problems) {
                assert!(
                    run.status().is_ok() && (0.0..0.1).contains(&run.last().a),
                    "{run:?} at {tolerance}"
                );
            }
        }
    }
}

#[test]
fn the_papers_example_4_takes_few_steps() {
    let system = Linear { a: 998.0, b: 1998.0, c: -999.0, d: -1999.0, push: 0.0 };
    for target in doubles() {
        let run = target
            .solve(&Solver::stiff().tolerance(1e-8), Problem::new(system, [1.0, 0.0], (0.0, 1.0)));
        let decayed = (-1.0_f64).exp();
        assert!(
            run.stats().steps < 100 && error(run.last(), &[2.0 * decayed, -decayed]) < 1e-8,
            "{run:?}"
        );
    }
}

#[test]
fn the_plain_solver_names_stiffness_promptly() {
    for target in all() {
        let run = target.attempt(&Solver::new(), systems::robertson().problem);
        assert!(run.status() == Status::Stiff && run.stats().steps < 500, "{run:?}");
    }
    assert_mentions(
        Solver::new().solve(&systems::robertson().problem).unwrap_err(),
        &["Solver::stiff()"],
    );
    // It would take half a million steps.
    let error =
        Solver::new().max_steps(200_000).solve(&systems::van_der_pol().problem).unwrap_err();
    assert_eq!(error.status(), Some(Status::Stiff));
    assert!(error.partial().unwrap().stats().steps < 500);
}

#[test]
fn the_plain_solver_gets_through_mild_stiffness() {
    for target in all() {
        let run =
            target.solve(&Solver::new(), Problem::new(Pulled { rate: 1000.0 }, [1.0], (0.0, 5.0)));
        assert_close(run.last().y, 5_f64.cos(), 10.0 * target.tolerance());
    }
}

/// The end of a step is right here however long the step, but the middle is not.
#[test]
fn values_between_long_stiff_steps_are_right() {
    let problem = Problem::new(Pulled { rate: 1e6 }, [1.0], (0.0, 20.0));
    for target in all() {
        let run = target.solve(&Solver::stiff().samples(101), problem);
        assert!(run.stats().steps < 1000, "{run:?}");
        for (time, state) in run.times().iter().zip(run.states()) {
            assert_close(state.y, time.cos(), 10.0 * target.tolerance());
        }
    }
    let path = Solver::stiff().solve(&problem).unwrap();
    linspace(0.0, 20.0, 101)
        .for_each(|time| assert_close(path.at(time).unwrap().y, time.cos(), 1e-7));
}

/// Among these, the first step lands on or next to each real pole of `(I - h mu J)^-1`.
#[test]
fn a_singular_iteration_matrix_only_shortens_the_step() {
    for target in all() {
        let ends = linspace(3.0, 7.0, 4001);
        let system = Linear { a: 1.0, b: 1e-9, d: -1e-9, ..Linear::default() };
        let solver = Solver::stiff().absolute_tolerance([1e-20, 1.0]);
        let runs = target
            .sweep(&solver, ends.clone().map(|end| Problem::new(system, [0.0, 1.0], (0.0, end))));
        for (end, run) in ends.zip(&runs) {
            assert!(run.status().is_ok(), "{run:?}");
            assert_close(run.last().x / (1e-9 * end.exp_m1()), 1.0, 10.0 * target.tolerance());
        }
    }
}

#[test]
fn a_closure_can_be_stiff() {
    let (problem, reference) = (systems::robertson_closure(), systems::robertson());
    for scales in reference.scales() {
        let path = scaled(&Solver::stiff(), 1e-8, &scales).solve(&problem).unwrap();
        assert!(
            scaled_error(path.last(), reference.end, &scales) < 1e-7 && path.stats().steps < 500
        );
    }
}
