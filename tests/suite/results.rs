//! What a run gives if it has failed or has settled.

use std::f64::consts::PI;

use picard::{Problem, Solver, Status, ode};

use crate::backends::{assert_close, singles};
use crate::ways::Ways;

ode! {
    /// It blows up at `1 / k`.
    Runaway {
        param k;
        dx/dt = k * x^2;
        output twice = 2 * x;
        track peak = max(x);
    }

    Exchange {
        dx/dt = y - 2 * x;
        dy/dt = 2 * x - y;
        track average = mean(x), area = integral(y);
    }

    Orbit {
        param mu = 1.327e20;
        let r = sqrt(x^2 + y^2);
        dx/dt = u;
        dy/dt = v;
        du/dt = -mu * x / r^3;
        dv/dt = -mu * y / r^3;
    }
}

#[test]
fn a_failed_run_has_no_results_but_its_last_good_state() {
    let problems = [0.5, 2.0].map(|k| Problem::new(Runaway { k }, [1.0], (0.0, 1.0)));
    for (target, solver) in Ways::auto().with(|solver| solver.sensitivities(["k"])).sweeps() {
        let runs = target.sweep(&solver, problems);
        let (good, bad) = (runs.get(0).unwrap(), runs.get(1).unwrap());
        let by_k = bad.sensitivity("k").unwrap();
        let results = [
            bad.last().x,
            bad.last_output().twice,
            bad.tracked().peak,
            by_k.last().x,
            by_k.tracked().peak,
        ];
        assert!(
            results.iter().all(|it| it.is_nan()) && bad.last_good().x > 1e3,
            "{results:?} of {bad:?}"
        );
        assert_close(bad.end_time(), 0.5, 1e-3);
        assert_close(good.last().x, 2.0, 10.0 * target.tolerance());
        assert_eq!(good.last(), good.last_good());
    }
    let error = Solver::auto().solve(&problems[1]).unwrap_err();
    assert!(error.partial().is_some_and(|path| path.last().x.is_nan() && path.last_good().x > 1e3));
}

#[cfg(feature = "export")]
#[test]
fn nor_has_it_any_in_a_file() {
    let (file, problem) = (
        tempfile::NamedTempFile::new().unwrap(),
        Problem::new(Runaway { k: 2.0 }, [1.0], (0.0, 1.0)),
    );
    for (solver, prefix) in [(Solver::auto(), ""), (Solver::auto().samples(5), "end.")] {
        solver.sweep([problem], &picard::Cpu::new()).unwrap().write_csv(&file).unwrap();
        let columns = picard::Columns::read_csv(&file).unwrap();
        for name in [format!("{prefix}x"), format!("{prefix}twice"), "peak".to_owned()] {
            assert!(columns.get(&name).unwrap()[0].is_nan(), "{name}");
        }
    }
}

#[test]
fn a_run_that_settles_has_the_samples_and_tracked_values_of_its_whole_span() {
    let problem = Problem::new(Exchange, [1.0, 0.0], (0.0, 1e6));
    for ending in Ways::all().with(|solver| solver.until_steady().samples(5)).solve(problem) {
        ending.assert(
            ending.status == Status::Steady && ending.end_time < 1e4 && ending.states.len() == 5,
            "it settles",
        );
        ending.assert_near(ending.states[3].x, 1.0 / 3.0, 10.0);
        ending.assert_near(ending.tracked.average, 1.0 / 3.0 + 2e-6 / 9.0, 10.0);
        ending.assert_near(ending.tracked.area, 2e6 / 3.0 - 2.0 / 9.0, 10.0);
    }
    assert_close(
        Solver::auto().until_steady().solve(&problem).unwrap().at(9e5).unwrap().x,
        1.0 / 3.0,
        1e-7,
    );
}

/// This also runs under fast math.
#[test]
fn a_term_that_leaves_the_range_of_single_precision_fails_its_run() {
    let circle = |r: f64| {
        let speed = (Orbit::default().mu / r).sqrt();
        Problem::new(Orbit::default(), [r, 0.0, 0.0, speed], (0.0, PI * r / speed))
    };
    for target in singles() {
        let runs = target.sweep(&Solver::auto(), [1.5e11, 1.5e15].map(circle));
        assert_close(runs.get(0).unwrap().last().x / 1.5e11, -1.0, 1e-3);
        let far = runs.get(1).unwrap();
        assert!(
            far.status() == Status::OutOfRange || (far.last().x / 1.5e15 + 1.0).abs() < 1e-3,
            "{far:?}"
        );
    }
}
