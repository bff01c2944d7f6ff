//! The plain WGSL kernel that Picard's is measured against, on the same device.

use anyhow::{Context, Result};
use picard::wgpu::{self, BufferUsages as Usage, util::DeviceExt};

use crate::race::{Lap, Peer};
use crate::workloads::{Case, Workload};

/// The fastest adapter's device, with timestamps, and with `f64` if it has that.
pub fn device() -> Result<(wgpu::Device, wgpu::Queue)> {
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let options = wgpu::RequestAdapterOptions {
        power_preference: wgpu::PowerPreference::HighPerformance,
        ..Default::default()
    };
    let adapter = pollster::block_on(instance.request_adapter(&options))?;
    let required_features =
        wgpu::Features::TIMESTAMP_QUERY | (adapter.features() & wgpu::Features::SHADER_F64);
    let descriptor = wgpu::DeviceDescriptor {
        required_features,
        required_limits: adapter.limits(),
        ..Default::default()
    };
    pollster::block_on(adapter.request_device(&descriptor))
        .context("kernels are timed with timestamp queries")
}

struct Kernel {
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipeline: wgpu::ComputePipeline,
    double: bool,
}

pub fn peer<'a, S, const N: usize>(
    (device, queue): (wgpu::Device, wgpu::Queue),
    workload: &Workload<S, N>,
    double: bool,
) -> Peer<'a, N> {
    let body = match workload.system {
        "lorenz" => {
            "return state(10.0 * (y.y - y.x), y.x * (p - y.z) - y.y, y.x * y.y - 8.0 / 3.0 * y.z, 0.0);"
        }
        "kepler" => {
            "let square = dot(y.xy, y.xy); return state(y.zw, y.xy * (-1.0 / (square * sqrt(square))));"
        }
        "volterra" => "return state(p * y.x - y.x * y.y, y.x * y.y - 3.0 * y.y, 0.0, 0.0);",
        _ => "return state(y.y, -0.5 * y.y - sin(y.x) + p * cos(2.0 / 3.0 * t), 0.0, 0.0);",
    };
    let source = format!(
        "{} const STATES = {N}.0; fn slope(t: real, y: state, p: real) -> state {{ {body} }} {}",
        if double { "enable wgpu_f64; alias real = f64;" } else { "alias real = f32;" },
        include_str!("../../peers/tsit5.wgsl")
    );
    let pipeline = super::pipeline::compile(&device, source);
    let (kernel, end) = (Kernel { device, queue, pipeline, double }, workload.end);
    Peer {
        name: "Tsit5",
        is_ours: false,
        has_orders: false,
        methods: vec![(
            String::new(),
            Box::new(move |cases, tolerance| kernel.sweep(cases, tolerance, end)),
        )],
    }
}

impl Kernel {
    /// The number of `cases` is a multiple of the workgroup's size.
    fn sweep<const N: usize>(&self, cases: &[Case<N>], tolerance: f64, end: f64) -> Result<Lap<N>> {
        // Under its rounding errors the kernel's steps shrink without end.
        let tolerance = tolerance.max(if self.double { f64::EPSILON } else { f32::EPSILON.into() });
        let row = |(parameter, start): &Case<N>| {
            [*parameter].into_iter().chain(*start).chain([0.0; 4]).take(5)
        };
        let values: Vec<f64> =
            [tolerance, end].into_iter().chain(cases.iter().flat_map(row)).collect();
        let narrow: Vec<f32> = values.iter().map(|&value| value as f32).collect();
        let (bytes, seconds) = self.run(
            if self.double { bytemuck::cast_slice(&values) } else { bytemuck::cast_slice(&narrow) },
            cases.len(),
        )?;
        let values: Vec<f64> = match self.double {
            true => bytes.as_chunks().0.iter().map(|&value| f64::from_ne_bytes(value)).collect(),
            false => {
                bytes.as_chunks().0.iter().map(|&value| f32::from_ne_bytes(value).into()).collect()
            }
        };
        Ok((
            values[2..].chunks(5).map(|row| std::array::from_fn(|i| row[1 + i])).collect(),
            seconds,
        ))
    }

    fn run(&self, contents: &[u8], runs: usize) -> Result<(Vec<u8>, f64)> {
        let (device, label) = (&self.device, None);
        let empty = |size, usage| {
            device.create_buffer(&wgpu::BufferDescriptor {
                label,
                size,
                usage,
                mapped_at_creation: false,
            })
        };
        let data = device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label,
            contents,
            usage: Usage::STORAGE | Usage::COPY_SRC,
        });
        let (stamps, staging) = (
            empty(16, Usage::QUERY_RESOLVE | Usage::COPY_SRC),
            empty(16 + data.size(), Usage::MAP_READ | Usage::COPY_DST),
        );
        let query_set = &device.create_query_set(&wgpu::QuerySetDescriptor {
            label,
            ty: wgpu::QueryType::Timestamp,
            count: 2,
        });
        let (layout, entries) = (
            &self.pipeline.get_bind_group_layout(0),
            &[wgpu::BindGroupEntry { binding: 0, resource: data.as_entire_binding() }],
        );

        let mut encoder = device.create_command_encoder(&Default::default());
        let timestamps = wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(0),
            end_of_pass_write_index: Some(1),
        };
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
            label,
            timestamp_writes: Some(timestamps),
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(
            0,
            &device.create_bind_group(&wgpu::BindGroupDescriptor { label, layout, entries }),
            &[],
        );
        pass.dispatch_workgroups((runs / 64) as u32, 1, 1);
        drop(pass);
        encoder.resolve_query_set(query_set, 0..2, &stamps, 0);
        encoder.copy_buffer_to_buffer(&stamps, 0, &staging, 0, 16);
        encoder.copy_buffer_to_buffer(&data, 0, &staging, 16, data.size());
        self.queue.submit([encoder.finish()]);
        staging.map_async(wgpu::MapMode::Read, .., drop);
        device.poll(wgpu::PollType::wait_indefinitely())?;

        let view = staging.get_mapped_range(..)?;
        let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(&view[..16]);
        Ok((
            view[16..].to_vec(),
            (end - start) as f64 * f64::from(self.queue.get_timestamp_period()) * 1e-9,
        ))
    }
}
