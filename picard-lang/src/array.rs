//! The numbers of `data`: as they are given, and as the code reads them.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// The numbers that one `data` is given.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    /// The length of each dimension.
    pub lengths: Vec<usize>,
    /// The entries that are not zero, each with its place in the order of the rows. The places rise.
    pub entries: Vec<(usize, f64)>,
}

impl Array {
    /// The most entries, zeros included.
    pub const MAX_SIZE: usize = 1 << 24;

    /// The entry at `place`.
    pub fn get(&self, place: usize) -> f64 {
        self.entries
            .binary_search_by_key(&place, |entry| entry.0)
            .map_or(0.0, |at| self.entries[at].1)
    }
}

/// Numbers that a loop reads by its counter. All runs share them.
#[derive(Clone, Debug)]
pub struct Numbers {
    pub values: Arc<[f64]>,
    /// The place of the first among those of all such lists of a system, which tells it from the others.
    pub start: usize,
    /// Whether all can be subscripts.
    pub(crate) are_whole: bool,
}

impl PartialEq for Numbers {
    fn eq(&self, other: &Self) -> bool {
        self.start == other.start
    }
}

impl Eq for Numbers {}

impl Hash for Numbers {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.start.hash(state);
    }
}
