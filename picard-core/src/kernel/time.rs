//! Elapsed time, and the time that the equations see.

use super::layout::Layout;
use super::machine::{Machine, Operations};
use super::memory::Access;
use crate::num::{DoubleWord, Mask, Real, Var, two_to};

/// In a step of this many ticks, one more or less does not show.
const MANY_TICKS: f64 = two_to(36);

#[inline(always)]
fn exact_time_after<V: Real>(m: impl Machine<V = V>, elapsed: DoubleWord<V>) -> DoubleWord<V> {
    let (rows, direction) = (&m.layout().rows, m.get(m.layout().rows.direction));
    let moved = DoubleWord::new(elapsed.high * direction, elapsed.low * direction);
    m.double_word(rows.first_time).plus(moved)
}

/// The independent variable after `elapsed`, never past the end of the span.
#[inline(always)]
pub(super) fn time_after<V: Real>(m: impl Machine<V = V>, elapsed: DoubleWord<V>) -> V {
    let rows = &m.layout().rows;
    let (direction, last) = (m.get(rows.direction), m.get(rows.last_time));
    let time = exact_time_after(m, elapsed).high;
    V::select(((time - last) * direction).above(0.0), last, time)
}

/// The independent variable at an `s` under 1. Rounding keeps it between the ends of the step.
#[inline(always)]
pub(super) fn time_inside<V: Real>(m: impl Machine<V = V>, s: V) -> V {
    let start = m.get(m.layout().path.time);
    s.mul_add(m.get(m.layout().path.end_time) - start, start)
}

/// As [`time_inside`], for an `s` that may be 1.
#[inline(always)]
pub(super) fn time_within<V: Real>(m: impl Machine<V = V>, s: V) -> V {
    V::select(s.at_least(1.0), m.get(m.layout().path.end_time), time_inside(m, s))
}

/// The spacing of the times that the equations can see, or up to twice that.
#[inline(always)]
pub(super) fn tick<V: Real>(m: impl Machine<V = V>) -> V {
    m.get(m.layout().path.time).abs() * V::PRECISION.epsilon()
}

/// A step of nearly `length`, and no more, that ends at a time which the equations can see exactly. Otherwise each step would be
/// of the equations at a slightly other time, and those errors add up.
#[inline(always)]
pub(super) fn to_a_tick<V: Real>(m: impl Machine<V = V>, length: V) -> V {
    let spacing = length.mul_add(V::of(V::PRECISION.epsilon()), tick(m));
    let (counts, mut moved) =
        (length.above(spacing * 2.0) & length.below(spacing * MANY_TICKS), Var::new(length));
    if let Some(_scope) = counts.any() {
        let (rows, shorter) = (&m.layout().rows, spacing.mul_add(V::of(-0.5), length));
        let missed = exact_time_after(m, m.double_word(rows.elapsed).add(shorter)).low;
        moved.set_if(counts, shorter - missed * m.get(rows.direction));
    }
    moved.get()
}

/// The shortest step that still means something.
#[inline(always)]
pub(super) fn least_step<V: Real>(m: impl Machine<V = V>) -> V {
    let (Layout { rows, path, .. }, epsilon) = (m.layout(), V::PRECISION.epsilon());
    // Elapsed time is a double word, so it resolves far less than its own rounding error.
    let share = epsilon / V::PRECISION.pick(65_536.0, 1024.0);
    let least = (m.get(rows.elapsed) * share).max(V::PRECISION.least_scale());
    if m.shape().reads_time {
        least.max(m.get(path.time).abs() * m.setting(path.time_resolution))
    } else {
        least
    }
}

/// How far a time may be from the one after `elapsed`, and still be that instant. Only timers make
/// that matter.
#[inline(always)]
pub(super) fn instant_width<V: Real>(m: impl Machine<V = V>, elapsed: V) -> V {
    match m.shape().timers {
        0 => V::of(0.0),
        _ => (m.get(m.layout().rows.first_time).abs() + elapsed) * V::PRECISION.instant(),
    }
}

/// The lanes in which `track` number `k` counts.
#[inline(always)]
pub(super) fn is_tracking<V: Real>(m: impl Machine<V = V>, k: impl Into<V::Int>) -> V::Mask {
    match m.shape().has_late_tracks {
        true => is_recording(m) & !m.is_set(m.layout().rows.is_waiting.at(k.into())),
        false => is_recording(m),
    }
}

/// The lanes that have reached the time from which to track and record.
#[inline(always)]
pub(super) fn is_recording<V: Real>(m: impl Machine<V = V>) -> V::Mask {
    let rows = &m.layout().rows;
    let elapsed = m.double_word(rows.elapsed);
    m.double_word(rows.record_from).difference(elapsed).at_most(instant_width(m, elapsed.high))
}
