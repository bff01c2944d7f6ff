//! Picard beside its peers on the CPU. `bin/gpu/` does the same for a GPU.

mod fits;
mod scaling;
mod text;

use anyhow::Result;
use picard_benchmark::peers::foreign::Program;
use picard_benchmark::peers::ours;
use picard_benchmark::race::{Course, Entry, Peer, Solve, TARGETS};
use picard_benchmark::workloads::{OfSize, Workload};
use picard_benchmark::{arguments, over, report};

const PARTS: [&str; 11] = [
    "ends",
    "samples",
    "others",
    "stiff",
    "algebraic",
    "sensitivities",
    "fits",
    "registers",
    "text",
    "scaling",
    "build",
];
const PYTHON: &str = "target/venv/bin/python";
const BATCHES: &str = "diffsol batches";
const SAMPLES: usize = 100;
const EXPLICIT_CRATES: [&str; 9] = [
    "differential-equations/dop853",
    "differential-equations/rkv877e",
    "differential-equations/rkv988e",
    "differential-equations/dopri5",
    "ivp/DOP853",
    "ivp/DOPRI5",
    "diffsol/tsit45",
    "ode_solvers/Dop853",
    "ode_solvers/Dopri5",
];

fn main() -> Result<()> {
    let (wanted, chosen) = arguments::read(&PARTS);
    println!("\nWith {}:", instruction_set().0);
    if wanted("ends") {
        let results = over!(
            chosen,
            [
                lorenz, kepler, pendulum, shuffled, pleiades, volterra, sir, toggle, wilson, orbit,
                neuron, goodwin, reactor, acrobat, ring, crowd, projectile, harvest
            ],
            |workload| sweeps(workload, 1)
        );
        report::sweeps("End states", &results);
        if chosen.is_empty() && instruction_set().0 == "AVX2" {
            report::plot("../docs/images/work-precision.svg", &results)?;
        }
    }
    if wanted("samples") {
        let results = over!(
            chosen,
            [
                lorenz, kepler, pendulum, shuffled, pleiades, volterra, sir, toggle, wilson, orbit,
                neuron, goodwin, reactor, acrobat, ring, crowd
            ],
            |workload| sweeps(workload, SAMPLES)
        );
        report::sweeps("Samples", &results);
    }
    if wanted("others") {
        let results =
            over!(chosen, [lorenz, kepler, pendulum, pleiades], |workload| others(&workload));
        report::against(&results, &[1e-7], "auto", &["Boost odeint", "diffrax", BATCHES]);
    }
    if wanted("stiff") {
        let mut results =
            over!(chosen, [robertson, hires, van_der_pol], |workload| stiff(&workload, &["dense"]));
        results.extend(over!(chosen, [pollution, futile], |workload| stiff(
            &workload,
            &["dense", "klu"]
        )));
        results.extend(over!(chosen, [line100, line1000], |workload| stiff(&workload, &["band"])));
        report::stiff(&results);
    }
    if wanted("algebraic") {
        let results =
            over!(chosen, [algebraic_robertson, amplifier], |workload| algebraic(&workload));
        report::against(&results, &TARGETS[..2], "stiff", &["IDA", "diffsol"]);
    }
    if wanted("sensitivities") {
        let results = over!(chosen, [volterra_by_three], |workload| sensitivities(&workload));
        report::against(&results, &TARGETS, "auto", &["heyoka", "diffsol", "diffrax"]);
        let results = over!(chosen, [hires_by_four], |workload| stiff_sensitivities(&workload));
        report::against(&results, &TARGETS[..2], "stiff", &["CVODES", "diffsol"]);
        scaling::sensitivities()?;
    }
    if wanted("fits") {
        fits::against(&Program::start(&[PYTHON, "peers/with_scipy.py"])?)?;
    }
    if wanted("registers") {
        scaling::registers()?;
    }
    if wanted("text") {
        text::heading();
        over!(
            chosen,
            [
                lorenz, kepler, pendulum, shuffled, pleiades, volterra, sir, toggle, wilson, orbit,
                neuron, goodwin, reactor, acrobat, ring, crowd, projectile, harvest
            ],
            |workload| text::row(&workload, picard::Solver::new())
        );
        over!(
            chosen,
            [
                robertson,
                hires,
                van_der_pol,
                pollution,
                line100,
                line1000,
                algebraic_robertson,
                amplifier
            ],
            |workload| text::row(&workload, picard::Solver::stiff())
        );
    }
    if wanted("scaling") {
        scaling::threads_and_size()?;
    }
    if wanted("build") {
        scaling::build_times()?;
    }
    Ok(())
}

