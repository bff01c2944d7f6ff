//! The runs of a batch that wait for another method, or to begin again.

use crate::plan::MethodKind;

/// Runs that go on with one method.
#[derive(Default)]
pub(super) struct Queue {
    pub runs: Vec<usize>,
    /// For each, its [`shared_slots`](crate::kernel::Program::shared_slots).
    pub values: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Waiting {
    /// A queue for each of [`MethodKind::RELAYED`].
    queues: [Queue; MethodKind::RELAYED.len()],
    /// The runs that begin [`Again`](crate::model::StatusCode::Again).
    pub again: Vec<usize>,
}

impl Waiting {
    pub fn add(&mut self, place: usize, run: usize, values: impl Iterator<Item = f64>) {
        self.queues[place].runs.push(run);
        self.queues[place].values.extend(values);
    }

    /// Takes out the longest queue, which fills the lanes best, with its place.
    pub fn take(&mut self) -> Option<(usize, Queue)> {
        let (place, queue) =
            self.queues.iter_mut().enumerate().max_by_key(|(_, queue)| queue.runs.len())?;
        (!queue.runs.is_empty()).then(|| (place, std::mem::take(queue)))
    }
}
