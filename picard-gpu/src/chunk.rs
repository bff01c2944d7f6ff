//! The buffers of one chunk of runs, and one dispatch on them.
//!
//! Buffers are used again, and a driver may drop work without a word. So all that goes either way ends in a
//! stamp, which no earlier chunk or dispatch has had.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::{Duration, Instant};

use picard_core::__backend::Plan;
use picard_core::Error;
use wgpu::BufferUsages as Usage;

use crate::contents::{Control, Dispatch, Footprint, offsets};
use crate::device::{Device, KERNEL_BINDINGS, Work};
use crate::queues::lost_work;
use crate::shader::WORKGROUP;
use crate::transfer::{Mapping, buffer, widen};

/// The room for the stamp that ends the inputs, the outcomes or the results.
pub const STAMP_BYTES: usize = 8;
/// The start and the end of a dispatch, as two `u64`.
const TIME_BYTES: u64 = 16;

/// Room on the device for `capacity` runs.
pub struct Buffers {
    pub capacity: usize,
    pub inputs: wgpu::Buffer,
    control: wgpu::Buffer,
    queue: wgpu::Buffer,
    work: wgpu::Buffer,
    pub results: wgpu::Buffer,
    /// What the host reads: the timestamps, the queue, then the results.
    staging: wgpu::Buffer,
    /// Where the results are in that, while it is mapped.
    mapped: Option<Range<u64>>,
    times: wgpu::Buffer,
    /// For the place of each method.
    bindings: BTreeMap<usize, wgpu::BindGroup>,
}

/// A dispatch that has been submitted.
pub struct Submission {
    pub submitted: Instant,
    pub fuel: u32,
    mapping: Mapping,
    entries: usize,
    serial: u32,
    /// The place of the stamp among the results, if those are copied.
    stamp: Option<usize>,
}

impl Submission {
    pub fn has_results(&self) -> bool {
        self.stamp.is_some()
    }
}

/// The bytes of a queue of `entries`, with its stamp.
fn queue_bytes(entries: usize) -> usize {
    ((entries + 1) * size_of::<u32>()).next_multiple_of(8)
}

impl Buffers {
    /// Unless the host `reads_results`, those get no room in the staging buffer.
    pub fn new(
        device: &Device,
        footprint: &Footprint,
        capacity: usize,
        reads_results: bool,
    ) -> Self {
        let control = buffer(device, size_of::<Control>(), Usage::UNIFORM | Usage::COPY_DST);
        let inputs = buffer(
            device,
            capacity * footprint.inputs + STAMP_BYTES,
            Usage::STORAGE | Usage::COPY_DST,
        );
        let work = buffer(device, capacity * footprint.work, Usage::STORAGE);
        let results = buffer(
            device,
            capacity * (footprint.results + footprint.handed) + STAMP_BYTES,
            Usage::STORAGE | Usage::COPY_SRC,
        );
        let queue_bytes = queue_bytes(capacity);
        let queue = buffer(device, queue_bytes, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST);
        let staged = TIME_BYTES as usize
            + queue_bytes
            + if reads_results { capacity * footprint.results + STAMP_BYTES } else { 0 };
        let staging = buffer(device, staged, Usage::MAP_READ | Usage::COPY_DST);
        let times = buffer(device, TIME_BYTES as usize, Usage::QUERY_RESOLVE | Usage::COPY_SRC);
        Self {
            capacity,
            inputs,
            control,
            queue,
            work,
            results,
            staging,
            mapped: None,
            times,
            bindings: BTreeMap::new(),
        }
    }

    /// Has the dispatches use these `tables`, and the `settings` for the place of their method.
    pub fn bind(
        &mut self,
        device: &Device,
        settings: &BTreeMap<usize, wgpu::Buffer>,
        tables: &wgpu::Buffer,
    ) {
        let Self { control, inputs, work, results, queue, .. } = &*self;
        let layout = device.layout(KERNEL_BINDINGS);
        let bind = |settings| {
            device.bind(&layout, &[control, settings, inputs, work, results, queue, tables])
        };
        self.bindings = settings.iter().map(|(&place, settings)| (place, bind(settings))).collect();
    }

