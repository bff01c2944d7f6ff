//! `table`.

use picard::{Problem, Solver, Status, Table, linspace, ode};

use crate::backends::{
    adaptive_for_events, adaptive_on_cpu, assert_close, assert_mentions, singles,
};

ode! {
    pub Areas {
        param lag;
        table f;
        dx/dt = 1;
        dby_time/dt = f(t - lag);
        dby_state/dt = f(x - lag);
    }

    Uses {
        param p;
        table f;
        state y[40], root, repeated, held, copied;
        for i in 0..40 { dy[i]/dt = f(i / 8) + f(p); }
        droot/dt = sqrt(f(t));
        drepeated/dt = f(t % 4);
        dheld/dt = f(floor(t));
        dcopied/dt = 0;
        when y[8] > 1 { copied = f(y[8] / 2); }
        output now = f(t);
    }

    Matrix {
        const N = 20;
        table entry;
        state x[N];
        for i in 0..N { dx[i]/dt = sum(j in 0..N, entry(i * N + j) * x[j]); }
    }

    /// It comes to rest on a knot.
    Settling {
        table pull;
        dx/dt = pull(x);
    }
}

const XS: [f64; 6] = [0.0, 1.0, 1.5, 4.0, 5.0, 8.0];
const YS: [f64; 6] = [0.0, 2.0, 2.2, -1.0, -1.0, 3.0];

#[test]
fn the_cubic_is_that_of_scipy() {
    let table = Table::cubic(XS, YS).unwrap();
    for (x, y) in [
        (0.3, 0.8436965517241378),
        (1.2, 2.115089655172414),
        (2.5, 1.0736),
        (4.5, -1.0),
        (7.9, 2.7689259259259265),
    ] {
        assert_close(table.at(x), y, 1e-14);
    }
    assert_eq!([f64::NEG_INFINITY, 1.5, 9.0].map(|x| table.at(x)), [0.0, 2.2, 3.0]);
    assert_eq!(Table::cubic([1.0], [5.0]).unwrap().at(0.0), 5.0);
}

#[test]
fn each_kind_integrates_to_its_area_by_time_and_by_state() {
    // From -1 to 10. That of the cubic is by SciPy.
    let kinds = [
        (Table::steps(XS, YS), 8.5),
        (Table::linear(XS, YS), 11.55),
        (Table::cubic(XS, YS), 10.01676245210728),
    ];
    let kinds = kinds.map(|(table, area)| (table.unwrap(), area));
    for (target, solver) in adaptive_for_events() {
        let cases =
            kinds.iter().flat_map(|(f, area)| [(f, (0.0, 11.0), *area), (f, (11.0, 0.0), -area)]);
        let problems = cases.clone().map(|(f, span, _)| {
            Problem::new(Areas { lag: 1.0, f: f.clone() }, [span.0, 0.0, 0.0], span)
        });
        for ((_, _, area), run) in cases.zip(&target.sweep(&solver, problems)) {
            assert!(run.status().is_ok(), "{run:?}");
            assert_close(run.last().by_time, area, 3.0 * target.tolerance());
            assert_close(run.last().by_state, area, 3.0 * target.tolerance());
        }
    }
}

#[test]
fn runs_have_tables_of_their_own_beside_a_long_shared_one() {
    let long =
        Table::linear(linspace(0.0, 1000.0, 100_001), linspace(0.0, 1000.0, 100_001)).unwrap();
    let own =
        |k: usize| Table::linear(linspace(0.0, 1.0, 2 + k % 7), vec![k as f64; 2 + k % 7]).unwrap();
    for (target, solver) in adaptive_for_events() {
        let problems = (0..300).map(|k| {
            let system = if k % 2 == 0 {
                Areas { lag: -500.0, f: long.clone() }
            } else {
                Areas { lag: 0.0, f: own(k) }
            };
            Problem::with_init(system, (0.0, 0.125))
        });
        for (k, run) in target.sweep(&solver, problems).iter().enumerate() {
            let mean = if k % 2 == 0 { 500.0625 } else { k as f64 };
            assert_close(run.last().by_time, mean / 8.0, 3.0 * target.tolerance());
            assert_close(run.last().by_state, mean / 8.0, 3.0 * target.tolerance());
        }
    }
}

