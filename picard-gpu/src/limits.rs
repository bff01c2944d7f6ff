//! What fits on a device: a step within a dispatch, and how many runs in a chunk.

use picard_core::__backend::{MethodKind, Plan, Program, available_memory};
use picard_core::Error;

use crate::chunk::STAMP_BYTES;
use crate::contents::Footprint;
use crate::device::Device;
use crate::shader::WORKGROUP;

/// One chunk computing, one queued behind it, and one that can fill in while a few slow runs of the
/// first go on.
pub const CHUNKS: usize = 3;
/// The most states of a system. One invocation solves a whole run, which suits only small systems.
const MAX_STATES: usize = 256;
/// The runs that keep a large card busy, if they have large kernels and if they have small ones.
const FULL_CHUNK: [usize; 2] = [1 << 16, 1 << 18];
/// What a chunk takes on a software adapter, and what it may take on a card to get beyond the first of those.
const CHUNK_BYTES: [usize; 2] = [32 << 20, 320 << 20];
/// A batch has at most this many runs, and bytes of results. Its rows then stay in the cache while they are read.
const BATCH: (usize, usize) = (1024, 1 << 19);
/// What all chunks of a sweep take on a card at most, on the device and the host, unless the user says.
const DEFAULT_BUDGET: u64 = 4 << 30;

/// Refuses a system that is too large, or whose step could outlast a watchdog. A run pauses only between steps.
pub fn check_size(plan: &Plan) -> Result<(), Error> {
    let (name, states) = (&plan.shape().name, plan.shape().own_states());
    // In multiply-adds. Those of Radau wait for memory, at about 25 ns each, and the loops of a series must
    // stay under the turns that Mesa allows.
    let (most, what, remedy) = match plan.spec.method {
        MethodKind::Series => (15e4, "the series", "`Solver::new()`, or "),
        MethodKind::Radau => (4e6, "the stiff steps", ""),
        _ => (16e6, "the steps", ""),
    };
    // The work is infinite without a tape. That says that there is much of it only where there are loops.
    let work = plan.step_work();
    let is_too_long = work > most && (work.is_finite() || plan.shape().has_loops);
    Err(Error::Unsupported(if states > MAX_STATES {
        format!(
            "{name} has {states} states, but the GPU takes at most {MAX_STATES}; use `Cpu::new()`"
        )
    } else if !plan.is_compact() && is_too_long {
        format!("{what} of {name} are too long for a shader; use {remedy}`Cpu::new()`")
    } else {
        return Ok(());
    }))
}

/// The runs of a chunk that the device's limits and the `budget` allow.
pub fn capacity(
    device: &Device,
    program: &Program,
    footprint: &Footprint,
    budget: Option<usize>,
) -> Result<usize, Error> {
    let &Footprint { inputs, work, results, handed } = footprint;
    let (binding, largest) = (
        device.largest_binding().saturating_sub(STAMP_BYTES),
        inputs.max(work).max(results.saturating_add(handed)),
    );
    // The shader numbers the events in its own precision.
    let is_countable =
        program.plan().max_events as u64 <= program.plan().spec.precision.pick(1 << 24, u64::MAX);
    if largest.max(program.settings().len() * 8) > binding || !is_countable {
        return Err(Error::TooLarge(format!(
            "one run needs a larger buffer than this device's {} MB; save fewer samples, keep fewer events with `max_events`, or use `Cpu::new()`",
            device.largest_binding() >> 20
        )));
    }
    let dispatchable =
        device.device.limits().max_compute_workgroups_per_dimension as usize * WORKGROUP;
    let runs = affordable(program, device.adapter.is_software(), budget);
    Ok(runs.min(binding / largest).min(dispatchable).max(1))
}

/// The runs of a chunk by memory alone.
pub fn affordable(program: &Program, is_software: bool, budget: Option<usize>) -> usize {
    let Footprint { inputs, work, results, handed } = Footprint::new(program, is_software);
    // The results are staged, widened and typed, the last two for one chunk at a time.
    let (buffers, read) =
        (inputs + work + 2 * results + handed, program.plan().bytes_per_run() + 2 * results);
    let [small, large] = CHUNK_BYTES.map(|bytes| bytes / (buffers + read));
    if is_software && budget.is_none() {
        return small;
    }
    (budget_of(budget) / (CHUNKS * buffers + read)).min(large.clamp(FULL_CHUNK[0], FULL_CHUNK[1]))
}

/// The bytes that all chunks may take together, if the user has `given` so many.
pub fn budget_of(given: Option<usize>) -> usize {
    let default = usize::try_from(DEFAULT_BUDGET).unwrap_or(usize::MAX / 4);
    given.unwrap_or_else(|| available_memory().map_or(default, |free| default.min(free / 2)))
}

/// The runs of a batch, in chunks of that `capacity`.
pub fn batch_size(plan: &Plan, capacity: usize) -> usize {
    (BATCH.1 / plan.bytes_per_run()).clamp(1, BATCH.0).min(capacity.div_ceil(8))
}
