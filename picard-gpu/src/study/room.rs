//! The sizes of a study's chunks, and their buffers.

use picard_core::__backend::{Blueprint, Histogram, Survey};
use picard_core::Error;
use wgpu::BufferUsages as Usage;

use super::lists::{Control, HISTOGRAMS, Lists, RECORD};
use super::source::value_precision;
use crate::chunk::{Buffers, STAMP_BYTES};
use crate::contents::Footprint;
use crate::device::{Device, Work, is_out_of_memory, out_of_memory};
use crate::limits::{CHUNKS, budget_of};
use crate::transfer::buffer;

/// A chunk has at most this many runs, which take a large card some milliseconds.
const MOST_RUNS: usize = 1 << 20;
/// All buffers take at most this much on a software adapter, and on a card.
const MOST_BYTES: [usize; 2] = [384 << 20, 2 << 30];
/// The answers that may be under way. The host reads one while the device works on the next.
pub const ANSWERS: usize = 2;
/// One invocation loops over the segments of a chunk, and Mesa's software driver allows it few more turns.
const MOST_SEGMENTS: usize = 1 << 15;

/// The bytes of each buffer, for chunks of so many segments.
pub struct Sizes {
    pub segments: usize,
    pub runs: usize,
    footprint: Footprint,
    words: usize,
    numbers: usize,
    exact: usize,
    values: usize,
    counts: usize,
    moments: usize,
}

/// The bytes of `counts` and of `moments` that a chunk of `segments` fills, if it touches so many grid `points`.
pub fn answer_bytes(blueprint: &Blueprint, segments: usize, points: usize) -> [usize; 2] {
    let Survey { pairs, ranked, .. } = blueprint.survey;
    let counts = 4 * (HISTOGRAMS + points * ranked * Histogram::ROOM).next_multiple_of(2);
    [
        counts,
        (pairs.len() * segments * RECORD + 2 * points * ranked)
            * value_precision(blueprint).pick(4, 8),
    ]
}

impl Sizes {
    pub fn new(device: &Device, blueprint: &Blueprint, shared: &Lists, segments: usize) -> Self {
        let (survey, shape) = (blueprint.survey, blueprint.program.plan().shape());
        let runs = segments * survey.segment_length * survey.design.members;
        let points = (segments - 1).div_ceil(survey.point_segments()) + 1;
        let [counts, moments] = answer_bytes(blueprint, segments, points);
        Self {
            segments,
            runs,
            footprint: Footprint::new(blueprint.program, device.adapter.is_software()),
            words: 4 * (shared.words.len() + 4 * segments + points + 1),
            numbers: 8 * (shared.numbers.len() + points * (shape.parameters + shape.states)),
            exact: 8 * runs * (shape.constants + shape.states + 1),
            values: runs * survey.width() * value_precision(blueprint).pick(4, 8),
            counts,
            moments,
        }
    }

    /// Whether the device can bind each buffer, and dispatch all runs.
    pub fn fit(&self, device: &Device) -> bool {
        let Footprint { inputs, work, results, handed } = self.footprint;
        let of_runs = inputs.max(work).max(results + handed) * self.runs + STAMP_BYTES;
        let all = [
            of_runs,
            self.words,
            self.numbers,
            self.exact,
            self.values,
            self.counts + self.moments,
        ];
        all.into_iter().all(|bytes| bytes <= device.largest_binding())
            && self.runs <= MOST_RUNS
            && self.segments <= MOST_SEGMENTS
    }

    fn total(&self) -> usize {
        let Footprint { inputs, work, results, handed } = self.footprint;
        let of_chunk =
            (inputs + work + results + handed) * self.runs + self.words + self.numbers + self.exact;
        CHUNKS * of_chunk + self.values + (ANSWERS + 1) * (self.counts + self.moments)
    }
}

/// What a chunk has from its making to its reduction, besides the kernel's buffers.
pub struct ChunkLists {
    pub control: wgpu::Buffer,
    pub words: wgpu::Buffer,
    pub numbers: wgpu::Buffer,
    pub exact: wgpu::Buffer,
}

/// All buffers of a study. The device works in order, so the chunks share those of the reduction.
pub struct Room {
    pub sizes: Sizes,
    pub free: Vec<(Buffers, ChunkLists)>,
    pub values: wgpu::Buffer,
    pub counts: wgpu::Buffer,
    pub moments: wgpu::Buffer,
    pub staging: Vec<wgpu::Buffer>,
}

impl Room {
    /// Room for the largest chunks that the device and the `budget` allow, and that so many `segments` need.
    pub fn new(
        device: &Device,
        budget: Option<usize>,
        blueprint: &Blueprint,
        shared: &Lists,
        segments: usize,
    ) -> Result<Self, Error> {
        let bytes = budget_of(budget).min(MOST_BYTES[usize::from(!device.adapter.is_software())]);
        let mut count = segments.div_ceil(CHUNKS).min(MOST_SEGMENTS);
        loop {
            let sizes = Sizes::new(device, blueprint, shared, count);
            if count == 1 || (sizes.fit(device) && sizes.total() <= bytes) {
                // No driver tells how much memory is free, so the chunks shrink until they fit.
                match Self::allocate(device, sizes) {
                    Err(error) if is_out_of_memory(&error) && count > 1 => {
                        count = count.div_ceil(2)
                    }
                    outcome => return outcome,
                }
            } else {
                count = count * 3 / 4;
            }
        }
    }

    fn allocate(device: &Device, sizes: Sizes) -> Result<Self, Error> {
        if device.drops(Work::Allocation) {
            return Err(out_of_memory());
        }
        device.guarded(|| {
            let storage =
                |bytes| buffer(device, bytes, Usage::STORAGE | Usage::COPY_DST | Usage::COPY_SRC);
            let of_chunk = |_| {
                let control =
                    buffer(device, size_of::<Control>(), Usage::UNIFORM | Usage::COPY_DST);
                let [words, numbers, exact] =
                    [sizes.words, sizes.numbers, sizes.exact].map(storage);
                (
                    Buffers::new(device, &sizes.footprint, sizes.runs, false),
                    ChunkLists { control, words, numbers, exact },
                )
            };
            let staging =
                |_| buffer(device, sizes.counts + sizes.moments, Usage::MAP_READ | Usage::COPY_DST);
            let [values, counts, moments] =
                [sizes.values, sizes.counts, sizes.moments].map(storage);
            Ok(Self {
                free: (0..CHUNKS).map(of_chunk).collect(),
                staging: (0..ANSWERS).map(staging).collect(),
                values,
                counts,
                moments,
                sizes,
            })
        })
    }
}
