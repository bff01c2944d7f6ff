//! Rank 0: dealing out jobs, and putting their results in order.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use super::jobs::{JobSize, LEAST_JOB};
use super::link::{Link, Message, has_left};
use super::wire;
use crate::api::backend::Source;
use crate::api::problem::{Problem, equations_of};
use crate::api::progress::Progress;
use crate::api::results::{Part, Results, Runs};
use crate::api::solver::{Solver, sweep_program};
use crate::api::symbolic::Symbolic;
use crate::model::Error;
use crate::num::Precision;
use crate::plan::Equations;

/// A job is at most this share of a rank's part of the sweep, in case its runs are the costly ones.
const JOBS_PER_RANK: usize = 32;
/// What the results of one job may take, and those of all jobs that wait for an earlier one.
const JOB_BYTES: usize = 16 << 20;
const WAITING_BYTES: usize = 128 << 20;
/// A job that fills a back end may exceed all three, up to this much for all ranks together.
const FULL_JOBS_BYTES: usize = 2 << 30;
/// How often rank 0 looks for messages. Waiting inside MPI would spin, and take a core from its jobs.
const POLL: Duration = Duration::from_micros(200);

enum Activity<S: Symbolic> {
    /// It has not begun this sweep yet.
    Absent,
    Free,
    Busy {
        job: usize,
        since: Instant,
        problems: Vec<Problem<S>>,
    },
    Gone,
}

struct Rank<S: Symbolic> {
    activity: Activity<S>,
    job_size: JobSize,
    sent: wire::Sent,
}

struct Dealer<'a, S: Symbolic> {
    link: &'a Link,
    ranks: Vec<Rank<S>>,
    /// To and from the thread that solves rank 0's own jobs.
    own_jobs: Sender<Vec<Problem<S>>>,
    own_results: Receiver<Result<Runs<S>, Error>>,
    dealt: usize,
    delivered: usize,
    /// Results by job, until those before them are in.
    waiting: BTreeMap<usize, Runs<S>>,
    progress: Progress,
}

pub(super) fn deal<S: Symbolic, E: From<Error> + Display>(
    link: &Link,
    solver: &Solver,
    precision: Precision,
    problems: impl Iterator<Item = Problem<S>>,
    solve: &(impl Fn(Vec<Problem<S>>) -> Result<Runs<S>, Error> + Sync),
    receive: impl FnMut(Runs<S>) -> Result<(), E>,
) -> Result<(), E> {
    std::thread::scope(|scope| {
        let ((jobs, own_jobs), (own_results, results)) = (mpsc::channel(), mpsc::channel());
        scope.spawn(move || {
            own_jobs.into_iter().try_for_each(|problems| own_results.send(solve(problems))).is_ok()
        });
        let rank = |rank| Rank {
            activity: if rank == 0 { Activity::Free } else { Activity::Absent },
            job_size: JobSize::new(),
            sent: wire::Sent::default(),
        };
        let mut dealer = Dealer {
            link,
            ranks: (0..link.size).map(rank).collect(),
            own_jobs: jobs,
            own_results: results,
            dealt: 0,
            delivered: 0,
            waiting: BTreeMap::new(),
            progress: Progress::new(solver.progress.clone()),
        };
        let mut problems = problems.fuse().peekable();
        let outcome = equations_of(|| problems.peek()).map_or(Ok(()), |equations| {
            let bytes_per_run =
                sweep_program(solver, &equations, precision)?.plan().bytes_with_events();
            dealer.run((&equations, bytes_per_run), &mut problems, receive)
        });
        dealer.dismiss(outcome)
    })
}

