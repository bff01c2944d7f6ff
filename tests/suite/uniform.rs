//! The weights, and the properties of the paper's schemes.

use std::f64::consts::TAU;

use picard::{Cpu, Nodes, Scheme, Solver, Status, linspace};
use proptest::prelude::*;

use crate::backends::{all, assert_close, assert_mentions, error};
use crate::systems::{Linear, exponential, orbit, orbit_at};

const ORTHOGONAL: [Nodes; 5] =
    [Nodes::Chebyshev1, Nodes::Chebyshev2, Nodes::Legendre, Nodes::Radau, Nodes::Lobatto];

#[test]
fn the_weights_are_the_papers() {
    // The paper prints the transpose: a row for each upper limit.
    let printed: [&[&[f64]]; 2] = [
        &[&[0.0, 0.0], &[0.5, 0.5]],
        &[&[0.0; 3], &[5.0 / 24.0, 1.0 / 3.0, -1.0 / 24.0], &[1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0]],
    ];
    for (rows, omega) in printed.into_iter().zip([0.5, 1.0]) {
        let weights = Nodes::Equidistant.weights(rows.len()).unwrap();
        for (k, row) in rows.iter().enumerate() {
            row.iter()
                .enumerate()
                .for_each(|(j, &entry)| assert_close(weights.matrix()[j][k], entry, 1e-15));
        }
        assert_close(weights.omega(), omega, 1e-15);
    }
}

proptest! {
    #![proptest_config(crate::backends::seeded(8))]

    #[test]
    fn the_weights_integrate_every_polynomial(coefficients in prop::collection::vec(-1.0..1.0_f64, 32)) {
        for (family, m) in ORTHOGONAL.iter().flat_map(|family| (1..=32).map(move |m| (family, m))) {
            if m == 1 && matches!(family, Nodes::Chebyshev2 | Nodes::Lobatto) {
                continue;
            }
            let (weights, terms) = (family.weights(m).unwrap(), || (0..).zip(&coefficients[..m]));
            prop_assert_eq!(weights.nodes().len(), m);
            let values = Vec::from_iter(weights.nodes().iter().map(|s| terms().map(|(k, c)| c * s.powi(k)).sum::<f64>()));
            let integral = |to: f64| terms().map(|(k, c)| c * to.powi(k + 1) / f64::from(k + 1)).sum::<f64>();
            for (k, &node) in weights.nodes().iter().enumerate() {
                let sum: f64 = values.iter().zip(weights.matrix()).map(|(value, row)| value * row[k]).sum();
                prop_assert!((sum - integral(node)).abs() < 1e-13);
            }
            let whole: f64 = values.iter().zip(weights.end()).map(|(value, weight)| value * weight).sum();
            prop_assert!((whole - integral(1.0)).abs() < 1e-13);
        }
    }
}

/// The order that halving the step shows on an eccentric orbit.
fn order(scheme: &Scheme, steps: usize) -> f64 {
    let [coarse, fine] = [steps, 2 * steps].map(|steps| {
        let path = Solver::uniform(steps, scheme.clone())
            .tolerance(1e-15)
            .solve(&orbit(0.3, 2.0))
            .unwrap();
        assert_eq!((path.times().len(), path.end_time()), (steps + 1, 2.0));
        error(path.last(), &orbit_at(0.3, 2.0))
    });
    (coarse / fine).log2()
}

#[test]
fn halving_the_step_shows_each_order() {
    for (family, lost, least) in
        [(Nodes::Legendre, 0, 1), (Nodes::Radau, 1, 1), (Nodes::Lobatto, 2, 2)]
    {
        for m in least..=4 {
            let expected = 2 * m - lost;
            let seen = order(
                &Scheme::fixed(family.clone(), m),
                [512, 256, 64, 32, 32, 16, 16, 16][expected - 1],
            );
            assert!(
                (seen - expected as f64).abs() < 0.35,
                "{family:?} with {m} nodes shows order {seen}"
            );
        }
    }
}

#[test]
fn moving_the_mesh_to_the_last_node_gives_up_the_quadratures_order() {
    let seen = order(&Scheme::fixed(Nodes::Legendre, 3).end_at_last_node(), 64);
    assert!((seen - 3.0).abs() < 0.35, "{seen}");
    // One node at the middle, made the end, is the implicit Euler method.
    let solver =
        Solver::uniform(4, Scheme::fixed(Nodes::Legendre, 1).end_at_last_node()).tolerance(1e-14);
    assert_close(
        solver.solve(&exponential(-1.0, 1.0, (0.0, 1.0))).unwrap().last().y,
        0.8_f64.powi(4),
        1e-13,
    );
}

