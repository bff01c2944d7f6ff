//! Inputs that trip step control or shaders.

use picard::{Closure, Cpu, Problem, Solver, Status, linspace, ode};

use crate::backends::{adaptive, all, assert_close, assert_mentions, error, singles};
use crate::systems::{Linear, Lorenz, Quadratic, exponential};

ode! {
    Root { param sign; dy/dt = sign * sqrt(y); }

    Power { param p; dy/dt = y^p; }

    /// Each function takes a state, so that the back end computes it and not the host.
    Builtins {
        dp/dt = 0;
        dflat/dt = tanh(p);
        dwave/dt = sin(p);
        darc/dt = asin(p / 40000);
    }

    Clashing {
        param f32 = 1, target = 2, σ = 3, type = 4;
        dfilter/dt = f32 * target;
        dh/dt = σ * type;
    }

    /// Rough in ways that are no switches.
    Rough {
        param at, kink, cusp, pole;
        dy/dt = kink * hypot(t - at, 0) + cusp * cbrt(t - at) + pole / (t^2 - 2)^2 + cos(t);
    }
}

#[test]
fn what_is_not_finite_fails_at_once_and_says_which() {
    let (system, span, nan) = (Root { sign: 1.0 }, (0.0, 1.0), f64::NAN);
    let cases = [
        (Problem::new(system, [-1.0], span), Status::NonFiniteSlope, "right-hand side"),
        (Problem::new(system, [nan], span), Status::NonFiniteStart, "y = NaN"),
        (Problem::new(system, [f64::INFINITY], span), Status::NonFiniteStart, "start"),
        (Problem::new(Root { sign: nan }, [1.0], span), Status::NonFiniteParameter, "sign = NaN"),
        (
            Problem::new(Root { sign: f64::NEG_INFINITY }, [1.0], span),
            Status::NonFiniteParameter,
            "parameter",
        ),
        (Problem::new(system, [1.0], (0.0, f64::INFINITY)), Status::NonFiniteSpan, "span"),
        (Problem::new(system, [1.0], (nan, 1.0)), Status::NonFiniteSpan, "span"),
    ];
    for (problem, status, word) in cases {
        for (target, solver) in adaptive() {
            let run = target.attempt(&solver, problem);
            assert_eq!((run.status(), run.stats().steps, run.stats().rejected), (status, 0, 0));
        }
        assert_mentions(Solver::new().solve(&problem).unwrap_err(), &["Root", word]);
    }
}

#[test]
fn a_nan_in_a_trial_step_only_shortens_it() {
    for (target, solver) in adaptive() {
        let problem = Problem::new(Root { sign: -1.0 }, [1.0], (0.0, 1.99));
        assert_close(target.solve(&solver, problem).last().y, 2.5e-5, target.tolerance());
        let run = target.solve(&solver.absolute_tolerance(1e-12), problem);
        // An error at the start ends 200 times as large, relatively: sqrt(1 / 2.5e-5).
        assert_close(run.last().y / 2.5e-5, 1.0, 200.0 * target.tolerance());
    }
}

#[test]
fn a_blow_up_disturbs_no_other_run() {
    let problems = [-1.0, 0.0, 1.0]
        .map(|c| Problem::new(Quadratic { c, ..Quadratic::default() }, [1.0], (0.0, 2.0)));
    for (target, solver) in adaptive() {
        for solver in [solver.clone(), solver.save_at([0.5, 0.75, 1.5, 2.0])] {
            let runs = target.sweep(&solver, problems);
            let [decays, stays, explodes] = [0, 1, 2].map(|k| runs.get(k).unwrap());
            assert!(decays.status().is_ok() && stays.status().is_ok());
            assert_close(decays.last().y, 1.0 / 3.0, target.tolerance());
            assert_eq!((stays.last().y, explodes.status()), (1.0, Status::StepTooSmall));
            assert_close(explodes.end_time(), 1.0, 10.0 * target.tolerance());
            assert!(explodes.stats().steps < 1000, "{explodes:?}");
            if decays.times().len() > 1 {
                assert_eq!(explodes.times(), [0.5, 0.75]);
                assert_close(explodes.states()[1].y, 4.0, 10.0 * target.tolerance());
            }
        }
    }
    let error = Solver::new().solve(&problems[2]).unwrap_err();
    assert_close(error.partial().unwrap().at(0.5).unwrap().y, 2.0, 1e-7);
    assert_mentions(error, &["Quadratic failed at t = ", "blows up"]);
}

#[test]
fn an_overflow_is_no_success() {
    for (target, solver) in adaptive() {
        let run = target.attempt(&solver, exponential(1.0, 1.0, (0.0, 1000.0)));
        assert!(
            !run.status().is_ok() && run.last_good().y.is_finite() && run.stats().steps < 20_000,
            "{run:?}"
        );
    }
}

#[test]
fn rest_takes_few_steps() {
    for (target, solver) in adaptive() {
        let run = target.solve(&solver, exponential(0.0, 1.0, (0.0, 1e9)));
        assert!(run.last().y == 1.0 && run.stats().steps < 5, "{run:?}");
    }
}

#[test]
fn the_absolute_tolerance_may_be_zero() {
    for (target, solver) in adaptive() {
        let solver = solver.absolute_tolerance(0.0);
        let run = target.solve(
            &solver,
            Problem::new(Linear { push: 1.0, ..Linear::default() }, [0.0, 0.0], (0.0, 1.0)),
        );
        assert!(error(run.last(), &[1.0, 0.0]) < 1e-6);
        let run = target.solve(&solver, exponential(-1.0, 1.0, (0.0, 40.0)));
        assert_close(run.last().y * 40_f64.exp(), 1.0, 30.0 * target.tolerance());
        let reference = crate::systems::lorenz();
        assert!(
            error(target.solve(&solver, reference.problem).last(), reference.end)
                < 10.0 * target.tolerance()
        );
    }
}