    /// Submits a dispatch.
    pub fn submit(
        &mut self,
        device: &Device,
        pipeline: &wgpu::ComputePipeline,
        plan: &Plan,
        dispatch: &Dispatch,
    ) -> Submission {
        let Dispatch { runs, place, entries, fuel, copies, stamps: [_, serial] } = *dispatch;
        self.unmap();
        let control = Control::new(plan, dispatch, self.capacity);
        device.queue.write_buffer(&self.control, 0, control.bytes());
        device.queue.write_buffer(&self.queue, 0, bytemuck::cast_slice(entries));

        let mut encoder = device.device.create_command_encoder(&Default::default());
        let timestamps = device.timestamps(serial);
        let timestamp_writes =
            timestamps.map(|(query_set, first)| wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(first),
                end_of_pass_write_index: Some(first + 1),
            });
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
            label: Some("picard"),
            timestamp_writes,
        });
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &self.bindings[&place], &[]);
        if !device.drops(Work::Dispatch) {
            pass.dispatch_workgroups(entries.len().div_ceil(WORKGROUP).max(1) as u32, 1, 1);
        }
        drop(pass);

        if let Some((query_set, first)) = timestamps {
            encoder.resolve_query_set(query_set, first..first + 2, &self.times, 0);
            encoder.copy_buffer_to_buffer(&self.times, 0, &self.staging, 0, TIME_BYTES);
        }
        let (queue_bytes, stamp) =
            (queue_bytes(entries.len()) as u64, copies.then(|| offsets(plan, runs)[2]));
        encoder.copy_buffer_to_buffer(&self.queue, 0, &self.staging, TIME_BYTES, queue_bytes);
        let result_bytes =
            stamp.map_or(0, |stamp| (stamp as u64 + 1) * plan.spec.precision.pick(4, 8));
        if copies && !device.drops(Work::Copy) {
            encoder.copy_buffer_to_buffer(
                &self.results,
                0,
                &self.staging,
                TIME_BYTES + queue_bytes,
                result_bytes,
            );
        }
        if device.drops(Work::Submission) {
            encoder = device.device.create_command_encoder(&Default::default());
        }
        let (submitted, bytes) = (Instant::now(), TIME_BYTES + queue_bytes + result_bytes);
        let mapping = Mapping::after(device, encoder, &self.staging, bytes as usize);
        Submission { submitted, fuel, mapping, entries: entries.len(), serial, stamp }
    }

    /// Waits for `submission`, and lets `read` see its outcomes, and its time if the device tells.
    pub fn read_back<T>(
        &mut self,
        device: &Device,
        plan: &Plan,
        &Submission { ref mapping, entries, serial, stamp, .. }: &Submission,
        read: impl FnOnce(&[u32], Option<Duration>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let bytes = mapping.wait(device, &self.staging)?;
        let (times, rest) = bytes.split_at(TIME_BYTES as usize);
        let (queue, results) = rest.split_at(queue_bytes(entries));
        self.mapped = Some((bytes.len() - results.len()) as u64..bytes.len() as u64);
        let queue: &[u32] = bytemuck::cast_slice(queue);
        let is_stale =
            |at: usize| widen(results, at..at + 1, plan.spec.precision) != [f64::from(serial)];
        if queue[entries] != serial || stamp.is_some_and(is_stale) {
            return Err(lost_work());
        }
        let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(times);
        let nanoseconds =
            end.saturating_sub(start) as f64 * f64::from(device.queue.get_timestamp_period());
        let time = (device.timestamps(serial).is_some() && nanoseconds > 0.0)
            .then(|| Duration::from_nanos(nanoseconds as u64));
        read(&queue[..entries], time)
    }

    /// Lets `read` see the results that the last dispatch has copied.
    pub fn read_results(
        &self,
        device: &Device,
        read: impl FnOnce(&[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let range = self.mapped.clone().expect("a dispatch has been read back");
        read(&self.staging.get_mapped_range(range).map_err(|error| device.lost(error))?)
    }

    fn unmap(&mut self) {
        if self.mapped.take().is_some() {
            self.staging.unmap();
        }
    }
}
