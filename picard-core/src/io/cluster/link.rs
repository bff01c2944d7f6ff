//! Messages between rank 0 and the others. Only the thread that started MPI sends or receives.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::ops::Range;

use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};
use serde::{Deserialize, Serialize};

use super::wire::{Job, mismatch};
use crate::api::results::Results;
use crate::model::Error;
use crate::study::Partial;

/// A message goes in parts of at most this many bytes, as MPI counts them in `i32`.
const PART_BYTES: usize = 16 << 20;
/// The tags of the last part of a message, and of those before it.
const LAST: i32 = 0;
const MORE: i32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) enum Message {
    /// To rank 0: this rank has begun the sweep.
    Ready,
    Job(Job),
    /// The results of a job, without its problems, which rank 0 has kept.
    Results(Vec<Results>),
    /// A job of a study, and the fingerprint that rank 0 has of it.
    Segments(Range<usize>, u64),
    Reduced(Partial),
    /// From rank 0: the sweep has succeeded.
    Done,
    Failed(String),
    /// The sender's `Cluster` is being dropped.
    Leaving,
}

pub(super) struct Link {
    /// A copy of the world, so that our messages cannot meet the user's. It must go before `_mpi`.
    world: SimpleCommunicator,
    _mpi: Universe,
    pub rank: usize,
    pub local_rank: usize,
    pub size: usize,
    /// The ranks that have said `Leaving`.
    left: RefCell<BTreeSet<usize>>,
    /// Some libraries' handles are plain integers, which would let this move to another thread.
    _thread: PhantomData<*const ()>,
}

pub(super) fn has_left(rank: usize) -> Error {
    Error::Cluster(format!(
        "rank {rank} has left before the sweep; see its own error, and let every rank make the same calls"
    ))
}

fn encoded(message: &Message) -> Vec<u8> {
    postcard::to_stdvec(message).expect("all lists of a message know their lengths")
}

impl Link {
    pub fn new() -> Result<Self, Error> {
        let refusal = |problem: &str| Error::Cluster(problem.to_owned());
        let (mpi, threading) =
            mpi::initialize_with_threading(Threading::Funneled).ok_or_else(|| {
                refusal("MPI was started before; make one `Cluster`, and use it for every sweep")
            })?;
        if threading < Threading::Funneled {
            return Err(refusal(
                "this MPI cannot run beside threads; use one that offers MPI_THREAD_FUNNELED",
            ));
        }
        let world = mpi.world().duplicate();
        Ok(Self {
            rank: world.rank() as usize,
            local_rank: world.split_shared(world.rank()).rank() as usize,
            size: world.size() as usize,
            world,
            _mpi: mpi,
            left: RefCell::default(),
            _thread: PhantomData,
        })
    }

    /// Fails if a rank is known to have left.
    pub fn check_whole(&self) -> Result<(), Error> {
        self.left.borrow().first().map_or(Ok(()), |&rank| Err(has_left(rank)))
    }

    pub fn send(&self, rank: usize, message: &Message) {
        let bytes = encoded(message);
        let (process, mut rest) = (self.world.process_at_rank(rank as i32), &bytes[..]);
        while let Some(part) = rest.split_off(..PART_BYTES) {
            process.send_with_tag(part, MORE);
        }
        process.send_with_tag(rest, LAST);
    }

    pub fn receive_from(&self, rank: usize) -> Message {
        let process = self.world.process_at_rank(rank as i32);
        let (mut bytes, mut status) = process.receive_vec::<u8>();
        while status.tag() == MORE {
            let (part, next) = process.receive_vec::<u8>();
            bytes.extend(part);
            status = next;
        }
        let message = postcard::from_bytes(&bytes)
            .unwrap_or_else(|_| Message::Failed(mismatch().to_string()));
        if let Message::Leaving = message {
            self.left.borrow_mut().insert(rank);
        }
        message
    }

    /// A message that has arrived, with its sender.
    pub fn poll(&self) -> Option<(usize, Message)> {
        let rank = self.world.any_process().immediate_probe()?.source_rank() as usize;
        Some((rank, self.receive_from(rank)))
    }
}

impl Drop for Link {
    /// Ending MPI waits for all ranks, and one that is in a sweep would wait for this one for ever.
    /// So say goodbye first, and take whatever is still on its way.
    fn drop(&mut self) {
        if std::thread::panicking() && self.size > 1 {
            self.world.abort(101);
        }
        let partners = if self.rank == 0 { 1..self.size } else { 0..1 };
        // A partner may be sending too, and MPI need not buffer. So this goodbye does not wait to be received.
        let goodbye = encoded(&Message::Leaving);
        mpi::request::scope(|scope| {
            let send = |rank| {
                self.world.process_at_rank(rank as i32).immediate_send_with_tag(
                    scope,
                    &goodbye[..],
                    LAST,
                )
            };
            let requests = Vec::from_iter(partners.clone().map(send));
            for rank in partners {
                while !self.left.borrow().contains(&rank) {
                    self.receive_from(rank);
                }
            }
            requests.into_iter().for_each(|request| request.wait_without_status());
        });
    }
}
