//! Picard on a GPU, beside a plain shader and all cores of the CPU. It needs no other program.
//!
//! Arguments pick parts (studies, kernels, sweeps) and workloads.

mod kernels;
mod studies;
mod sweeps;

use anyhow::Result;
use picard::Gpu;
use picard_benchmark::peers::tsit5;
use picard_benchmark::{arguments, over, report};

const PARTS: [&str; 3] = ["studies", "kernels", "sweeps"];

fn main() -> Result<()> {
    let (wanted, chosen) = arguments::read(&PARTS);
    let device = tsit5::device()?;
    let gpu = Gpu::from_device(device.0.clone(), device.1.clone());
    let (double, driver) = (gpu.double_precision().ok(), device.0.adapter_info().driver_info);
    let threads = std::thread::available_parallelism()?;
    println!("\nOn {}, with the driver {driver} and {threads} threads:", gpu.adapter());
    if wanted("studies") {
        studies::report(&gpu)?;
    }
    if wanted("kernels") {
        let results = over!(chosen, [lorenz, kepler, pendulum, volterra], |workload| {
            kernels::race(&workload, &device, &gpu, false)
        });
        report::kernels("f32", &results);
        // The plain kernel has no sine in f64.
        if let Some(gpu) = &double {
            let results = over!(chosen, [lorenz, kepler, volterra], |workload| {
                kernels::race(&workload, &device, gpu, true)
            });
            report::kernels("f64", &results);
        }
    }
    if wanted("sweeps") {
        let gpus = (&gpu, double.as_ref());
        sweeps::heading();
        over!(chosen, [lorenz], |workload| sweeps::row(&workload, 100, gpus));
        over!(
            chosen,
            [lorenz, kepler, pendulum, neuron, projectile, pleiades, robertson, hires, pollution],
            |workload| sweeps::row(&workload, 0, gpus)
        );
    }
    Ok(())
}
