//! The problems of a study.

use picard::{Cpu, Distribution, Problem, Solver, Study, Table, linspace, ode};

use super::study;
use crate::backends::{all, assert_close};

ode! {
    Pair {
        param k = 2, gain[2] = [1, 1];
        table feed;
        dx/dt = feed(t) - k * x;
        dy/dt = -gain[1] * y;
        init x = 3 * k;
        init y = k^2;
    }
}

fn pair() -> Problem<Pair> {
    Problem::with_init(
        Pair { k: 2.0, gain: [1.0; 2], feed: Table::steps([0.0], [0.0]).unwrap() },
        (0.0, 1.0),
    )
}

#[test]
fn axes_multiply_and_all_grid_points_have_the_same_draws() {
    let study = Study::new(pair())
        .grid("k", [1.0, 2.0])
        .random("start.x", Distribution::uniform(5.0, 6.0))
        .grid("gain[1]", linspace(0.0, 1.0, 3))
        .draws(4);
    for target in all() {
        let runs = target.sweep_study(&Solver::auto(), &study);
        assert_eq!((runs.len(), study.runs().unwrap()), (24, 24));
        for (number, run) in runs.iter().enumerate() {
            let (Pair { k, gain, .. }, start) = (run.problem().system(), run.problem().start());
            assert_eq!(
                (*k, *gain),
                ((1 + number / 12) as f64, [1.0, (number / 4 % 3) as f64 / 2.0])
            );
            assert_eq!((start.x, start.y), (study.problem(number % 4).unwrap().start().x, k * k));
            assert_eq!(*run.problem(), study.problem(number).unwrap());
            assert_close(run.last().x, start.x * (-k).exp(), 10.0 * target.tolerance());
        }
    }
    let streamed = Solver::auto().stream(&study, &Cpu::new()).map(|chunk| chunk.unwrap().len());
    assert_eq!(streamed.sum::<usize>(), 24);
}

#[test]
fn a_start_that_is_varied_no_longer_follows_its_init() {
    // The value is the one that the `init` gives too.
    let study = Study::new(pair()).grid("start.x", [6.0]);
    let runs = Solver::auto().sensitivities(["k"]).sweep(&study, &Cpu::new()).unwrap();
    assert_close(runs.values("d(x)/d(k)").unwrap()[0], -6.0 * (-2.0_f64).exp(), 1e-7);
    assert_close(runs.values("d(y)/d(k)").unwrap()[0], 4.0 * (-1.0_f64).exp(), 1e-7);
}

#[test]
fn a_draw_depends_on_the_seed_the_name_and_its_number_alone() {
    let (base, normal) =
        (study("param a = 0, b = 0; dx/dt = a + b;", (0.0, 1.0)), Distribution::normal(0.0, 1.0));
    let value = |study: &Study<_>, name, run| {
        study.problem(run).map(|it: Problem<picard::Model>| it.value(name).unwrap()).unwrap()
    };
    let (alone, both) = (
        base.clone().random("b", normal).draws(10),
        base.random("a", normal).random("param.b", normal).draws(1 << 40),
    );
    assert_eq!(value(&alone, "b", 7), value(&both, "b", 7));
    let others = [
        value(&both, "a", 7),
        value(&both, "b", 8),
        value(&both, "b", 7 + (1 << 32)),
        value(&alone.clone().seed(1), "b", 7),
    ];
    assert!(!others.contains(&value(&alone, "b", 7)), "{others:?}");
}

/// Each distribution is held to its own cumulative function, by the statistic of Kolmogorov and Smirnov.
#[test]
fn draws_have_their_distributions() {
    let of_normal =
        |x: f64| 0.5 + 0.5 * picard_core::__backend::Elementary::Erf.value([x / 2_f64.sqrt(); 2]);
    let cases: [(Distribution, &dyn Fn(f64) -> f64); 4] = [
        (Distribution::uniform(-1.0, 3.0), &|x| (x + 1.0) / 4.0),
        (Distribution::normal(5.0, 0.1), &|x| of_normal((x - 5.0) / 0.1)),
        (Distribution::log_uniform(1e-3, 1e3), &|x| (x.log10() + 3.0) / 6.0),
        (Distribution::log_normal(1.0, 2.0), &|x| of_normal((x.ln() - 1.0) / 2.0)),
    ];
    for (distribution, cumulative) in cases {
        let plain = study("param a; dx/dt = a;", (0.0, 1.0)).random("a", distribution).draws(4096);
        // The first bound is passed by chance once in a thousand times.
        for (study, bound) in
            [(plain.clone(), 1.95 / 64.0), (plain.low_discrepancy(), 0.5 / 4096.0)]
        {
            let mut shares = Vec::from_iter(
                study.problems().unwrap().map(|it| cumulative(it.value("a").unwrap())),
            );
            shares.sort_by(f64::total_cmp);
            let gaps =
                (0..).zip(shares).map(|(k, share)| (share - (f64::from(k) + 0.5) / 4096.0).abs());
            assert!(gaps.fold(0.0, f64::max) <= bound, "{study:?}");
        }
    }
}

#[test]
fn a_name_goes_along_the_last_axis() {
    let base = super::study("param a, b, c; dy/dt = 100 * a + 10 * b + c;", (0.0, 1.0));
    let paired = base.clone().grid("a", [1.0, 2.0]).along("b", [3.0, 4.0]).grid("c", [5.0, 6.0]);
    let ends = Solver::auto().statistics(&paired, &picard::Cpu::new()).unwrap().mean("y").unwrap();
    assert_eq!(Vec::from_iter(ends.iter().map(|end| end.round())), [135.0, 136.0, 245.0, 246.0]);
    let message = |study: picard::Study<picard::Model>| study.runs().unwrap_err().to_string();
    assert!(message(base.clone().along("a", [1.0])).contains("call `grid` first"));
    assert!(message(base.grid("a", [1.0]).along("b", [3.0, 4.0])).contains("as many of each"));
}
