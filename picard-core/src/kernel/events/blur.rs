//! [The check of blur](crate::kernel::checks::blur) for the tracked results, where the clock does not resolve a window in time.
//!
//! An integral is blurred as a component would be whose slope is its expression. An extreme is blurred by what its expression may have done
//! between two ticks.

use super::chebyshev::ChebyshevSeries;
use super::slots::EventSlots;
use super::window::OtherSlope;
use crate::kernel::checks::blur::{CHANGES, MAX_BLUR, Uncertain, is_brief};
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::time::is_tracking;
use crate::model::StatusCode;
use crate::num::{Mask, Real};

/// Notes that the lanes of `mask` take a step of `length` up to `s = reach`, in which a switch may be `uncertain`, and
/// the expressions may have had the `other` values.
#[inline(always)]
pub(crate) fn blur_tracks<V: Real>(
    m: impl Machine<V = V>,
    EventSlots { probes, .. }: &EventSlots,
    mask: V::Mask,
    [length, reach]: [V; 2],
    (uncertain, other): (Option<Uncertain<V>>, &OtherSlope<V>),
) {
    let (shape, none, zero) = (m.shape(), Mask::all(false), V::of(0.0));
    let uncertain =
        uncertain.unwrap_or(Uncertain { is_narrow: none, follows: none, time: zero, edges: zero });
    for k in 0..shape.own_tracks() {
        let result = m.get(m.layout().rows.tracked.at(k)).abs();
        let peak = probes.result_peak.at(k);
        m.set_if(mask & result.below(V::PRECISION.huge()), peak, m.get(peak).max(result));
    }
    let mask = mask & is_brief(m, length * reach) & (uncertain.is_narrow | other.time.above(0.0));
    let Some(_scope) = (mask & Mask::all(shape.own_tracks() > 0)).any() else { return };
    for k in 0..shape.own_tracks() {
        let series = ChebyshevSeries::load(m, [probes.tracked, probes.tracked_size], k.into());
        let (first, swing) = (series.first.finite_or_zero(), series.swing().finite_or_zero());
        let gap = (m.get(probes.point_tracked.at(k)) - first).abs();
        let gap = V::select(gap.is_finite(), gap, V::PRECISION.huge());
        let (seen, of_edges, of_other) = match shape.tracks[k].1.sign() {
            Some(_) => {
                let share = (uncertain.time / length).min(1.0).finite_or_zero();
                (swing, swing * share * share, gap)
            }
            None => {
                let size = first.abs().max((series.centre().abs() * reach).finite_or_zero());
                (
                    size * (length * reach),
                    uncertain.blur(m, size, probes.tracked_height.at(V::Int::from(k))),
                    gap * other.time,
                )
            }
        };
        let of_other = V::select(other.is_hidden, of_other, of_other.min(seen * CHANGES));
        let blur = of_edges.max(V::select(other.time.above(0.0), of_other, 0.0));
        m.set_if(
            mask & is_tracking(m, k),
            probes.tracked_blur.at(k),
            m.get(probes.tracked_blur.at(k)).max(blur),
        );
    }
}

/// Fails the runs of `active` that have ended well, but with too much blur in a tracked result.
#[inline(always)]
pub(crate) fn refuse_blurred_tracks<V: Real>(
    m: impl Machine<V = V>,
    EventSlots { probes, .. }: &EventSlots,
    active: V::Mask,
) {
    for k in 0..probes.tracked_blur.count() {
        let mut size = m.get(probes.result_peak.at(k));
        if m.shape().tracks[k].1.sign().is_some() {
            size = size.max(m.get(probes.tracked_extent.at(k)));
        }
        let allowed = size.mul_add(V::of(MAX_BLUR), m.setting(probes.absolute_tolerance));
        let fails = active & m.has_ended_well() & m.get(probes.tracked_blur.at(k)).above(allowed);
        m.set_if(fails, m.layout().rows.status, StatusCode::Unresolved.value());
    }
}
