//! The peak of an epidemic over a grid of two parameters.

mod support;

use itertools::iproduct;
use picard::{Cpu, Problem, Solver, linspace, ode};

ode! {
    /// The shares of the susceptible and of the infectious.
    pub Epidemic {
        param contacts, days;
        let infections = contacts * S * I;
        dS/dt = -infections;
        dI/dt = infections - I / days;
        track peak = max(I);
    }
}

const SIDE: usize = 120;

fn main() -> support::Outcome {
    let grid = iproduct!(linspace(0.05, 0.8, SIDE), linspace(2.0, 14.0, SIDE));
    let problems = grid.map(|(contacts, days)| {
        Problem::new(Epidemic { contacts, days }, [1.0 - 1e-5, 1e-5], (0.0, 1000.0))
    });
    let runs =
        Solver::new().progress(support::progress_bar(SIDE * SIDE)).sweep(problems, &Cpu::new())?;
    println!("{runs}");

    let axes = [
        ("infectious contacts a day", 0.05..0.8),
        ("days infectious", 2.0..14.0),
        ("% infectious at the peak", 0.0..70.0),
    ];
    let tiles = runs.iter().map(|run| {
        let Epidemic { contacts, days } = *run.problem().system();
        [contacts, days, 100.0 * run.tracked().peak]
    });
    support::map(
        &support::page("epidemic_map.svg")?,
        ("The peak of an epidemic", SIDE),
        axes,
        tiles,
    )?;
    println!("Wrote epidemic_map.svg.");
    Ok(())
}
