//! The GPU as a back end.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use picard_core::__backend::{Plan, Precision, Program, sweep_program};
use picard_core::{Backend, Declared, Error, Solver};

use crate::adapter::Adapter;
use crate::device::Device;
use crate::session::GpuSession;
use crate::shader;

/// The most states of a system. One invocation solves a whole run, which suits only small systems.
const MAX_STATES: usize = 256;
/// The multiply-adds of a series step. Its loops must stay under the turns that Mesa allows.
const MAX_SERIES_WORK: f64 = 150_000.0;

/// A GPU as a back end. It is cheap to clone, and can be shared between threads.
///
/// Keep it for as long as you sweep: it holds the compiled shader of each system and solver.
#[derive(Clone)]
#[must_use]
pub struct Gpu {
    device: Arc<Device>,
    precision: Precision,
}

impl Gpu {
    /// Single precision on the best adapter: the first of [`Gpu::adapters`].
    ///
    /// # Errors
    /// [`Error::NoAdapter`] if there is none. It never falls back to [`Cpu`](picard_core::Cpu).
    pub fn new() -> Result<Self, Error> {
        Self::with_adapter(Self::adapters().first().ok_or(Error::NoAdapter)?)
    }

    /// The adapters of this machine: discrete cards first, software ones last.
    pub fn adapters() -> Vec<Adapter> {
        Adapter::all()
    }

    /// Single precision on one of [`Gpu::adapters`].
    ///
    /// # Errors
    /// If the adapter gives no device.
    pub fn with_adapter(adapter: &Adapter) -> Result<Self, Error> {
        let own = || {
            Error::Unsupported(
                "this adapter belongs to your own device; clone its `Gpu` instead".into(),
            )
        };
        let device = Device::open(adapter.handle.as_ref().ok_or_else(own)?)?;
        Ok(Self { device: Arc::new(device), precision: Precision::Single })
    }

    /// Single precision on your own device, made with the re-exported [`wgpu`].
    ///
    /// WebGPU's default limits are enough. Double precision needs `Features::SHADER_F64`, and
    /// `Features::TIMESTAMP_QUERY` helps to size the dispatches.
    pub fn from_device(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        Self { device: Arc::new(Device::adopt(device, queue)), precision: Precision::Single }
    }

    /// The same device, computing in `f64`.
    ///
    /// # Errors
    /// If the adapter has no `f64`, as on all Apple GPUs.
    pub fn double_precision(&self) -> Result<Self, Error> {
        if !self.adapter().has_double_precision() {
            return Err(Error::Unsupported(format!(
                "{} has no double precision (`SHADER_F64`); stay in single precision, pick another of \
                 `Gpu::adapters()`, or use `Cpu::new()`",
                self.adapter()
            )));
        }
        Ok(Self { precision: Precision::Double, ..self.clone() })
    }

    /// The adapter in use.
    pub fn adapter(&self) -> &Adapter {
        &self.device.adapter
    }

    /// The shader that `solver` runs for the system `S`, for reading. Its text may change between
    /// versions.
    ///
    /// # Errors
    /// If an option is bad, or the system is too large.
    pub fn wgsl<S: Declared>(&self, solver: &Solver) -> Result<String, Error> {
        let program = sweep_program::<S>(solver, self.precision)?;
        check_size(program.plan()).map(|()| shader::source::<S>(&program))
    }

    /// The time that the device has spent in kernels, for the benchmark.
    #[doc(hidden)]
    pub fn kernel_time(&self) -> Duration {
        Duration::from_nanos(self.device.busy.load(Ordering::Relaxed))
    }
}

fn check_size(plan: &Plan) -> Result<(), Error> {
    let (name, states) = (plan.shape.name, plan.shape.own_states());
    if plan.series_work().is_some_and(|work| work > MAX_SERIES_WORK) {
        return Err(Error::Unsupported(format!(
            "the series of {name} are too long for a shader; use `Solver::new()`, or `Cpu::new()`"
        )));
    }
    if states <= MAX_STATES {
        return Ok(());
    }
    Err(Error::Unsupported(format!(
        "{name} has {states} states, but the GPU takes at most {MAX_STATES}; use `Cpu::new()`"
    )))
}

impl fmt::Debug for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gpu")
            .field("adapter", &self.adapter().name())
            .field("precision", &self.precision)
            .finish()
    }
}

impl<S: Declared> Backend<S> for Gpu {
    type Session = GpuSession<S>;

    fn precision(&self) -> Precision {
        self.precision
    }

    fn open(&self, program: Arc<Program>) -> Result<GpuSession<S>, Error> {
        check_size(program.plan())?;
        GpuSession::new(Arc::clone(&self.device), program)
    }
}
