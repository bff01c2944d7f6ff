//! Every firing happens, once. The expected values are closed forms.

use picard::{Problem, Status, Table, linspace, logspace, ode};

use crate::backends::assert_close;
use crate::ways::Ways;

ode! {
    Tick { param period; dn/dt = 0; every period { n = n + 1; } }

    Doses { table dose; dc/dt = 0; at dose { c = c + dose(t); } }

    /// A ball over the floor `y = slope x + bend x^2`.
    Floor {
        param slope, bend, bounce;
        let k = slope + 2 * bend * x;
        dx/dt = u;
        dy/dt = v;
        du/dt = 0;
        dv/dt = -9.81;
        when y < slope * x + bend * x^2 {
            u = u + k * (1 + bounce) * (v - k * u) / (1 + k^2);
            v = v - (1 + bounce) * (v - k * u) / (1 + k^2);
        }
    }

    Shaken {
        param pace, bounce;
        dy/dt = v;
        dv/dt = -9.81;
        when y < 0.1 * sin(pace * t) { v = v - (1 + bounce) * (v - 0.1 * pace * cos(pace * t)); }
    }

    Tank { param k; dh/dt = -k * sqrt(h); when h <= 0 { stop; } }

    Drain { param k; dh/dt = -k * h; when h <= 0 { stop; } }
}

#[test]
fn a_timer_loses_no_firing() {
    for (target, solver) in Ways::all().sweeps() {
        let periods = logspace(1e-3, 0.7, 8).chain([1e-3]);
        let problems =
            periods.map(|period| Problem::new(Tick { period }, [0.0], (0.0, 20_000.0 * period)));
        for run in &target.sweep(&solver.max_events(0), problems) {
            assert_eq!((run.last().n, run.events_dropped()), (20_001.0, 20_001), "{run:?}");
        }
    }
}

#[test]
fn nor_does_it_over_millions_of_periods_in_single_precision() {
    let (solver, cpu) = (
        picard::Solver::auto().max_events(0).max_steps(1 << 23),
        picard::Cpu::new().single_precision(),
    );
    let runs =
        solver.sweep([Problem::new(Tick { period: 1e-3 }, [0.0], (0.0, 2000.0))], &cpu).unwrap();
    assert_eq!(runs.get(0).unwrap().last().n, 2_000_001.0);
}

#[test]
fn doses_whose_times_differ_by_rounding_are_all_given() {
    let dose = Table::steps([0.3, 0.1 + 0.2, 1.0], [1.0, 2.0, 4.0]).unwrap();
    for span in [(0.0, 2.0), (2.0, 0.0), (0.3, 1.0)] {
        Ways::all().expect(
            Problem::new(Doses { dose: dose.clone() }, [0.0], span),
            |state| state.c,
            7.0,
            0.0,
        );
    }
}

#[test]
fn nothing_passes_a_floor_of_any_shape() {
    for (target, solver) in Ways::all().sweeps() {
        let (solver, slack) = (solver.max_events(0), 100.0 * target.tolerance());
        let shapes = linspace(0.01, 1.0, 34).flat_map(|size| [(size, 0.0), (0.1, size)]);
        let floors =
            shapes.flat_map(|(slope, bend)| [0.0, 0.3].map(|bounce| Floor { slope, bend, bounce }));
        for run in &target
            .sweep(&solver, floors.map(|it| Problem::new(it, [0.0, 1.0, 0.0, 0.0], (0.0, 5.0))))
        {
            let (Floor { slope, bend, .. }, FloorState { x, y, .. }) =
                (*run.problem().system(), run.last_good());
            assert_eq!(run.status(), Status::EventsPileUp, "{run:?}");
            assert_close(y, slope * x + bend * x * x, slack);
        }
        if target.is_cpu() {
            let tables = linspace(1.0, 20.0, 20)
                .flat_map(|pace| [0.0, 0.3].map(|bounce| Shaken { pace, bounce }));
            for run in
                &target.sweep(&solver, tables.map(|it| Problem::new(it, [1.0, 0.0], (0.0, 5.0))))
            {
                let floor = 0.1 * (run.problem().system().pace * run.end_time()).sin();
                assert!(run.last_good().y > floor - slack, "{run:?}");
            }
        }
    }
}

#[test]
fn a_threshold_that_is_reached_with_no_speed_fires() {
    let tanks = || {
        logspace(0.03, 30.0, 10)
            .flat_map(|k| logspace(0.01, 100.0, 10).map(move |h| (k, h, 2.0 * h.sqrt() / k)))
    };
    let problem =
        |(k, h, empty): (f64, f64, f64)| Problem::new(Tank { k }, [h], (0.0, 3.0 * empty));
    for (target, solver) in Ways::all().sweeps() {
        for (run, (.., empty)) in target.sweep(&solver, tanks().map(problem)).iter().zip(tanks()) {
            assert_eq!((run.status(), run.events().len()), (Status::Stopped, 1), "{run:?}");
            // The time goes as the root of the level, and so does its error.
            assert_close(run.end_time() / empty, 1.0, target.tolerance().sqrt());
        }
    }
    for (solver, tank) in
        crate::backends::solvers().iter().flat_map(|solver| tanks().map(move |tank| (solver, tank)))
    {
        assert_close(solver.solve(&problem(tank)).unwrap().end_time() / tank.2, 1.0, 1e-4);
    }
    for ending in Ways::all().on_cpu().solve(Problem::new(Drain { k: 3.0 }, [1.0], (0.0, 1e3))) {
        ending.assert(ending.status == Status::Finished, "one that is only approached does not");
    }
}