#[test]
fn custom_nodes_work() {
    // One node at the start is the explicit Euler method.
    let solver = Solver::uniform(4, Scheme::fixed(Nodes::Custom(vec![0.0]), 1));
    assert_close(
        solver.solve(&exponential(-1.0, 1.0, (0.0, 1.0))).unwrap().last().y,
        0.75_f64.powi(4),
        1e-15,
    );
    assert!((order(&Scheme::fixed(Nodes::Custom(vec![1.0, 1.0 / 3.0]), 2), 64) - 3.0).abs() < 0.35);
}

#[test]
fn legendre_nodes_keep_the_energy_over_ten_thousand_periods() {
    let solver = Solver::uniform(400_000, Scheme::fixed(Nodes::Legendre, 3)).tolerance(1e-14);
    let path = solver.solve(&orbit(0.5, 10_000.0 * TAU)).unwrap();
    let drift = |states: &[crate::systems::KeplerState]| {
        let energies = states.iter().map(|s| (s.u * s.u + s.v * s.v) / 2.0 - 1.0 / s.x.hypot(s.y));
        energies.map(|energy| (energy + 0.5).abs()).fold(0.0, f64::max)
    };
    let (early, late) = (drift(&path.states()[..40_000]), drift(&path.states()[360_000..]));
    assert!(early < 1e-4 && late < 1.05 * early, "{early} grew to {late}");
}

#[test]
fn every_back_end_agrees_on_every_scheme() {
    let schemes = [
        Scheme::fixed(Nodes::Equidistant, 3),
        Scheme::fixed(Nodes::Chebyshev1, 4),
        Scheme::fixed(Nodes::Legendre, 4).end_at_last_node(),
        Scheme::fixed(Nodes::Lobatto, 32),
        Scheme::growing(Nodes::Chebyshev1),
        Scheme::growing(Nodes::Chebyshev2),
        Scheme::growing(Nodes::Legendre),
        Scheme::stabilized(Nodes::Chebyshev2, 5, 10.0),
        Scheme::stabilized(Nodes::Legendre, 3, 0.5),
    ];
    let problems = || linspace(0.0, 0.4, 20).map(|e| orbit(e, 2.0));
    for scheme in schemes {
        let solver = Solver::uniform(20, scheme).tolerance(1e-6).samples(4);
        let expected = solver.sweep(problems(), &Cpu::new()).unwrap();
        assert!(error(expected.get(19).unwrap().last(), &orbit_at(0.4, 2.0)) < 1e-3, "{solver:?}");
        for target in all() {
            for (run, expected) in target.sweep(&solver, problems()).iter().zip(&expected) {
                assert_eq!((run.status(), run.times()), (Status::Finished, expected.times()));
                for (&state, &expected) in run.states().iter().zip(expected.states()) {
                    let difference = error(state, &<[f64; 4]>::from(expected));
                    assert!(
                        difference < if target.single { 5e-6 } else { 1e-13 },
                        "{difference:e}: {solver:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn an_interval_that_does_not_converge_is_named() {
    let solver = Solver::uniform(10, Scheme::fixed(Nodes::Equidistant, 3));
    let problem = picard::Problem::new(
        crate::systems::Quadratic { c: 1.0, a: 0.0, b: 0.0 },
        [1.0],
        (0.0, 2.0),
    );
    for target in all() {
        let run = target.attempt(&solver, problem);
        assert_eq!(run.status(), Status::NotConverged { interval: 5 });
        assert_close(run.end_time(), 0.8, 1e-7);
    }
    assert_mentions(solver.solve(&problem).unwrap_err(), &["interval 5", "more steps"]);
}

#[test]
fn a_tiny_tau_is_slow_but_never_wrong() {
    let problem =
        picard::Problem::new(Linear { a: -1.0, ..Linear::default() }, [1.0, 0.0], (0.0, 1.0));
    let solve = |tau| Solver::uniform(4, Scheme::stabilized(Nodes::Radau, 5, tau)).solve(&problem);
    assert_close(solve(0.002).unwrap().last().x, (-1.0_f64).exp(), 1e-5);
    assert_eq!(solve(1e-12).unwrap_err().status(), Some(Status::NotConverged { interval: 1 }));
}
