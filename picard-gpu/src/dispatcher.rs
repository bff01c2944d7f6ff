//! Several chunks under way at once, each dispatched until all its runs end.
//!
//! While the device works on one chunk, the host packs the next and reads the last. Nothing here is generic
//! over the system, so a user's crate compiles none of it.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use picard_core::__backend::{Batch, BatchOutput, Plan, Program, Progress, StatusCode};
use picard_core::Error;

use crate::check::check;
use crate::chunk::{Buffers, Readback, Submission};
use crate::contents::{self, Dispatch, Footprint, methods};
use crate::device::{Device, Pipeline, Work, lock};
use crate::limits::{capacity, check_size};
use crate::queues::{Queues, Route, lost_work};
use crate::shader::{self, Variant};
use crate::tables::Pool;
use crate::transfer::{buffer, upload};

struct Chunk {
    input_status: Vec<StatusCode>,
    buffers: Buffers,
    stamp: u32,
    queues: Queues,
    submission: Option<Submission>,
    output: Option<BatchOutput>,
}

/// The pipeline of `route`, which is compiled when it is first needed.
fn pipeline(
    device: &Device,
    first: &Program,
    (place, variant): Route,
) -> Result<Arc<Pipeline>, Error> {
    let program =
        first.of_method(place).ok_or_else(|| device.lost("it has garbled a run's status"))?;
    let source = || {
        check_size(program.plan())
            .map(|()| shader::source_of(program, variant, device.adapter.is_software()))
    };
    device.pipeline(program.plan(), variant, source)
}

pub struct Dispatcher {
    device: Arc<Device>,
    program: Arc<Program>,
    budget: Option<usize>,
    footprint: Footprint,
    /// For the place of each method.
    settings: BTreeMap<usize, wgpu::Buffer>,
    pub tables: Pool,
    /// The runs of a full chunk.
    pub capacity: usize,
    /// In the order of the problems.
    chunks: VecDeque<Chunk>,
    spare: Vec<Buffers>,
    /// The earliest time at which the dispatch now first in line can have begun.
    idle_since: Instant,
}

impl Dispatcher {
    pub fn new(
        device: Arc<Device>,
        program: Arc<Program>,
        budget: Option<usize>,
    ) -> Result<Self, Error> {
        check(&device, program.plan().spec.precision)?;
        pipeline(&device, &program, (program.place(), Variant::Quick))?;
        let (footprint, precision) =
            (Footprint::new(&program, device.adapter.is_software()), program.plan().spec.precision);
        let capacity = capacity(&device, &program, &footprint, budget)?;
        let settings_of = |(place, program): (usize, &Program)| {
            let indices = program.indices().map(f64::from);
            let values = Vec::from_iter(indices.chain(program.settings().iter().copied()));
            let bytes = values.len() * precision.pick(4, 8);
            let settings =
                buffer(&device, bytes, wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_DST);
            upload(&device, (&settings, 0), &values, precision);
            (place, settings)
        };
        let settings = device.guarded(|| Ok(methods(&program).map(settings_of).collect()))?;
        let tables = device.guarded(|| Ok(Pool::new(&device, precision, 0)))?;
        let (chunks, spare, idle_since) = (VecDeque::new(), Vec::new(), Instant::now());
        Ok(Self {
            device,
            program,
            budget,
            footprint,
            settings,
            tables,
            capacity,
            chunks,
            spare,
            idle_since,
        })
    }

    /// Another one for some `runs`, with room for `count` events of each.
    pub fn with_event_room(&self, count: usize, runs: usize) -> Result<Self, Error> {
        let program = Arc::new(self.program.with_event_room(count, runs)?);
        Self::new(Arc::clone(&self.device), program, self.budget)
    }

    pub fn plan(&self) -> &Plan {
        self.program.plan()
    }

