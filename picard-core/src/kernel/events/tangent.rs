//! The largest Lyapunov exponent, as the mean growth of a *tangent* (Benettin, Galgani and Strelcyn, "Kolmogorov entropy and numerical
//! experiments", 1976).
//!
//! The tangent is the last of the sensitivities, so it goes through switches and resets as those do. The logarithm of its growth is summed
//! over all steps and crossings, and a power of two brings it back whenever its length is far from 1.

use crate::kernel::layout::Layout;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::time::is_tracking;
use crate::model::Statistic;
use crate::num::math::Ln;
use crate::num::{Function, Int, Mask, Real, Var, between};
use crate::plan::Slots;

/// The factor by which its length may differ from 1.
const RANGE: f64 = 64.0;

/// The components of the tangent.
#[inline(always)]
fn components<V: Real>(m: impl Machine<V = V>) -> <V::Int as Int>::Loop {
    between::<V>(m.shape().states - m.shape().own_states(), m.shape().states)
}

/// The length of the tangent in `state`, or 1 if there is none.
#[inline(always)]
pub(crate) fn length<V: Real>(m: impl Machine<V = V>, state: Slots) -> V {
    if !m.shape().has_tangent() {
        return V::of(1.0);
    }
    let mut sum = Var::new(V::of(0.0));
    for i in components(m) {
        sum.set(m.get(state.at(i)).mul_add(m.get(state.at(i)), sum.get()));
    }
    sum.get().sqrt()
}

/// Counts its growth from one length to another, in the lanes of `mask`. The sum of a tangent that has vanished is the least number.
#[inline(always)]
pub(crate) fn count_growth<V: Real>(
    m: impl Machine<V = V>,
    mask: V::Mask,
    [before, after]: [V; 2],
) {
    for (k, _) in m.shape().tracks[..m.shape().own_tracks()]
        .iter()
        .enumerate()
        .filter(|it| it.1.1 == Statistic::Lyapunov)
    {
        let (mask, sum) = (mask & is_tracking(m, k), m.layout().rows.tracked.at(k));
        m.set_double_word_if(
            mask & after.above(0.0),
            sum,
            m.double_word(sum).add(Ln::lanes([after / before])),
        );
        m.set_if(mask & after.equals(0.0), sum, -V::PRECISION.huge());
    }
}

/// Brings the tangent back to a length near 1, in the lanes of `mask` in which that is due.
#[inline(always)]
pub(crate) fn rescale<V: Real>(m: impl Machine<V = V>, mask: V::Mask) {
    if !m.shape().has_tangent() {
        return;
    }
    let Layout { rows, path, floors, .. } = m.layout();
    let length = length(m, rows.state);
    let is_far = length.above(RANGE) | length.below(1.0 / RANGE);
    let mask = mask & m.is_running() & is_far & length.is_finite() & length.above(0.0);
    let Some(_scope) = mask.any() else { return };
    let factor = (-V::select(mask, length, 1.0).decompose().1).power_of_two();
    for i in components(m) {
        for list in [rows.state, path.carry, path.slope, floors.noise] {
            m.set_if(mask, list.at(i), m.get(list.at(i)) * factor);
        }
        let floor = (m.get(floors.floor.at(i)) * factor.min(1.0))
            .max(m.setting(path.absolute_tolerance.at(i)));
        m.set_if(mask, floors.floor.at(i), floor);
    }
    // The last step's polynomial is no guess for the next.
    m.set_if(mask, path.previous_step, 0.0);
}
