//! One sweep on the device: problems go to the dispatcher in chunks, and come back as runs.

use std::collections::VecDeque;

use picard_core::__backend::{Progress, Session, Source, pack};
use picard_core::{Declared, Error, Problem, Runs, System};

use crate::dispatcher::Dispatcher;
use crate::limits::CHUNKS;

pub struct GpuSession<S: System> {
    dispatcher: Dispatcher,
    /// The problems of each chunk under way.
    chunks: VecDeque<Vec<Problem<S>>>,
    /// Problems that have been drawn, but whose tables did not fit in the last chunk.
    pending: Vec<Problem<S>>,
}

impl<S: System> GpuSession<S> {
    pub(crate) fn new(dispatcher: Dispatcher) -> Self {
        Self { dispatcher, chunks: VecDeque::new(), pending: Vec::new() }
    }
}

impl<S: Declared> Session<S> for GpuSession<S> {
    fn next(
        &mut self,
        source: &mut dyn Source<S>,
        progress: &Progress,
    ) -> Result<Option<Runs<S>>, Error> {
        let Self { dispatcher, chunks, pending } = self;
        while chunks.len() < CHUNKS {
            let mut problems = match pending.is_empty() {
                true => source.draw(dispatcher.capacity),
                false => std::mem::take(pending),
            };
            if problems.is_empty() {
                break;
            }
            if const { !S::SHAPE.tables.is_empty() } {
                *pending = problems.split_off(dispatcher.tables.admit(&problems)?);
            }
            dispatcher.add(pack(dispatcher.plan(), &problems)?, progress)?;
            chunks.push_back(problems);
        }
        let ended = dispatcher.take(progress)?.zip(chunks.pop_front());
        Ok(ended.map(|((input_status, output), problems)| {
            Runs::assemble(dispatcher.plan(), problems, &input_status, &output)
        }))
    }
}
