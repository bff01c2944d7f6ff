//! Studies whose runs never visit the host.
//!
//! Each chunk goes through three stages: a shader makes its inputs from their indices, the kernel solves it, and further shaders reduce its
//! results to moments and histograms. The host sends a few words for each segment, and reads a few numbers.

mod lists;
mod room;
mod source;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use picard_core::__backend::{
    Batch, Blueprint, MethodKind, Precision, Progress, Receiver, StatusCode,
};
use picard_core::Error;

use crate::check::check;
use crate::chunk::Buffers;
use crate::device::Access::{self, Read, Uniform, Write};
use crate::device::{Device, Work};
use crate::dispatcher::Dispatcher;
use crate::shader::WORKGROUP;
use crate::transfer::{Mapping, WORKERS};
use lists::{Answer, Lists};
use room::{ANSWERS, ChunkLists, Room, Sizes, answer_bytes};
use source::{TEAM, value_precision};

/// With fewer draws at each grid point, the histograms would be larger than the values.
const LEAST_DRAWS: usize = 8192;
/// WebGPU's limit on the workgroups of a dispatch in each dimension.
const MOST_GROUPS: usize = 65_535;
/// The buffers of `runs.wgsl` and of `reduce.wgsl`.
const OF_RUNS: &[Access] = &[Uniform, Read, Write, Write, Read, Write, Write, Read];
const OF_REDUCING: &[Access] = &[Uniform, Read, Write, Write, Write];

/// Whether `device` can make and reduce the runs itself. That does not depend on a budget, or else the bits of a result would.
pub fn suits(device: &Device, blueprint: &Blueprint) -> bool {
    let (survey, plan) = (blueprint.survey, blueprint.program.plan());
    device.adapter.has_double_precision()
        && survey.design.draws >= LEAST_DRAWS
        && survey.pairs.len() <= MOST_GROUPS
        && blueprint.suits_a_device()
        // Runs are made from the first, and the status of a uniform mesh has a number that is not counted here.
        && blueprint.template.input_status == [StatusCode::Running]
        && !matches!(plan.spec.method, MethodKind::Uniform(_))
        && Sizes::new(device, blueprint, &Lists::shared(blueprint, &blueprint.template.inputs), 1).fit(device)
}

/// A chunk after its first stage.
struct Begun {
    segments: Range<usize>,
    control: lists::Control,
    lists: ChunkLists,
}

/// A chunk whose answer is on its way to the host.
struct Reduced {
    segments: Range<usize>,
    stamp: u32,
    /// Where the moments begin in `staging`.
    split: usize,
    staging: wgpu::Buffer,
    mapping: Mapping,
}

struct Stages<'a> {
    device: &'a Device,
    blueprint: &'a Blueprint<'a>,
    dispatcher: Dispatcher,
    shared: Lists,
    room: Room,
    /// The entry points `prepare`, `evaluate`, `sum`, `choose_bins` and `count`.
    pipelines: Vec<wgpu::ComputePipeline>,
}

/// Makes, solves and reduces some `segments` of a study that [`suits`] the device.
pub fn reduce(
    device: &Arc<Device>,
    budget: Option<usize>,
    blueprint: &Blueprint,
    mut segments: Range<usize>,
    progress: &Progress,
    receive: Receiver,
) -> Result<(), Error> {
    let mut stages = Stages::new(device, budget, blueprint, segments.len())?;
    let (mut begun, mut reduced) = (VecDeque::new(), VecDeque::new());
    loop {
        while let Some(buffers) = stages.room.free.pop_if(|_| !segments.is_empty()) {
            let first = segments.start;
            segments.start += stages.room.sizes.segments.min(segments.len());
            begun.push_back(stages.begin(first..segments.start, buffers)?);
        }
        if reduced.len() < ANSWERS
            && let Some((buffers, chunk)) =
                stages.dispatcher.take_prepared(progress)?.zip(begun.pop_front())
        {
            reduced.push_back(stages.reduce(buffers, chunk)?);
        } else if let Some(chunk) = reduced.pop_front() {
            stages.read(chunk, receive)?;
        } else {
            return Ok(());
        }
    }
}

impl<'a> Stages<'a> {
    fn new(
        device: &'a Arc<Device>,
        budget: Option<usize>,
        blueprint: &'a Blueprint,
        segments: usize,
    ) -> Result<Self, Error> {
        check(device, Precision::Double)?;
        let (plan, mut dispatcher) = (
            blueprint.program.plan(),
            Dispatcher::new(Arc::clone(device), Arc::clone(blueprint.program), budget)?,
        );
        let mut template = [Batch::clone(&blueprint.template)];
        device.guarded(|| {
            dispatcher.tables.load(device, plan, &mut template);
            Ok(())
        })?;
        let (of_runs, reducing) = (
            (source::of_runs(blueprint), OF_RUNS),
            (source::reducing(value_precision(blueprint)), OF_REDUCING),
        );
        let entries = [
            ("prepare", &of_runs),
            ("evaluate", &of_runs),
            ("sum", &reducing),
            ("choose_bins", &reducing),
            ("count", &reducing),
        ];
        let compile = |(entry, (source, bindings)): (_, &(String, &[Access]))| {
            device.study_pipeline(plan, source, entry, bindings)
        };
        let pipelines = entries.into_iter().map(compile).collect::<Result<_, _>>()?;
        let shared = Lists::shared(blueprint, &template[0].inputs);
        let room = Room::new(device, budget, blueprint, &shared, segments)?;
        device.guarded(|| {
            for (_, lists) in &room.free {
                device.queue.write_buffer(&lists.words, 0, bytemuck::cast_slice(&shared.words));
                device.queue.write_buffer(&lists.numbers, 0, bytemuck::cast_slice(&shared.numbers));
            }
            Ok(())
        })?;
        Ok(Self { device, blueprint, dispatcher, shared, room, pipelines })
    }

