//! What a sweep asks of a back end.

use std::ops::Range;
use std::sync::Arc;

use super::blueprint::Blueprint;
use super::problem::Solvable;
use super::progress::Progress;
use super::results::Runs;
use super::supply::Source;
use crate::cpu::Workers;
use crate::kernel::Program;
use crate::model::Error;
use crate::num::Precision;
use crate::study::Partial;

/// What takes in the segments of a study, in order, with the threads that it may use.
pub type Receiver<'a> = &'a mut dyn FnMut(Partial, Workers);

/// Where a sweep of the system `S` can run: [`Cpu`](crate::Cpu), or `Gpu` unless `S` is a closure.
///
/// Use it as a bound. Its items are private, so it cannot be implemented by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot solve `{S}`",
    note = "a closure runs on `Cpu` only; write the system in `ode!` to run it on a GPU"
)]
pub trait Backend<S: Solvable>: Sync {
    #[doc(hidden)]
    type Session: Session<S>;

    #[doc(hidden)]
    fn precision(&self) -> Precision;

    #[doc(hidden)]
    fn is_cpu(&self) -> bool {
        false
    }

    #[doc(hidden)]
    fn open(&self, program: Arc<Program>) -> Result<Self::Session, Error>;

    /// Makes, solves and reduces the runs of some segments on a device. If that gives `None`, the host has to make and reduce them.
    #[doc(hidden)]
    fn reduce(
        &self,
        _: &Blueprint,
        _segments: Range<usize>,
        _: &Progress,
        _: Receiver,
    ) -> Option<Result<(), Error>> {
        None
    }
}

/// One sweep on one back end.
pub trait Session<S: Solvable> {
    /// The next chunk of runs, or `None` after the last.
    fn next(
        &mut self,
        source: &mut dyn Source<S>,
        progress: &Progress,
    ) -> Result<Option<Runs<S>>, Error>;

    /// The threads that work on its results.
    fn workers(&self) -> Workers<'_> {
        Workers::Pool(None)
    }
}