/// The instruction set that Picard uses, and heyoka's batch sizes. Larger batches would get wider
/// vectors, if the processor has them.
fn instruction_set() -> (&'static str, &'static [&'static str]) {
    #[cfg(target_arch = "x86_64")]
    match (is_x86_feature_detected!("avx512vbmi2"), std::env::var("PICARD_SIMD").as_deref()) {
        (true, Ok("avx2")) => return ("AVX2", &["batch4"]),
        (true, _) => return ("AVX-512", &["batch16", "batch8", "batch32"]),
        _ if is_x86_feature_detected!("avx2") => return ("AVX2", &["batch8", "batch4", "batch16"]),
        _ => {}
    }
    ("the baseline instruction set", &["batch4", "batch2", "batch8"])
}

/// The workload with its true states, which `reference` works out once.
fn course<S, const N: usize>(workload: &Workload<S, N>, reference: &Solve<N>) -> Result<Course<N>> {
    let cases = workload.cases.clone();
    let path = format!("target/{}-{}-{}.truth", workload.name, cases.len(), workload.samples);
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

fn diffrax() -> Result<Program> {
    Program::start(&["env", "JAX_ENABLE_X64=1", PYTHON, "peers/with_diffrax.py"])
}

fn crates() -> Result<Program> {
    Program::start(&["target/peers/picard-benchmark-crates"])
}

fn sweeps<S: OfSize<N>, const N: usize>(
    mut workload: Workload<S, N>,
    samples: usize,
) -> Result<Vec<Entry>> {
    workload.samples = samples;
    let (workload, heyoka, crates, (set, batches)) =
        (&workload, heyoka()?, crates()?, instruction_set());
    let mut peers = Vec::from(
        [ours::AUTO, ours::SERIES, ours::NEW].map(|choice| ours::sweep(workload, choice)),
    );
    // The last two methods cannot interpolate.
    let methods =
        if samples > 1 || S::SHAPE.whens > 0 { &EXPLICIT_CRATES[..7] } else { &EXPLICIT_CRATES };
    let name = if set == "AVX-512" { "heyoka, wide" } else { "heyoka" };
    peers.extend([
        ours::single(workload),
        Peer { has_orders: true, ..heyoka.peer(name, workload, batches) },
        crates.peer("crate", workload, methods),
    ]);
    let name = format!("{} with {samples}", workload.name);
    course(workload, &heyoka.method(workload, "reference"))?.race(&name, &peers, &TARGETS)
}

fn others<S: OfSize<N>, const N: usize>(workload: &Workload<S, N>) -> Result<Vec<Entry>> {
    let (heyoka, boost) = (heyoka()?, Program::start(&["target/odeint"])?);
    let (diffrax, crates) = (diffrax()?, crates()?);
    let peers = [
        ours::sweep(workload, ours::AUTO),
        boost.peer("Boost odeint", workload, &["fehlberg78", "dopri5"]),
        diffrax.peer("diffrax", workload, &["Dopri8", "Tsit5"]),
        crates.peer(BATCHES, workload, &["batch/tsit45/16", "batch/tsit45/128"]),
    ];
    course(workload, &heyoka.method(workload, "reference"))?.race(workload.name, &peers, &[1e-7])
}

/// `linear` are the linear solvers that CVODE may use.
fn stiff<S: OfSize<N>, const N: usize>(
    workload: &Workload<S, N>,
    linear: &[&'static str],
) -> Result<Vec<Entry>> {
    let (cvode, crates) = (Program::start(&["target/cvode"])?, crates()?);
    let mut peers = vec![
        ours::sweep(workload, ours::STIFF),
        ours::sweep(workload, ours::AUTO),
        cvode.peer("CVODE", workload, linear),
    ];
    // The crates are set up with dense matrices, which is fair only to the smallest systems.
    if N <= 8 {
        peers.extend([
            crates.peer("diffsol", workload, &["diffsol/bdf", "diffsol/esdirk34"]),
            crates.peer(BATCHES, workload, &["batch/bdf/4", "batch/bdf/16"]),
            crates.peer("Radau", workload, &["differential-equations/radau5", "ivp/RADAU"]),
        ]);
    }
    course(workload, &cvode.method(workload, linear[0]))?.race(workload.name, &peers, &TARGETS[..2])
}

fn algebraic<S: OfSize<N>, const N: usize>(workload: &Workload<S, N>) -> Result<Vec<Entry>> {
    let (ida, crates) = (Program::start(&["target/ida"])?, crates()?);
    let peers = [
        ours::sweep(workload, ours::STIFF),
        ida.peer("IDA", workload, &["dense"]),
        crates.peer("diffsol", workload, &["diffsol/bdf", "diffsol/esdirk34"]),
    ];
    // IDA does not get the amplifier right to 1e-7.
    let heyoka = heyoka()?;
    let reference = match workload.name {
        "amplifier" => heyoka.method(workload, "reference"),
        _ => ida.method(workload, "dense"),
    };
    course(workload, &reference)?.race(workload.name, &peers, &TARGETS[..2])
}

fn sensitivities<S: OfSize<N>, const N: usize>(workload: &Workload<S, N>) -> Result<Vec<Entry>> {
    let (heyoka, crates, diffrax, (set, batches)) =
        (heyoka()?, crates()?, diffrax()?, instruction_set());
    let peers = [
        ours::sweep(workload, ours::AUTO),
        Peer { has_orders: true, ..heyoka.peer("heyoka", workload, batches) },
        crates.peer("diffsol", workload, &["diffsol/tsit45"]),
        diffrax.peer("diffrax", workload, &["Dopri8", "Tsit5"]),
    ];
    course(workload, &heyoka.method(workload, "reference"))?.race(
        &format!("{} with {set}", workload.name),
        &peers,
        &TARGETS,
    )
}

fn stiff_sensitivities<S: OfSize<N>, const N: usize>(
    workload: &Workload<S, N>,
) -> Result<Vec<Entry>> {
    let (cvode, crates) = (Program::start(&["target/cvode"])?, crates()?);
    let peers = [
        ours::sweep(workload, ours::STIFF),
        cvode.peer("CVODES", workload, &["simultaneous", "staggered"]),
        crates.peer("diffsol", workload, &["diffsol/bdf", "diffsol/esdirk34"]),
    ];
    course(workload, &cvode.method(workload, "staggered"))?.race(
        workload.name,
        &peers,
        &TARGETS[..2],
    )
}
