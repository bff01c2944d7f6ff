//! Testing a device's arithmetic before its first sweep, as no test of ours has seen its driver.

use picard_core::__backend::{PRIMITIVES, Precision, primitive_input, test_primitive};
use picard_core::Error;
use wgpu::BufferUsages as Usage;

use crate::device::Device;
use crate::shader::{WORKGROUP, function_source};
use crate::transfer::{Mapping, buffer, upload, widen};

/// The shader of the test, and its arguments.
pub fn primitives(precision: Precision) -> (String, Vec<[f64; 2]>) {
    let source = match precision {
        Precision::Single => function_source::<f32>(test_primitive),
        Precision::Double => function_source::<f64>(test_primitive),
    };
    (source, (0..PRIMITIVES.len()).map(|k| [k as f64, primitive_input(precision)]).collect())
}

/// An error that names `adapter`, unless all `results` of the test are right.
pub fn verdict(adapter: &dyn std::fmt::Display, results: &[f64]) -> Result<(), Error> {
    let broken =
        PRIMITIVES.iter().zip(results).filter(|(_, result)| !(0.999..=1.001).contains(*result));
    match Vec::from_iter(broken.map(|(name, _)| *name)).join(", ") {
        names if names.is_empty() => Ok(()),
        names => Err(Error::Device(format!(
            "{adapter} would give wrong numbers, as its shader compiler breaks {names}; update the driver, pick \
             another of `Gpu::adapters()`, or use `Cpu::new()`"
        ))),
    }
}

/// The buffer of a [`function_source`] for these `arguments`.
pub fn function_data(arguments: &[[f64; 2]]) -> Vec<f64> {
    let mut data = Vec::from_iter(arguments.iter().flat_map(|&[x, y]| [x, y, 1.0]));
    data.resize(3 * arguments.len().next_multiple_of(WORKGROUP), 1.0);
    data
}

/// The values of a [`function_source`] for these `arguments`.
pub fn apply(
    device: &Device,
    precision: Precision,
    source: String,
    arguments: &[[f64; 2]],
) -> Result<Vec<f64>, Error> {
    let (pipeline, values) = (device.compile(source, "main", None)?, function_data(arguments));
    device.guarded(|| {
        let bytes = values.len() * precision.pick(4, 8);
        let data = buffer(device, bytes, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST);
        let staging = buffer(device, bytes, Usage::MAP_READ | Usage::COPY_DST);
        upload(device, (&data, 0), &[&values], precision);
        let bindings = device.bind(&pipeline.get_bind_group_layout(0), &[&data]);
        let mut encoder = device.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        pass.dispatch_workgroups(arguments.len().div_ceil(WORKGROUP) as u32, 1, 1);
        drop(pass);
        encoder.copy_buffer_to_buffer(&data, 0, &staging, 0, None);
        let mapping = Mapping::after(device, encoder, &staging, bytes);
        let results = widen(&mapping.wait(device, &staging)?, 0..values.len(), precision);
        Ok(results.into_iter().step_by(3).take(arguments.len()).collect())
    })
}

/// Tests `device` in `precision`, unless it has passed before.
pub fn check(device: &Device, precision: Precision) -> Result<(), Error> {
    let passed = &device.passed[precision.pick(0, 1)];
    if passed.get().is_none() {
        let (source, arguments) = primitives(precision);
        verdict(&device.adapter, &apply(device, precision, source, &arguments)?)?;
        passed.get_or_init(|| ());
    }
    Ok(())
}
