//! Rank 0: dealing out jobs, and putting their results in order.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use super::jobs::{JobSize, LEAST_JOB};
use super::link::{Link, Message, has_left};
use super::work::Work;
use crate::api::progress::Progress;
use crate::model::Error;

/// A job is at most this share of a rank's part of the sweep, in case its runs are the costly ones.
const JOBS_PER_RANK: usize = 32;
/// What the results of one job may take, and those of all jobs that wait for an earlier one.
const JOB_BYTES: usize = 16 << 20;
const WAITING_BYTES: usize = 128 << 20;
/// A job that fills a back end may exceed all three, up to this much for all ranks together.
const FULL_JOBS_BYTES: usize = 2 << 30;
/// How often rank 0 looks for messages. Waiting inside MPI would spin, and take a core from its jobs.
const POLL: Duration = Duration::from_micros(200);

enum Activity<W: Work> {
    /// It has not begun this sweep yet.
    Absent,
    Free,
    Busy {
        number: usize,
        runs: usize,
        since: Instant,
        /// Unless the thread of rank 0 has it.
        job: Option<W::Job>,
    },
    Gone,
}

struct Rank<W: Work> {
    activity: Activity<W>,
    job_size: JobSize,
}

struct Dealer<'a, W: Work> {
    link: &'a Link,
    ranks: Vec<Rank<W>>,
    /// To and from the thread that solves rank 0's own jobs.
    own_jobs: Sender<W::Job>,
    own_results: Receiver<Result<W::Done, Error>>,
    dealt: usize,
    delivered: usize,
    /// Results by job, each with the number of its runs, until those before them are in.
    waiting: BTreeMap<usize, (W::Done, usize)>,
    progress: Progress,
}

/// Deals out `work`, if there is any, and gives `receive` what comes of each job in order. The other ranks learn how that has ended.
pub(super) fn deal<W: Work, E: From<Error> + Display>(
    link: &Link,
    work: Result<Option<W>, Error>,
    progress: Progress,
    solve: &(impl Fn(W::Job) -> Result<W::Done, Error> + Sync),
    receive: impl FnMut(W::Done) -> Result<(), E>,
) -> Result<(), E> {
    std::thread::scope(|scope| {
        let ((jobs, own_jobs), (own_results, results)) = (mpsc::channel(), mpsc::channel());
        scope.spawn(move || {
            own_jobs.into_iter().try_for_each(|job| own_results.send(solve(job))).is_ok()
        });
        let rank = |rank| Rank {
            activity: if rank == 0 { Activity::Free } else { Activity::Absent },
            job_size: JobSize::new(),
        };
        let mut dealer = Dealer {
            link,
            ranks: (0..link.size).map(rank).collect(),
            own_jobs: jobs,
            own_results: results,
            dealt: 0,
            delivered: 0,
            waiting: BTreeMap::new(),
            progress,
        };
        let outcome = work
            .map_err(E::from)
            .and_then(|work| work.map_or(Ok(()), |work| dealer.run(work, receive)));
        dealer.dismiss(outcome)
    })
}

impl<W: Work> Dealer<'_, W> {
    fn run<E: From<Error>>(
        &mut self,
        mut work: W,
        mut receive: impl FnMut(W::Done) -> Result<(), E>,
    ) -> Result<(), E> {
        let (size, bytes_per_run) = (self.link.size, work.bytes_per_run());
        let share = work.left().map_or(usize::MAX, |total| total / (size * JOBS_PER_RANK));
        let usual = (JOB_BYTES / bytes_per_run).min(share.max(LEAST_JOB));
        let (largest, mut exhausted) =
            (((FULL_JOBS_BYTES / size).max(JOB_BYTES) / bytes_per_run).max(1), false);
        loop {
            for rank in (0..size).rev() {
                let held = self.waiting.values().map(|it| it.1).sum::<usize>() * bytes_per_run;
                if matches!(self.ranks[rank].activity, Activity::Free)
                    && held
                        < WAITING_BYTES
                            + size * self.ranks[rank].job_size.room.min(largest) * bytes_per_run
                    && !exhausted
                {
                    // Jobs shrink towards the end, so that all ranks finish together.
                    let fair = work.left().map_or(usize::MAX, |left| left / (2 * size));
                    let count = self.ranks[rank].job_size.next(usual, fair).min(largest);
                    exhausted = !self.assign(rank, &mut work, count)?;
                }
            }
            if let Some((done, _)) = self.waiting.remove(&self.delivered) {
                self.delivered += 1;
                receive(done)?;
            } else if exhausted && self.delivered == self.dealt {
                return Ok(());
            } else {
                self.listen()?;
            }
        }
    }

    /// Gives `rank` about `count` runs of `work`. Returns whether there were any.
    fn assign(&mut self, rank: usize, work: &mut W, count: usize) -> Result<bool, Error> {
        let (job, runs) = work.draw(count);
        let job = match rank {
            _ if runs == 0 => return Ok(false),
            // If the thread is gone, `listen` finds out.
            0 => self.own_jobs.send(job).err().map(|unsent| unsent.0),
            _ => {
                self.link.send(rank, &work.message(rank, &job)?);
                Some(job)
            }
        };
        self.ranks[rank].activity =
            Activity::Busy { number: self.dealt, runs, since: Instant::now(), job };
        self.dealt += 1;
        Ok(true)
    }

    /// Takes in one message, or waits a moment for one.
    fn listen(&mut self) -> Result<(), Error> {
        let Some((rank, message)) = self.link.poll() else {
            return match self.own_results.recv_timeout(POLL) {
                Ok(done) => self.collect(0, |_| done),
                Err(RecvTimeoutError::Timeout) => Ok(()),
                Err(RecvTimeoutError::Disconnected) => {
                    self.collect(0, |_| Err(Error::Cluster("rank 0 has panicked".into())))
                }
            };
        };
        match message {
            Message::Failed(message) => self.collect(rank, |_| Err(Error::Cluster(message))),
            Message::Leaving => {
                self.ranks[rank].activity = Activity::Gone;
                Err(has_left(rank))
            }
            Message::Ready => {
                self.ranks[rank].activity = Activity::Free;
                Ok(())
            }
            reply => self
                .collect(rank, |job| W::read(job.expect("only rank 0 gives its job away"), reply)),
        }
    }

    /// Frees `rank`, and keeps what `read` makes of its job.
    fn collect(
        &mut self,
        rank: usize,
        read: impl FnOnce(Option<W::Job>) -> Result<W::Done, Error>,
    ) -> Result<(), Error> {
        let Rank { activity, job_size } = &mut self.ranks[rank];
        if let Activity::Busy { number, runs, since, job } =
            std::mem::replace(activity, Activity::Free)
        {
            self.waiting.insert(number, (read(job)?, runs));
            job_size.learn(runs, since.elapsed());
            self.progress.add(runs);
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