    /// The runs that so many `segments` have room for.
    fn places(&self, segments: usize) -> usize {
        segments * self.blueprint.survey.segment_length * self.blueprint.survey.design.members
    }

    /// Adds a dispatch of pipeline number `entry` to `encoder`, with so many workgroups in two dimensions.
    fn dispatch(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        entry: usize,
        (buffers, lists): (&Buffers, &ChunkLists),
        [x, y]: [usize; 2],
    ) {
        let (device, Room { values, counts, moments, .. }) = (self.device, &self.room);
        let ChunkLists { control, words, numbers, exact } = lists;
        let bindings = match entry {
            0 | 1 => device.bind(
                &device.layout(OF_RUNS),
                &[
                    control,
                    words,
                    values,
                    counts,
                    numbers,
                    exact,
                    &buffers.inputs,
                    &buffers.results,
                ],
            ),
            _ => {
                device.bind(&device.layout(OF_REDUCING), &[control, words, values, counts, moments])
            }
        };
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&self.pipelines[entry]);
        pass.set_bind_group(0, &bindings, &[]);
        if y > 0 && !device.drops(Work::Study) {
            pass.dispatch_workgroups(x as u32, y as u32, 1);
        }
    }

    /// Has the device make the runs of `segments`, and begin to solve them.
    fn begin(
        &mut self,
        segments: Range<usize>,
        (buffers, lists): (Buffers, ChunkLists),
    ) -> Result<Begun, Error> {
        let (device, survey, places) =
            (self.device, self.blueprint.survey, self.places(segments.len()));
        let Lists { control, words, numbers } = self.shared.of_chunk(
            self.blueprint,
            segments.clone(),
            self.room.sizes.runs,
            device.stamp(),
        );
        device.guarded(|| {
            device.queue.write_buffer(&lists.control, 0, bytemuck::bytes_of(&control));
            device.queue.write_buffer(
                &lists.words,
                size_of_val(&self.shared.words[..]) as u64,
                bytemuck::cast_slice(&words),
            );
            device.queue.write_buffer(
                &lists.numbers,
                size_of_val(&self.shared.numbers[..]) as u64,
                bytemuck::cast_slice(&numbers),
            );
            let mut encoder = device.device.create_command_encoder(&Default::default());
            self.dispatch(&mut encoder, 0, (&buffers, &lists), [places.div_ceil(WORKGROUP), 1]);
            device.queue.submit([encoder.finish()]);
            Ok(())
        })?;
        let mut runs = Vec::with_capacity(places);
        for of_point in survey.by_point(segments.clone()) {
            let (first, count) = (
                self.places(of_point.start - segments.start),
                survey.first_run(of_point.end) - survey.first_run(of_point.start),
            );
            runs.extend(first as u32..(first + count) as u32);
        }
        self.dispatcher.begin_prepared(buffers, places, runs, control.stamp)?;
        Ok(Begun { segments, control, lists })
    }

    /// Has the device reduce a chunk that it has solved. Its buffers are then free for the next.
    fn reduce(
        &mut self,
        buffers: Buffers,
        Begun { segments, control, lists }: Begun,
    ) -> Result<Reduced, Error> {
        let (device, survey, points) =
            (self.device, self.blueprint.survey, control.points as usize);
        let staging = self.room.staging.pop().expect("each answer has its own");
        let [counts, moments] =
            answer_bytes(self.blueprint, segments.len(), points).map(|bytes| bytes as u64);
        let teams = (segments.len() * TEAM).div_ceil(WORKGROUP);
        let groups = [
            [
                self.places(segments.len()).div_ceil(WORKGROUP),
                self.blueprint.program.plan().samples + 1,
            ],
            [teams, survey.pairs.len()],
            [survey.ranked.div_ceil(WORKGROUP), points.min(points * survey.ranked)],
            [teams, survey.ranked],
        ];
        let mapping = device.guarded(|| {
            let mut encoder = device.device.create_command_encoder(&Default::default());
            encoder.clear_buffer(&self.room.counts, 0, Some(counts));
            (1..).zip(groups).for_each(|(entry, groups)| {
                self.dispatch(&mut encoder, entry, (&buffers, &lists), groups)
            });
            // The stamps are among the counts, and so are copied last.
            encoder.copy_buffer_to_buffer(&self.room.moments, 0, &staging, counts, moments);
            encoder.copy_buffer_to_buffer(&self.room.counts, 0, &staging, 0, counts);
            Ok(Mapping::after(device, encoder, &staging, (counts + moments) as usize))
        })?;
        self.room.free.push((buffers, lists));
        Ok(Reduced { segments, stamp: control.stamp, split: counts as usize, staging, mapping })
    }

    fn read(
        &mut self,
        Reduced { segments, stamp, split, staging, mapping }: Reduced,
        receive: Receiver,
    ) -> Result<(), Error> {
        let partial = self.device.guarded(|| {
            let bytes = mapping.wait(self.device, &staging)?;
            let (counts, moments) = (
                bytemuck::cast_slice(&bytes[..split]),
                (&bytes[split..], value_precision(self.blueprint)),
            );
            let partial =
                Answer { blueprint: self.blueprint, segments, counts, moments }.read(stamp);
            drop(bytes);
            staging.unmap();
            partial
        })?;
        self.room.staging.push(staging);
        receive(partial, WORKERS);
        Ok(())
    }
}
