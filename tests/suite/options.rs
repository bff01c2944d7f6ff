//! Bad options are errors that name the option and the remedy.

use picard::{Cpu, Error, Nodes, Problem, Scheme, Solver, Values};

use crate::backends::{all, assert_close, assert_mentions, singles};
use crate::systems::{Linear, LinearState, clock, oscillator};

#[test]
fn each_bad_option_is_named() {
    let fixed = |nodes, m| Solver::uniform(4, Scheme::fixed(nodes, m));
    let cases = [
        (Solver::new().tolerance(0.0), "tolerance", "positive"),
        (Solver::stiff().tolerance(-1e-6), "tolerance", "-1e-6"),
        (Solver::new().tolerance(f64::NAN), "tolerance", "NaN"),
        (Solver::new().tolerance(1e-15), "tolerance", "cannot deliver"),
        (Solver::new().relative_tolerance(0.0), "relative_tolerance", "positive"),
        (Solver::new().absolute_tolerance(f64::INFINITY), "absolute_tolerance", "inf"),
        (Solver::new().absolute_tolerance([1e-6, 1e-6]), "absolute_tolerance", "2 values"),
        (Solver::new().samples(1), "samples", "2 or more"),
        (Solver::new().save_at([0.0; 0]), "save_at", "no times"),
        (Solver::new().max_step(0.0), "max_step", "positive"),
        (Solver::new().max_step(f64::NAN), "max_step", "NaN"),
        (Solver::new().max_steps(0), "max_steps", "1 or more"),
        (Solver::new().max_iterations(0), "max_iterations", "1 or more"),
        (Solver::new().record_from(f64::NAN), "record_from", "finite"),
        (Solver::uniform(0, Scheme::fixed(Nodes::Radau, 3)), "steps", "1 or more"),
        (fixed(Nodes::Radau, 3).tolerance(0.0), "tolerance", "positive"),
        (fixed(Nodes::Radau, 3).max_step(0.1), "max_step", "uniform"),
        (fixed(Nodes::Radau, 3).max_steps(2), "max_steps", "4 steps"),
        (fixed(Nodes::Legendre, 0), "nodes", "from 1 to 32"),
        (fixed(Nodes::Lobatto, 1), "nodes", "from 2 to 32"),
        (fixed(Nodes::Chebyshev1, 33), "nodes", "to 32"),
        (fixed(Nodes::Custom(vec![0.5, 0.1, 0.5]), 3), "nodes", "repeated"),
        (fixed(Nodes::Custom(vec![0.5, 1.5]), 2), "nodes", "outside"),
        (fixed(Nodes::Custom(vec![0.5, f64::NAN]), 2), "nodes", "NaN"),
        (fixed(Nodes::Custom(vec![0.5]), 2), "nodes", "m is 2"),
        (fixed(Nodes::Custom(vec![0.5, 0.5 + 1e-15]), 2), "nodes", "rounding"),
        (Solver::uniform(4, Scheme::growing(Nodes::Radau)), "nodes", "Legendre"),
        (Solver::uniform(4, Scheme::stabilized(Nodes::Radau, 3, 0.0)), "tau", "positive"),
        (Solver::uniform(4, Scheme::stabilized(Nodes::Radau, 3, f64::NAN)), "tau", "NaN"),
        (
            Solver::uniform(4, Scheme::growing(Nodes::Legendre).end_at_last_node()),
            "end_at_last_node",
            "growing",
        ),
    ];
    for (solver, name, word) in cases {
        let swept = all()
            .into_iter()
            .map(|target| target.try_sweep(&solver, [clock((0.0, 1.0))]).unwrap_err());
        for error in swept.chain([solver.solve(&clock((0.0, 1.0))).unwrap_err().into()]) {
            assert!(matches!(error, Error::Option { option, .. } if option == name), "{error}");
            assert_mentions(error, &[name, word]);
        }
    }
    assert_mentions(
        Solver::new().sweep([clock((0.0, 1.0))], &Cpu::new().threads(0)).unwrap_err(),
        &["threads"],
    );
}

#[test]
fn single_precision_refuses_what_it_cannot_deliver() {
    for target in singles() {
        let error =
            target.try_sweep(&Solver::new().tolerance(1e-7), [clock((0.0, 1.0))]).unwrap_err();
        assert_mentions(error, &["1e-7", "1e-6", "double_precision"]);
    }
}

#[test]
fn each_component_can_have_its_own_tolerance() {
    let problem =
        Problem::new(Linear { a: -0.01, d: -3.0, ..Linear::default() }, [1.0, 1e-12], (0.0, 10.0));
    let solver = Solver::new().absolute_tolerance(LinearState { x: 1e-8, y: 1e-40 });
    assert_close(solver.solve(&problem).unwrap().last().y / (1e-12 * (-30_f64).exp()), 1.0, 1e-6);
}

#[test]
fn few_iterations_cost_steps_but_not_accuracy() {
    for solver in [Solver::new(), Solver::stiff()] {
        let path = solver.max_iterations(3).solve(&crate::systems::oscillator((0.0, 1.0))).unwrap();
        assert_close(path.last().x, 1_f64.cos(), 1e-7);
        assert!(path.stats().iterations <= 3 * (path.stats().steps + path.stats().rejected));
    }
}

#[test]
fn a_solver_that_has_solved_follows_new_options_and_systems() {
    let (solver, swing) = (Solver::auto().tolerance(1e-10), oscillator((0.0, 1.0)));
    let first = solver.solve(&swing).unwrap();
    assert_close(solver.solve(&clock((0.0, 2.0))).unwrap().last().to_vec()[0], 2.0, 1e-12);
    assert_eq!(solver.solve(&swing).unwrap().states(), first.states());
    assert_eq!(solver.clone().samples(3).solve(&swing).unwrap().times(), [0.0, 0.5, 1.0]);
    assert!(solver.tolerance(0.0).solve(&swing).is_err());
}
