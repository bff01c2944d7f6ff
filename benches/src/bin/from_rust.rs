//! The sweep that `peers/from_python.py` compares Python's with. It prints the least seconds of a call.
//!
//! The arguments are the text of the model, the runs, the threads or 0 for all, and the calls.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Result, bail};
use picard::{Cpu, Model, Solver, linspace};

fn main() -> Result<()> {
    let [_, text, runs, threads, calls] = &Vec::from_iter(std::env::args())[..] else {
        bail!("give the text, the runs, the threads and the calls");
    };
    let (base, rhos) = (
        Model::parse(text)?.problem((0.0, 1.0)),
        Vec::from_iter(linspace(0.0, 21.0, runs.parse()?)),
    );
    let cpu = match threads.parse()? {
        0 => Cpu::new(),
        threads => Cpu::new().threads(threads),
    };
    let (solver, mut least) = (Solver::auto(), f64::INFINITY);
    for _ in 0..calls.parse()? {
        let started = Instant::now();
        if let [rho] = rhos[..] {
            black_box(solver.solve(&base.clone().with("rho", rho))?.value("z")?);
        } else {
            let problems = rhos.iter().map(|&rho| base.clone().with("rho", rho));
            black_box(solver.sweep(problems, &cpu)?.values("z")?);
        }
        least = least.min(started.elapsed().as_secs_f64());
    }
    println!("{least}");
    Ok(())
}
