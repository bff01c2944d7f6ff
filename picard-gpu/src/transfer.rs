//! Moving numbers to the device and back.

use std::ops::Range;
use std::sync::mpsc;
use std::time::Duration;

use picard_core::__backend::{Precision, Workers};
use picard_core::Error;
use wgpu::BufferUsages as Usage;

use crate::device::Device;

/// The threads that pack, convert and read numbers.
pub const WORKERS: Workers = Workers::Pool(None);

/// Writes `lists` one after another to `buffer`, from its number `first` on, in `precision`.
pub fn upload(
    device: &Device,
    (buffer, first): (&wgpu::Buffer, usize),
    lists: &[&[f64]],
    precision: Precision,
) {
    let size = precision.pick(4, 8);
    let bytes = wgpu::BufferSize::new(lists.iter().map(|list| (list.len() * size) as u64).sum());
    let view = bytes
        .and_then(|bytes| device.queue.write_buffer_with(buffer, (first * size) as u64, bytes));
    // Either there is nothing to write, or the error scope has the fault.
    let Some(mut view) = view else { return };
    let mut rest = view.slice(..);
    let places = lists.iter().map_while(|&list| Some((rest.split_off(..list.len() * size)?, list)));
    WORKERS.map(lists.len(), places, |(mut place, list)| match precision {
        Precision::Double => place.copy_from_slice(bytemuck::cast_slice(list)),
        Precision::Single => {
            let narrow = Vec::from_iter(list.iter().map(|&value| value as f32));
            place.copy_from_slice(bytemuck::cast_slice(&narrow));
        }
    });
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

    /// Waits for those.
    pub fn wait(&self, device: &Device, staging: &wgpu::Buffer) -> Result<wgpu::BufferView, Error> {
        // Another thread's poll may be the one that runs the callback, so ours may return first.
        loop {
            if cfg!(panic = "abort") {
                // On a lost device `poll` panics, which such a program cannot catch. A submission also runs the callbacks that are due.
                device.queue.submit([]).ok_or_else(|| device.lost("it takes no more work"))?;
            } else {
                let wait =
                    wgpu::PollType::Wait { submission_index: self.index.clone(), timeout: None };
                device.device.poll(wait).map_err(|error| device.lost(error))?;
            }
            match self.mapped.recv_timeout(Duration::from_micros(200)) {
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                outcome => {
                    break outcome
                        .map_err(|error| device.lost(error))?
                        .map_err(|error| device.lost(error))?;
                }
            }
        }
        staging.get_mapped_range(..self.bytes).map_err(|error| device.lost(error))
    }
}
