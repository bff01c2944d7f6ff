//! Where a driven pendulum is chaotic: its largest Lyapunov exponent over a grid of two parameters, on the GPU.

mod support;

use itertools::iproduct;
use picard::{Gpu, Problem, Solver, linspace, ode};

ode! {
    /// A damped pendulum under a periodic torque.
    pub Pendulum {
        param torque, frequency;
        d2angle/dt2 + dangle/dt / 2 + sin(angle) = torque * cos(frequency * t);
        init angle = 0.2;
        track exponent = lyapunov() from 200;
    }
}

const SIDE: usize = 120;

fn main() -> support::Outcome {
    let grid = iproduct!(linspace(0.9, 2.2, SIDE), linspace(0.4, 0.9, SIDE));
    let problems = grid.map(|(torque, frequency)| {
        Problem::with_init(Pendulum { torque, frequency }, (0.0, 800.0))
    });
    let runs = Solver::auto()
        .progress(support::progress_bar(SIDE * SIDE))
        .sweep(problems, &Gpu::new()?)?;
    let chaotic = runs.iter().filter(|run| run.tracked().exponent > 0.02).count();
    println!("{runs}\n{chaotic} of them are chaotic.");

    let axes =
        [("torque", 0.9..2.2), ("frequency", 0.4..0.9), ("largest Lyapunov exponent", -0.25..0.2)];
    let tiles = runs.iter().map(|run| {
        let Pendulum { torque, frequency } = *run.problem().system();
        [torque, frequency, run.tracked().exponent]
    });
    support::map(
        &support::page("lyapunov_map.svg")?,
        ("Chaos in a driven pendulum", SIDE),
        axes,
        tiles,
    )?;
    println!("Wrote lyapunov_map.svg.");
    Ok(())
}
