//! Several chunks under way at once, each dispatched until all its runs end.
//!
//! While the device works on one chunk, the host packs the next and reads the last. Nothing here is generic
//! over the system, so a user's crate compiles none of it.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use picard_core::__backend::{Batch, Plan, Program, Progress, StatusCode};
use picard_core::Error;

use crate::check::check;
use crate::chunk::{Buffers, Submission};
use crate::contents::{Dispatch, Ended, Footprint, methods};
use crate::device::{Device, Pipeline, Work, is_out_of_memory, lock, out_of_memory};
use crate::limits::{CHUNKS, batch_size, capacity, check_size};
use crate::pace::Report;
use crate::queues::{Queues, Route};
use crate::shader::{self, Variant};
use crate::tables::Pool;
use crate::transfer::{buffer, upload};

/// Results of this many bytes take about as long to copy as a dispatch takes to come back.
const CHEAP_COPY: usize = 1 << 20;

struct Chunk {
    /// The statuses of the inputs, for each batch. Without any, the device has made the inputs and keeps the results.
    input_status: Vec<Vec<StatusCode>>,
    runs: usize,
    buffers: Buffers,
    stamp: u32,
    queues: Queues,
    /// The dispatch under way. Without one, the results are ready.
    submission: Option<Submission>,
    /// Whether the results have been copied along with a dispatch that was not the last after all.
    has_copied_in_vain: bool,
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
    capacity: usize,
    /// These two are in the order of the problems.
    chunks: VecDeque<Chunk>,
    waiting: VecDeque<Batch>,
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
            let values = Vec::from_iter(program.lists().chain(program.settings().iter().copied()));
            let bytes = values.len() * precision.pick(4, 8);
            let settings =
                buffer(&device, bytes, wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_DST);
            upload(&device, (&settings, 0), &[&values], precision);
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
            waiting: VecDeque::new(),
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

