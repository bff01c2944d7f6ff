//! Derivatives by parameters and starts. The references are closed forms, or else from CasADi.

use std::f64::consts::PI;

use picard::{Closure, Cpu, Nodes, Problem, Scheme, Solver, Status, Table, ode};

use crate::backends::{
    adaptive, adaptive_for_events, adaptive_on_cpu, assert_close, assert_mentions, error, implicit,
    scaled_error,
};
use crate::classics::Robertson;

ode! {
    pub Volterra {
        param a = 1.5, b = 1;
        dx/dt = a * x - b * x * y;
        dy/dt = x * y - 3 * y;
    }

    Bouncing {
        param gravity = 9.8, bounce = 0.8;
        dh/dt = v;
        dv/dt = -gravity;
        when h < 0 { v = -bounce * v; }
    }

    Thrown {
        param gravity = 2, ceiling = 100;
        dh/dt = v;
        dv/dt = -gravity;
        output clock = t * gravity;
        when h < 0 { stop; }
        when h > ceiling { v = -v; }
        track apex = max(h), fastest = min(v), height = mean(h), falling = integral(if v < 0 { 1 } else { 0 });
    }

    pub Dosed {
        param rate = 0.5, lag = 1, period = 2, amount = 3, stop = 0.5, volume = 4, pace = 1;
        table ramp;
        dx/dt = -rate * x;
        dinfused/dt = if t < stop { 1 / volume } else { 0 };
        darea/dt = ramp(pace * t);
        dcopied/dt = 0;
        init x = amount^2;
        output level = x / volume + ramp(amount);
        every period from lag { x = x + amount; }
        at 2 * lag { copied = ramp(x); }
    }

    Rooted {
        param p, n = 2;
        dx/dt = 1;
        dy/dt = sqrt(p) + x^n;
    }

    Line {
        const N = 40;
        param rate[N] = 1;
        state x[N];
        for i in 0..N { dx[i]/dt = -rate[i] * x[i]; }
    }
}

#[test]
fn those_of_volterra() {
    let problem = Problem::new(Volterra::default(), [1.0, 1.0], (0.0, 10.0));
    let expected = [
        ("a", [2.1605575236, -6.2567705172]),
        ("b", [0.1885687771, -0.6979775890]),
        ("start.x", [1.9659960547, -2.7439791559]),
    ];
    for (target, solver) in adaptive() {
        let runs =
            target.sweep(&solver.samples(3).sensitivities(["a", "b", "start.x"]), [problem; 13]);
        let run = runs.get(12).unwrap();
        for (name, expected) in expected {
            let of = run.sensitivity(name).unwrap();
            assert!(error(of.last(), &expected) < 100.0 * target.tolerance(), "{name}: {of:?}");
            assert_eq!(
                (of.states()[0].x, of.states()[2], of.end_time()),
                (f64::from(name == "start.x"), of.last(), 0.0)
            );
        }
        assert!(run.sensitivity("start.y").is_none());
    }
    let path = Solver::auto().sensitivities(["a"]).solve(&problem).unwrap();
    let of = path.sensitivity("a").unwrap();
    assert!(error(of.last(), &expected[0].1) < 1e-6 && path.at(5.0).is_some());
    assert_eq!((of.states().len(), of.states().last()), (path.times().len(), Some(&of.last())));
}

#[test]
fn those_of_robertson() {
    let problem = Problem::new(Robertson::default(), [1.0, 0.0, 0.0], (0.0, 40.0));
    for (target, solver) in implicit() {
        let solver =
            solver.absolute_tolerance([1.0, 1e-5, 1.0].map(|size| size * target.tolerance()));
        let run = target.solve(&solver.sensitivities(["k1", "k2", "k3"]), problem);
        for (name, k, expected) in [
            ("k1", 0.04, [-0.16990235087, 1.8364784997e-6]),
            ("k2", 3e7, [-0.06865065267, -3.4141785281e-6]),
            ("k3", 1e4, [0.13730807973, -2.3571921139e-6]),
        ] {
            let of = run.sensitivity(name).unwrap().last();
            assert!(
                scaled_error([k * of.a, k * of.b], &expected, &[1.0, 1e-5])
                    < 10.0 * target.tolerance(),
                "{name}: {of:?}"
            );
        }
    }
}

#[test]
fn they_jump_at_a_bounce() {
    let problem = Problem::new(Bouncing::default(), [1.0, 0.0], (0.0, 0.8));
    for (target, solver) in adaptive_for_events() {
        let run = target.solve(&solver.sensitivities(["gravity", "bounce", "start.h"]), problem);
        let seen =
            ["gravity", "bounce", "start.h"].map(|name| run.sensitivity(name).unwrap().last().h);
        assert!(
            error(seen, &[0.0052628450, 1.5417509794, 0.5875758815]) < 10.0 * target.tolerance(),
            "{seen:?}"
        );
    }
}

