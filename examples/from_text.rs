//! Sweeps a model from a `.ode` file, on the CPU and on the GPU.
//!
//! `cargo run --release --example from_text`

use picard::{Backend, Cpu, Error, Gpu, Model, Solver, linspace};

/// Prints the range of the prey in the long run, for some of a thousand capacities.
fn study(model: &Model, backend: &impl Backend<Model>) -> Result<(), Error> {
    let base = model.problem((0.0, 400.0));
    let problems = linspace(0.5, 2.5, 1001).map(|capacity| base.clone().with("capacity", capacity));
    let runs = Solver::auto().record_from(300.0).sweep(problems, backend)?;
    println!("{}", runs.summary());
    for run in runs.iter().step_by(250) {
        let (fewest, most) = (run.value("fewest")?, run.value("most")?);
        println!("  capacity {:.1}: from {fewest:.3e} to {most:.3e} prey", run.value("capacity")?);
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    let model = Model::read(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/predators.ode"))?;
    print!("On the CPU: ");
    study(&model, &Cpu::new())?;
    match Gpu::new() {
        Ok(gpu) => {
            print!("On {}: ", gpu.adapter());
            study(&model, &gpu)
        }
        Err(error) => {
            println!("{error}");
            Ok(())
        }
    }
}