impl<S: Symbolic> Dealer<'_, S> {
    fn run<E: From<Error>>(
        &mut self,
        (equations, bytes_per_run): (&Equations, usize),
        source: &mut impl Source<S>,
        mut receive: impl FnMut(Runs<S>) -> Result<(), E>,
    ) -> Result<(), E> {
        let size = self.link.size;
        let share = source.at_most().map_or(usize::MAX, |total| total / (size * JOBS_PER_RANK));
        let usual = (JOB_BYTES / bytes_per_run).min(share.max(LEAST_JOB));
        let (largest, mut exhausted) =
            (((FULL_JOBS_BYTES / size).max(JOB_BYTES) / bytes_per_run).max(1), false);
        loop {
            for rank in (0..size).rev() {
                let held = self.waiting.values().map(Runs::len).sum::<usize>() * bytes_per_run;
                if matches!(self.ranks[rank].activity, Activity::Free)
                    && held
                        < WAITING_BYTES
                            + size * self.ranks[rank].job_size.room.min(largest) * bytes_per_run
                    && !exhausted
                {
                    // Jobs shrink towards the end, so that all ranks finish together.
                    let fair = source.at_most().map_or(usize::MAX, |left| left / (2 * size));
                    let problems =
                        source.draw(self.ranks[rank].job_size.next(usual, fair).min(largest));
                    exhausted = problems.is_empty();
                    self.assign(rank, equations, problems)?;
                }
            }
            if let Some(runs) = self.waiting.remove(&self.delivered) {
                self.delivered += 1;
                receive(runs)?;
            } else if exhausted && self.delivered == self.dealt {
                return Ok(());
            } else {
                self.listen()?;
            }
        }
    }

    fn assign(
        &mut self,
        rank: usize,
        equations: &Equations,
        mut problems: Vec<Problem<S>>,
    ) -> Result<(), Error> {
        match rank {
            _ if problems.is_empty() => return Ok(()),
            // If the thread is gone, `listen` finds out.
            0 => drop(self.own_jobs.send(std::mem::take(&mut problems))),
            _ => self
                .link
                .send(rank, &Message::Job(self.ranks[rank].sent.job(equations, &problems)?)),
        }
        self.ranks[rank].activity =
            Activity::Busy { job: self.dealt, since: Instant::now(), problems };
        self.dealt += 1;
        Ok(())
    }

    /// Takes in one message, or waits a moment for one.
    fn listen(&mut self) -> Result<(), Error> {
        let Some((rank, message)) = self.link.poll() else {
            return match self.own_results.recv_timeout(POLL) {
                Ok(runs) => self.collect(0, |_| runs),
                Err(RecvTimeoutError::Timeout) => Ok(()),
                Err(RecvTimeoutError::Disconnected) => {
                    self.collect(0, |_| Err(Error::Cluster("rank 0 has panicked".into())))
                }
            };
        };
        match message {
            Message::Results(parts) => self.collect(rank, |problems| join(problems, parts)),
            Message::Failed(message) => self.collect(rank, |_| Err(Error::Cluster(message))),
            Message::Leaving => {
                self.ranks[rank].activity = Activity::Gone;
                Err(has_left(rank))
            }
            _ => {
                self.ranks[rank].activity = Activity::Free;
                Ok(())
            }
        }
    }

    /// Frees `rank`, and keeps the runs that `read` makes of its problems.
    fn collect(
        &mut self,
        rank: usize,
        read: impl FnOnce(Vec<Problem<S>>) -> Result<Runs<S>, Error>,
    ) -> Result<(), Error> {
        let Rank { activity, job_size, .. } = &mut self.ranks[rank];
        if let Activity::Busy { job, since, problems } = std::mem::replace(activity, Activity::Free)
        {
            let runs = read(problems)?;
            job_size.learn(runs.len(), since.elapsed());
            self.progress.add(runs.len());
            self.waiting.insert(job, runs);
        }
        Ok(())
    }

    /// Waits until no rank has anything more to say, then tells all how the sweep has ended.
    fn dismiss<E: From<Error> + Display>(mut self, mut outcome: Result<(), E>) -> Result<(), E> {
        while self
            .ranks
            .iter()
            .any(|rank| matches!(rank.activity, Activity::Absent | Activity::Busy { .. }))
        {
            outcome = outcome.and(self.listen().map_err(E::from));
        }
        let last_message = match &outcome {
            Ok(()) => Message::Done,
            Err(error) => Message::Failed(format!("the sweep has failed: {error}")),
        };
        let present =
            (1..self.link.size).filter(|&rank| matches!(self.ranks[rank].activity, Activity::Free));
        present.for_each(|rank| self.link.send(rank, &last_message));
        outcome
    }
}

/// The runs of `problems`, whose results have come in `parts`.
fn join<S: Symbolic>(problems: Vec<Problem<S>>, parts: Vec<Results>) -> Result<Runs<S>, Error> {
    if parts.iter().map(|results| results.terminations.len()).sum::<usize>() != problems.len() {
        return Err(wire::mismatch());
    }
    let (mut problems, mut runs) = (problems.into_iter(), Runs::default());
    for results in parts {
        runs.push(Part::new(problems.by_ref().take(results.terminations.len()).collect(), results));
    }
    Ok(runs)
}
