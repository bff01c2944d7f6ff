//! Where the problems of a sweep come from: an iterator, or a study.

use std::iter::{Empty, Fuse};
use std::ops::Range;
use std::sync::Arc;

use super::problem::{Problem, Solvable, equations_of};
use super::study::{CheckedStudy, Study};
use super::symbolic::Symbolic;
use crate::model::Error;
use crate::plan::Equations;

/// No more problems are drawn at once if their own tables take this much.
pub(crate) const TABLE_BYTES: usize = 32 << 20;

/// The problems of a sweep: anything that iterates over [`Problem`]s, or a reference to a [`Study`].
///
/// Use it as a bound. Its items are private, so it cannot be implemented by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not give problems",
    note = "pass `&study`, or something that iterates over `Problem`s by value, as `list.iter().cloned()` does"
)]
pub trait IntoProblems<S: Solvable> {
    #[doc(hidden)]
    type Iter: Iterator<Item = Problem<S>>;

    #[doc(hidden)]
    fn __supply(self) -> Result<Supply<S, Self::Iter>, Error>;
}

impl<S: Solvable, I: IntoIterator<Item = Problem<S>>> IntoProblems<S> for I {
    type Iter = I::IntoIter;

    fn __supply(self) -> Result<Supply<S, I::IntoIter>, Error> {
        Ok(Supply::of(self))
    }
}

impl<S: Symbolic> IntoProblems<S> for &Study<S> {
    type Iter = Empty<Problem<S>>;

    fn __supply(self) -> Result<Supply<S, Self::Iter>, Error> {
        let study = self.check(1)?;
        let runs = 0..study.design.runs();
        Ok(Supply::Numbered(Arc::new(study), runs))
    }
}

/// The problems that a sweep has not yet begun.
pub enum Supply<S: Solvable, I> {
    /// The first, if it has been drawn to find the system, and the others.
    Listed(Option<Problem<S>>, Fuse<I>),
    /// Some runs of a study.
    Numbered(Arc<CheckedStudy<S>>, Range<usize>),
}

impl<S: Solvable, I: Iterator<Item = Problem<S>>> Supply<S, I> {
    /// That of `problems`.
    pub fn of(problems: impl IntoIterator<IntoIter = I>) -> Self {
        Self::Listed(None, problems.into_iter().fuse())
    }

    /// The equations: those of the type, or else of the first problem, if there is one.
    pub(crate) fn equations(&mut self) -> Option<Equations> {
        equations_of(|| match self {
            Self::Listed(first, rest) => {
                *first = first.take().or_else(|| rest.next());
                first.as_ref()
            }
            Self::Numbered(study, _) => Some(&study.base),
        })
    }
}

/// Consecutive problems. Those of a study are made only by the thread that needs them.
pub enum Lot<S: Solvable> {
    /// The problems themselves.
    Listed(Vec<Problem<S>>),
    /// Their numbers in a study.
    Numbered(Arc<CheckedStudy<S>>, Range<usize>),
}

impl<S: Solvable> Lot<S> {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        match self {
            Self::Listed(problems) => problems.is_empty(),
            Self::Numbered(_, runs) => runs.is_empty(),
        }
    }

    /// The bytes of the tables that no other problems have.
    pub(crate) fn own_bytes(&self) -> usize {
        match self {
            Self::Listed(problems) => problems.iter().map(Problem::own_bytes).sum(),
            Self::Numbered(..) => 0,
        }
    }

    /// The problems.
    pub fn into_problems(self) -> Vec<Problem<S>> {
        match self {
            Self::Listed(problems) => problems,
            Self::Numbered(study, runs) => study.problems(runs).collect(),
        }
    }
}

/// A [`Supply`], whatever its iterator.
pub trait Source<S: Solvable> {
    /// The next `count`, or fewer if that is all or their own tables are large.
    fn draw(&mut self, count: usize) -> Lot<S>;
    /// How many there are at least, and at most if that is known.
    fn left(&self) -> (usize, Option<usize>);
}

impl<S: Solvable, I: Iterator<Item = Problem<S>>> Source<S> for Supply<S, I> {
    fn draw(&mut self, count: usize) -> Lot<S> {
        let next = match self {
            Self::Numbered(study, runs) => {
                let first = runs.start;
                runs.start += count.min(runs.len());
                return Lot::Numbered(Arc::clone(study), first..runs.start);
            }
            Self::Listed(first, rest) => {
                first.take_if(|_| count > 0).into_iter().chain(rest).take(count)
            }
        };
        if !S::MAY_HAVE_TABLES {
            return Lot::Listed(next.collect());
        }
        let (mut problems, mut bytes) = (Vec::new(), 0);
        for problem in next {
            bytes += problem.own_bytes();
            problems.push(problem);
            if bytes > TABLE_BYTES {
                break;
            }
        }
        Lot::Listed(problems)
    }

    fn left(&self) -> (usize, Option<usize>) {
        match self {
            Self::Listed(first, rest) => {
                let ((least, most), held) = (rest.size_hint(), usize::from(first.is_some()));
                (least.saturating_add(held), most.and_then(|most| most.checked_add(held)))
            }
            Self::Numbered(_, runs) => runs.size_hint(),
        }
    }
}
