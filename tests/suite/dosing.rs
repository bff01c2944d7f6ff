//! `at` and `every`.

use picard::{Problem, Solver, Status, Table, ode};

use crate::backends::{adaptive_for_events, adaptive_on_cpu, assert_close, doubles};

ode! {
    pub Doses {
        param rate = 0.1, period = 24, first = 8, once = 12;
        table dose;
        dx/dt = -rate * x;
        at dose { x = x + dose(t); }
        at once { x = x + 7; }
        every period from first { x = x + 50; }
    }

    Ticks {
        param period;
        dn/dt = 0;
        every period { n = n + 1; }
        when t > 0 { n = n + 1000; }
    }

    Saw {
        param period;
        dx/dt = t % period;
    }

    /// The new keywords are not reserved.
    Marks {
        param from = 2, at = 1, every = 1, table = 1, output = 1, init = 1, gamma = 1;
        dx/dt = every * table * output * init * gamma(gamma);
        every from from from { }
        for i in 0..2 { at at + i / 4 { } }
    }
}

fn doses(times: [f64; 3]) -> Doses {
    let dose = Table::steps(times, [100.0, 50.0, 25.0]).unwrap();
    Doses { rate: 0.1, period: 24.0, first: 8.0, once: 12.0, dose }
}

#[test]
fn doses_add_up_at_their_instants() {
    let times = [0.0, 6.1, 96.0];
    let given = times.into_iter().zip([100.0, 50.0, 25.0]).chain([(12.0, 7.0)]);
    let given = Vec::from_iter(given.chain([8.0, 32.0, 56.0, 80.0].map(|time| (time, 50.0))));
    let exact = |now: f64| -> f64 {
        let so_far = given.iter().filter(|(time, _)| *time <= now);
        so_far.map(|(time, amount)| amount * (-0.1 * (now - time)).exp()).sum()
    };
    let problem = Problem::with_init(doses(times), (0.0, 96.0));
    for (target, solver) in adaptive_for_events() {
        let run = target.solve(&solver.samples(25), problem.clone());
        for (&time, state) in run.times().iter().zip(run.states()) {
            assert_close(state.x, exact(time), 10.0 * target.tolerance());
        }
        assert!(run.events().iter().map(|event| event.when).eq([0, 0, 2, 1, 2, 2, 2, 0]));
        assert_eq!((run.states().len(), run.last()), (25, run.states()[24]));
    }
    let path = Solver::auto().solve(&problem).unwrap();
    assert_eq!((path.times()[0], path.states()[0].x), (0.0, 100.0));
    for time in [0.0, 3.0, 6.1, 8.0, 8.001, 95.0, 96.0] {
        assert_close(path.at(time).unwrap().x, exact(time), 1e-7);
    }
}

#[test]
fn they_fire_going_backwards_and_in_an_empty_span() {
    for (target, solver) in adaptive_on_cpu() {
        let system = Doses { rate: 0.0, ..doses([0.0, 6.1, 96.0]) };
        for (span, total) in
            [((96.0, 0.0), 382.0), ((32.0, 32.0), 50.0), ((7.0, -99.0), 150.0), ((33.0, 55.0), 0.0)]
        {
            let run = target.solve(&solver, Problem::with_init(system.clone(), span));
            assert_eq!(run.last().x, total, "{span:?}");
        }
    }
}

#[test]
fn every_counts_from_the_start_and_loses_no_tick() {
    for (target, solver) in adaptive_on_cpu() {
        for (period, span, ticks) in
            [(0.1, (0.0, 0.3), 4.0), (1.0 / 3.0, (0.0, 1000.0), 3001.0), (0.7, (-7.0, 0.0), 11.0)]
        {
            let run = target
                .solve(&solver.clone().samples(2), Problem::with_init(Ticks { period }, span));
            assert_eq!(
                [run.states()[0].n, run.last().n],
                [1.0, ticks + if span.1 > 0.0 { 1000.0 } else { 0.0 }]
            );
        }
    }
}

#[test]
fn a_firing_without_a_body_is_recorded() {
    let path = Solver::auto().solve(&Problem::with_init(Marks::default(), (0.0, 6.0))).unwrap();
    let events = path.events().iter().map(|event| (event.when, event.time));
    assert!(events.eq([(1, 1.0), (2, 1.25), (0, 2.0), (0, 4.0), (0, 6.0)]));
    assert_close(path.last().x, 6.0, 1e-12);
}

#[test]
fn a_period_that_cannot_work_ends_its_run() {
    for (target, solver) in adaptive_on_cpu() {
        let solver = solver.max_steps(1000);
        let problems =
            [0.0, -1.0, 1e-20, 1.0].map(|period| Problem::with_init(Ticks { period }, (1.0, 2.0)));
        let runs = target.sweep(&solver, problems);
        let status = |run: usize| runs.get(run).unwrap().status();
        assert_eq!([0, 1, 2].map(status), [Status::BadSchedule; 3]);
        assert_eq!(status(3), Status::Finished);
        let saw = Problem::with_init(Saw { period: 1e-20 }, (1.0, 2.0));
        assert!(!target.attempt(&solver, saw).status().is_ok());
    }
}

/// Its count of periods is more than an `f32` holds.
#[test]
fn a_schedule_may_have_begun_long_before_the_span() {
    let system = Doses { rate: 1.0, period: 0.3, first: 0.0, ..doses([0.0, 1.0, 2.0]) };
    let exact = 50.0 * [-0.8, -0.5, -0.2].map(f64::exp).iter().sum::<f64>();
    for target in doubles() {
        let problem = Problem::new(system.clone(), [0.0], (3e7 + 0.1, 3e7 + 1.1));
        assert_close(target.solve(&Solver::new(), problem).last().x, exact, 1e-7);
    }
}
