//! The graphics cards, and software stand-ins, of this machine.

use std::fmt;

use picard_core::Error;
use wgpu::{DeviceType, PowerPreference};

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
        // Direct3D 12 may have only its old compiler, which takes most of a minute for a small system.
        adapters
            .sort_by_key(|it| (it.kind().0, it.info.backend == wgpu::Backend::Dx12, !it.double));
        adapters
    }

    /// Of `all`, which are sorted, the best one whose name has `name` in it, and those like it. There is at
    /// least one.
    pub(crate) fn best(
        all: Vec<Self>,
        name: Option<&str>,
        power: Option<PowerPreference>,
    ) -> Result<Vec<Self>, Error> {
        let has_name = |it: &&Self| {
            name.is_none_or(|name| it.name().to_lowercase().contains(&name.to_lowercase()))
        };
        let saves_power = |it: &&Self| {
            power == Some(PowerPreference::LowPower)
                && it.info.device_type == DeviceType::IntegratedGpu
        };
        let named = all.iter().filter(has_name);
        let Some(first) = named.clone().find(saves_power).or(named.clone().next()) else {
            let names = Vec::from_iter(all.iter().map(Self::name)).join(", ");
            return Err(name.filter(|_| !all.is_empty()).map_or(Error::NoAdapter, |name| {
                Error::Device(format!("no adapter has WGPU_ADAPTER_NAME, {name:?}, in its name; unset that, or use one of {names}"))
            }));
        };
        let is_alike = |it: &&Self| {
            (it.info.device_type, it.info.backend) == (first.info.device_type, first.info.backend)
        };
        Ok(named.filter(is_alike).cloned().collect())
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

#[cfg(test)]
mod tests {
    use wgpu::Backend::{Dx12, Vulkan};
    use wgpu::DeviceType::{Cpu, DiscreteGpu, IntegratedGpu};

    use super::*;

    #[test]
    fn ranks_see_each_real_card_once() {
        let all = [
            ("Big", Vulkan, DiscreteGpu),
            ("Big", Vulkan, DiscreteGpu),
            ("Big", Dx12, DiscreteGpu),
            ("Big", Dx12, DiscreteGpu),
            ("Small", Vulkan, IntegratedGpu),
            ("Soft", Dx12, Cpu),
        ];
        let all = all.map(|(name, backend, kind)| {
            Adapter::describe(
                wgpu::AdapterInfo { name: name.into(), ..wgpu::AdapterInfo::new(kind, backend) },
                Default::default(),
            )
        });
        let names = |name, power| {
            let best = Adapter::best(all.to_vec(), name, power);
            best.map_or_else(
                |error| error.to_string(),
                |best| Vec::from_iter(best.iter().map(Adapter::name)).join(" "),
            )
        };
        assert_eq!(names(None, None), "Big Big");
        assert_eq!(names(None, Some(PowerPreference::LowPower)), "Small");
        assert_eq!(names(Some("sOF"), None), "Soft");
        assert!(names(Some("Huge"), None).contains("WGPU_ADAPTER_NAME"));
    }
}
