//! Sweeps a model in SBML, on the CPU and on the GPU.
//!
//! `cargo run --release --example from_sbml`

use picard::{Backend, Cpu, Error, Gpu, Model, Solver, Study, logspace};

/// Prints the amount of product, for some of a thousand enzymes.
fn report(model: &Model, backend: &impl Backend<Model>) -> Result<(), Error> {
    let study = Study::new(model.problem((0.0, 10.0))).grid("Vmax", logspace(0.1, 10.0, 1001));
    let runs = Solver::auto().sweep(&study, backend)?;
    println!("{}", runs.summary());
    for run in runs.iter().step_by(250) {
        println!("  Vmax {:5.2}: {:.4} of product", run.value("Vmax")?, run.value("amount(P)")?);
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    let model = Model::read(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/enzyme.xml"))?;
    print!("{model}On the CPU: ");
    report(&model, &Cpu::new())?;
    let gpu = Gpu::new()?;
    print!("On {}: ", gpu.adapter());
    report(&model, &gpu)
}
