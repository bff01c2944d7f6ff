//! Windows that are searched for, and that are only some ticks of the clock wide.

use super::chebyshev::PROBES;
use super::search::Found;
use super::slots::EventSlots;
use crate::kernel::machine::Machine;
use crate::kernel::memory::Access;
use crate::kernel::time::tick;
use crate::num::{Int, Mask, Real, Var, looped};
use crate::plan::IndexTable;

/// A window, or a step, is narrow under this many ticks.
const NARROW: f64 = 2048.0;
/// The ticks by which the edges of such a window may be misplaced.
const UNCERTAIN: f64 = 64.0;

/// The time for which one of the `windows` may have the wrong state, in the lanes of `mask`, whose step of `length` has `found` what it could.
///
/// That is some ticks where a narrow window closes, a guard stays undecided, or the step is unlocked. A narrow step may also end beyond
/// a root, by less than the noise of the margin.
#[inline(always)]
pub(crate) fn uncertain_time<V: Real>(
    m: impl Machine<V = V>,
    (EventSlots { probes, guards, .. }, windows): (&EventSlots, &IndexTable<1>),
    found: &Found<V>,
    mask: V::Mask,
    length: V,
) -> V {
    let (windows, reach, narrow) = (windows.view(), found.root.min(1.0), tick(m) * NARROW);
    let (mask, edge) = (mask & (length * reach).below(narrow), tick(m) * UNCERTAIN);
    let mut time = Var::new(V::of(0.0));
    if let Some(_scope) = mask.any() {
        time.set_if(mask & m.is_set(m.layout().path.unlocked), edge);
        let opened_after =
            (length.mul_add(reach, m.get(m.layout().rows.elapsed)) - narrow).max(0.0);
        for number in looped::<V>(windows.rows.len()) {
            let [guard] = number.row_of(windows);
            let root = m.get(guards.root.at(guard));
            let closes =
                root.at_most(reach) & m.get(guards.crossed_at.at(guard)).above(opened_after);
            let is_undecided = found.undecided & m.is_set(guards.undecided.at(guard));
            time.set_if(mask & (closes | is_undecided), time.get().max(edge));
            let first = m.get(probes.margin.at(guard)).max(0.0);
            let last = m.get(probes.margin.entry(guard, PROBES - 1));
            let overruns = mask & root.above(1.0) & last.below(0.0);
            time.set_if(overruns, time.get().max(length * (reach - first / (first - last))));
        }
    }
    time.get()
}
