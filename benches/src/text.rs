//! Models that are given as text, against the same by `ode!`.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use picard::{Cpu, Model, Problem, Solvable, Solver, Values};

use picard_benchmark::workloads::{OfSize, Workload};

/// Each way to solve is timed for about this many seconds, and keeps its best time.
const SECONDS: f64 = 0.15;

/// The seconds of a sweep on one core.
fn time<S: Solvable>(solver: &Solver, problems: &[Problem<S>]) -> Result<f64> {
    let started = Instant::now();
    let runs = solver.sweep(problems.iter().cloned(), &Cpu::new().threads(1))?;
    let seconds = started.elapsed().as_secs_f64();
    ensure!(runs.summary().failed() == 0, "{runs}");
    Ok(seconds)
}

fn as_text<S: OfSize<N>, const N: usize>(model: &Model, problem: &Problem<S>) -> Problem<Model> {
    let starts = model.states().into_iter().map(|name| format!("start.{name}"));
    let values = [problem.system().to_vec(), problem.start().to_vec()].concat();
    let given = model.parameters().into_iter().chain(starts).zip(values);
    given.fold(model.problem(problem.span()), |problem, (name, value)| problem.with(&name, value))
}

pub fn heading() {
    println!(
        "\n| Workload | Text to first result | `auto()`: ms by `ode!`, and text over that | `new()` or `stiff()` |\n|---|--:|--:|--:|"
    );
}

/// Prints a row for `auto()` and the `other` solver.
pub fn row<S: OfSize<N>, const N: usize>(workload: &Workload<S, N>, other: Solver) -> Result<()> {
    let typed = Vec::from_iter(workload.cases.iter().map(|case| workload.problem(case)));
    let (equations, started) = (S::__equations(), Instant::now());
    let model = Model::parse(equations.text().context("a declared system has its text")?)?;
    time(&Solver::auto(), &[as_text(&model, &typed[0])])?;
    print!("| {} | {:.1} ms |", workload.name, 1e3 * started.elapsed().as_secs_f64());
    let text = Vec::from_iter(typed.iter().map(|problem| as_text(&model, problem)));
    for solver in [Solver::auto(), other] {
        let (solver, started, mut best) =
            (solver.tolerance(1e-7), Instant::now(), [f64::INFINITY; 2]);
        while started.elapsed().as_secs_f64() < 2.0 * SECONDS {
            best = [best[0].min(time(&solver, &typed)?), best[1].min(time(&solver, &text)?)];
        }
        print!(" {:.3}, {:.2} |", 1e3 * best[0], best[1] / best[0]);
    }
    println!();
    Ok(())
}
