//! What a sweep asks of a back end.

use std::iter::FusedIterator;
use std::sync::Arc;

use super::problem::{Problem, Solvable};
use super::progress::Progress;
use super::results::Runs;
use crate::kernel::Program;
use crate::model::Error;
use crate::num::Precision;

/// No more problems are drawn at once if their own tables take this much.
pub(crate) const TABLE_BYTES: usize = 32 << 20;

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
}

/// One sweep on one back end.
pub trait Session<S: Solvable> {
    /// The next chunk of runs, or `None` after the last.
    fn next(
        &mut self,
        source: &mut dyn Source<S>,
        progress: &Progress,
    ) -> Result<Option<Runs<S>>, Error>;
}

/// The problems that a sweep has not yet begun.
pub trait Source<S: Solvable> {
    /// The next `count`, or fewer if that is all or their own tables are large.
    fn draw(&mut self, count: usize) -> Vec<Problem<S>>;
    /// How many there are at least.
    fn at_least(&self) -> usize;
    /// How many there are at most, if known.
    fn at_most(&self) -> Option<usize>;
}

impl<S: Solvable, I: FusedIterator<Item = Problem<S>>> Source<S> for I {
    fn draw(&mut self, count: usize) -> Vec<Problem<S>> {
        if !S::MAY_HAVE_TABLES {
            return self.take(count).collect();
        }
        let (mut problems, mut bytes) = (Vec::new(), 0);
        for problem in self.take(count) {
            bytes += problem.own_bytes();
            problems.push(problem);
            if bytes > TABLE_BYTES {
                break;
            }
        }
        problems
    }

    fn at_least(&self) -> usize {
        self.size_hint().0
    }

    fn at_most(&self) -> Option<usize> {
        self.size_hint().1
    }
}
