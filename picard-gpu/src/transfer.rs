//! Moving numbers to the device and back.

use std::ops::Range;
use std::sync::mpsc;
use std::time::Duration;

use picard_core::__backend::Precision;
use picard_core::Error;
use wgpu::BufferUsages as Usage;

use crate::device::Device;

/// Writes `values` to `buffer` from its number `first` on, in `precision`.
pub fn upload(
    device: &Device,
    (buffer, first): (&wgpu::Buffer, usize),
    values: &[f64],
    precision: Precision,
) {
    let offset = (first * precision.pick(4, 8)) as u64;
    match precision {
        Precision::Double => {
            device.queue.write_buffer(buffer, offset, bytemuck::cast_slice(values))
        }
        Precision::Single => {
            let narrow: Vec<_> = values.iter().map(|&value| value as f32).collect();
            device.queue.write_buffer(buffer, offset, bytemuck::cast_slice(&narrow));
        }
    }
}

pub fn buffer(device: &Device, bytes: usize, usage: Usage) -> wgpu::Buffer {
    let descriptor = wgpu::BufferDescriptor {
        label: Some("picard"),
        size: bytes as u64,
        usage,
        mapped_at_creation: false,
    };
    device.device.create_buffer(&descriptor)
}

/// The numbers at `places` among `bytes`.
pub fn widen(bytes: &[u8], places: Range<usize>, precision: Precision) -> Vec<f64> {
    match precision {
        Precision::Double => bytemuck::cast_slice::<_, f64>(bytes)[places].to_vec(),
        Precision::Single => bytemuck::cast_slice::<_, f32>(bytes)[places]
            .iter()
            .map(|&value| value.into())
            .collect(),
    }
}

/// The start of a staging buffer, on its way to the host.
pub struct Mapping {
    /// `None` if the submission failed.
    index: Option<wgpu::SubmissionIndex>,
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
    bytes: u64,
}

impl Mapping {
    /// Submits the commands of `encoder`, and asks for `bytes` of `staging` once they are done.
    pub fn after(
        device: &Device,
        encoder: wgpu::CommandEncoder,
        staging: &wgpu::Buffer,
        bytes: usize,
    ) -> Self {
        let (index, (sender, mapped), bytes) =
            (device.queue.submit([encoder.finish()]), mpsc::channel(), bytes as u64);
        staging.map_async(wgpu::MapMode::Read, ..bytes, move |outcome| drop(sender.send(outcome)));
        Self { index, mapped, bytes }
    }

    /// Waits for those, and lets `read` see them.
    pub fn read<T>(
        &self,
        device: &Device,
        staging: &wgpu::Buffer,
        read: impl FnOnce(&[u8]) -> Result<T, Error>,
    ) -> Result<T, Error> {
        // Another thread's poll may be the one that runs the callback, so ours may return first.
        loop {
            let wait = wgpu::PollType::Wait { submission_index: self.index.clone(), timeout: None };
            device.device.poll(wait).map_err(|error| device.lost(error))?;
            match self.mapped.recv_timeout(Duration::from_millis(1)) {
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                outcome => {
                    break outcome
                        .map_err(|error| device.lost(error))?
                        .map_err(|error| device.lost(error))?;
                }
            }
        }
        let view = staging.get_mapped_range(..self.bytes).map_err(|error| device.lost(error))?;
        let value = read(&view);
        drop(view);
        staging.unmap();
        value
    }
}
