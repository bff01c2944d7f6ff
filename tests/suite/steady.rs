//! `until_steady`.

use picard::{Closure, Cpu, Experiment, Fit, Problem, Solver, Status, ode};

use crate::backends::{
    adaptive_for_events, adaptive_on_cpu, assert_close, assert_mentions, cpus, error,
};

ode! {
    /// It conserves `a + b + c`.
    Binding {
        param forward = 2, back = 1, slow = 0;
        da/dt = back * b - forward * a;
        db/dt = forward * a - back * b + slow * (c - b);
        dc/dt = slow * (b - c);
    }

    Spring {
        param damping, drive = 0, fading = 0;
        dx/dt = v;
        dv/dt = 1 - x - damping * v + drive * exp(-fading * t) * sin(t);
    }

    Logistic {
        param drift = 0;
        dx/dt = x * (1 - x);
        dy/dt = drift;
    }

    Late {
        param when;
        dx/dt = if t > when { 2 } else { 1 } - x;
    }

    Bound {
        param total = 3, affinity = 1;
        state made, free;
        dmade/dt = total - made;
        0 = free + affinity * free^2 - made;
    }
}

#[test]
fn a_conserved_total_settles() {
    for (target, solver) in adaptive_for_events() {
        let run = target.solve(
            &solver.until_steady(),
            Problem::new(Binding::default(), [3.0, 0.0, 1.0], (0.0, 1e12)),
        );
        assert!(run.status() == Status::Steady && run.end_time() < 100.0, "{run:?}");
        assert!(error(run.last(), &[1.0, 2.0, 1.0]) < 5.0 * target.tolerance(), "{run:?}");
    }
}

#[test]
fn a_slow_transient_is_waited_for() {
    for (target, solver) in cpus()
        .into_iter()
        .flat_map(|it| [Solver::auto(), Solver::stiff()].map(|solver| (it.clone(), solver)))
    {
        let slow = if target.single { 1e-4 } else { 1e-11 };
        let problem = |end: f64| {
            Problem::new(Binding { slow, ..Binding::default() }, [5.0, 0.0, 0.0], (0.0, end / slow))
        };
        let runs = target.sweep(&solver.until_steady(), [problem(1e3), problem(0.1)]);
        assert_eq!(
            Vec::from_iter(runs.iter().map(|run| run.status())),
            [Status::Steady, Status::NotSteady]
        );
        // The slow slope is known only to the rounding of the fast ones.
        assert!(
            error(runs.get(0).unwrap().last(), &[1.0, 2.0, 2.0])
                < if target.single { 2e-2 } else { 1e-3 },
            "{:?}",
            runs.get(0)
        );
    }
}

#[test]
fn turning_points_and_unstable_states_are_not_steady() {
    for (target, solver) in adaptive_on_cpu() {
        let solver = solver.until_steady();
        let spring = |damping, drive, fading, x| {
            Problem::new(
                Spring { damping, drive, fading },
                [x, 0.0],
                (0.0, 200.0 * std::f64::consts::PI),
            )
        };
        let problems = [
            spring(0.2, 0.0, 0.0, 0.0),
            spring(0.0, 0.0, 0.0, 0.0),
            spring(3.0, 1.0, 0.0, 1.0),
            spring(3.0, 1.0, 0.1, 1.0),
        ];
        for (run, settles) in target.sweep(&solver, problems).iter().zip([true, false, false, true])
        {
            assert_eq!(
                run.status(),
                if settles { Status::Steady } else { Status::NotSteady },
                "{run:?}"
            );
            assert!(
                !settles || error(run.last(), &[1.0, 0.0]) < 5.0 * target.tolerance(),
                "{run:?}"
            );
        }
        let run = target.attempt(
            &solver.clone().max_step(1.0),
            Problem::new(Logistic::default(), [1e-10, 0.0], (0.0, 1e3)),
        );
        assert!(
            run.status() == Status::Steady
                && error(run.last(), &[1.0, 0.0]) < 5.0 * target.tolerance(),
            "{run:?}"
        );
        let drifting = Problem::new(Logistic { drift: target.tolerance() }, [1.0, 0.0], (0.0, 1e3));
        assert_eq!(target.attempt(&solver, drifting).status(), Status::NotSteady);
        let run = target.solve(&solver, Problem::new(Late { when: 300.0 }, [0.0], (0.0, 1e4)));
        assert_close(run.last().x, 2.0, 5.0 * target.tolerance());
    }
    let circling =
        Problem::new(Spring { damping: 0.0, drive: 0.0, fading: 0.0 }, [0.0; 2], (0.0, 9.0));
    assert_mentions(
        Solver::auto().until_steady().solve(&circling).unwrap_err(),
        &["span ended", "oscillates"],
    );
}

#[test]
fn closures_algebraic_states_sensitivities_and_fits_settle_too() {
    let solver = Solver::auto().until_steady();
    let path = solver
        .solve(&Problem::new(Closure::new(|_, [y]: [f64; 1]| [2.0 - y]), [0.0], (0.0, 1e6)))
        .unwrap();
    assert!(path.end_time() < 100.0 && (path.last()[0] - 2.0).abs() < 1e-7, "{path:?}");

    let problem = |total| Problem::new(Bound { total, affinity: 1.0 }, [0.0; 2], (0.0, 1e6));
    let path = solver.clone().sensitivities(["total", "affinity"]).solve(&problem(6.0)).unwrap();
    let by = |name| path.sensitivity(name).unwrap().last().free;
    assert!(
        error([path.last().free, by("total"), by("affinity")], &[2.0, 0.2, -0.8]) < 1e-7,
        "{path:?}"
    );

    let responses = [(1.0, 0.5), (3.0, 1.0)]
        .map(|(total, free)| Experiment::new(problem(total)).observe("free", [1e6], [free], 0.01));
    let fitted =
        Fit::new(solver).parameter("affinity", 0.1..=10.0).joint(responses, &Cpu::new()).unwrap();
    assert_close(fitted.value("affinity").unwrap(), 2.0, 1e-6);
}
