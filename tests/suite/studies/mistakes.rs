//! What a study refuses.

use picard::{Cpu, Distribution, Solver, linspace, logspace};

use super::study;
use crate::backends::assert_mentions;

#[test]
fn a_bad_study_is_an_error_wherever_it_goes() {
    let base = study("param rho = 1, mass[2] = [1, 2]; dx/dt = -rho * mass[0] * x;", (0.0, 1.0));
    let random = |distribution| base.clone().random("rho", distribution);
    let axis = || linspace(0.0, 1.0, 1 << 17);
    for (study, words) in [
        (base.clone().grid("rh", [1.0]), &["`grid`", "did you mean `rho`?"][..]),
        (base.clone().grid("x", [1.0]), &["did you mean `start.x`?"]),
        (base.clone().grid("mass", [1.0]), &["`mass[0]`"]),
        (base.clone().grid("rho", [0.0; 0]), &["`rho` has no values"]),
        (base.clone().grid("rho", logspace(0.0, 1.0, 3)), &["value 0 of `rho` is NaN"]),
        (base.clone().grid("rho", std::iter::repeat(1.0)), &["do not fit in memory"]),
        (random(Distribution::uniform(0.0, 1.0)).grid("rho", [1.0]), &["varied twice"]),
        (random(Distribution::uniform(2.0, 1.0)), &["`rho` is impossible", "swap them"]),
        (random(Distribution::uniform(0.0, f64::INFINITY)), &["give finite numbers"]),
        (random(Distribution::normal(0.0, -1.0)), &["standard deviation is -1"]),
        (random(Distribution::log_uniform(-3.0, 3.0)), &["not their logarithms"]),
        (random(Distribution::log_normal(1000.0, 1.0)), &["of the logarithm"]),
        (base.clone().draws(0), &["`draws`"]),
        (
            base.clone().grid("rho", axis()).grid("start.x", axis()).draws(1 << 31),
            &["use fewer draws"],
        ),
        (study("param k; dx/dt = k;", (0.0, 1.0)), &["`k`", "has no default"]),
        (study("table w; dx/dt = w(t);", (0.0, 1.0)).grid("w", [1.0]), &["is a table"]),
    ] {
        let (solver, cpu) = (Solver::new(), Cpu::new());
        assert_mentions(solver.sweep(&study, &cpu).unwrap_err(), words);
        assert_mentions(solver.stream(&study, &cpu).next().unwrap().unwrap_err(), words);
        assert_mentions(solver.statistics(&study, &cpu).unwrap_err(), words);
        assert_mentions(solver.sobol(&study, &cpu).unwrap_err(), words);
        assert_mentions(study.problem(0).unwrap_err(), words);
    }
}

#[test]
fn so_is_what_cannot_be_asked_of_a_good_one() {
    let (base, cpu) = (study("param k = 1; dx/dt = -k * x; dy/dt = x;", (0.0, 1.0)), Cpu::new());
    let (random, solver) =
        (base.clone().random("k", Distribution::uniform(0.0, 1.0)), Solver::new().samples(2));
    let band = solver.statistics(&base, &cpu).unwrap();
    let wide = base
        .clone()
        .grid("k", linspace(0.0, 1.0, 1 << 20))
        .grid("start.x", linspace(0.0, 1.0, 1 << 20));
    for (error, words) in [
        (band.mean("xx").unwrap_err(), &["did you mean `x`?"][..]),
        (band.mean("k").unwrap_err(), &["is an input"]),
        (band.mean("t").unwrap_err(), &["`end.t`"]),
        (band.grid("k").unwrap_err(), &["the axes"]),
        (band.quantile("x", 95.0).unwrap_err(), &["0.95"]),
        (band.covariance("x", "y").unwrap_err(), &["`covariances`"]),
        (base.problem(1).unwrap_err(), &["no run 1"]),
        (
            solver.clone().covariances(["z"]).statistics(&base, &cpu).unwrap_err(),
            &["`covariances`", "`z`"],
        ),
        (
            solver.clone().sensitivities(["k"]).statistics(&base, &cpu).unwrap_err(),
            &["`sensitivities`"],
        ),
        (solver.clone().save_at([2.0]).statistics(&base, &cpu).unwrap_err(), &["outside the span"]),
        (solver.statistics(&wide, &cpu).unwrap_err(), &["a part of the grid"]),
        (solver.sweep(&random.clone().draws(1 << 50), &cpu).unwrap_err(), &["`stream`"]),
        (solver.sobol(&base.clone().draws(1000), &cpu).unwrap_err(), &["has none"]),
        (solver.sobol(&random, &cpu).unwrap_err(), &["256 or more"]),
    ] {
        assert_mentions(error, words);
    }
}
