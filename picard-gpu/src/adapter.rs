//! The graphics cards, and software stand-ins, of this machine.

use std::fmt;

use wgpu::DeviceType;

/// A graphics card, or a driver that imitates one. Printing it gives its name, interface and kind.
#[derive(Clone, Debug)]
pub struct Adapter {
    info: wgpu::AdapterInfo,
    double: bool,
    /// `None` if the user brought the device.
    pub(crate) handle: Option<wgpu::Adapter>,
}

impl Adapter {
    /// All that can run compute shaders, best first.
    pub(crate) fn all() -> Vec<Self> {
        if wgpu::Instance::enabled_backend_features().is_empty() {
            return Vec::new();
        }
        let instance =
            wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let computes = |adapter: &wgpu::Adapter| {
            adapter
                .get_downlevel_capabilities()
                .flags
                .contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
        };
        let mut adapters: Vec<_> =
            pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY))
                .into_iter()
                .filter(computes)
                .map(|adapter| Self {
                    handle: Some(adapter.clone()),
                    ..Self::describe(adapter.get_info(), adapter.features())
                })
                .collect();
        adapters.sort_by_key(|adapter| (adapter.kind().0, !adapter.double));
        adapters
    }

    pub(crate) fn describe(info: wgpu::AdapterInfo, features: wgpu::Features) -> Self {
        Self { info, double: features.contains(wgpu::Features::SHADER_F64), handle: None }
    }

    /// The rank and the name of the adapter's kind.
    fn kind(&self) -> (u8, &'static str) {
        match self.info.device_type {
            DeviceType::DiscreteGpu => (0, "discrete GPU"),
            DeviceType::IntegratedGpu => (1, "integrated GPU"),
            DeviceType::VirtualGpu => (2, "virtual GPU"),
            DeviceType::Other => (3, "GPU"),
            DeviceType::Cpu => (4, "software adapter"),
        }
    }

    /// The name that the driver gives.
    pub fn name(&self) -> &str {
        &self.info.name
    }

    /// Whether it runs shaders on the CPU. That is good for tests, but slower than [`Cpu`](picard_core::Cpu).
    pub fn is_software(&self) -> bool {
        self.info.device_type == DeviceType::Cpu
    }

    /// Whether [`Gpu::double_precision`](crate::Gpu::double_precision) works on it.
    pub fn has_double_precision(&self) -> bool {
        self.double
    }
}

impl fmt::Display for Adapter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({:?}, {})", self.name(), self.info.backend, self.kind().1)
    }
}
