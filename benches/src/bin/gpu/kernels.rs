//! The kernels alone, against a plain Tsit5 shader at equal error.

use anyhow::Result;
use picard::{Gpu, wgpu};
use picard_benchmark::peers::{ours, tsit5};
use picard_benchmark::race::{Course, Entry};
use picard_benchmark::workloads::{OfSize, Workload};

pub fn race<S: OfSize<N>, const N: usize>(
    workload: &Workload<S, N>,
    device: &(wgpu::Device, wgpu::Queue),
    gpu: &Gpu,
    double: bool,
) -> Result<Vec<Entry>> {
    // Tsit5 meets its target only if these are right, so it checks them too.
    let (truth, _) = ours::sweep(workload, ours::SERIES).methods[0].1(&workload.cases, 1e-14)?;
    // A real card needs many more runs to be busy.
    let copies = if gpu.adapter().is_software() { 8 } else { 512 };
    let [auto, new] = [ours::AUTO, ours::NEW].map(|choice| ours::kernel(workload, choice, gpu));
    let peers = [auto, new, tsit5::peer(device.clone(), workload, double)];
    let name = format!("{} on {}", workload.name, gpu.adapter().name());
    Course { cases: workload.cases.repeat(copies), truth: truth.repeat(copies) }.race(
        &name,
        &peers,
        &[if double { 1e-10 } else { 1e-4 }],
    )
}
