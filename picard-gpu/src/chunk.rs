//! The buffers of one chunk of runs, and one dispatch on them.

use std::collections::BTreeMap;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use picard_core::__backend::{BatchOutput, MethodKind, Plan, Precision, Program, StatusCode};
use picard_core::Error;
use wgpu::BufferUsages as Usage;

use crate::device::Device;
use crate::shader::{WORKGROUP, shared_slots, work_slots};

/// The start and the end of a dispatch, as two `u64`.
const STAMP_BYTES: u64 = 16;

/// The shader's `Control`. A test checks that the two agree.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Control {
    count: u32,
    fuel: u32,
    capacity: u32,
    samples: u32,
    sample_room: u32,
    events: u32,
    event_room: u32,
    handed: u32,
    one: u32,
}

/// The bytes that one run takes in each buffer.
pub struct Footprint {
    pub inputs: usize,
    pub work: usize,
    pub results: usize,
    /// Further bytes in the buffer of the results, which the host does not read.
    pub handed: usize,
}

impl Footprint {
    pub fn new(program: &Program) -> Self {
        let (plan, size) = (program.plan(), program.plan().spec.precision.pick(4, 8));
        let kept = (plan.samples * plan.shape.states)
            .saturating_add(plan.max_events.saturating_mul(plan.event_width()));
        let results = kept.saturating_add(plan.results().count()).saturating_mul(size);
        let work =
            methods(program).map(|(_, program)| work_slots(program)).max().unwrap_or(0) * size;
        Self {
            inputs: plan.inputs().count() * size,
            work,
            results,
            handed: shared_slots(program) * size,
        }
    }
}

/// The programs that a run of `program` can go through, each with its place.
pub fn methods(program: &Program) -> impl Iterator<Item = (usize, &Program)> {
    (0..MethodKind::RELAYED.len()).filter_map(|place| Some((place, program.of_method(place)?)))
}

/// Writes `values` to `buffer` from its number `first` on, in `precision`.
pub fn upload(
    device: &Device,
    (buffer, first): (&wgpu::Buffer, usize),
    values: &[f64],
    precision: Precision,
) {
    let offset = (first * precision.pick(4, 8)) as u64;
    match precision {
        Precision::Double => {
            device.queue.write_buffer(buffer, offset, bytemuck::cast_slice(values))
        }
        Precision::Single => {
            let narrow: Vec<_> = values.iter().map(|&value| value as f32).collect();
            device.queue.write_buffer(buffer, offset, bytemuck::cast_slice(&narrow));
        }
    }
}

pub fn buffer(device: &Device, bytes: usize, usage: Usage) -> wgpu::Buffer {
    let descriptor = wgpu::BufferDescriptor {
        label: Some("picard"),
        size: bytes as u64,
        usage,
        mapped_at_creation: false,
    };
    device.device.create_buffer(&descriptor)
}

/// Room on the device for `capacity` runs.
pub struct Buffers {
    pub capacity: usize,
    /// [`Footprint::results`].
    result_bytes: usize,
    pub inputs: wgpu::Buffer,
    control: wgpu::Buffer,
    queue: wgpu::Buffer,
    work: wgpu::Buffer,
    results: wgpu::Buffer,
    /// What the host reads: the timestamps, the queue, then the results.
    staging: wgpu::Buffer,
    stamps: Option<(wgpu::QuerySet, wgpu::Buffer)>,
    /// For the place of each method.
    bindings: BTreeMap<usize, wgpu::BindGroup>,
}

/// A dispatch that has been submitted.
pub struct Submission {
    pub submitted: Instant,
    /// `None` if the submission failed.
    index: Option<wgpu::SubmissionIndex>,
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
    bytes: u64,
    entries: usize,
}

/// What the host reads of a dispatch.
pub struct Readback<'a> {
    /// Its time, if the device tells.
    pub time: Option<Duration>,
    pub outcomes: &'a [u32],
    /// The results buffer, if it was asked for.
    pub results: &'a [u8],
}

