//! The tables of a sweep on the device. One that many chunks need is uploaded once.

use picard_core::__backend::{Batch, Piece, Plan, Precision, TableList};
use picard_core::{Error, Problem, Solvable, Table};
use wgpu::BufferUsages as Usage;

use crate::device::Device;
use crate::transfer::{buffer, upload};

/// A shader counts the pieces in `f32`.
const MAX_PIECES: usize = 1 << 24;
/// A new buffer has room for this many times the tables that it is made for.
const HEADROOM: usize = 4;

/// A buffer that tables are added to until it is full. The chunks that use it then keep it.
pub struct Pool {
    pub buffer: wgpu::Buffer,
    precision: Precision,
    /// The pieces that it has room for, and that any buffer can have.
    room: usize,
    limit: usize,
    tables: TableList,
    /// The first piece of each table, and then the first that is free.
    starts: Vec<usize>,
}

impl Pool {
    pub fn new(device: &Device, precision: Precision, room: usize) -> Self {
        let bytes = Piece::STORED * precision.pick(4, 8);
        let limit = (device.largest_binding() / bytes).min(MAX_PIECES);
        let room = room.clamp(1, limit);
        let buffer = buffer(device, room * bytes, Usage::STORAGE | Usage::COPY_DST);
        Self { buffer, precision, room, limit, tables: TableList::default(), starts: vec![0] }
    }

    /// How many of `problems`, from the first on, have tables that fit in one buffer.
    pub fn admit<S: Solvable>(&self, problems: &[Problem<S>]) -> Result<usize, Error> {
        let (mut seen, mut pieces) = (TableList::default(), 0);
        let overflows = |problem: &Problem<S>| {
            for table in S::__tables_of(problem) {
                pieces += if seen.find(table).is_none() { table.pieces().len() } else { 0 };
                seen.add(table);
            }
            pieces > self.limit
        };
        match problems.iter().position(overflows) {
            Some(0) => Err(Error::TooLarge(format!(
                "the tables of one run have over {} points, which is all that this device takes; thin them, or use `Cpu::new()`",
                self.limit
            ))),
            count => Ok(count.unwrap_or(problems.len())),
        }
    }

    /// Uploads those tables of `batches` that are new, and tells their runs where all are.
    pub fn load(&mut self, device: &Device, plan: &Plan, batches: &mut [Batch]) {
        let (size, mut seen) = (|table: &Table| table.pieces().len(), TableList::default());
        let (mut needed, mut new) = (0, 0);
        for table in batches.iter().flat_map(|batch| &batch.tables) {
            if seen.find(table).is_none() {
                seen.add(table);
                needed += size(table);
                new += if self.tables.find(table).is_none() { size(table) } else { 0 };
            }
        }
        if self.used() + new > self.room {
            *self = Self::new(device, self.precision, HEADROOM * needed);
        }
        let (first, mut values) = (self.used(), Vec::new());
        for batch in batches {
            let mut places = Vec::new();
            for table in &batch.tables {
                let number = self.tables.add(table);
                if number + 1 == self.starts.len() {
                    values.extend(table.pieces().as_flattened());
                    self.starts.push(self.used() + size(table));
                }
                places.push(self.starts[number]);
            }
            batch.move_tables(plan, &places);
        }
        upload(device, (&self.buffer, first * Piece::STORED), &[&values], self.precision);
    }

    fn used(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }
}
