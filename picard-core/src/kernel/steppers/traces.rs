//! Components below their absolute tolerance. One with the wrong sign can make a whole system unstable.

use crate::kernel::machine::{Machine, Operations};
use crate::num::Real;

/// Such a component is still found to this share of itself, down to [`FINEST`] error scales.
const OWN_SHARE: f64 = 0.01;
const FINEST: f64 = 1e-3;

/// The error scale of component `i` at the magnitude `size`, made finer for a trace.
#[inline(always)]
pub(super) fn trace_scale<V: Real>(m: impl Machine<V = V>, i: V::Int, size: V) -> V {
    let scale = m.error_scale(i, size);
    // A floor that follows the values is as fine as it can be already.
    let finest = V::select(m.is_relative(), 1.0, FINEST);
    scale.min((size * OWN_SHARE).max(scale * finest))
}