    pub fn program(&self) -> Arc<Program> {
        Arc::clone(&self.program)
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The runs that one thread packs or reads at a time.
    pub fn batch_size(&self) -> usize {
        batch_size(self.plan(), self.capacity)
    }

    /// Has `batch` wait for a chunk. The tables of all batches that wait must fit in one buffer.
    pub fn add(&mut self, batch: Batch) {
        self.waiting.push_back(batch);
    }

    /// Begins chunks of the batches that wait. Returns whether there is room for another.
    pub fn begin_chunks(&mut self, progress: &Progress) -> Result<bool, Error> {
        while self.chunks.len() < CHUNKS && !self.waiting.is_empty() {
            let totals = self.waiting.iter().scan(0, |total, batch| {
                *total += batch.input_status.len();
                Some(*total)
            });
            let fitting =
                (1..).zip(totals).take_while(|&(count, runs)| count == 1 || runs <= self.capacity);
            let (count, runs) = fitting.last().expect("the first batch always counts");
            match self.buffers_for(runs) {
                Ok(buffers) => self.begin(buffers, count, runs, progress)?,
                // No driver tells how much memory is free, so the chunks shrink until they fit.
                Err(error) if !is_out_of_memory(&error) => return Err(error),
                Err(_) if count > 1 => self.capacity = runs / 2,
                Err(error) if self.chunks.is_empty() => return Err(error),
                Err(_) => return Ok(false),
            }
        }
        Ok(self.chunks.len() < CHUNKS)
    }

    fn buffers_for(&mut self, runs: usize) -> Result<Buffers, Error> {
        match self.spare.pop().filter(|buffers| buffers.capacity >= runs) {
            Some(buffers) => Ok(buffers),
            None if self.device.drops(Work::Allocation) => Err(out_of_memory()),
            None => {
                self.device.guarded(|| Ok(Buffers::new(&self.device, &self.footprint, runs, true)))
            }
        }
    }

    /// Uploads the first `count` batches that wait, which have so many `runs`, and begins on them as the last chunk.
    fn begin(
        &mut self,
        mut buffers: Buffers,
        count: usize,
        runs: usize,
        progress: &Progress,
    ) -> Result<(), Error> {
        let (device, plan, stamp) = (&self.device, self.program.plan(), self.device.stamp());
        let mut batches = Vec::from_iter(self.waiting.drain(..count));
        device.guarded(|| {
            if !plan.shape().tables.is_empty() {
                self.tables.load(device, plan, &mut batches);
            }
            buffers.bind(device, &self.settings, &self.tables.buffer);
            batches[count - 1].inputs.push(stamp.into());
            if !device.drops(Work::Upload) {
                let inputs = Vec::from_iter(batches.iter().map(|batch| &batch.inputs[..]));
                upload(device, (&buffers.inputs, 0), &inputs, plan.spec.precision);
            }
            Ok(())
        })?;
        let input_status = Vec::from_iter(batches.into_iter().map(|batch| batch.input_status));
        let queues = Queues::new(self.program.place(), &input_status.concat());
        progress.add(runs - queues.count());
        self.push(input_status, runs, buffers, stamp, queues)
    }

    /// Begins on some `runs` among so many `places` of `buffers`, whose inputs the device makes and ends with `stamp`.
    pub fn begin_prepared(
        &mut self,
        mut buffers: Buffers,
        places: usize,
        runs: Vec<u32>,
        stamp: u32,
    ) -> Result<(), Error> {
        self.device.guarded(|| {
            buffers.bind(&self.device, &self.settings, &self.tables.buffer);
            Ok(())
        })?;
        self.push(
            Vec::new(),
            places,
            buffers,
            stamp,
            Queues::of_runs(self.program.place(), places, runs),
        )
    }

    fn push(
        &mut self,
        input_status: Vec<Vec<StatusCode>>,
        runs: usize,
        buffers: Buffers,
        stamp: u32,
        queues: Queues,
    ) -> Result<(), Error> {
        self.chunks.push_back(Chunk {
            input_status,
            runs,
            buffers,
            stamp,
            queues,
            submission: None,
            has_copied_in_vain: false,
        });
        self.submit(self.chunks.len() - 1)
    }

    /// Waits until all runs of the first chunk have ended, if there is one.
    fn finish(&mut self, progress: &Progress) -> Result<Option<Chunk>, Error> {
        while self.chunks.front().is_some_and(|chunk| chunk.submission.is_some()) {
            self.read_back(progress)?;
        }
        Ok(self.chunks.pop_front())
    }

    /// Waits for the first chunk, if there is one, and lets `read` see its batches.
    pub fn take(
        &mut self,
        progress: &Progress,
        read: &mut dyn FnMut(Vec<Ended>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if let Some(Chunk { input_status, buffers, .. }) = self.finish(progress)? {
            let (device, plan) = (&self.device, self.program.plan());
            let read = |results: &[u8]| read(Ended::all(plan, input_status, results));
            device.guarded(|| buffers.read_results(device, read))?;
            self.spare.push(buffers);
        }
        Ok(())
    }

    /// Waits for the first chunk that was prepared, and gives its buffers back.
    pub fn take_prepared(&mut self, progress: &Progress) -> Result<Option<Buffers>, Error> {
        Ok(self.finish(progress)?.map(|chunk| chunk.buffers))
    }

    /// Dispatches as many of a chunk's waiting runs as the pace allows. If there are none, that only fetches the results.
    fn submit(&mut self, chunk: usize) -> Result<(), Error> {
        let Chunk { input_status, runs, buffers, stamp, queues, submission, has_copied_in_vain } =
            &mut self.chunks[chunk];
        queues.turn();
        let pipeline = pipeline(&self.device, &self.program, queues.route)?;
        let (count, fuel) = lock(&pipeline.pace).next(queues.current.len());
        let is_worth_trying = !*has_copied_in_vain || *runs * self.footprint.results <= CHEAP_COPY;
        let dispatch = Dispatch {
            runs: *runs,
            place: queues.route.0,
            entries: &queues.current[..count],
            fuel,
            stamps: [*stamp, self.device.stamp()],
            copies: !input_status.is_empty()
                && count == queues.count()
                && (count == 0 || is_worth_trying),
        };
        let submit =
            || Ok(buffers.submit(&self.device, &pipeline.compiled, self.program.plan(), &dispatch));
        *submission = Some(self.device.guarded(submit)?);
        Ok(())
    }

    /// Waits for the oldest dispatch, and follows it up.
    fn read_back(&mut self, progress: &Progress) -> Result<(), Error> {
        let submitted_chunks = self
            .chunks
            .iter()
            .enumerate()
            .filter_map(|(at, chunk)| Some((chunk.submission.as_ref()?.submitted, at)));
        let (submitted, at) = submitted_chunks.min().expect("the first chunk has a dispatch");
        let (device, plan, asked) = (&self.device, self.program.plan(), Instant::now());
        let Chunk { input_status, buffers, queues, submission, has_copied_in_vain, .. } =
            &mut self.chunks[at];
        let submission = submission.take().expect("it was chosen for its dispatch");
        let (unended, pipeline) = (queues.count(), pipeline(device, &self.program, queues.route)?);
        let read = |outcomes: &[u32], time: Option<Duration>| {
            let bounds = (asked.elapsed(), submitted.max(self.idle_since).elapsed());
            // If the wait was most of the time, the next dispatch has begun only now.
            if bounds.0 > bounds.1 / 8 {
                self.idle_since = Instant::now();
            }
            let time = time.map_or(bounds, |time| (time, time));
            Ok(Report { time, ..queues.sort_out(outcomes, submission.fuel, plan)? })
        };
        let report = device.guarded(|| buffers.read_back(device, plan, &submission, read))?;
        device.busy.fetch_add(report.time.0.as_nanos() as u64, Ordering::Relaxed);
        lock(&pipeline.pace).learn(&report);
        let (left, has_copied) = (queues.count(), submission.has_results());
        if left > 0 || !(has_copied || input_status.is_empty()) {
            *has_copied_in_vain |= has_copied;
            self.submit(at)?;
        }
        progress.add(unended - left);
        progress.check()
    }
}
