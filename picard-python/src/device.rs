//! The back ends, and the threads and devices that are kept between calls.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use picard_core::{Cpu, Error};
use picard_gpu::Gpu;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{bad, raise};

/// The pools of so many numbers of threads are kept.
const KEPT_POOLS: usize = 2;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Kind {
    #[default]
    Cpu,
    /// The best adapter, or the one with this number.
    Gpu(Option<usize>),
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Device {
    pub kind: Kind,
    /// Without this, the precision is the back end's own.
    pub is_double: Option<bool>,
    pub threads: Option<usize>,
}

pub enum Backend {
    Cpu(Cpu),
    Gpu(Gpu),
}

/// Evaluates `$work` with `$name` bound to the back end of `$device`, whatever its type.
macro_rules! with_backend {
    ($device:expr, $name:ident => $work:expr) => {
        match $device.open()? {
            $crate::device::Backend::Cpu($name) => $work,
            $crate::device::Backend::Gpu($name) => $work,
        }
    };
}
pub(crate) use with_backend;

/// Locks a value that no panic can leave half changed.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Device {
    pub const ONE_THREAD: Self = Self { kind: Kind::Cpu, is_double: None, threads: Some(1) };

    /// The back end. With several threads, that of the CPU takes those of the [`pool`] in which it is used.
    pub fn open(self) -> Result<Backend, Error> {
        /// They hold the compiled shaders.
        static GPUS: Mutex<BTreeMap<Option<usize>, Gpu>> = Mutex::new(BTreeMap::new());
        let Kind::Gpu(number) = self.kind else {
            let cpu = if self.threads == Some(1) { Cpu::new().threads(1) } else { Cpu::new() };
            let is_single = self.is_double == Some(false);
            return Ok(Backend::Cpu(if is_single { cpu.single_precision() } else { cpu }));
        };
        claim_driver()?;
        let gpu = match lock(&GPUS).entry(number) {
            Entry::Occupied(kept) => kept.get().clone(),
            Entry::Vacant(place) => place.insert(number.map_or_else(Gpu::new, numbered)?).clone(),
        };
        Ok(Backend::Gpu(if self.is_double == Some(true) { gpu.double_precision()? } else { gpu }))
    }
}

fn numbered(number: usize) -> Result<Gpu, Error> {
    let adapters = Gpu::adapters();
    let missing =
        || Error::Data(format!("there is no device `gpu:{number}`; choose one of `devices()`"));
    Gpu::with_adapter(adapters.get(number).ok_or_else(missing)?)
}

/// Refuses a process that was forked from one which had loaded the driver. It would wait for threads that it does not have.
fn claim_driver() -> Result<(), Error> {
    static OWNER: AtomicU32 = AtomicU32::new(0);
    let process = std::process::id();
    match OWNER.compare_exchange(0, process, Ordering::Relaxed, Ordering::Relaxed) {
        Err(owner) if owner != process => Err(Error::Unsupported(
            "this process was forked after its parent had used the GPU; start it by \
             `multiprocessing.get_context(\"spawn\")`"
                .into(),
        )),
        _ => Ok(()),
    }
}

/// A description of each adapter, the best first.
#[pyfunction]
pub fn adapters(py: Python) -> PyResult<Vec<String>> {
    claim_driver().map_err(raise)?;
    Ok(py.detach(|| Gpu::adapters().iter().map(ToString::to_string).collect()))
}

/// A pool of so many `threads`, or of one for each core.
///
/// A fork copies no threads, so rayon's global pool would hang in the child. These are made anew there. The interpreter's lock
/// keeps a fork from coming while the list is locked.
pub fn pool(_: Python, threads: Option<usize>) -> PyResult<Arc<ThreadPool>> {
    type Pools = Vec<(Option<usize>, Arc<ThreadPool>)>;
    static POOLS: Mutex<(u32, Pools)> = Mutex::new((0, Vec::new()));
    let (owner, pools) = &mut *lock(&POOLS);
    if std::mem::replace(owner, std::process::id()) != *owner {
        std::mem::forget(std::mem::take(pools));
    }
    if let Some((_, pool)) = pools.iter().find(|(count, _)| *count == threads) {
        return Ok(Arc::clone(pool));
    }
    let pool = ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    let pool = Arc::new(pool.map_err(|error| bad("threads", format!("{error}; use fewer")))?);
    pools.truncate(KEPT_POOLS - 1);
    pools.insert(0, (threads, Arc::clone(&pool)));
    Ok(pool)
}
