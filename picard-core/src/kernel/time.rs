//! Elapsed time, and the time that the equations see.

use super::layout::Layout;
use super::machine::{Machine, Operations};
use super::memory::Access;
use crate::num::{DoubleWord, Real};

/// The independent variable after `elapsed`, never past the end of the span.
#[inline(always)]
pub(super) fn time_after<V: Real>(m: impl Machine<V = V>, elapsed: DoubleWord<V>) -> V {
    let rows = &m.layout().rows;
    let (direction, last) = (m.get(rows.direction), m.get(rows.last_time));
    let moved = DoubleWord::new(elapsed.high * direction, elapsed.low * direction);
    let time = m.double_word(rows.first_time).plus(moved).high;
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

/// The lanes that have reached the time from which to track and record.
#[inline(always)]
pub(super) fn is_recording<V: Real>(m: impl Machine<V = V>) -> V::Mask {
    let rows = &m.layout().rows;
    let elapsed = m.double_word(rows.elapsed);
    m.double_word(rows.record_from).difference(elapsed).at_most(instant_width(m, elapsed.high))
}
