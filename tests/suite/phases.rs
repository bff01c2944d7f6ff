//! Networks of phase oscillators, whose series have the common phase of each sum taken out.

use picard::{Cpu, Model, Solver};

use crate::backends::assert_close;

const N: usize = 9;
const END: f64 = 3.0;

/// A coupling of `a[i]` to `a[j]`, as text and as a function of `i`, `j` and the two phases.
type Coupling = (&'static str, fn(f64, f64, f64, f64) -> f64);

const COUPLINGS: [Coupling; 8] = [
    ("sin(a[j] - a[i])", |_, _, own, other| (other - own).sin()),
    ("-sin(a[i] - a[j] + 0.4)", |_, _, own, other| -(own - other + 0.4).sin()),
    ("cos(a[i] - a[j] - i * j / 7) / (1 + j)", |i, j, own, other| {
        (own - other - i * j / 7.0).cos() / (1.0 + j)
    }),
    ("sin(a[j] + a[i])", |_, _, own, other| (other + own).sin()),
    ("cos(-a[j] - a[i] + k)", |_, _, own, other| (0.7 - other - own).cos()),
    ("sin(2 * (a[j] - a[i])) - k * cos(k * (a[j] - a[i]))", |_, _, own, other| {
        (2.0 * (other - own)).sin() - 0.7 * (0.7 * (other - own)).cos()
    }),
    ("sin(2 * a[j] - a[i]) + 0.1 * a[j] * sin(a[j] - a[i]) + i", |i, _, own, other| {
        (2.0 * other - own).sin() + 0.1 * other * (other - own).sin() + i
    }),
    ("if j != i { sin(a[j] - a[i]) * (i - j) } else { 0 }", |i, j, own, other| {
        (other - own).sin() * (i - j)
    }),
];

/// The end state, by the classical method of Runge and Kutta.
fn reference(coupling: fn(f64, f64, f64, f64) -> f64) -> [f64; N] {
    let slope = |a: [f64; N]| -> [f64; N] {
        let pull = |i: usize| (0..N).map(|j| coupling(i as f64, j as f64, a[i], a[j])).sum::<f64>();
        std::array::from_fn(|i| 1.0 + 0.1 * i as f64 + 0.7 / N as f64 * pull(i))
    };
    let moved = |a: [f64; N], h: f64, by: [f64; N]| std::array::from_fn(|i| a[i] + h * by[i]);
    let (start, h) = (std::array::from_fn(|i| 0.1 + 0.37 * (i * i) as f64), END / 2000.0);
    (0..2000).fold(start, |a, _| {
        let first = slope(a);
        let second = slope(moved(a, h / 2.0, first));
        let third = slope(moved(a, h / 2.0, second));
        let fourth = slope(moved(a, h, third));
        moved(
            a,
            h / 6.0,
            std::array::from_fn(|i| first[i] + 2.0 * (second[i] + third[i]) + fourth[i]),
        )
    })
}

fn network(size: usize, coupling: &str) -> Model {
    Model::parse(&format!(
        "const N = {size}; param k = 0.7; state a[N]; for i in 0..N {{ init a[i] = 0.1 + 0.37 * i * i;
            da[i]/dt = 1 + 0.1 * i + k / N * sum(j in 0..N, {coupling}); }}"
    ))
    .unwrap()
}

#[test]
fn every_form_of_coupling_has_the_right_series() {
    for (text, coupling) in COUPLINGS {
        let problem = network(N, text).problem((0.0, END));
        let run = Solver::series().tolerance(1e-12).solve(&problem).unwrap();
        assert!(run.steps_by_method().series > 3, "{text}");
        for (i, right) in reference(coupling).into_iter().enumerate() {
            assert_close(run.value(&format!("a[{i}]")).unwrap(), right, 1e-8);
        }
    }
}

#[test]
fn auto_takes_a_series_for_a_large_network() {
    let problem = network(40, COUPLINGS[0].0).problem((0.0, END));
    let runs = Solver::auto().sweep([problem], &Cpu::new()).unwrap();
    let run = runs.get(0).unwrap();
    assert_eq!(run.steps_by_method().series, run.stats().steps);
    // The couplings cancel in the sum of all phases.
    let total = (0..40).map(|i| run.value(&format!("a[{i}]")).unwrap()).sum::<f64>();
    let right = (0..40).map(f64::from).map(|i| 0.1 + 0.37 * i * i + END * (1.0 + 0.1 * i)).sum();
    assert_close(total, right, 1e-9);
}
