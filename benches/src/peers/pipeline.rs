//! Compiling a shader that is not Picard's own.

use picard::wgpu;

/// The pipeline of the one entry point in `source`.
pub fn compile(device: &wgpu::Device, source: String) -> wgpu::ComputePipeline {
    let (label, layout, entry_point, cache, compilation_options) = Default::default();
    let source = wgpu::ShaderSource::Wgsl(source.into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout,
        module,
        entry_point,
        cache,
        compilation_options,
    })
}
