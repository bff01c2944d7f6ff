//! The GPU as a back end.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use picard_core::__backend::{
    Blueprint, Equations, Precision, Program, Progress, Receiver, sweep_program,
};
use picard_core::{Backend, Declared, Error, Model, Solvable, Solver, Symbolic};

use crate::adapter::Adapter;
use crate::check::apply;
use crate::device::{Device, Work, lock};
use crate::dispatcher::Dispatcher;
use crate::limits::check_size;
use crate::session::GpuSession;
use crate::{shader, study};

/// A GPU as a back end. It is cheap to clone, and can be shared between threads.
///
/// Keep it for as long as you sweep: it holds the compiled shader of each system and solver.
#[derive(Clone)]
#[must_use]
pub struct Gpu {
    device: Arc<Device>,
    precision: Precision,
    budget: Option<usize>,
}

impl Gpu {
    /// Single precision on the best adapter: the first of [`Gpu::adapters`], unless wgpu's environment
    /// variables `WGPU_ADAPTER_NAME` or `WGPU_POWER_PREF` ask for another.
    ///
    /// # Errors
    /// [`Error::NoAdapter`] if there is none. It never falls back to [`Cpu`](picard_core::Cpu).
    pub fn new() -> Result<Self, Error> {
        Self::for_rank(0)
    }

    /// As [`Gpu::new`], for one of several processes on this machine. They take turns with the cards of the
    /// best kind, of which each counts once, whatever interfaces it has.
    ///
    /// # Errors
    /// As for [`Gpu::new`].
    pub fn for_rank(rank: usize) -> Result<Self, Error> {
        let name = std::env::var("WGPU_ADAPTER_NAME").ok();
        let cards =
            Adapter::best(Self::adapters(), name.as_deref(), wgpu::PowerPreference::from_env())?;
        Self::with_adapter(&cards[rank % cards.len()])
    }

    /// Limits what the chunks of one sweep take, on the device and on the host, to about `bytes`.
    ///
    /// On a card the default is 4 GiB, or half of the free memory if that is less. A chunk takes no more than
    /// 65,536 runs need, or 320 MB.
    pub fn memory(self, bytes: usize) -> Self {
        Self { budget: Some(bytes), ..self }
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
        Ok(Self { device: Arc::new(device), precision: Precision::Single, budget: None })
    }

    /// Single precision on your own device, made with the re-exported [`wgpu`].
    ///
    /// WebGPU's default limits are enough. Double precision needs `Features::SHADER_F64`, and
    /// `Features::TIMESTAMP_QUERY` helps to size the dispatches.
    pub fn from_device(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        Self {
            device: Arc::new(Device::adopt(device, queue)),
            precision: Precision::Single,
            budget: None,
        }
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
        let unknown = || {
            Error::Unsupported(
                "the shader of a system with `data` depends on that; use `wgsl_of` with a `Model`"
                    .into(),
            )
        };
        self.source(solver, &*S::__known().ok_or_else(unknown)?)
    }

    /// As [`Gpu::wgsl`], for a `model`.
    ///
    /// # Errors
    /// If an option is bad, or the model is too large.
    pub fn wgsl_of(&self, model: &Model, solver: &Solver) -> Result<String, Error> {
        self.source(solver, &model.__equations_of())
    }

    fn source(&self, solver: &Solver, equations: &Equations) -> Result<String, Error> {
        let program = sweep_program(solver, equations, self.precision)?;
        check_size(program.plan()).map(|()| {
            shader::source_of(&program, shader::Variant::Full, self.adapter().is_software())
        })
    }

    /// Leaves one piece of `work` undone, after `count` of its kind. For tests.
    #[doc(hidden)]
    pub fn drop_work(&self, work: Work, count: usize) {
        *lock(&self.device.to_drop) = Some((work, count));
    }

    /// The values of a function's shader for these `arguments`. For tests.
    #[doc(hidden)]
    pub fn apply(&self, source: String, arguments: &[[f64; 2]]) -> Result<Vec<f64>, Error> {
        apply(&self.device, self.precision, source, arguments)
    }

    /// The time that the device has spent in kernels, for the benchmark.
    #[doc(hidden)]
    pub fn kernel_time(&self) -> Duration {
        Duration::from_nanos(self.device.busy.load(Ordering::Relaxed))
    }
}

impl fmt::Debug for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gpu")
            .field("adapter", &self.adapter().name())
            .field("precision", &self.precision)
            .finish()
    }
}

impl<S: Symbolic> Backend<S> for Gpu {
    type Session = GpuSession<S>;

    fn precision(&self) -> Precision {
        self.precision
    }

    fn open(&self, program: Arc<Program>) -> Result<GpuSession<S>, Error> {
        Dispatcher::new(Arc::clone(&self.device), program, self.budget).map(GpuSession::new)
    }

    fn reduce(
        &self,
        blueprint: &Blueprint,
        segments: Range<usize>,
        progress: &Progress,
        receive: Receiver,
    ) -> Option<Result<(), Error>> {
        study::suits(&self.device, blueprint).then(|| {
            study::reduce(&self.device, self.budget, blueprint, segments, progress, receive)
        })
    }
}