    /// Uploads `batch` as the last chunk, and begins on it.
    pub fn add(&mut self, mut batch: Batch, progress: &Progress) -> Result<(), Error> {
        let (device, plan, runs) = (&self.device, self.program.plan(), batch.input_status.len());
        let stamp = device.stamp();
        let spare = self.spare.pop().filter(|buffers| buffers.capacity >= runs);
        let buffers = device.guarded(|| {
            let mut buffers = spare.unwrap_or_else(|| Buffers::new(device, &self.footprint, runs));
            if !batch.tables.is_empty() {
                self.tables.load(device, plan, &mut batch);
            }
            buffers.bind(device, &self.settings, &self.tables.buffer);
            batch.inputs.push(stamp.into());
            if !device.drops(Work::Upload) {
                upload(device, (&buffers.inputs, 0), &batch.inputs, plan.spec.precision);
            }
            Ok(buffers)
        })?;
        let input_status = batch.input_status;
        let admitted = input_status.iter().map(|&status| status == StatusCode::Running);
        let queues = Queues::new(self.program.place(), admitted);
        progress.add(runs - queues.count());
        let output = (queues.count() == 0).then(|| BatchOutput::new(plan, runs));
        self.chunks.push_back(Chunk {
            input_status,
            buffers,
            stamp,
            queues,
            submission: None,
            output,
        });
        self.submit(self.chunks.len() - 1)
    }

    /// Waits for the first chunk, if there is one. Returns the statuses of its inputs, and its output.
    pub fn take(
        &mut self,
        progress: &Progress,
    ) -> Result<Option<(Vec<StatusCode>, BatchOutput)>, Error> {
        while self.chunks.front().is_some_and(|chunk| chunk.output.is_none()) {
            self.read_back(progress)?;
        }
        let Some(Chunk { input_status, buffers, output: Some(output), .. }) =
            self.chunks.pop_front()
        else {
            return Ok(None);
        };
        self.spare.push(buffers);
        if !output.is_complete(self.program.plan(), &input_status) {
            return Err(lost_work());
        }
        Ok(Some((input_status, output)))
    }

    /// Dispatches as many of a chunk's waiting runs as the pace allows.
    fn submit(&mut self, chunk: usize) -> Result<(), Error> {
        let Chunk { input_status, buffers, stamp, queues, submission, .. } =
            &mut self.chunks[chunk];
        queues.turn();
        if !queues.current.is_empty() {
            let pipeline = pipeline(&self.device, &self.program, queues.route)?;
            let (count, fuel) = lock(&pipeline.pace).next(queues.current.len());
            let dispatch = Dispatch {
                runs: input_status.len(),
                place: queues.route.0,
                entries: &queues.current[..count],
                fuel,
                stamps: [*stamp, self.device.stamp()],
                last: count == queues.count(),
            };
            let submit = || {
                Ok(buffers.submit(&self.device, &pipeline.compiled, self.program.plan(), &dispatch))
            };
            *submission = Some(self.device.guarded(submit)?);
        }
        Ok(())
    }

    /// Waits for the oldest dispatch, and follows it up.
    fn read_back(&mut self, progress: &Progress) -> Result<(), Error> {
        let submitted_chunks = self
            .chunks
            .iter()
            .enumerate()
            .filter_map(|(at, chunk)| Some((chunk.submission.as_ref()?.submitted, at)));
        let (submitted, at) =
            submitted_chunks.min().expect("a chunk without output has a dispatch under way");
        let (device, plan, asked) = (&self.device, self.program.plan(), Instant::now());
        let Chunk { input_status, buffers, queues, submission, output, .. } = &mut self.chunks[at];
        let submission = submission.take().expect("it was chosen for its dispatch");
        let (unended, pipeline) = (queues.count(), pipeline(device, &self.program, queues.route)?);
        let read = |readback: Readback| {
            let mut report = queues.sort_out(readback.outcomes, plan)?;
            let bounds = (asked.elapsed(), submitted.max(self.idle_since).elapsed());
            report.time = readback.time.map_or(bounds, |time| (time, time));
            // If the wait was most of the time, the next dispatch has begun only now.
            if bounds.0 > bounds.1 / 8 {
                self.idle_since = Instant::now();
            }
            *output = (queues.count() == 0)
                .then(|| contents::output(plan, input_status, readback.results));
            Ok(report)
        };
        let report = device.guarded(|| buffers.read_back(device, plan, &submission, read))?;
        device.busy.fetch_add(report.time.0.as_nanos() as u64, Ordering::Relaxed);
        lock(&pipeline.pace).learn(&report);
        let ended = unended - queues.count();
        self.submit(at)?;
        progress.add(ended);
        Ok(())
    }
}
