//! The registers that Mesa's compiler for AMD cards gives some shaders. `scaling::registers` starts it.

#[path = "../../../tests/suite/classics.rs"]
mod classics;

use std::collections::HashMap;

use anyhow::{Context, Result};
use ash::khr::pipeline_executable_properties as properties;
use ash::vk;
use naga::back::spv;
use picard::{Declared, Solver};
use picard_core::__backend::{Precision, sweep_program};
use picard_gpu::__testing::{Variant, source_of};

macro_rules! rings {
    ($($name:ident $size:literal),*) => {$(
        picard::ode! {
            /// Lorenz's ring of 1996.
            $name {
                const N = $size;
                param forcing;
                state x[N];
                for i in 0..N { dx[i]/dt = (x[(i + 1) % N] - x[(i - 2) % N]) * x[(i - 1) % N] - x[i] + forcing; }
            }
        }
    )*};
}
rings!(Ring6 6, Ring8 8, Ring10 10, Ring12 12, Ring16 16);

picard::ode! {
    /// It has a kink, a timer and a reset.
    Bouncing {
        param stiffness;
        dx/dt = v;
        dv/dt = -stiffness * x - 0.1 * abs(v) * v + if t < 2 { 1 } else { 0 };
        when x < 0 { v = -0.9 * v; }
    }
}

struct Compiler {
    device: ash::Device,
    properties: properties::Device,
    layout: vk::PipelineLayout,
}

impl Compiler {
    fn new(entry: &ash::Entry) -> Result<Self> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let mut statistics = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
            .pipeline_executable_info(true);
        let features =
            vk::PhysicalDeviceFeatures::default().shader_float64(true).robust_buffer_access(true);
        let (queues, extensions) = (
            [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])],
            [properties::NAME.as_ptr()],
        );
        let wanted = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions);
        let wanted = wanted.enabled_features(&features).push_next(&mut statistics);
        let bindings = Vec::from_iter((0..7).map(|k| {
            let kind = if k == 0 {
                vk::DescriptorType::UNIFORM_BUFFER
            } else {
                vk::DescriptorType::STORAGE_BUFFER
            };
            let binding =
                vk::DescriptorSetLayoutBinding::default().binding(k).descriptor_type(kind);
            binding.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE)
        }));
        // SAFETY: each description outlives its call, and no handle is ever destroyed.
        unsafe {
            let instance = entry.create_instance(
                &vk::InstanceCreateInfo::default().application_info(&application),
                None,
            )?;
            let card =
                *instance.enumerate_physical_devices()?.first().context("RADV has no device")?;
            let device = instance.create_device(card, &wanted, None)?;
            let set = device.create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )?;
            let layout = device.create_pipeline_layout(
                &vk::PipelineLayoutCreateInfo::default().set_layouts(&[set]),
                None,
            )?;
            Ok(Self { properties: properties::Device::new(&instance, &device), device, layout })
        }
    }

    fn statistics(&self, wgsl: &str) -> Result<HashMap<String, u64>> {
        let module = naga::front::wgsl::parse_str(wgsl)?;
        let info =
            naga::valid::Validator::new(Default::default(), naga::valid::Capabilities::all())
                .validate(&module)?;
        let options = spv::Options {
            zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
            force_loop_bounding: false,
            ..Default::default()
        };
        let code = spv::write_vec(&module, &info, &options, None)?;
        // SAFETY: as above. The statistics that are read are all integers.
        unsafe {
            let module = self
                .device
                .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(c"main");
            let wanted = vk::ComputePipelineCreateInfo::default().stage(stage).layout(self.layout);
            let wanted = wanted.flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR);
            let pipeline = self
                .device
                .create_compute_pipelines(vk::PipelineCache::null(), &[wanted], None)
                .map_err(|it| it.1)?[0];
            let all = self.properties.get_pipeline_executable_statistics(
                &vk::PipelineExecutableInfoKHR::default().pipeline(pipeline),
            )?;
            all.iter()
                .map(|it| Ok((it.name_as_c_str()?.to_str()?.to_owned(), it.value.u64)))
                .collect()
        }
    }

    fn row<S: Declared>(&self, name: &str) -> Result<()> {
        print!("| {name} |");
        for precision in [Precision::Single, Precision::Double] {
            for solver in [Solver::auto(), Solver::new()] {
                let of = self.statistics(&source_of(
                    &*sweep_program(&solver, &S::__equations(), precision)?,
                    Variant::Quick,
                    false,
                ))?;
                let names = [
                    "VGPRs",
                    "Spilled VGPRs",
                    "Scratch size",
                    "Subgroups per SIMD",
                    "Instructions",
                ];
                print!(" {} |", names.map(|name| of[name].to_string()).join(" / "));
            }
        }
        println!();
        Ok(())
    }
}

fn main() -> Result<()> {
    // SAFETY: this is the system's own Vulkan loader, which is kept until the end.
    let entry = unsafe { ash::Entry::load() }?;
    let compiler = Compiler::new(&entry)?;
    println!(
        "\nVector registers / those spilled / bytes of scratch memory / waves / instructions, on Navi 21:\n"
    );
    println!(
        "| System | `auto()`, f32 | `new()`, f32 | `auto()`, f64 | `new()`, f64 |\n|---|--:|--:|--:|--:|"
    );
    compiler.row::<classics::Lorenz>("Lorenz")?;
    compiler.row::<Bouncing>("2 states, with switches")?;
    compiler.row::<Ring6>("6 states")?;
    compiler.row::<Ring8>("8 states")?;
    compiler.row::<Ring10>("10 states")?;
    compiler.row::<Ring12>("12 states")?;
    compiler.row::<Ring16>("16 states")
}
