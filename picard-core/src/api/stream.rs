//! A sweep as an iterator of chunks.

use std::iter::FusedIterator;

use super::backend::{Backend, Session};
use super::problem::{Problem, Solvable};
use super::progress::Progress;
use super::results::Runs;
use super::supply::{Source, Supply};
use crate::model::Error;
use crate::plan::memory;

/// The runs of a sweep, in order, a chunk at a time. Made by
/// [`Solver::stream`](crate::Solver::stream).
#[must_use = "a stream solves nothing until it is iterated"]
pub struct Stream<S: Solvable, I, B: Backend<S>> {
    /// `None` once the stream has ended.
    state: Option<Result<Opened<S, I, B>, Error>>,
    progress: Progress,
}

/// A sweep that has begun, and the problems that it has yet to take.
pub(super) type Opened<S, I, B> = (<B as Backend<S>>::Session, Supply<S, I>);

impl<S: Solvable, I, B: Backend<S>> Stream<S, I, B> {
    pub(super) fn new(state: Option<Result<Opened<S, I, B>, Error>>, progress: Progress) -> Self {
        Self { state, progress }
    }
}

/// All chunks of a sweep as one. It is compiled once for a system, whatever the iterators and the back ends.
pub(super) fn gather<S: Solvable>(
    session: &mut dyn Session<S>,
    source: &mut dyn Source<S>,
    progress: &Progress,
    bytes_per_run: usize,
) -> Result<Runs<S>, Error> {
    let mut gathered = Gathering::default();
    gathered.expect(source.left().0, bytes_per_run)?;
    while let Some(chunk) = session.next(source, progress)? {
        gathered.add(chunk, bytes_per_run)?;
    }
    Ok(gathered.runs)
}

/// Joins chunks for as long as memory lasts.
pub(crate) struct Gathering<S: Solvable> {
    pub runs: Runs<S>,
    /// The runs that are known to fit.
    room: usize,
    /// The bytes of the events that have come since memory was last asked about them.
    event_bytes: usize,
}

impl<S: Solvable> Default for Gathering<S> {
    fn default() -> Self {
        Self { runs: Runs::default(), room: 0, event_bytes: 0 }
    }
}

impl<S: Solvable> Gathering<S> {
    /// Checks that `total` runs will fit.
    pub fn expect(&mut self, total: usize, bytes_per_run: usize) -> Result<(), Error> {
        if total > self.room {
            reserve(total.saturating_sub(self.runs.len()), total, bytes_per_run)?;
            self.room = total;
        }
        Ok(())
    }

    pub fn add(&mut self, chunk: Runs<S>, bytes_per_run: usize) -> Result<(), Error> {
        self.event_bytes += chunk.event_bytes();
        if self.event_bytes >= memory::FEW_EVENTS {
            memory::check_events(std::mem::take(&mut self.event_bytes) / size_of::<f64>())?;
        }
        self.runs.append(chunk);
        // If the iterator did not know its length, look ahead by a quarter.
        let runs = self.runs.len();
        self.expect(if runs > self.room { runs + runs / 4 } else { runs }, bytes_per_run)
    }
}

/// Checks that there is room for `more` runs, which would make `total`.
fn reserve(more: usize, total: usize, bytes_per_run: usize) -> Result<(), Error> {
    if memory::fits(more.saturating_mul(bytes_per_run)) {
        return Ok(());
    }
    Err(Error::TooLarge(format!(
        "the results of {total} runs or more need {}, which is not free; use `stream` to take \
         them chunk by chunk, or save fewer samples",
        memory::describe(total.saturating_mul(bytes_per_run))
    )))
}

impl<S: Solvable, I: Iterator<Item = Problem<S>>, B: Backend<S>> Iterator for Stream<S, I, B> {
    type Item = Result<Runs<S>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let chunk = self.state.take()?.and_then(|(mut session, mut supply)| {
            let chunk = session.next(&mut supply, &self.progress)?;
            self.state = chunk.is_some().then_some(Ok((session, supply)));
            Ok(chunk)
        });
        chunk.transpose()
    }
}

impl<S: Solvable, I: Iterator<Item = Problem<S>>, B: Backend<S>> FusedIterator for Stream<S, I, B> {}

impl<S: Solvable, I, B: Backend<S>> std::fmt::Debug for Stream<S, I, B> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stream").finish_non_exhaustive()
    }
}
