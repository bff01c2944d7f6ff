//! One sweep on the device: problems go to the dispatcher in chunks, and come back as runs.

use std::collections::{BTreeMap, VecDeque};

use picard_core::__backend::{BatchOutput, Progress, Session, Source, StatusCode, pack};
use picard_core::{Error, Problem, Runs, Solvable, Symbolic};

use crate::dispatcher::Dispatcher;
use crate::limits::CHUNKS;

pub struct GpuSession<S: Solvable> {
    dispatcher: Dispatcher,
    /// The problems of each chunk under way.
    chunks: VecDeque<Vec<Problem<S>>>,
    /// Problems that have been drawn, but whose tables did not fit in the last chunk.
    pending: Vec<Problem<S>>,
}

impl<S: Solvable> GpuSession<S> {
    pub(crate) fn new(dispatcher: Dispatcher) -> Self {
        Self { dispatcher, chunks: VecDeque::new(), pending: Vec::new() }
    }
}

/// The problems of a chunk, the statuses of their inputs, and what has come of them.
type Solved<S> = (Vec<Problem<S>>, (Vec<StatusCode>, BatchOutput));

impl<S: Symbolic> GpuSession<S> {
    /// The next chunk, with those of its events that had room.
    fn solve(
        &mut self,
        source: &mut dyn Source<S>,
        progress: &Progress,
    ) -> Result<Option<Solved<S>>, Error> {
        let Self { dispatcher, chunks, pending } = self;
        while chunks.len() < CHUNKS {
            let mut problems = match pending.is_empty() {
                true => source.draw(dispatcher.capacity),
                false => std::mem::take(pending),
            };
            if problems.is_empty() {
                break;
            }
            if !dispatcher.plan().shape().tables.is_empty() {
                *pending = problems.split_off(dispatcher.tables.admit(&problems)?);
            }
            dispatcher.add(pack(dispatcher.plan(), &problems)?, progress)?;
            chunks.push_back(problems);
        }
        Ok(dispatcher.take(progress)?.and_then(|ended| Some((chunks.pop_front()?, ended))))
    }

    /// Solves those runs of a chunk again whose events had no room, and gives them all their events. Runs whose
    /// counts are within a factor of two go together.
    fn complete_events(
        &self,
        (problems, (input_status, output)): &mut Solved<S>,
    ) -> Result<(), Error> {
        let (plan, mut groups) = (self.dispatcher.plan(), BTreeMap::<u32, Vec<usize>>::new());
        for run in (0..problems.len()).filter(|&run| input_status[run] == StatusCode::Running) {
            if output.logged(plan, run) > plan.max_events {
                groups.entry(output.logged(plan, run).ilog2()).or_default().push(run);
            }
        }
        for runs in groups.into_values() {
            let most = runs.iter().map(|&run| output.logged(plan, run)).max().unwrap_or(0);
            let mut again = Self::new(self.dispatcher.with_event_room(most, runs.len())?);
            let (mut source, mut owners) =
                (runs.iter().map(|&run| problems[run].clone()).fuse(), runs.iter());
            while let Some((_, (_, whole))) = again.solve(&mut source, &Progress::default())? {
                whole
                    .events
                    .into_iter()
                    .zip(&mut owners)
                    .for_each(|(events, &run)| output.events[run] = events);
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
        let Some(mut solved) = self.solve(source, progress)? else { return Ok(None) };
        if self.dispatcher.plan().is_room_provisional {
            self.complete_events(&mut solved)?;
        }
        let (problems, (input_status, output)) = solved;
        Ok(Some(Runs::assemble(self.dispatcher.plan(), problems, &input_status, &output)))
    }
}
