//! What a back end provides for output.

use crate::kernel::machine::Machine;
use crate::kernel::memory::MaskOf;
use crate::plan::Slots;

/// The kinds of output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// The state at a saved time.
    Sample,
    /// The firing of a `when`.
    Event,
}

/// A machine with somewhere to put output, of which each lane has its own count.
pub trait Sink: Machine {
    /// Setting number `start + index`, with an index for each lane.
    fn gather_setting(self, start: usize, index: Self::V) -> Self::V;
    /// Copies `lists`, one after another, to entry `index` of `output`, for the lanes of `mask`.
    fn emit(self, output: Output, index: Self::V, lists: &[Slots], mask: MaskOf<Self>);

    /// If all lanes hold the same run, the number of each, and their count. They can then take turns.
    #[inline(always)]
    fn copies(self) -> Option<(Self::V, usize)> {
        None
    }

    /// The greatest of `value` among those copies, in all of them.
    #[inline(always)]
    fn among_copies(self, value: Self::V) -> Self::V {
        value
    }
}
