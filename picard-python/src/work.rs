//! Doing work without the interpreter's lock, while Ctrl-C is heard and a bar is shown.
//!
//! Python hears signals only on the calling thread. So that thread either waits for the work elsewhere, and looks up now and then, or
//! does small work itself, and looks up whenever the solver asks whether to go on.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use picard_core::{Error, Model, Solver};
use pyo3::prelude::*;

use crate::device::{Device, Kind, lock, pool};
use crate::error::raise;

/// The calling thread looks up this often.
const TICK: Duration = Duration::from_millis(50);
/// Work is long, and gets a bar, from this time on.
const LONG: Duration = Duration::from_secs(1);
/// Work that has been cancelled gets this long to end. The compiling of a shader cannot, and is left to end unheard.
const GRACE: Duration = Duration::from_millis(200);
/// A model is small, so that its compiling needs no interrupting, up to this many states and bytes.
const SMALL: (usize, usize) = (32, 8 << 10);

/// The thread that does the work.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Caller,
    OwnThread,
    Pool(Option<usize>),
}

/// What the work and the calling thread tell each other.
struct Shared {
    done: AtomicUsize,
    is_cancelled: AtomicBool,
    started: Instant,
    /// The number that the work counts up to, if it is to get a bar.
    total: Option<usize>,
    outlook: Mutex<Outlook>,
}

struct Outlook {
    due: Instant,
    bar: Option<Py<PyAny>>,
    /// What has cancelled the work.
    exception: Option<PyErr>,
}

impl Shared {
    /// Runs Python's signal handlers and moves the bar, if that is due. An exception cancels the work.
    fn look_up(&self) {
        let (outlook, now) = (&mut *lock(&self.outlook), Instant::now());
        if now < outlook.due || outlook.exception.is_some() {
            return;
        }
        outlook.due = now + TICK;
        let outcome = Python::try_attach(|py| {
            py.check_signals()?;
            let Some(total) = self.total.filter(|_| now - self.started > LONG) else {
                return Ok(());
            };
            let bar = match &mut outlook.bar {
                Some(bar) => bar,
                none => none.insert(
                    py.import("picard_ode._progress")?.call_method1("Bar", (total,))?.unbind(),
                ),
            };
            bar.call_method1(py, "show", (self.done.load(Ordering::Relaxed),)).map(drop)
        });
        outlook.exception = outcome.unwrap_or_else(|| Err(raise(Error::Cancelled))).err();
        self.is_cancelled.store(outlook.exception.is_some(), Ordering::Relaxed);
    }
}

/// One call of the user's, which may be done in several pieces.
pub struct Job {
    shared: Arc<Shared>,
    place: Place,
}

/// Whether `model` compiles in no time that a user would notice.
pub fn is_small(model: &Model) -> bool {
    model.states().len() <= SMALL.0 && model.to_string().len() <= SMALL.1 && model.data().is_empty()
}

impl Job {
    /// A job on `device` for a model that perhaps `is_small`. It has a bar if it has a `total`.
    pub fn new(device: Device, is_small: bool, total: Option<usize>) -> Self {
        let place = match (device.kind, device.threads) {
            (Kind::Cpu, Some(1)) if is_small => Place::Caller,
            (Kind::Cpu, Some(1)) | (Kind::Gpu(_), _) => Place::OwnThread,
            (Kind::Cpu, threads) => Place::Pool(threads),
        };
        let (started, done, is_cancelled) =
            (Instant::now(), AtomicUsize::new(0), AtomicBool::new(false));
        let outlook = Mutex::new(Outlook { due: started + TICK, bar: None, exception: None });
        Self { shared: Arc::new(Shared { done, is_cancelled, started, total, outlook }), place }
    }

    /// What tells whether the job has been cancelled.
    pub fn condition(&self) -> impl Fn() -> bool + Send + Sync + use<> {
        let (shared, looks_up) = (Arc::clone(&self.shared), self.place == Place::Caller);
        move || {
            if looks_up {
                shared.look_up();
            }
            shared.is_cancelled.load(Ordering::Relaxed)
        }
    }

    /// `solver`, reporting to this job and cancelled with it.
    pub fn watch(&self, solver: Solver) -> Solver {
        let shared = Arc::clone(&self.shared);
        solver
            .cancel_if(self.condition())
            .progress(move |done| shared.done.store(done, Ordering::Relaxed))
    }

    /// The result of `work`, or the exception that has cancelled it.
    pub fn perform<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let work = || catch_unwind(AssertUnwindSafe(work)).ok();
        let outcome = match self.place {
            Place::Caller => py.detach(work),
            _ => self.wait_for(py, work)?,
        };
        if let Some(exception) = lock(&self.shared.outlook).exception.take() {
            return Err(exception);
        }
        let fault = || {
            raise(
                "Picard has met a fault of its own; please report it, with the model and the call",
            )
        };
        outcome.ok_or_else(fault)?.map_err(raise)
    }

    fn wait_for<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce() -> Option<T> + Send + 'static,
    ) -> PyResult<Option<T>> {
        let (sender, receiver) = sync_channel(1);
        let work = move || _ = sender.send(work());
        match self.place {
            Place::Pool(threads) => pool(py, threads)?.spawn(work),
            _ => {
                _ = std::thread::Builder::new()
                    .spawn(work)
                    .map_err(|error| raise(format!("cannot start a thread: {error}")))?
            }
        }
        Ok(py.detach(move || {
            while !self.shared.is_cancelled.load(Ordering::Relaxed) {
                match receiver.recv_timeout(TICK) {
                    Err(RecvTimeoutError::Timeout) => self.shared.look_up(),
                    outcome => return outcome.ok().flatten(),
                }
            }
            receiver.recv_timeout(GRACE).ok().flatten()
        }))
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        if let Some(bar) = lock(&self.shared.outlook).bar.take() {
            Python::try_attach(|py| {
                if let Err(error) = bar.call_method0(py, "close") {
                    error.write_unraisable(py, None);
                }
            });
        }
    }
}
