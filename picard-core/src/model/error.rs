//! What can go wrong.

use std::fmt;

use super::status::Status;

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
        "no GPU adapter was found; install your card's Vulkan driver and the loader `libvulkan1`, or use \
         `Cpu::new()`. A CUDA container also needs `graphics` among its NVIDIA_DRIVER_CAPABILITIES, and a MIG \
         slice has no Vulkan. For tests alone, a slow software driver will do (on Debian and Ubuntu: \
         `apt-get install mesa-vulkan-drivers`)"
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
    /// The points of a table, a name, or other data cannot be used.
    #[error("{0}")]
    Data(String),
    /// A file could not be read, or does not hold what is asked of it.
    #[error("{}: {problem}", path.display())]
    #[non_exhaustive]
    Read {
        /// The file.
        path: std::path::PathBuf,
        /// What is wrong, where, and what to do.
        problem: String,
    },
    /// The condition of [`Solver::cancel_if`](crate::Solver::cancel_if) has held.
    #[error("the work was cancelled")]
    Cancelled,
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
