//! The workspace of a run, as the kernel reads and writes it.

use std::sync::atomic::{Ordering, compiler_fence};

use crate::num::{DoubleWord, Mask, Number, Precision, Real, Var, each};
use crate::plan::{Place, Slots};

/// The mask of a memory's numbers.
pub(crate) type MaskOf<M> = <<M as Memory>::V as Number>::Mask;
/// The integers that go with a memory's numbers.
pub(crate) type IntOf<M> = <<M as Memory>::V as Number>::Int;

/// A handle to the slots of a workspace.
pub trait Memory: Copy {
    /// What a slot holds.
    type V: Real;
    /// Whether a slot holds several runs, so that code also runs for lanes that do not need it.
    const LOCKSTEP: bool;

    /// Reads a slot.
    fn load(self, place: Place<IntOf<Self>>) -> Self::V;
    /// Writes a slot.
    fn store(self, place: Place<IntOf<Self>>, value: Self::V);

    /// Writes a slot in the lanes of `mask`.
    #[inline(always)]
    fn store_if(self, mask: MaskOf<Self>, place: Place<IntOf<Self>>, value: Self::V) {
        let blended = Self::V::select(mask, value, self.load(place));
        // Without this, LLVM makes a masked store of it. That is slow on AMD, and delays the next load on any.
        compiler_fence(Ordering::SeqCst);
        self.store(place, blended);
    }
}

/// Memory that also holds the tables of its runs.
pub trait Gather: Memory {
    /// The stored `field` of piece number `piece` of the table at `place`. Outside a table, any number.
    fn gather_table(self, place: Self::V, piece: Self::V, field: usize) -> Self::V;
}

/// Shorthands for the kernel.
pub(crate) trait Access: Memory {
    #[inline(always)]
    fn get(self, place: impl Into<Place<IntOf<Self>>>) -> Self::V {
        self.load(place.into())
    }

    #[inline(always)]
    fn set(self, place: impl Into<Place<IntOf<Self>>>, value: impl Into<Self::V>) {
        self.store(place.into(), value.into());
    }

    #[inline(always)]
    fn set_if(
        self,
        mask: MaskOf<Self>,
        place: impl Into<Place<IntOf<Self>>>,
        value: impl Into<Self::V>,
    ) {
        self.store_if(mask, place.into(), value.into());
    }

    /// Whether a slot that holds a truth holds "true".
    #[inline(always)]
    fn is_set(self, place: impl Into<Place<IntOf<Self>>>) -> MaskOf<Self> {
        self.get(place).above(0.0)
    }

    #[inline(always)]
    fn double_word(self, place: impl Into<Place<IntOf<Self>>>) -> DoubleWord<Self::V> {
        let high = place.into();
        DoubleWord::new(self.load(high), self.load(Place { offset: high.offset + 1, ..high }))
    }

    #[inline(always)]
    fn set_double_word_if(
        self,
        mask: MaskOf<Self>,
        place: impl Into<Place<IntOf<Self>>>,
        value: DoubleWord<Self::V>,
    ) {
        let high = place.into();
        self.set_if(mask, high, value.high);
        self.set_if(mask, Place { offset: high.offset + 1, ..high }, value.low);
    }

    /// Adds a whole number to one of the statistics.
    #[inline(always)]
    fn tally(self, mask: MaskOf<Self>, counter: Slots, amount: impl Into<Self::V>) {
        match Self::V::PRECISION {
            Precision::Double => self.set_if(mask, counter, self.get(counter) + amount.into()),
            Precision::Single => {
                // Whole numbers add exactly until the high part is by far the greater.
                let DoubleWord { high, low } = self.double_word(counter);
                self.set_double_word_if(
                    mask,
                    counter,
                    DoubleWord::ordered_sum(high, (low + amount.into()).opaque()),
                );
            }
        }
    }

    /// The first `C` slots of row `i`.
    #[inline(always)]
    fn row<const C: usize>(self, table: Slots, i: IntOf<Self>) -> [Self::V; C] {
        let mut row = [Self::V::of(0.0); C];
        for j in 0..C {
            row[j] = self.get(table.entry(i, j));
        }
        row
    }

    /// Zeroes a list in the lanes of `mask`.
    #[inline(always)]
    fn clear(self, mask: MaskOf<Self>, list: Slots) {
        for k in each::<Self::V>(list.count()) {
            self.set_if(mask, list.at(k), 0.0);
        }
    }

    /// Fills the list `into` from the start of `from`, in the lanes of `mask`.
    #[inline(always)]
    fn copy(self, mask: MaskOf<Self>, from: Slots, into: Slots) {
        for k in each::<Self::V>(into.count()) {
            self.set_if(mask, into.at(k), self.get(from.at(k)));
        }
    }

    /// Whether all of a list is finite.
    #[inline(always)]
    fn all_finite(self, list: Slots) -> MaskOf<Self> {
        let mut finite = Var::new(MaskOf::<Self>::all(true));
        for k in each::<Self::V>(list.count()) {
            finite.set(finite.get() & self.get(list.at(k)).is_finite());
        }
        finite.get()
    }
}

impl<M: Memory> Access for M {}
