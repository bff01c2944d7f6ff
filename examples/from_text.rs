//! Sweeps a model from a `.ode` file, on the CPU and on the GPU.
//!
//! `cargo run --release --example from_text`

use picard::{Backend, Cpu, Error, Gpu, Model, Solver, Study, linspace};

/// Prints the range of the prey in the long run, for some of a thousand capacities.
fn report(model: &Model, backend: &impl Backend<Model>) -> Result<(), Error> {
    let study = Study::new(model.problem((0.0, 400.0))).grid("capacity", linspace(0.5, 2.5, 1001));
    let runs = Solver::auto().record_from(300.0).sweep(&study, backend)?;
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
    report(&model, &Cpu::new())?;
    match Gpu::new() {
        Ok(gpu) => {
            print!("On {}: ", gpu.adapter());
            report(&model, &gpu)
        }
        Err(error) => {
            println!("{error}");
            Ok(())
        }
    }
}
