//! Sweeps over several processes, with MPI.
//!
//! Rank 0 draws the problems and deals them out in *jobs*, one at a time to each rank that is free,
//! itself included. It puts the results back in order.

mod dealer;
mod jobs;
mod link;
mod wire;

use std::fmt;

use crate::api::backend::Backend;
use crate::api::problem::{Problem, equations_of};
use crate::api::results::Runs;
use crate::api::solver::{Solver, sweep_program};
use crate::api::symbolic::Symbolic;
use crate::model::Error;
use link::{Link, Message};

/// The processes that `mpirun` or Slurm has started. Every one of them makes the same calls.
///
/// Make it first thing in `main`. If a rank then returns early or fails, the others get an error,
/// and if it panics, the job is aborted.
pub struct Cluster(Link);

impl Cluster {
    /// Starts MPI, which a process can do once. Without `mpirun` the cluster has one rank.
    ///
    /// # Errors
    /// If MPI was started before, or cannot run beside threads.
    pub fn new() -> Result<Self, Error> {
        Link::new().map(Self)
    }

    /// The number of this process, from 0.
    pub fn rank(&self) -> usize {
        self.0.rank
    }

    /// Its number among the processes of its own machine, for `Gpu::for_rank`.
    pub fn local_rank(&self) -> usize {
        self.0.local_rank
    }

    /// The number of processes.
    pub fn size(&self) -> usize {
        self.0.size
    }

    /// As [`Solver::sweep`], with each rank solving a share on its own `backend`.
    ///
    /// Only the `problems` of rank 0 are read. It gets all runs, and the other ranks get `None`.
    ///
    /// # Errors
    /// On every rank, if any rank fails or has left.
    pub fn sweep<S: Symbolic>(
        &self,
        solver: &Solver,
        problems: impl IntoIterator<Item = Problem<S>>,
        backend: &impl Backend<S>,
    ) -> Result<Option<Runs<S>>, Error> {
        let (mut problems, mut gathered) =
            (problems.into_iter().peekable(), crate::api::stream::Gathering::default());
        let (expected, equations) =
            (problems.size_hint().0, equations_of(|| (self.rank() == 0).then(|| problems.peek())?));
        let program = equations
            .and_then(|equations| sweep_program(solver, &equations, backend.precision()).ok());
        let bytes = program.map_or(0, |program| program.plan().bytes_per_run());
        self.stream(solver, problems, backend, |chunk| {
            gathered.expect(expected, bytes).and_then(|()| gathered.add(chunk, bytes))
        })?;
        Ok((self.rank() == 0).then_some(gathered.runs))
    }

    /// As [`Cluster::sweep`], but rank 0 hands each chunk to `receive`, in order and in bounded memory.
    ///
    /// # Errors
    /// On every rank, if any rank fails or has left, or if `receive` fails.
    pub fn stream<S: Symbolic, E: From<Error> + fmt::Display>(
        &self,
        solver: &Solver,
        problems: impl IntoIterator<Item = Problem<S>>,
        backend: &impl Backend<S>,
        receive: impl FnMut(Runs<S>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.0.check_whole()?;
        let quiet = Solver { progress: None, ..solver.clone() };
        let solve = |problems: Vec<Problem<S>>| quiet.sweep(problems, backend);
        match self.rank() {
            0 => dealer::deal(
                &self.0,
                solver,
                backend.precision(),
                problems.into_iter(),
                &solve,
                receive,
            ),
            _ => Ok(self.serve(&solve)?),
        }
    }

    /// Solves the jobs that rank 0 sends, until it says how the sweep has ended.
    fn serve<S: Symbolic>(
        &self,
        solve: &impl Fn(Vec<Problem<S>>) -> Result<Runs<S>, Error>,
    ) -> Result<(), Error> {
        self.0.send(0, &Message::Ready);
        let mut received = wire::Received::default();
        loop {
            let reply = match self.0.receive_from(0) {
                Message::Job(job) => match received.problems(job).and_then(solve) {
                    Ok(runs) => {
                        Message::Results(runs.parts.into_iter().map(|part| part.results).collect())
                    }
                    Err(error) => Message::Failed(format!("rank {} failed: {error}", self.rank())),
                },
                Message::Failed(message) => return Err(Error::Cluster(message)),
                Message::Leaving => return Err(link::has_left(0)),
                _ => return Ok(()),
            };
            self.0.send(0, &reply);
        }
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cluster").field("rank", &self.rank()).field("size", &self.size()).finish()
    }
}
