//! Sobol indices of functions whose indices are known.

use std::f64::consts::PI;

use picard::{Cpu, Distribution, SobolIndex, Solver};

use super::{MANY, study};
use crate::backends::{all, assert_mentions};

const ISHIGAMI: &str =
    "param a, b, c; dy/dt = sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a); init y = 1000;";

/// Ishigami and Homma, 1990: the first-order and the total index of `a`, `b` and `c`.
fn ishigami() -> [(&'static str, [f64; 2]); 3] {
    let (of_a, of_b, mixed) =
        (0.5 * (1.0 + 0.02 * PI.powi(4)).powi(2), 49.0 / 8.0, 0.08 * PI.powi(8) / 225.0);
    [("a", [of_a, of_a + mixed]), ("b", [of_b, of_b]), ("c", [0.0, mixed])]
        .map(|(name, parts)| (name, parts.map(|it| it / (of_a + of_b + mixed))))
}

fn ishigami_study() -> picard::Study<picard::Model> {
    ["a", "b", "c"].into_iter().fold(study(ISHIGAMI, (0.0, 1.0)), |study, name| {
        study.random(name, Distribution::uniform(-PI, PI))
    })
}

#[test]
fn ishigamis_function_has_its_indices() {
    for target in all() {
        let indices = target
            .sobol(&Solver::new().samples(2), &ishigami_study().draws(1 << 14).low_discrepancy());
        assert_eq!(indices.summary().runs(), 5 << 14);
        for (name, right) in ishigami() {
            for (ours, right) in [indices.first_order("y", name), indices.total("y", name)]
                .map(Result::unwrap)
                .into_iter()
                .zip(right)
            {
                assert!(ours[0].value.is_nan(), "nothing varies at the start");
                assert!((ours[1].value - right).abs() < 2e-3, "{name}: {ours:?}, not {right}");
            }
        }
        assert_mentions(&indices, &["factor", "first_order", "error.total"]);
    }
}

#[test]
fn the_standard_errors_are_those_of_the_estimates() {
    let mut scores = Vec::new();
    for seed in 0..60 {
        let indices =
            Solver::new().sobol(&ishigami_study().draws(1000).seed(seed), &Cpu::new()).unwrap();
        for (name, right) in ishigami() {
            let ours =
                [indices.first_order("y", name), indices.total("y", name)].map(|it| it.unwrap()[0]);
            scores.extend(ours.into_iter().zip(right).map(
                |(SobolIndex { value, standard_error, .. }, right)| {
                    (value - right) / standard_error
                },
            ));
        }
    }
    let spread =
        (scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64).sqrt();
    assert!((0.85..1.2).contains(&spread), "{spread}");
}

#[test]
fn each_grid_point_has_its_own_and_a_failure_makes_nan() {
    let study = study("param weight, a, b; dy/dt = sqrt(weight) * a + b;", (0.0, 1.0))
        .grid("weight", [1.0, 3.0, -1.0])
        .draws(MANY);
    let study = study
        .random("a", Distribution::normal(0.0, 1.0))
        .random("b", Distribution::normal(0.0, 1.0));
    for target in all() {
        let indices = target.sobol(&Solver::new(), &study);
        let of_a = indices.total("y", "a").unwrap();
        for (ours, right) in of_a.iter().zip([0.5, 0.75]) {
            assert!(
                (ours.value - right).abs() < 4.0 * ours.standard_error
                    && ours.standard_error < 0.02,
                "{ours:?}"
            );
        }
        assert!(of_a[2].value.is_nan());
        assert_mentions(&indices, &["has weight = -1.0, a = "]);
        assert_eq!(indices.summary().failed(), 4 * MANY);
    }
}

#[test]
fn the_error_of_the_solver_has_no_indices_and_units_do_not_matter() {
    let text = "param w; dy/dt = -y; init y = 1; dx/dt = cos(w * t); output tiny = 1e-170 * x, huge = 1e160 * x;";
    let study = study(text, (0.0, 1.0))
        .random("w", Distribution::uniform(0.5, 20.0))
        .draws(4096)
        .low_discrepancy();
    let indices = Solver::new().sobol(&study, &Cpu::new()).unwrap();
    let of = |name| indices.first_order(name, "w").unwrap()[0].value;
    assert!(of("y").is_nan());
    assert!(["x", "tiny", "huge"].map(of).iter().all(|index| (index - 1.0).abs() < 0.02));
}
