//! Sweeps over several processes, with MPI.
//!
//! Rank 0 draws the problems and deals them out in *jobs*, one at a time to each rank that is free,
//! itself included. It puts the results back in order.

mod dealer;
mod jobs;
mod link;
mod wire;
mod work;

use std::fmt;
use std::ops::Range;

use crate::api::backend::Backend;
use crate::api::problem::Problem;
use crate::api::progress::Progress;
use crate::api::results::Runs;
use crate::api::solver::{Solver, sweep_program};
use crate::api::statistics::{Reduced, Reduction, SobolIndices, Statistics};
use crate::api::stream::Gathering;
use crate::api::study::Study;
use crate::api::supply::{IntoProblems, Source};
use crate::api::symbolic::Symbolic;
use crate::cpu::Workers;
use crate::model::Error;
use crate::study::{Partial, Tally};
use link::{Link, Message};
use work::{Problems, Segments, fingerprint};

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
        problems: impl IntoProblems<S>,
        backend: &impl Backend<S>,
    ) -> Result<Option<Runs<S>>, Error> {
        let mut gathered = Gathering::default();
        self.solve(solver, problems, backend, |chunk, [expected, bytes]| {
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
        problems: impl IntoProblems<S>,
        backend: &impl Backend<S>,
        mut receive: impl FnMut(Runs<S>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.solve(solver, problems, backend, |chunk, _| receive(chunk))
    }

    /// As [`Solver::statistics`], with each rank making and reducing a share of the runs on its own `backend`.
    ///
    /// All ranks give the same solver and study. Rank 0 gets the statistics, and the others get `None`.
    ///
    /// # Errors
    /// On every rank, if any rank fails, has left, or has another study.
    pub fn statistics<S: Symbolic>(
        &self,
        solver: &Solver,
        study: &Study<S>,
        backend: &impl Backend<S>,
    ) -> Result<Option<Statistics>, Error> {
        self.reduce(solver, study, backend)
    }

    /// As [`Cluster::statistics`], for [`Solver::sobol`].
    ///
    /// # Errors
    /// On every rank, if any rank fails, has left, or has another study.
    pub fn sobol<S: Symbolic>(
        &self,
        solver: &Solver,
        study: &Study<S>,
        backend: &impl Backend<S>,
    ) -> Result<Option<SobolIndices>, Error> {
        self.reduce(solver, study, backend)
    }

    /// As [`Cluster::stream`]. `receive` is also told how many runs there are at least, and the bytes of each.
    fn solve<S: Symbolic, E: From<Error> + fmt::Display>(
        &self,
        solver: &Solver,
        problems: impl IntoProblems<S>,
        backend: &impl Backend<S>,
        mut receive: impl FnMut(Runs<S>, [usize; 2]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.0.check_whole()?;
        let quiet = solver.quiet();
        let solve = |problems: Vec<Problem<S>>| quiet.sweep(problems, backend);
        if self.rank() > 0 {
            let mut received = wire::Received::default();
            return Ok(self.serve(|message| {
                let Message::Job(job) = message else { return Err(wire::mismatch()) };
                let runs = received.problems(job).and_then(solve)?;
                Ok(Message::Results(runs.parts.into_iter().map(|part| part.results).collect()))
            })?);
        }
        let (mut supply, mut sizes) = (None, [0; 2]);
        let work = problems.__supply().and_then(|problems| {
            let source = supply.insert(problems);
            let Some(equations) = source.equations() else { return Ok(None) };
            let program = sweep_program(solver, &equations, backend.precision())?;
            sizes = [source.left().0, program.plan().bytes_per_run()];
            let sent = (0..self.size()).map(|_| wire::Sent::default()).collect();
            Ok(Some(Problems {
                source,
                equations,
                bytes_per_run: program.plan().bytes_with_events(),
                sent,
            }))
        });
        dealer::deal(&self.0, work, solver.counter(), &solve, |chunk| receive(chunk, sizes))
    }

    fn reduce<S: Symbolic, R: Reduced>(
        &self,
        solver: &Solver,
        study: &Study<S>,
        backend: &impl Backend<S>,
    ) -> Result<Option<R>, Error> {
        self.0.check_whole()?;
        let prepared = Reduction::new::<R>(solver, study, backend).and_then(|reduction| {
            let tally =
                (self.rank() == 0).then(|| Tally::new(reduction.survey.clone())).transpose()?;
            Ok((reduction, tally))
        });
        let (reduction, mut tally) = match prepared {
            Ok(prepared) => prepared,
            Err(error) if self.rank() == 0 => {
                let nothing = |_| Ok(Partial::default());
                return dealer::deal::<Segments, _>(
                    &self.0,
                    Err(error),
                    solver.counter(),
                    &nothing,
                    |_| Ok(()),
                )
                .map(|()| None);
            }
            Err(error) => {
                // Rank 0 hears of it with the first job, unless it has the same error.
                _ = self.serve(|_| Err(Error::Cluster(error.to_string())));
                return Err(error);
            }
        };
        let (survey, own) = (&reduction.survey, fingerprint(solver, &reduction));
        let solve = |segments: Range<usize>| {
            let mut whole = Partial::default();
            reduction.solve(backend, segments, &Progress::default(), &mut |next, _| {
                whole.append(survey, next)
            })?;
            Ok(whole)
        };
        match &mut tally {
            Some(tally) => {
                let work = Ok(Some(Segments { survey, fingerprint: own, next: 0 }));
                dealer::deal(&self.0, work, solver.counter(), &solve, |partial| {
                    tally.add(partial, Workers::Caller);
                    Ok::<_, Error>(())
                })?;
            }
            None => self.serve(|message| match message {
                Message::Segments(segments, theirs) if theirs == own => solve(segments).map(Message::Reduced),
                _ => Err(Error::Cluster("its study or its solver is not that of rank 0; give all ranks the same, seed included".into())),
            })?,
        }
        Ok(tally.map(|tally| R::new(tally, reduction.labels)))
    }

    /// Has `answer` reply to the jobs that rank 0 sends, until that says how the work has ended.
    fn serve(
        &self,
        mut answer: impl FnMut(Message) -> Result<Message, Error>,
    ) -> Result<(), Error> {
        self.0.send(0, &Message::Ready);
        loop {
            let reply = match self.0.receive_from(0) {
                Message::Done => return Ok(()),
                Message::Failed(message) => return Err(Error::Cluster(message)),
                Message::Leaving => return Err(link::has_left(0)),
                job => answer(job).unwrap_or_else(|error| {
                    Message::Failed(format!("rank {} failed: {error}", self.rank()))
                }),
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