/// The lanes of `solve` are its nodes, which must not each record a sample or an event.
#[test]
fn one_run_has_them_at_each_sample() {
    let (Bouncing { gravity, bounce }, solver) = (Bouncing::default(), Solver::new().samples(9));
    let problem = Problem::new(Bouncing::default(), [1.0, 0.0], (0.0, 0.8));
    let path = solver.sensitivities(["bounce"]).solve(&problem).unwrap();
    let (impact, of) = ((2.0 / gravity).sqrt(), path.sensitivity("bounce").unwrap().states());
    assert_eq!((path.events().len(), path.states().len(), of.len()), (1, 9, 9));
    for ((&t, state), of) in path.times().iter().zip(path.states()).zip(of) {
        let rise = gravity * impact * (t - impact).max(0.0);
        let h = 1.0 - gravity * t * t / 2.0 + (1.0 + bounce) * rise;
        assert!(error([state.h, of.h], &[h, rise]) < 1e-8, "{state:?} and {of:?} at {t}");
    }
}

#[test]
fn a_stop_moves_the_end_time_and_all_that_is_tracked() {
    // From 0 at the speed v, it lands at 2 v / g, after a height of v^2 / (2 g) whose mean is two thirds of that.
    let (g, v) = (2.0, 3.0);
    for (target, solver) in adaptive_for_events() {
        let solver = solver.sensitivities(["gravity", "start.v"]);
        let run = target.solve(&solver, Problem::new(Thrown::default(), [0.0, v], (0.0, 10.0)));
        for (name, expected) in [
            (
                "gravity",
                [
                    -2.0 * v / (g * g),
                    0.0,
                    0.0,
                    0.0,
                    -v * v / (2.0 * g * g),
                    0.0,
                    -v * v / (3.0 * g * g),
                    -v / (g * g),
                ],
            ),
            ("start.v", [2.0 / g, 0.0, -1.0, 2.0, v / g, -1.0, 2.0 * v / (3.0 * g), 1.0 / g]),
        ] {
            let of = run.sensitivity(name).unwrap();
            let (last, tracked) = (of.last(), of.tracked());
            let seen = [
                of.end_time(),
                last.h,
                last.v,
                of.last_output().clock,
                tracked.apex,
                tracked.fastest,
                tracked.height,
                tracked.falling,
            ];
            assert!(error(seen, &expected) < 10.0 * target.tolerance(), "{name}: {seen:?}");
        }
        for ceiling in [2.25, 2.25 - 1e-10, 2.25 + 1e-10] {
            let grazing = Problem::new(Thrown { gravity: g, ceiling }, [0.0, v], (0.0, 10.0));
            let run = target.attempt(&solver, grazing);
            assert_eq!(run.status(), Status::NoDerivative);
            assert!(run.sensitivity("gravity").unwrap().last().h.is_nan());
        }
    }
}

pub fn dosed() -> Dosed {
    let ramp = Table::linear([0.0, 2.0, 100.0], [0.0, 4.0, 200.0]).unwrap();
    Dosed {
        rate: 0.5,
        lag: 1.25,
        period: 2.0,
        amount: 3.0,
        stop: 0.5,
        volume: 4.0,
        pace: 1.0,
        ramp,
    }
}

#[test]
fn they_flow_through_inits_doses_and_tables() {
    let names = ["rate", "lag", "period", "amount", "stop", "volume", "pace"];
    let exact = |[rate, lag, period, amount, stop, volume, pace]: [f64; 7]| {
        let x = |time: f64| {
            let doses = (0..3).map(|k| lag + f64::from(k) * period).filter(|&at| at < time);
            amount
                * (amount * (-rate * time).exp()
                    + doses.map(|at| (rate * (at - time)).exp()).sum::<f64>())
        };
        [x(6.0), stop / volume, 36.0 * pace, 2.0 * x(2.0 * lag), x(3.0) / volume + 2.0 * amount]
    };
    // The software adapter takes many minutes to compile this, so its shader runs only under fast math.
    for (target, solver) in adaptive_for_events().filter(|(target, _)| !target.is_adapter()) {
        let run = target.solve(
            &solver.samples(3).sensitivities(names),
            Problem::with_init(dosed(), (0.0, 6.0)),
        );
        for (k, name) in names.into_iter().enumerate() {
            let [above, below] = [1e-5, -1e-5].map(|change| {
                let mut values = [0.5, 1.25, 2.0, 3.0, 0.5, 4.0, 1.0];
                values[k] += change;
                exact(values)
            });
            let (of, expected) = (
                run.sensitivity(name).unwrap(),
                Vec::from_iter((0..5).map(|i| (above[i] - below[i]) / 2e-5)),
            );
            let seen = [
                of.last().x,
                of.last().infused,
                of.last().area,
                of.last().copied,
                of.outputs()[1].level,
            ];
            assert!(
                error(seen, &expected) < 20.0 * target.tolerance(),
                "{name}: {seen:?}, not {expected:?}"
            );
        }
    }
    // Only `with_init` makes the start depend on the parameters.
    let solver = Solver::auto().sensitivities(["amount"]);
    for (problem, expected) in [
        (Problem::with_init(dosed(), (0.0, 0.0)), 6.0),
        (Problem::new(dosed(), [9.0; 4], (0.0, 0.0)), 0.0),
    ] {
        assert_eq!(
            solver.solve(&problem).unwrap().sensitivity("amount").unwrap().last().x,
            expected
        );
    }
}

