//! What can go wrong.

use std::fmt;

use crate::results::{Solution, Status};
use crate::system::System;

/// Why a sweep, or anything else but a single run within one, has failed.
///
/// Every message names the cause and the remedy. `Debug` prints the message too, so that it is what
/// `main` and `unwrap` show.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option has a value that cannot work.
    #[error("bad `{option}`: {problem}")]
    #[non_exhaustive]
    Option {
        /// The name of the option.
        option: &'static str,
        /// What is wrong, and what to use instead.
        problem: String,
    },
    /// The system, the solver and the back end do not go together.
    #[error("{0}")]
    Unsupported(String),
    /// The results would not fit in memory.
    #[error("{0}")]
    TooLarge(String),
    /// The run of [`Solver::solve`](crate::Solver::solve) failed.
    #[error("{message}")]
    #[non_exhaustive]
    Failed {
        /// How it ended.
        status: Status,
        /// How far it got.
        time: f64,
        /// Both, and what to try.
        message: String,
    },
    /// There is no GPU adapter.
    #[error(
        "no GPU adapter was found; install your card's Vulkan driver, or a software one \
         (on Debian and Ubuntu: `apt-get install mesa-vulkan-drivers`), or use `Cpu::new()`"
    )]
    NoAdapter,
    /// The GPU was lost, ran out of memory, or rejected a shader.
    #[error("the GPU failed: {0}")]
    Device(String),
    /// A file could not be written.
    #[error("cannot write {}: {source}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file that was asked for.
        path: std::path::PathBuf,
        /// The cause.
        source: std::io::Error,
    },
    /// MPI could not start, or another rank failed.
    #[error("{0}")]
    Cluster(String),
}

impl Error {
    pub(crate) fn option(option: &'static str, problem: impl Into<String>) -> Self {
        Self::Option { option, problem: problem.into() }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Why [`Solver::solve`](crate::Solver::solve) failed, with the part solved so far.
///
/// `?` turns it into an [`Error`].
pub struct SolveError<S: System>(Box<(Error, Option<Solution<S>>)>);

impl<S: System> SolveError<S> {
    pub(crate) fn new(error: Error, partial: Option<Solution<S>>) -> Self {
        Self(Box::new((error, partial)))
    }

    /// How the run ended, or `None` if it never began because of a bad option.
    pub fn status(&self) -> Option<Status> {
        self.partial().map(Solution::status)
    }

    /// The solution up to the failure, or `None` if the run never began because of a bad option.
    pub fn partial(&self) -> Option<&Solution<S>> {
        self.0.1.as_ref()
    }
}

impl<S: System> From<SolveError<S>> for Error {
    fn from(error: SolveError<S>) -> Self {
        error.0.0
    }
}

impl<S: System> fmt::Display for SolveError<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.0.fmt(f)
    }
}

impl<S: System> fmt::Debug for SolveError<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl<S: System> std::error::Error for SolveError<S> {}
