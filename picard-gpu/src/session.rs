//! One sweep on the device. Problems go to the dispatcher in batches and come back as runs, both on all threads.

use std::collections::{BTreeMap, VecDeque};

use picard_core::__backend::{BatchOutput, Progress, Session, Source, StatusCode, Supply, pack};
use picard_core::{Error, Problem, Runs, Solvable, Symbolic};

use crate::dispatcher::Dispatcher;
use crate::transfer::WORKERS;

pub struct GpuSession<S: Solvable> {
    dispatcher: Dispatcher,
    /// The problems of each batch that the dispatcher has.
    batches: VecDeque<Vec<Problem<S>>>,
    /// Problems that have been drawn, but whose tables did not fit in the last chunk.
    pending: Vec<Problem<S>>,
}

/// A batch, and what has come of it.
struct Solved<S: Solvable> {
    problems: Vec<Problem<S>>,
    input_status: Vec<StatusCode>,
    output: BatchOutput,
}

impl<S: Solvable> GpuSession<S> {
    pub(crate) fn new(dispatcher: Dispatcher) -> Self {
        Self { dispatcher, batches: VecDeque::new(), pending: Vec::new() }
    }
}

impl<S: Symbolic> GpuSession<S> {
    /// The problems of a chunk whose tables all fit in one buffer.
    fn admit(&mut self, source: &mut dyn Source<S>) -> Result<Vec<Problem<S>>, Error> {
        let mut problems = match self.pending.is_empty() {
            true => source.draw(self.dispatcher.capacity()).into_problems(),
            false => std::mem::take(&mut self.pending),
        };
        self.pending = problems.split_off(self.dispatcher.tables.admit(&problems)?);
        Ok(problems)
    }

    /// Gives the dispatcher the batches of up to `count` problems. Returns whether there were any.
    fn feed(&mut self, source: &mut dyn Source<S>, count: usize) -> Result<bool, Error> {
        let (plan, size) = (self.dispatcher.plan(), self.dispatcher.batch_size());
        let count = source.left().1.map_or(count, |most| most.clamp(1, count));
        let drawn = (0..count).step_by(size).map(|first| source.draw(size.min(count - first)));
        let packed =
            WORKERS.map(count.div_ceil(size), drawn.take_while(|lot| !lot.is_empty()), |lot| {
                let problems = lot.into_problems();
                (pack(plan, &problems), problems)
            });
        let has_any = !packed.is_empty();
        for (batch, problems) in packed {
            self.dispatcher.add(batch?);
            self.batches.push_back(problems);
        }
        Ok(has_any)
    }

    /// What `finish` makes of each batch of the next chunk, with those of its events that had room.
    fn solve<T: Send>(
        &mut self,
        source: &mut dyn Source<S>,
        progress: &Progress,
        finish: impl Fn(Solved<S>) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        while self.dispatcher.begin_chunks(progress)? {
            let has_more = if self.dispatcher.plan().shape().tables.is_empty() {
                self.feed(source, self.dispatcher.capacity())?
            } else {
                let admitted = self.admit(source)?;
                let (has_any, mut admitted) = (!admitted.is_empty(), Supply::of(admitted));
                while self.feed(&mut admitted, usize::MAX)? {}
                has_any
            };
            if !has_more {
                break;
            }
        }
        let mut finished = Vec::new();
        self.dispatcher.take(progress, &mut |batches| {
            let count = batches.len();
            let read = WORKERS.map(
                count,
                batches.into_iter().zip(self.batches.drain(..count)),
                |(batch, problems)| {
                    let output = batch.output()?;
                    Ok(finish(Solved { problems, input_status: batch.input_status, output }))
                },
            );
            read.into_iter().try_for_each(|batch| batch.map(|it| finished.push(it)))
        })?;
        Ok(finished)
    }

    /// Solves those runs of a chunk again whose events had no room, and gives them all their events. Runs whose
    /// counts are within a factor of two go together.
    fn complete_events(&self, batches: &mut [Solved<S>], progress: &Progress) -> Result<(), Error> {
        let (plan, mut groups) = (self.dispatcher.plan(), BTreeMap::<u32, Vec<_>>::new());
        for (batch, Solved { input_status, output, .. }) in batches.iter().enumerate() {
            for (run, &status) in input_status.iter().enumerate() {
                let count = output.logged(plan, run);
                if status == StatusCode::Running && count > plan.max_events {
                    groups.entry(count.ilog2()).or_default().push((batch, run, count));
                }
            }
        }
        for runs in groups.into_values() {
            let most = runs.iter().map(|&(.., count)| count).max().unwrap_or(0);
            let mut again = Self::new(self.dispatcher.with_event_room(most, runs.len())?);
            let problems = runs.iter().map(|&(batch, run, _)| batches[batch].problems[run].clone());
            let (mut source, mut owners) = (Supply::of(Vec::from_iter(problems)), runs.iter());
            while owners.len() > 0 {
                let whole = again.solve(&mut source, &progress.quiet(), |it| it)?;
                let events = whole.into_iter().flat_map(|it| it.output.events);
                for (events, &(batch, run, _)) in events.zip(&mut owners) {
                    batches[batch].output.events[run] = events;
                }
            }
        }
        Ok(())
    }
}

impl<S: Symbolic> Session<S> for GpuSession<S> {
    fn next(
        &mut self,
        source: &mut dyn Source<S>,
        progress: &Progress,
    ) -> Result<Option<Runs<S>>, Error> {
        let program = self.dispatcher.program();
        let assemble = |Solved { problems, input_status, output }| {
            Ok(Runs::assemble(program.plan(), problems, &input_status, &output))
        };
        let runs = Runs::join(if program.plan().is_room_provisional {
            let mut batches = self.solve(source, progress, |it| it)?;
            self.complete_events(&mut batches, progress)?;
            WORKERS.map(batches.len(), batches.into_iter(), assemble)
        } else {
            self.solve(source, progress, assemble)?
        })?;
        Ok((!runs.is_empty()).then_some(runs))
    }
}
