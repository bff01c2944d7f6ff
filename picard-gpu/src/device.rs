//! A wgpu device, with its compiled kernels and with every fault turned into an `Err`.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use picard_core::__backend::{Plan, Shape, Spec};
use picard_core::Error;

use crate::adapter::Adapter;
use crate::pace::Pace;
use crate::shader::Variant;

/// The dispatches that can be timed at once.
const TIMED: u32 = 256;

/// What a shader may do with a buffer.
#[derive(Clone, Copy)]
pub enum Access {
    Uniform,
    Read,
    Write,
}

/// The buffers that `shaders/main.wgsl` declares. All kernels share these, and so a chunk's buffers.
pub const KERNEL_BINDINGS: &[Access] = {
    use Access::{Read, Uniform, Write};
    &[Uniform, Read, Read, Write, Write, Write, Read]
};

/// A compiled kernel, and what its dispatches have shown of its speed.
pub struct Pipeline {
    pub compiled: wgpu::ComputePipeline,
    pub pace: Mutex<Pace>,
}

/// What a driver may refuse, or drop without a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// The making of a chunk's buffers, which fails for lack of memory.
    Allocation,
    /// The upload of a chunk's inputs.
    Upload,
    /// The dispatch of the kernel.
    Dispatch,
    /// The copy of a chunk's results.
    Copy,
    /// A dispatch with its copies.
    Submission,
    /// One of the dispatches that make or reduce the runs of a study.
    Study,
}

/// The pipelines of one system. Those of a system that has been dropped go when the next is compiled.
struct Pipelines {
    system: Weak<Shape>,
    compiled: HashMap<(Spec, Variant), Arc<Pipeline>>,
    /// The small shaders of studies, by their text and entry point.
    of_studies: HashMap<(String, &'static str), wgpu::ComputePipeline>,
}

pub struct Device {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub adapter: Adapter,
    /// Why the device was lost, if it is ours and has been.
    lost: Arc<OnceLock<String>>,
    /// The pipelines of each system, by its address.
    pipelines: Mutex<HashMap<usize, Pipelines>>,
    /// The nanoseconds that all dispatches have taken.
    pub busy: AtomicU64,
    /// Whether its arithmetic has passed the test, in single and in double precision.
    pub passed: [OnceLock<()>; 2],
    stamps: AtomicU32,
    /// All dispatches take turns with one set, since Metal allows a process only 32.
    timestamps: OnceLock<wgpu::QuerySet>,
    /// For tests: what is to be dropped, and after how many of its kind.
    pub to_drop: Mutex<Option<(Work, usize)>>,
}

/// The data behind `mutex`, which no panic can leave half changed.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

const OUT_OF_MEMORY: &str =
    "it is out of memory; close other programs that use it, or lower `Gpu::memory`";

pub fn out_of_memory() -> Error {
    Error::Device(OUT_OF_MEMORY.into())
}

pub fn is_out_of_memory(error: &Error) -> bool {
    matches!(error, Error::Device(message) if message == OUT_OF_MEMORY)
}

impl Device {
    pub fn open(adapter: &wgpu::Adapter) -> Result<Self, Error> {
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("picard"),
            required_features: adapter.features()
                & (wgpu::Features::SHADER_F64 | wgpu::Features::TIMESTAMP_QUERY),
            required_limits: adapter.limits(),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|error| Error::Device(format!("{error}; try another of `Gpu::adapters()`")))?;
        let mut this = Self::adopt(device, queue);
        this.adapter.handle = Some(adapter.clone());
        let lost = Arc::clone(&this.lost);
        this.device.set_device_lost_callback(move |reason, message| {
            drop(lost.set(format!("{reason:?}: {message}")))
        });
        Ok(this)
    }

    /// Uses a device as it is. Its callbacks stay its owner's.
    pub fn adopt(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        let adapter = Adapter::describe(device.adapter_info(), device.features());
        Self {
            device,
            queue,
            adapter,
            lost: Arc::default(),
            pipelines: Mutex::default(),
            busy: AtomicU64::new(0),
            passed: Default::default(),
            stamps: AtomicU32::new(0),
            timestamps: OnceLock::new(),
            to_drop: Mutex::default(),
        }
    }

