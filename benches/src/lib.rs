//! What the benchmarks of the CPU and of the GPU share. `docs/performance.md` gives the method and the results.

pub mod arguments;
pub mod peers;
pub mod race;
pub mod report;
pub mod systems;
pub mod workloads;
