//! The slots of as many runs as there are lanes, and what a system's code is evaluated on.

use std::cell::Cell;
use std::ops::Range;

use super::lanes::Vector;
use super::native::Natives;
use crate::kernel::{Gather, Memory, Program};
use crate::model::Table;
use crate::num::{Counter, Scalar};
use crate::plan::{Place, Slots};

/// What a system's code is evaluated on.
pub struct LaneContext<'a, V: Vector> {
    pub(super) memory: Workspace<'a, V>,
    pub(super) program: &'a Program,
    pub(super) settings: &'a [V::Scalar],
    /// Which run of the batch each lane holds.
    pub(super) owners: &'a [Cell<usize>],
    /// The tables of the batch.
    pub(super) tables: &'a [Table],
    pub(super) natives: Natives<'a, V>,
}

impl<'a, V: Vector> LaneContext<'a, V> {
    #[inline(always)]
    pub(super) fn with_tables(&self) -> WithTables<'a, V> {
        WithTables(self.memory, self.tables)
    }
}

/// A workspace, and the tables of its runs.
#[derive(Clone, Copy)]
pub(super) struct WithTables<'a, V>(Workspace<'a, V>, &'a [Table]);

impl<V: Vector> Memory for WithTables<'_, V> {
    type V = V;
    const LOCKSTEP: bool = true;

    #[inline(always)]
    fn load(self, place: Place<Counter>) -> V {
        self.0.load(place)
    }

    #[inline(always)]
    fn store(self, place: Place<Counter>, value: V) {
        self.0.store(place, value);
    }
}

impl<V: Vector> Gather for WithTables<'_, V> {
    #[inline(always)]
    fn gather_table(self, place: V, mut piece: V, field: usize) -> V {
        for k in 0..V::WIDTH {
            let pieces = self.1.get(whole(place.lane(k))).map_or(&[][..], Table::pieces);
            let value = pieces.get(whole(piece.lane(k))).map_or(0.0, |fields| fields[field]);
            *piece.lane_mut(k) = V::Scalar::narrow(value);
        }
        piece
    }
}

/// A count as an integer. The way through a signed one is the shorter.
#[inline(always)]
pub(super) fn whole(count: impl Scalar) -> usize {
    count.widen() as i64 as usize
}

/// The lanes whose bits are set.
#[inline(always)]
pub(super) fn lanes_of(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// The slots of as many runs as there are lanes.
#[derive(Clone, Copy)]
pub(super) struct Workspace<'a, V>(pub(super) &'a [Cell<V>]);

impl<'a, V: Vector> Workspace<'a, V> {
    /// The lanes of one slot after another, to read or write one without touching the others.
    #[inline(always)]
    pub(super) fn lanes(self, slots: Range<usize>) -> &'a [Cell<V::Scalar>] {
        const { assert!(size_of::<V>() == V::WIDTH * size_of::<V::Scalar>()) };
        let slots = &self.0[slots];
        // SAFETY: a `Vector` is exactly its `WIDTH` scalars in order, and both views are cells of one thread.
        unsafe { std::slice::from_raw_parts(slots.as_ptr().cast(), slots.len() * V::WIDTH) }
    }

    /// One lane of each of `slots`.
    #[inline(always)]
    pub(super) fn lane_of_each(
        self,
        slots: Slots,
        lane: usize,
    ) -> impl Iterator<Item = &'a Cell<V::Scalar>> {
        assert!(lane < V::WIDTH);
        self.lanes(slots.range()).chunks_exact(V::WIDTH).map(move |slot| &slot[lane])
    }

    #[inline(always)]
    pub(super) fn lane(self, slot: usize, lane: usize) -> V::Scalar {
        self.lanes(slot..slot + 1)[lane].get()
    }

    #[inline(always)]
    pub(super) fn set_lane(self, slot: usize, lane: usize, value: V::Scalar) {
        self.lanes(slot..slot + 1)[lane].set(value);
    }

    #[inline(always)]
    fn slot(self, place: Place<Counter>) -> &'a Cell<V> {
        if cfg!(debug_assertions) {
            return &self.0[place.base..][..place.reach][place.offset.0 as usize];
        }
        // SAFETY: the workspace has all slots of its program, from which every place comes. The
        // kernel's loops run over the sizes that the program was made from. A system's code has the
        // program's shape (see `Processor::with`), and its subscripts are checked against that. Tests
        // run with the check above, which costs a fifth of the time.
        unsafe { &*self.0.as_ptr().add(place.base).offset(place.offset.0) }
    }
}

impl<V: Vector> Memory for Workspace<'_, V> {
    type V = V;
    const LOCKSTEP: bool = true;

    #[inline(always)]
    fn load(self, place: Place<Counter>) -> V {
        self.slot(place).get()
    }

    #[inline(always)]
    fn store(self, place: Place<Counter>, value: V) {
        self.slot(place).set(value);
    }
}
