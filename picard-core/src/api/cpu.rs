//! Cutting a sweep into chunks, and chunks into batches for the threads.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::backend::{Backend, Session};
use super::problem::{Solvable, pack};
use super::progress::Progress;
use super::results::Runs;
use super::supply::{Lot, Source, TABLE_BYTES};
use crate::cpu::{Cpu, Workers, solve_batch};
use crate::kernel::Program;
use crate::model::Error;
use crate::num::Precision;
use crate::plan::memory;

/// The lanes of the widest vector: a smaller batch would leave some idle.
const LEAST_BATCH: usize = 16;
/// Enough runs that the lanes which idle at the end of a batch do not matter.
const FULL_BATCH: usize = 512;
/// The results of a batch take about this much, unless that leaves it under a quarter full. Its rows then stay
/// in the cache until they are read, and the next batch gets the same memory.
const BATCH_BYTES: usize = 1 << 19;
/// Enough batches in a chunk that the threads which idle at its end do not matter.
const BATCHES_PER_THREAD: usize = 16;
/// The results of a chunk take about this much at most.
const CHUNK_BYTES: usize = 32 << 20;
/// Chunks grow until they take this long.
const CHUNK_TIME: Duration = Duration::from_millis(200);

impl<S: Solvable> Backend<S> for Cpu {
    type Session = CpuSession;

    fn precision(&self) -> Precision {
        self.precision
    }

    fn is_cpu(&self) -> bool {
        true
    }

    fn open(&self, program: Arc<Program>) -> Result<Self::Session, Error> {
        let pool = self.own_pool()?;
        CpuSession::new(program, self.threads.unwrap_or_else(rayon::current_num_threads), pool)
    }
}

pub struct CpuSession {
    program: Arc<Program>,
    threads: usize,
    pool: Option<Arc<rayon::ThreadPool>>,
    /// The runs of the next chunk, once one has been timed.
    chunk: Option<usize>,
    /// What the results of a run take, by the events of the last chunk.
    bytes_per_run: usize,
}

impl CpuSession {
    fn new(
        program: Arc<Program>,
        threads: usize,
        pool: Option<Arc<rayon::ThreadPool>>,
    ) -> Result<Self, Error> {
        let bytes =
            (program.plan().matrix_slots().max(program.size()) * 64).saturating_mul(threads);
        if !memory::fits(bytes) {
            return Err(Error::TooLarge(format!(
                "{threads} threads need {} to work on {}; use fewer, with `Cpu::threads`",
                memory::describe(bytes),
                program.plan().shape().name
            )));
        }
        Ok(Self {
            bytes_per_run: program.plan().bytes_with_events(),
            program,
            threads,
            pool,
            chunk: None,
        })
    }

    /// The runs of the next chunk, and of each of its batches.
    fn sizes(&self, left: Option<usize>) -> (usize, usize) {
        let batches = self.threads * BATCHES_PER_THREAD;
        let room = (CHUNK_BYTES / self.bytes_per_run).max(1);
        // Not knowing how many runs there are, begin as if they were few and costly.
        let first = batches * if left.is_some() { FULL_BATCH } else { LEAST_BATCH };
        let chunk = self
            .chunk
            .unwrap_or(first)
            .min(room.max(self.threads))
            .min(left.unwrap_or(room).max(1));
        let even = if self.threads == 1 { chunk } else { chunk.div_ceil(batches) };
        let least = LEAST_BATCH.min(chunk.div_ceil(self.threads));
        let most =
            (BATCH_BYTES / self.program.plan().bytes_per_run()).next_multiple_of(LEAST_BATCH);
        let most = most.clamp(FULL_BATCH / 4, FULL_BATCH);
        (chunk, even.next_multiple_of(least).min(most))
    }
}

impl<S: Solvable> Session<S> for CpuSession {
    fn next(
        &mut self,
        source: &mut dyn Source<S>,
        progress: &Progress,
    ) -> Result<Option<Runs<S>>, Error> {
        let (started, program, plan) = (Instant::now(), &self.program, self.program.plan());
        let (chunk, batch_size) = self.sizes(source.left().1);
        let solve = |lot: Lot<S>| {
            let problems = lot.into_problems();
            let batch = pack(plan, &problems)?;
            let mut output = S::__with_lane_code(&problems, |code| {
                solve_batch(program, code, &batch, &|| progress.check())
            });
            output.check()?;
            progress.add(problems.len());
            Ok(Runs::assemble(plan, problems, &batch.input_status, &output))
        };
        let mut held = 0;
        let batches = std::iter::from_fn(|| {
            let lot = source.draw(if held < self.threads * TABLE_BYTES { batch_size } else { 0 });
            if !plan.shape().tables.is_empty() {
                held += lot.own_bytes();
            }
            (!lot.is_empty()).then_some(lot)
        });
        let workers = Session::<S>::workers(self);
        let runs = Runs::join(workers.map(chunk.div_ceil(batch_size), batches, solve))?;
        self.bytes_per_run = plan
            .bytes_with_events()
            .max(plan.bytes_per_run() + runs.event_bytes() / runs.len().max(1));
        self.chunk = Some(if started.elapsed() < CHUNK_TIME { 2 * chunk } else { chunk });
        Ok((!runs.is_empty()).then_some(runs))
    }

    fn workers(&self) -> Workers<'_> {
        if self.threads == 1 { Workers::Caller } else { Workers::Pool(self.pool.as_deref()) }
    }
}
