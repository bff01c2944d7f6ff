//! A small model for each kind of fault that `tests/hunt` has found. The values are closed forms, or else those of its reference.

mod algebraic;
mod extremes;
mod rounding;
mod steps;

use picard::{Model, Problem, Run, Solver};

use crate::backends::{Target, cpus, solvers};

fn problem(text: &str, end: f64) -> Problem<Model> {
    Model::parse(text).unwrap().problem((0.0, end))
}

/// Each adaptive solver on the CPU, in double precision.
fn in_double() -> [(Target, Solver); 4] {
    solvers().map(|solver| (cpus().remove(0), solver))
}

/// Checks that `name` ends within this `share` of `right`.
#[track_caller]
fn assert_ends_at(run: &Run<Model>, name: &str, right: f64, share: f64) {
    let value = run.value(name).unwrap();
    assert!(
        (value / right - 1.0).abs() <= share,
        "{name} is {value:e}, not {right:e}: {:?}",
        run.status()
    );
}