#[test]
fn one_that_is_infinite_or_two_sided_ends_its_run() {
    for (target, solver) in adaptive_on_cpu() {
        let problems = [0.0, PI].map(|p| Problem::new(Rooted { p, n: 2.0 }, [0.0; 2], (0.0, 1.0)));
        let runs = target.sweep(&solver.clone().sensitivities(["p", "n"]), problems);
        assert_eq!(
            Vec::from_iter(runs.iter().map(|run| run.status())),
            [Status::NoDerivative, Status::Finished]
        );
        assert_close(
            runs.get(1).unwrap().sensitivity("n").unwrap().last().y,
            -1.0 / 9.0,
            10.0 * target.tolerance(),
        );
        // What is copied at 4 depends on whether the dose of that instant comes first.
        let tied = Problem::with_init(Dosed { lag: 2.0, ..dosed() }, (0.0, 5.0));
        assert_eq!(
            target.attempt(&solver.sensitivities(["lag"]), tied).status(),
            Status::NoDerivative
        );
    }
}

#[test]
fn an_element_of_an_array_has_one() {
    for (target, solver) in adaptive_on_cpu() {
        let run = target.solve(
            &solver.sensitivities(["rate[7]", "start.x[9]"]),
            Problem::new(Line::default(), [1.0; 40], (0.0, 2.0)),
        );
        for (name, k, expected) in [("rate[7]", 7, -2.0), ("start.x[9]", 9, 1.0)] {
            let expected: [f64; 40] =
                std::array::from_fn(|i| f64::from(i == k) * expected * (-2.0_f64).exp());
            assert!(
                error(run.sensitivity(name).unwrap().last(), &expected) < 10.0 * target.tolerance()
            );
        }
    }
}

#[test]
fn what_cannot_have_them_is_refused() {
    let problem = Problem::new(Volterra::default(), [1.0, 1.0], (0.0, 1.0));
    for (solver, words) in [
        (Solver::auto().sensitivities(["strat.x"]), "did you mean `start.x`"),
        (Solver::auto().sensitivities(["y"]), "did you mean `start.y`"),
        (Solver::auto().sensitivities(["a", "a"]), "twice"),
        (
            Solver::uniform(9, Scheme::fixed(Nodes::Legendre, 3)).sensitivities(["a"]),
            "Solver::auto()",
        ),
    ] {
        assert_mentions(
            solver.sweep([problem], &Cpu::new()).unwrap_err(),
            &["sensitivities", words],
        );
    }
    let closure = Problem::new(Closure::new(|_, [y]: [f64; 1]| [-y]), [1.0], (0.0, 1.0));
    assert_mentions(
        Solver::auto().sensitivities(["start.y[0]"]).solve(&closure).unwrap_err(),
        &["closure", "ode!"],
    );
}

#[cfg(feature = "export")]
#[test]
fn they_are_columns_of_the_files() {
    let (file, solver) =
        (tempfile::NamedTempFile::new().unwrap(), Solver::auto().sensitivities(["gravity"]));
    let problem = Problem::new(Thrown::default(), [0.0, 3.0], (0.0, 10.0));
    solver.clone().sweep([problem], &Cpu::new()).unwrap().write_csv(&file).unwrap();
    assert_close(
        picard::Columns::read_csv(&file).unwrap().get("d(t)/d(gravity)").unwrap()[0],
        -1.5,
        1e-7,
    );
    solver.save_at([1.0, 2.0]).sweep([problem], &Cpu::new()).unwrap().write_csv(&file).unwrap();
    let columns = picard::Columns::read_csv(&file).unwrap();
    for (name, expected) in [("h", -2.0), ("clock", 2.0), ("end.t", -1.5), ("apex", -1.125)] {
        assert_close(columns.get(&format!("d({name})/d(gravity)")).unwrap()[1], expected, 1e-7);
    }
}
