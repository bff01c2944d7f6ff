//! A build to time: Lorenz-96 with a thousand states.

use picard::{Cpu, Error, Problem, Solver, ode};

ode! {
    Ring {
        state x[1000];
        for i in 0..1000 {
            dx[i]/dt = 8 - x[i] + x[(i - 1) % 1000] * (x[(i + 1) % 1000] - x[(i - 2) % 1000]);
        }
    }
}

fn main() -> Result<(), Error> {
    let problem = Problem::new(Ring, std::array::from_fn(|i| i as f64 / 100.0), (0.0, 1.0));
    println!(
        "{} {}",
        Solver::new().solve(&problem)?.last().x[0],
        Solver::new().sweep([problem], &Cpu::new())?
    );
    Ok(())
}
