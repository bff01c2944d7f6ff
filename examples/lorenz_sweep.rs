//! 100,000 Lorenz runs by series and by collocation, on the CPU and on the GPU, compared and plotted.

mod support;

use std::time::Instant;

use picard::{Backend, Cpu, Error, Gpu, Problem, Runs, Solver, Study, Values, linspace, ode};
use plotters::prelude::*;

ode! {
    /// Lorenz's model of convection.
    pub Lorenz {
        param sigma = 10, rho = 28, beta = 8 / 3;
        dx/dt = sigma * (y - x);
        dy/dt = x * (rho - z) - y;
        dz/dt = x * y - beta * z;
    }
}

const RUNS: usize = 100_000;

/// Times both solvers, and returns the runs of the series.
fn sweep(name: &str, backend: &impl Backend<Lorenz>) -> Result<Runs<Lorenz>, Error> {
    sweep_by(&format!("{name}, collocation"), Solver::new(), backend)?;
    sweep_by(&format!("{name}, series"), Solver::series(), backend)
}

fn sweep_by(
    name: &str,
    solver: Solver,
    backend: &impl Backend<Lorenz>,
) -> Result<Runs<Lorenz>, Error> {
    let start = LorenzState { x: 1.0, y: 0.0, z: 0.0 };
    let one = Study::new(Problem::new(Lorenz::default(), start, (0.0, 1.0)));
    let (study, solver) =
        (one.clone().grid("rho", linspace(0.0, 21.0, RUNS)), solver.tolerance(1e-5));
    // The first sweep on a GPU compiles the shader.
    solver.sweep(&one, backend)?;

    let started = Instant::now();
    let runs = solver.progress(support::progress_bar(RUNS)).sweep(&study, backend)?;
    println!(
        "{name}: {:.2} million runs a second\n{runs}",
        RUNS as f64 / started.elapsed().as_secs_f64() / 1e6
    );
    Ok(runs)
}

fn main() -> support::Outcome {
    let on_cpu = sweep("CPU in f64", &Cpu::new())?;
    let on_gpu = match Gpu::new() {
        Ok(gpu) => Some(sweep(&format!("{} in f32", gpu.adapter()), &gpu)?),
        Err(error) => {
            println!("Skipping the GPU: {error}");
            None
        }
    };
    if let Some(on_gpu) = &on_gpu {
        let ends =
            |runs: &Runs<Lorenz>| Vec::from_iter(runs.iter().flat_map(|run| run.last().to_vec()));
        let differences = ends(&on_cpu)
            .into_iter()
            .zip(ends(on_gpu))
            .map(|(a, b)| (a - b).abs() / a.abs().max(1.0));
        println!("The largest difference is {:.1e}.", differences.fold(0.0, f64::max));
    }

    let page = support::page("lorenz_sweep.svg")?;
    let title = if on_gpu.is_some() {
        "Lorenz at t = 1: CPU (lines) and GPU (dots)"
    } else {
        "Lorenz at t = 1"
    };
    let mut chart = support::chart(&page, title, ("rho", 0.0..21.0), ("end state", -12.0..24.0))?;
    for (k, (name, colour)) in [("x", BLUE), ("y", RED), ("z", BLACK)].into_iter().enumerate() {
        let point = |run: picard::Run<Lorenz>| (run.problem().system().rho, run.last().to_vec()[k]);
        let line = chart.draw_series(LineSeries::new(
            on_cpu.iter().step_by(200).map(point),
            colour.stroke_width(2),
        ))?;
        line.label(name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2)));
        chart.draw_series(
            on_gpu
                .iter()
                .flatten()
                .step_by(2500)
                .map(|run| Circle::new(point(run), 4, colour.filled())),
        )?;
    }
    chart
        .configure_series_labels()
        .label_font(support::FONT)
        .position(SeriesLabelPosition::UpperLeft)
        .draw()?;
    page.present()?;
    println!("Wrote lorenz_sweep.svg.");
    Ok(())
}
