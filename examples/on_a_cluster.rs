//! A sweep over several processes, written to one file by rank 0.
//!
//! `cargo build --release --features mpi --example on_a_cluster`, then
//! `mpirun -n 2 target/release/examples/on_a_cluster`, or `srun` under Slurm.

use picard::{Cluster, Cpu, Error, Problem, Solver, Summary, Writer, logspace, ode};

ode! {
    /// Van der Pol's oscillator.
    pub VanDerPol {
        param mu;
        dx/dt = v;
        dv/dt = mu * (1 - x^2) * v - x;
    }
}

fn main() -> Result<(), Error> {
    let cluster = Cluster::new()?;
    let problems = logspace(0.1, 1000.0, 20_000)
        .map(|mu| Problem::new(VanDerPol { mu }, [2.0, 0.0], (0.0, 100.0)));
    let mut writer = (cluster.rank() == 0).then(|| Writer::csv("on_a_cluster.csv")).transpose()?;
    let mut summary = Summary::default();
    cluster.stream(&Solver::stiff(), problems, &Cpu::new(), |runs| {
        summary.add(&runs);
        writer.iter_mut().try_for_each(|writer| writer.append(&runs))
    })?;
    if let Some(writer) = writer {
        writer.finish()?;
        println!("{summary}\nWrote on_a_cluster.csv, solved on {} ranks.", cluster.size());
    }
    Ok(())
}
