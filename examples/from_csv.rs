//! A stiff sweep over the parameter sets of a CSV file, with the results as CSV.
//!
//! `cargo run --release --example from_csv -- examples/data/reactions.csv results.csv`

use std::process::ExitCode;

use picard::{Columns, Cpu, Problem, Solver, logspace, ode};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

ode! {
    /// Robertson's three reactions.
    pub Robertson {
        param k1 = 0.04, k2 = 3e7, k3 = 1e4;
        da/dt = -k1 * a + k3 * b * c;
        db/dt = k1 * a - k3 * b * c - k2 * b^2;
        dc/dt = k2 * b^2;
    }
}

fn run(input: &str, output: &str) -> Outcome<()> {
    let systems = Columns::read_csv(input)?.systems(&Robertson::default())?;
    let problems =
        systems.into_iter().map(|system| Problem::new(system, [1.0, 0.0, 0.0], (0.0, 1e5)));
    let runs = Solver::stiff().save_at(logspace(1e-2, 1e5, 8)).sweep(problems, &Cpu::new())?;
    runs.write_csv(output)?;
    println!("{runs}");
    runs.iter()
        .take(10)
        .for_each(|run| println!("{:?} leaves a = {:.6}", run.problem().system(), run.last().a));
    Ok(())
}

fn main() -> ExitCode {
    let argument =
        |k: usize, default: &str| std::env::args().nth(k).unwrap_or_else(|| default.to_owned());
    match run(&argument(1, "examples/data/reactions.csv"), &argument(2, "results.csv")) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