    /// A number that has not been given out for long. It is not 0, and `f32` holds it.
    pub fn stamp(&self) -> u32 {
        self.stamps.fetch_add(1, Ordering::Relaxed) % (1 << 23) + 1
    }

    /// The first of two queries for the dispatch with this `stamp`, if the device tells the time.
    pub fn timestamps(&self, stamp: u32) -> Option<(&wgpu::QuerySet, u32)> {
        let descriptor = wgpu::QuerySetDescriptor {
            label: Some("picard"),
            ty: wgpu::QueryType::Timestamp,
            count: 2 * TIMED,
        };
        let queries = || self.timestamps.get_or_init(|| self.device.create_query_set(&descriptor));
        let has_clock = self.device.features().contains(wgpu::Features::TIMESTAMP_QUERY);
        has_clock.then(|| (queries(), 2 * (stamp % TIMED)))
    }

    /// Whether a test wants this `work` left undone.
    pub fn drops(&self, work: Work) -> bool {
        let mut wanted = lock(&self.to_drop);
        let Some((_, count)) = wanted.filter(|(kind, _)| *kind == work) else { return false };
        *wanted = count.checked_sub(1).map(|count| (work, count));
        count == 0
    }

    /// The bytes of the largest buffer that a shader can use.
    pub fn largest_binding(&self) -> usize {
        // The staging buffer holds a little more than the results, and the shader counts in `u32`.
        let limits = self.device.limits();
        limits.max_storage_buffer_binding_size.min(limits.max_buffer_size / 2).min(1 << 31) as usize
    }

    /// The error of a device that has stopped answering.
    pub fn lost(&self, detail: impl std::fmt::Display) -> Error {
        let reason = self.lost.get().map_or_else(|| detail.to_string(), Clone::clone);
        Error::Device(format!(
            "the device was lost ({reason}); make a new `Gpu` and solve the remaining runs again"
        ))
    }