#[test]
fn the_argument_may_be_any_expression() {
    let f = Table::linear([0.0, 1.0, 3.0], [0.0, 1.0, 0.0]).unwrap();
    for (target, solver) in adaptive_on_cpu() {
        let run =
            target.solve(&solver, Problem::with_init(Uses { p: 2.0, f: f.clone() }, (0.0, 8.5)));
        let (last, bound) = (run.last(), 30.0 * target.tolerance());
        (0..40).for_each(|i| assert_close(last.y[i], 8.5 * (f.at(i as f64 / 8.0) + 0.5), bound));
        for (value, exact) in
            [(last.root, 2.0), (last.repeated, 3.125), (last.held, 1.5), (last.copied, 0.5)]
        {
            assert_close(value, exact, bound);
        }
        assert_eq!(run.last_output().now, 0.0);
    }
}

#[test]
fn rest_on_a_knot_is_no_chatter() {
    let pull = Table::linear([0.0, 1.0, 2.0], [3.0, 0.0, -50.0]).unwrap();
    for (target, solver) in adaptive_on_cpu() {
        for start in [0.0, 1.0, 2.0] {
            let run = target.solve(
                &solver,
                Problem::new(Settling { pull: pull.clone() }, [start], (0.0, 100.0)),
            );
            assert_close(run.last().x, 1.0, 10.0 * target.tolerance());
        }
    }
}

#[test]
fn bad_points_are_refused() {
    for (xs, ys, words) in [
        (&[0.0, 1.0][..], &[1.0][..], &["2 values", "as many"][..]),
        (&[], &[], &["no points"]),
        (&[0.0, 1.0], &[1.0, f64::NAN], &["point 1", "finite"]),
        (&[0.0, 2.0, 2.0], &[1.0; 3], &["point 2", "sort"]),
        (&[0.0, 1.0], &[-1e308, 1e308], &["overflows"]),
    ] {
        assert_mentions(Table::linear(xs, ys).unwrap_err(), words);
    }
    let problem = Problem::with_init(
        Areas { lag: 0.0, f: Table::steps([0.0], [1e300]).unwrap() },
        (0.0, 1.0),
    );
    for target in singles() {
        assert_eq!(target.attempt(&Solver::auto(), problem.clone()).status(), Status::OutOfRange);
    }
    let uniform = Solver::uniform(4, picard::Scheme::fixed(picard::Nodes::Legendre, 2));
    assert_mentions(uniform.solve(&problem).unwrap_err(), &["tables", "Solver::auto()"]);
}

#[cfg(feature = "serde")]
#[test]
fn a_table_survives_serde_and_is_checked() {
    let problem =
        Problem::with_init(Areas { lag: 0.5, f: Table::cubic(XS, YS).unwrap() }, (0.0, 1.0));
    let text = serde_json::to_string(&problem).unwrap();
    assert_eq!(serde_json::from_str::<Problem<Areas>>(&text).unwrap(), problem);
    assert_mentions(
        serde_json::from_str::<Problem<Areas>>(&text.replace("1.5", "0.5")).unwrap_err(),
        &["sort"],
    );
}

#[test]
fn a_table_may_be_read_in_a_sum_that_stays_a_loop() {
    let places = Vec::from_iter((0..400).map(f64::from));
    let diagonal = places.iter().map(|&at| if at % 21.0 == 0.0 { -at / 210.0 } else { 0.0 });
    let entry = Table::steps(places.iter().copied(), diagonal).unwrap();
    let path =
        Solver::auto().solve(&Problem::new(Matrix { entry }, [1.0; 20], (0.0, 1.0))).unwrap();
    assert_close(path.last().x[15], (-1.5_f64).exp(), 1e-7);
}