impl Buffers {
    pub fn new(device: &Device, footprint: &Footprint, capacity: usize) -> Self {
        let control = buffer(device, size_of::<Control>(), Usage::UNIFORM | Usage::COPY_DST);
        let inputs = buffer(device, capacity * footprint.inputs, Usage::STORAGE | Usage::COPY_DST);
        let work = buffer(device, capacity * footprint.work, Usage::STORAGE);
        let results = buffer(
            device,
            capacity * (footprint.results + footprint.handed),
            Usage::STORAGE | Usage::COPY_SRC,
        );
        let queue_bytes = (capacity * size_of::<u32>()).next_multiple_of(8);
        let queue = buffer(device, queue_bytes, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST);
        let staged = STAMP_BYTES as usize + queue_bytes + capacity * footprint.results;
        let staging = buffer(device, staged, Usage::MAP_READ | Usage::COPY_DST);

        let stamps =
            device.device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| {
                let descriptor = wgpu::QuerySetDescriptor {
                    label: Some("picard"),
                    ty: wgpu::QueryType::Timestamp,
                    count: 2,
                };
                let resolved =
                    buffer(device, STAMP_BYTES as usize, Usage::QUERY_RESOLVE | Usage::COPY_SRC);
                (device.device.create_query_set(&descriptor), resolved)
            });
        Self {
            capacity,
            result_bytes: footprint.results,
            inputs,
            control,
            queue,
            work,
            results,
            staging,
            stamps,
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

    /// Where the samples and the events of a chunk of `runs` begin among the results.
    fn offsets(plan: &Plan, runs: usize) -> (usize, usize) {
        let samples = runs * plan.results().count();
        (samples, samples + runs * plan.samples * plan.shape.states)
    }

    /// Submits a dispatch. If it can be the last, the results are copied along, to save a round trip.
    pub fn submit(
        &self,
        device: &Device,
        pipeline: &wgpu::ComputePipeline,
        plan: &Plan,
        order: &Order,
    ) -> Submission {
        let Order { runs, place, entries, fuel, last } = *order;
        let (samples, events) = Self::offsets(plan, runs);
        let control = Control {
            count: entries.len() as u32,
            fuel,
            capacity: self.capacity as u32,
            samples: samples as u32,
            sample_room: plan.samples as u32,
            events: events as u32,
            event_room: plan.max_events as u32,
            handed: (runs * self.result_bytes / plan.spec.precision.pick(4, 8)) as u32,
            one: 1,
        };
        device.queue.write_buffer(&self.control, 0, bytemuck::bytes_of(&control));
        device.queue.write_buffer(&self.queue, 0, bytemuck::cast_slice(entries));

        let mut encoder = device.device.create_command_encoder(&Default::default());
        let timestamp_writes =
            self.stamps.as_ref().map(|(query_set, _)| wgpu::ComputePassTimestampWrites {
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
        pass.dispatch_workgroups(entries.len().div_ceil(WORKGROUP) as u32, 1, 1);
        drop(pass);

        if let Some((query_set, resolved)) = &self.stamps {
            encoder.resolve_query_set(query_set, 0..2, resolved, 0);
            encoder.copy_buffer_to_buffer(resolved, 0, &self.staging, 0, STAMP_BYTES);
        }
        let queue_bytes = size_of_val(entries).next_multiple_of(8) as u64;
        encoder.copy_buffer_to_buffer(&self.queue, 0, &self.staging, STAMP_BYTES, queue_bytes);
        let result_bytes = if last { (runs * self.result_bytes) as u64 } else { 0 };
        encoder.copy_buffer_to_buffer(
            &self.results,
            0,
            &self.staging,
            STAMP_BYTES + queue_bytes,
            result_bytes,
        );

        let (submitted, index) = (Instant::now(), device.queue.submit([encoder.finish()]));
        let ((sender, mapped), bytes) = (mpsc::channel(), STAMP_BYTES + queue_bytes + result_bytes);
        self.staging
            .map_async(wgpu::MapMode::Read, ..bytes, move |outcome| drop(sender.send(outcome)));
        Submission { submitted, index, mapped, bytes, entries: entries.len() }
    }

    /// Waits for `submission`, and lets `read` see what it wrote.
    pub fn read_back<T>(
        &self,
        device: &Device,
        submission: &Submission,
        read: impl FnOnce(Readback) -> Result<T, Error>,
    ) -> Result<T, Error> {
        // Another thread's poll may be the one that runs the callback, so ours may return first.
        loop {
            let wait =
                wgpu::PollType::Wait { submission_index: submission.index.clone(), timeout: None };
            device.device.poll(wait).map_err(|error| device.lost(error))?;
            match submission.mapped.recv_timeout(Duration::from_millis(1)) {
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                outcome => {
                    break outcome
                        .map_err(|error| device.lost(error))?
                        .map_err(|error| device.lost(error))?;
                }
            }
        }
        let view = self
            .staging
            .get_mapped_range(..submission.bytes)
            .map_err(|error| device.lost(error))?;
        let (stamps, rest) = view.split_at(STAMP_BYTES as usize);
        let (outcomes, results) =
            rest.split_at((submission.entries * size_of::<u32>()).next_multiple_of(8));
        let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(stamps);
        let nanoseconds =
            end.saturating_sub(start) as f64 * f64::from(device.queue.get_timestamp_period());
        let time = (self.stamps.is_some() && nanoseconds > 0.0)
            .then(|| Duration::from_nanos(nanoseconds as u64));
        let value = read(Readback {
            time,
            outcomes: &bytemuck::cast_slice(outcomes)[..submission.entries],
            results,
        });
        drop(view);
        self.staging.unmap();
        value
    }

    /// The output in `results`, of a chunk whose runs with the input status `Running` have all ended.
    pub fn output(plan: &Plan, input_status: &[StatusCode], results: &[u8]) -> BatchOutput {
        let widen = |slots: std::ops::Range<usize>| match plan.spec.precision {
            Precision::Double => bytemuck::cast_slice::<_, f64>(results)[slots].to_vec(),
            Precision::Single => bytemuck::cast_slice::<_, f32>(results)[slots]
                .iter()
                .map(|&value| value.into())
                .collect(),
        };
        let (samples, events) = Self::offsets(plan, input_status.len());
        let mut output = BatchOutput {
            results: widen(0..samples),
            samples: widen(samples..events),
            events: Vec::new(),
        };
        if plan.shape.whens > 0 {
            let of_run = |run: usize| {
                let first = events + run * plan.max_events * plan.event_width();
                widen(
                    first
                        ..first
                            + output.logged(plan, run).min(plan.max_events) * plan.event_width(),
                )
            };
            output.events = (0..input_status.len()).map(of_run).collect();
        }
        output
    }
}

/// What to dispatch.
#[derive(Clone, Copy)]
pub struct Order<'a> {
    /// The runs of the chunk.
    pub runs: usize,
    /// The place of the method.
    pub place: usize,
    pub entries: &'a [u32],
    pub fuel: u32,
    /// Whether `entries` are all the runs that have not ended.
    pub last: bool,
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use super::Control;

    #[test]
    fn the_shader_has_the_same_control() {
        macro_rules! fields {
            ($($field:ident),*) => { [$((offset_of!(Control, $field), concat!(stringify!($field), ": u32,"))),*] };
        }
        let shader = include_str!("../shaders/main.wgsl").lines().map(str::trim);
        let body = shader
            .skip_while(|line| *line != "struct Control {")
            .skip(1)
            .take_while(|line| *line != "}");
        let declared: Vec<_> =
            (0..).step_by(4).zip(body.filter(|line| !line.starts_with("//"))).collect();
        assert_eq!(
            declared,
            fields!(count, fuel, capacity, samples, sample_room, events, event_room, handed, one)
        );
    }
}