/// Any error estimate can be unlucky across a kink that it is not told of. On these three families at
/// 1e-8, SciPy's DOP853 is off by up to 897, 4,094 and 785 tolerances.
#[test]
fn roughness_that_is_no_switch_is_still_resolved() {
    for (target, solver) in adaptive() {
        for (kink, cusp) in [(1.0, 0.0), (0.0, 1.0), (1e-3, 0.0)] {
            let places = linspace(0.0, 1.0, 101);
            let problems = places
                .clone()
                .map(|at| Problem::new(Rough { at, kink, cusp, pole: 0.0 }, [0.0], (0.0, 1.0)));
            for (at, run) in places.zip(&target.sweep(&solver, problems)) {
                let exact = kink * (at * at + (1.0 - at).powi(2)) / 2.0
                    + cusp * 0.75 * ((1.0 - at).powf(4.0 / 3.0) - at.powf(4.0 / 3.0));
                assert!(run.status().is_ok(), "{run:?}");
                assert_close(run.last().y, exact + 1_f64.sin(), 300.0 * target.tolerance());
            }
        }
    }
}

#[test]
fn no_step_tunnels_through_a_pole() {
    for (target, solver) in adaptive() {
        let run = target.attempt(
            &solver,
            Problem::new(Rough { at: 9.0, kink: 0.0, cusp: 0.0, pole: 1.0 }, [0.0], (0.0, 2.0)),
        );
        assert!(!run.status().is_ok() && run.stats().steps < 20_000, "{run:?}");
        assert_close(run.end_time(), 2_f64.sqrt(), 1e-3);
    }
}

#[test]
fn a_negative_base_takes_a_whole_exponent() {
    for (target, solver) in adaptive() {
        let run = target.solve(&solver, Problem::new(Power { p: 2.0 }, [-1.0], (0.0, 1.0)));
        assert_close(run.last().y, -0.5, target.tolerance());
    }
}

#[test]
fn functions_hold_where_builtins_fail() {
    for target in all() {
        let problems = [44.0, 50.0, 1000.0, 20000.0]
            .map(|p| Problem::new(Builtins, [p, 0.0, 0.0, 0.0], (0.0, 1.0)));
        let runs = target.sweep(&Solver::new(), problems);
        runs.iter().for_each(|run| assert_close(run.last().flat, 1.0, 3e-7));
        let last = runs.get(3).unwrap().last();
        assert!(
            error([last.wave, last.arc], &[0.58198476, std::f64::consts::FRAC_PI_6]) < 3e-7,
            "{last:?}"
        );
    }
}

#[test]
fn names_clash_with_nothing() {
    for target in all() {
        let system = Clashing { σ: 5.0, r#type: 2.0, ..Clashing::default() };
        let last =
            target.solve(&Solver::new(), Problem::new(system, [0.0, 0.0], (0.0, 1.0))).last();
        assert!(error([last.filter, last.h], &[2.0, 10.0]) < 1e-6);
    }
}

#[test]
fn single_precision_names_its_range() {
    for target in singles() {
        let parameters = [1e-50, 1e50, -1e50].map(|rate| exponential(rate, 1.0, (0.0, 1.0)));
        let others = [exponential(0.0, 1e50, (0.0, 1.0)), exponential(0.0, 1.0, (0.0, 1e-50))];
        for run in &target.sweep(&Solver::new(), parameters.into_iter().chain(others)) {
            assert_eq!(run.status(), Status::OutOfRange);
            assert_mentions(run.status(), &["range", "single precision"]);
        }
    }
}

#[test]
fn the_step_limit_is_a_status() {
    for (target, solver) in adaptive() {
        let run = target.attempt(
            &solver.max_steps(10),
            Problem::new(Lorenz::default(), [1.0, 0.0, 0.0], (0.0, 100.0)),
        );
        assert_eq!((run.status(), run.stats().steps), (Status::TooManySteps, 10));
    }
}

#[test]
fn a_step_limit_below_the_precision_does_not_hang() {
    for (target, solver) in adaptive() {
        let run = target
            .attempt(&solver.max_step(1e-320).max_steps(100), exponential(-1.0, 1.0, (0.0, 1.0)));
        assert!(matches!(run.status(), Status::TooManySteps | Status::StepTooSmall), "{run:?}");
    }
}

#[test]
fn many_jumps_are_not_taken_for_stiffness() {
    let stairs = Closure::new(|t: f64, _| [t.floor()]);
    let path =
        Solver::new().max_step(0.5).solve(&Problem::new(stairs, [0.0], (0.0, 40.0))).unwrap();
    assert_close(path.last()[0], 780.0, 1e-7);
}

#[test]
fn closures_capture_their_parameters_and_may_jump() {
    let table = vec![3.0, -1.0];
    let problem = |at: f64| {
        let table = &table;
        Problem::new(Closure::new(move |t, _| [table[usize::from(t > at)]]), [0.0], (0.0, 1.0))
    };
    for (cpu, tolerance) in [(Cpu::new(), 1e-8), (Cpu::new().single_precision(), 1e-5)] {
        let runs = Solver::new().sweep(linspace(0.01, 0.99, 99).map(problem), &cpu).unwrap();
        for (at, run) in linspace(0.01, 0.99, 99).zip(&runs) {
            assert!(run.status().is_ok(), "{run:?}");
            assert_close(run.last()[0], 4.0 * at - 1.0, 10.0 * tolerance);
        }
    }
    assert_close(Solver::new().solve(&problem(0.3)).unwrap().at(0.5).unwrap()[0], 0.7, 1e-7);
}
