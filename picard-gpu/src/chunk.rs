//! The buffers of one chunk of runs, and one dispatch on them.
//!
//! Buffers are used again, and a driver may drop work without a word. So all that goes either way ends in a
//! stamp, which no earlier chunk or dispatch has had.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use picard_core::__backend::Plan;
use picard_core::Error;
use wgpu::BufferUsages as Usage;

use crate::contents::{Control, Dispatch, Footprint, offsets};
use crate::device::{Device, Work};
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
    results: wgpu::Buffer,
    /// What the host reads: the timestamps, the queue, then the results.
    staging: wgpu::Buffer,
    timestamps: Option<(wgpu::QuerySet, wgpu::Buffer)>,
    /// For the place of each method.
    bindings: BTreeMap<usize, wgpu::BindGroup>,
}

/// A dispatch that has been submitted.
pub struct Submission {
    pub submitted: Instant,
    mapping: Mapping,
    entries: usize,
    serial: u32,
    /// The place of the stamp among the results, if those are copied.
    stamp: Option<usize>,
}

/// What the host reads of a dispatch.
pub struct Readback<'a> {
    /// Its time, if the device tells.
    pub time: Option<Duration>,
    pub outcomes: &'a [u32],
    /// The results buffer, if it was asked for.
    pub results: &'a [u8],
}

/// The bytes of a queue of `entries`, with its stamp.
fn queue_bytes(entries: usize) -> usize {
    ((entries + 1) * size_of::<u32>()).next_multiple_of(8)
}

impl Buffers {
    pub fn new(device: &Device, footprint: &Footprint, capacity: usize) -> Self {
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
        let staged = TIME_BYTES as usize + queue_bytes + capacity * footprint.results + STAMP_BYTES;
        let staging = buffer(device, staged, Usage::MAP_READ | Usage::COPY_DST);

        let timestamps =
            device.device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| {
                let descriptor = wgpu::QuerySetDescriptor {
                    label: Some("picard"),
                    ty: wgpu::QueryType::Timestamp,
                    count: 2,
                };
                let resolved =
                    buffer(device, TIME_BYTES as usize, Usage::QUERY_RESOLVE | Usage::COPY_SRC);
                (device.device.create_query_set(&descriptor), resolved)
            });
        Self {
            capacity,
            inputs,
            control,
            queue,
            work,
            results,
            staging,
            timestamps,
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
        let bind = |settings| {
            let bound = [control, settings, inputs, work, results, queue, tables];
            let entries = &Vec::from_iter((0..).zip(bound).map(|(binding, buffer)| {
                wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() }
            }));
            let layout = &device.bindings();
            device.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: Some("picard"),
                layout,
                entries,
            })
        };
        self.bindings = settings.iter().map(|(&place, settings)| (place, bind(settings))).collect();
    }

    /// Submits a dispatch. If it can be the last, the results are copied along, to save a round trip.
    pub fn submit(
        &self,
        device: &Device,
        pipeline: &wgpu::ComputePipeline,
        plan: &Plan,
        dispatch: &Dispatch,
    ) -> Submission {
        let Dispatch { runs, place, entries, last, stamps: [_, serial], .. } = *dispatch;
        let control = Control::new(plan, dispatch, self.capacity);
        device.queue.write_buffer(&self.control, 0, control.bytes());
        device.queue.write_buffer(&self.queue, 0, bytemuck::cast_slice(entries));

        let mut encoder = device.device.create_command_encoder(&Default::default());
        let timestamp_writes =
            self.timestamps.as_ref().map(|(query_set, _)| wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(0),
                end_of_pass_write_index: Some(1),
            });
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
            label: Some("picard"),
            timestamp_writes,
        });
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &self.bindings[&place], &[]);
        if !device.drops(Work::Dispatch) {
            pass.dispatch_workgroups(entries.len().div_ceil(WORKGROUP) as u32, 1, 1);
        }
        drop(pass);

        if let Some((query_set, resolved)) = &self.timestamps {
            encoder.resolve_query_set(query_set, 0..2, resolved, 0);
            encoder.copy_buffer_to_buffer(resolved, 0, &self.staging, 0, TIME_BYTES);
        }
        let (queue_bytes, stamp) =
            (queue_bytes(entries.len()) as u64, last.then(|| offsets(plan, runs)[2]));
        encoder.copy_buffer_to_buffer(&self.queue, 0, &self.staging, TIME_BYTES, queue_bytes);
        let result_bytes =
            stamp.map_or(0, |stamp| (stamp as u64 + 1) * plan.spec.precision.pick(4, 8));
        if last && !device.drops(Work::Copy) {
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
        Submission { submitted, mapping, entries: entries.len(), serial, stamp }
    }

    /// Waits for `submission`, and lets `read` see what it wrote.
    pub fn read_back<T>(
        &self,
        device: &Device,
        plan: &Plan,
        &Submission { ref mapping, entries, serial, stamp, .. }: &Submission,
        read: impl FnOnce(Readback) -> Result<T, Error>,
    ) -> Result<T, Error> {
        mapping.read(device, &self.staging, |bytes| {
            let (times, rest) = bytes.split_at(TIME_BYTES as usize);
            let (queue, results) = rest.split_at(queue_bytes(entries));
            let queue: &[u32] = bytemuck::cast_slice(queue);
            let is_stale =
                |at: usize| widen(results, at..at + 1, plan.spec.precision) != [f64::from(serial)];
            if queue[entries] != serial || stamp.is_some_and(is_stale) {
                return Err(lost_work());
            }
            let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(times);
            let nanoseconds =
                end.saturating_sub(start) as f64 * f64::from(device.queue.get_timestamp_period());
            let time = (self.timestamps.is_some() && nanoseconds > 0.0)
                .then(|| Duration::from_nanos(nanoseconds as u64));
            read(Readback { time, outcomes: &queue[..entries], results })
        })
    }
}