    /// Runs `work`, which calls wgpu, and returns the first fault if there is one.
    ///
    /// Without an error scope wgpu panics on a fault. Scopes are kept per thread, so they catch only
    /// our own. A lost device reaches no scope: it fails the mapping of a buffer, or makes `poll`
    /// panic, and that panic is caught here.
    pub fn guarded<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        let scopes =
            [Validation, Internal, OutOfMemory].map(|filter| self.device.push_error_scope(filter));
        let outcome = catch_unwind(AssertUnwindSafe(work));
        let faults: Vec<_> =
            scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        match (faults.first(), outcome) {
            (Some(wgpu::Error::Validation { .. }), Ok(Err(known))) => Err(known),
            (Some(wgpu::Error::OutOfMemory { .. }), _) => Err(out_of_memory()),
            (Some(fault), _) => Err(Error::Device(format!(
                "{fault}\nUnless the device was destroyed, its driver or limits do not suit this shader; \
                 update the driver, or use `Cpu::new()`"
            ))),
            (None, Ok(outcome)) => outcome,
            (None, Err(panic)) => {
                Err(self
                    .lost(panic.downcast_ref::<String>().map_or("wgpu gave up", String::as_str)))
            }
        }
    }

    /// The layout of buffers with these kinds of `access`.
    pub fn layout(&self, access: &[Access]) -> wgpu::BindGroupLayout {
        let entry = |(binding, access): (u32, &Access)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty: match access {
                    Access::Uniform => wgpu::BufferBindingType::Uniform,
                    _ => wgpu::BufferBindingType::Storage {
                        read_only: matches!(access, Access::Read),
                    },
                },
                has_dynamic_offset: false,
                min_binding_size: None,
            },
            count: None,
        };
        let entries = &Vec::from_iter((0..).zip(access).map(entry));
        self.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: Some("picard"),
            entries,
        })
    }

    /// Binds all of each of `buffers`, in order.
    pub fn bind(
        &self,
        layout: &wgpu::BindGroupLayout,
        buffers: &[&wgpu::Buffer],
    ) -> wgpu::BindGroup {
        let entries = &Vec::from_iter((0..).zip(buffers).map(|(binding, buffer)| {
            wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() }
        }));
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some("picard"),
            layout,
            entries,
        })
    }

    /// Gives `work` the pipelines of the system of `plan`.
    fn with_pipelines<T>(&self, plan: &Plan, work: impl FnOnce(&mut Pipelines) -> T) -> T {
        let (system, mut all) = (plan.lifetime(), lock(&self.pipelines));
        let address = system.as_ptr().addr();
        if !all.contains_key(&address) {
            all.retain(|_, pipelines| pipelines.system.strong_count() > 0);
        }
        work(all.entry(address).or_insert(Pipelines {
            system,
            compiled: HashMap::new(),
            of_studies: HashMap::new(),
        }))
    }

    /// The kernel of `plan`, compiled from `source` the first time.
    pub fn pipeline(
        &self,
        plan: &Plan,
        variant: Variant,
        source: impl FnOnce() -> Result<String, Error>,
    ) -> Result<Arc<Pipeline>, Error> {
        let key = (plan.spec, variant);
        if let Some(pipeline) = self.with_pipelines(plan, |it| it.compiled.get(&key).cloned()) {
            return Ok(pipeline);
        }
        let compiled = self.compile(source()?, "main", Some(KERNEL_BINDINGS))?;
        let pipeline = Arc::new(Pipeline {
            compiled,
            pace: Mutex::new(Pace::new(self.adapter.is_software())),
        });
        Ok(self.with_pipelines(plan, |it| Arc::clone(it.compiled.entry(key).or_insert(pipeline))))
    }

    /// An `entry` point of a shader for studies of `plan`, compiled from `source` the first time.
    pub fn study_pipeline(
        &self,
        plan: &Plan,
        source: &str,
        entry: &'static str,
        bindings: &[Access],
    ) -> Result<wgpu::ComputePipeline, Error> {
        let key = (source.to_owned(), entry);
        if let Some(pipeline) = self.with_pipelines(plan, |it| it.of_studies.get(&key).cloned()) {
            return Ok(pipeline);
        }
        let pipeline = self.compile(source.to_owned(), entry, Some(bindings))?;
        Ok(self.with_pipelines(plan, |it| it.of_studies.entry(key).or_insert(pipeline).clone()))
    }

    /// Compiles an `entry` point of `source`, for `bindings` or else for those that it declares.
    pub fn compile(
        &self,
        source: String,
        entry: &str,
        bindings: Option<&[Access]>,
    ) -> Result<wgpu::ComputePipeline, Error> {
        let source = wgpu::ShaderSource::Wgsl(source.into());
        self.guarded(|| {
            let descriptor = wgpu::ShaderModuleDescriptor { label: Some("picard"), source };
            let checks =
                wgpu::ShaderRuntimeChecks { force_loop_bounding: false, ..Default::default() };
            // SAFETY: Each loop of these shaders counts up to a bound, so it needs no second counter.
            let module = unsafe { self.device.create_shader_module_trusted(descriptor, checks) };
            // The error in the scope does not say what is wrong with a shader.
            let mut remarks =
                pollster::block_on(module.get_compilation_info()).messages.into_iter();
            if let Some(remark) =
                remarks.find(|remark| remark.message_type == wgpu::CompilationMessageType::Error)
            {
                return Err(Error::Device(format!(
                    "it rejects the shader: {}\nUse `Cpu::new()`, and please report this",
                    remark.message
                )));
            }
            let layout = bindings.map(|bindings| {
                self.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                    label: Some("picard"),
                    bind_group_layouts: &[Some(&self.layout(bindings))],
                    ..Default::default()
                })
            });
            Ok(self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some("picard"),
                layout: layout.as_ref(),
                module: &module,
                entry_point: Some(entry),
                // An invocation sets its slots there before it uses them.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            }))
        })
    }
}
