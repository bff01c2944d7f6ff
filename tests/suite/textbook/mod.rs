//! Models as their textbooks write them: higher orders, networks, friction, doses and what is tracked of them.

mod doses;
mod networks;
mod orders;
mod sliding;
mod tracks;

use picard::{Model, Problem, Solver};

use crate::backends::{adaptive_on_cpu, assert_mentions};
use crate::ways::Ways;

fn problem(text: &str, end: f64) -> Problem<Model> {
    Model::parse(text).unwrap_or_else(|error| panic!("{error}")).problem((0.0, end))
}

/// The values that are named among the derivatives of `expected`.
fn sensitivities<'a>(expected: &[(&'a str, f64)]) -> Vec<&'a str> {
    let mut names = Vec::from_iter(
        expected.iter().filter_map(|it| it.0.split_once(")/d(")?.1.strip_suffix(')')),
    );
    names.sort_unstable();
    names.dedup();
    names
}

#[track_caller]
fn assert_values(value: impl Fn(&str) -> f64, expected: &[(&str, f64)], tolerance: f64) {
    for &(name, right) in expected {
        let ours = value(name);
        assert!(
            (ours - right).abs() <= 50.0 * tolerance * right.abs().max(0.1),
            "{name} is {ours}, not {right}"
        );
    }
}

/// Checks the `expected` values of `problem`, and derivatives among them, by `solve` and by a sweep in each of the `ways`.
#[track_caller]
fn check_in(ways: Ways, problem: &Problem<Model>, expected: &[(&str, f64)]) {
    let names = sensitivities(expected);
    for (target, solver) in ways.with(|solver| solver.sensitivities(&names)).sweeps() {
        println!("{solver:?}");
        let run = target.solve(&solver, problem.clone());
        assert_values(|name| run.value(name).unwrap(), expected, target.tolerance());
    }
    let solution = Solver::auto().sensitivities(&names).solve(problem).unwrap();
    assert_values(|name| solution.value(name).unwrap(), expected, 1e-8);
}

/// The same with every adaptive solver, on the CPU.
#[track_caller]
fn check(problem: &Problem<Model>, expected: &[(&str, f64)]) {
    check_in(Ways::all().on_cpu(), problem, expected);
}

/// Checks that `problem` ends with the values of `names` that its `twin`, which says the same another way, gives.
#[track_caller]
fn check_against(problem: &Problem<Model>, twin: &Problem<Model>, names: &[&str]) {
    let by = sensitivities(&Vec::from_iter(names.iter().map(|&name| (name, 0.0))));
    let reference = Solver::auto().tolerance(1e-12).sensitivities(by).solve(twin).unwrap();
    check(
        problem,
        &Vec::from_iter(names.iter().map(|&name| (name, reference.value(name).unwrap()))),
    );
}

/// Checks that each text is refused at the token after its `@`, with a message that has the words beside it.
#[track_caller]
fn assert_refused(cases: &[(&str, &str)]) {
    for (text, words) in cases {
        let column = format!("column {}:", text.find('@').unwrap() + 1);
        assert_mentions(Model::parse(&text.replace('@', "")).expect_err(text), &[&column, words]);
    }
}

/// Checks that every run of `problem` on the CPU ends with `status`.
#[track_caller]
fn assert_status(problem: &Problem<Model>, status: picard::Status) {
    for (target, solver) in adaptive_on_cpu() {
        assert_eq!(target.attempt(&solver, problem.clone()).status(), status, "{solver:?}");
    }
}
