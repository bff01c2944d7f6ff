//! Picard beside its peers. `docs/performance.md` gives the method and the results.

mod peers;
mod race;
mod report;
mod scaling;
mod systems;
mod workloads;

use anyhow::Result;
use picard::Gpu;

use peers::foreign::Program;
use peers::{crates, ours, tsit5};
use race::{Course, Entry, Solve};
use systems::Plain;
use workloads::Workload;

const PARTS: [&str; 5] = ["sweeps", "stiff", "gpu", "scaling", "build"];
const PYTHON: &str = "target/venv/bin/python";

/// The entries of each workload.
type Results = Vec<(&'static str, Vec<Entry>)>;

/// Runs `$race` on each of the workloads that the arguments leave in.
macro_rules! over {
    ($chosen:expr, [$($workload:ident),*], |$name:ident| $race:expr) => {{
        let mut results = Results::new();
        $(
            let $name = &workloads::$workload();
            if $chosen.is_empty() || $chosen.iter().any(|name| name == $name.name) {
                results.push(($name.name, $race?));
            }
        )*
        results
    }};
}

fn main() -> Result<()> {
    let (parts, chosen): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|word| PARTS.contains(&word.as_str()));
    let wanted = |part: &str| parts.is_empty() || parts.iter().any(|name| name == part);
    if wanted("sweeps") {
        let results =
            over!(chosen, [lorenz, kepler, pendulum, shuffled, pleiades], |workload| sweeps(
                workload
            ));
        report::sweeps(&results);
        if chosen.is_empty() {
            report::plot("../docs/images/work-precision.svg", &results)?;
        }
    }
    if wanted("stiff") {
        report::stiff(&over!(chosen, [robertson, hires, van_der_pol], |workload| stiff(workload)));
    }
    if wanted("gpu") {
        let device = tsit5::device()?;
        let gpu = Gpu::from_device(device.0.clone(), device.1.clone());
        println!("\nOn {}:", gpu.adapter());
        report::kernels(
            "f32",
            &over!(chosen, [lorenz, kepler, pendulum], |workload| kernels(
                workload, &device, &gpu, false
            )),
        );
        // The plain kernel has no sine in f64.
        if let Ok(gpu) = gpu.double_precision() {
            report::kernels(
                "f64",
                &over!(chosen, [lorenz, kepler], |workload| kernels(workload, &device, &gpu, true)),
            );
        }
        scaling::outside_the_kernel(&gpu)?;
    }
    if wanted("scaling") {
        scaling::threads_and_size()?;
    }
    if wanted("build") {
        scaling::build_times()?;
    }
    Ok(())
}

/// The workload with its true end states, which `reference` works out once.
fn course<S, const N: usize>(workload: &Workload<S, N>, reference: &Solve<N>) -> Result<Course<N>> {
    let (path, cases) = (format!("target/{}.truth", workload.name), workload.cases.clone());
    if !std::fs::exists(&path)? {
        let (ends, _) = reference(&cases, 1e-13)?;
        anyhow::ensure!(
            ends.as_flattened().iter().all(|end| end.is_finite()),
            "the reference solver has failed"
        );
        std::fs::write(&path, bytemuck::cast_slice(ends.as_flattened()))?;
    }
    let values: Vec<_> = std::fs::read(&path)?
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f64::from_ne_bytes(bytes))
        .collect();
    Ok(Course { cases, truth: values.as_chunks().0.to_vec() })
}

fn heyoka() -> Result<Program> {
    Program::start(&[PYTHON, "peers/with_heyoka.py"])
}

fn sweeps<S: Plain<N>, const N: usize>(workload: &Workload<S, N>) -> Result<Vec<Entry>> {
    let (heyoka, boost) = (heyoka()?, Program::start(&["target/odeint"])?);
    let diffrax = Program::start(&["env", "JAX_ENABLE_X64=1", PYTHON, "peers/with_diffrax.py"])?;
    // Compact mode is for large systems. It comes first, as it compiles much sooner during the search.
    let batches: &[_] = if N > 8 {
        &["batch8-compact", "batch16-compact", "batch8"]
    } else {
        &["batch8", "batch4", "batch16", "batch32"]
    };
    let mut peers = vec![
        ours::sweep(workload),
        ours::single(workload),
        heyoka.peer("heyoka", workload, batches),
    ];
    peers.push(boost.peer("Boost odeint", workload, &["fehlberg78", "dopri5"]));
    peers.extend(crates::all(workload));
    peers.push(diffrax.peer("diffrax", workload, &["Dopri8", "Tsit5"]));
    course(workload, &heyoka.method(workload, "reference"))?.race(
        workload.name,
        &peers,
        &[1e-4, 1e-7, 1e-10],
    )
}

fn stiff<S: Plain<N>, const N: usize>(workload: &Workload<S, N>) -> Result<Vec<Entry>> {
    let cvode = Program::start(&["target/cvode"])?;
    let mut peers = vec![ours::sweep(workload), cvode.peer("CVODE", workload, &["BDF"])];
    peers.extend(crates::all(workload));
    // No peer is accurate enough for the reference. Each one that meets a target confirms it that far.
    course(workload, &peers[0].methods[0].1)?.race(workload.name, &peers, &[1e-4, 1e-7])
}

fn kernels<S: Plain<N>, const N: usize>(
    workload: &Workload<S, N>,
    device: &(picard::wgpu::Device, picard::wgpu::Queue),
    gpu: &Gpu,
    double: bool,
) -> Result<Vec<Entry>> {
    let Course { cases, truth } = course(workload, &heyoka()?.method(workload, "reference"))?;
    // A real card needs many more runs to be busy.
    let copies = if gpu.adapter().is_software() { 2 } else { 64 };
    let peers = [ours::kernel(workload, gpu), tsit5::peer(device.clone(), workload, double)];
    let name = format!("{} on {}", workload.name, gpu.adapter().name());
    Course { cases: cases.repeat(copies), truth: truth.repeat(copies) }.race(
        &name,
        &peers,
        &[if double { 1e-10 } else { 1e-4 }],
    )
}
