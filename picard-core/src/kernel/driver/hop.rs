//! Passing a point at which the algebraic equations are singular, and yet their solution goes on.
//!
//! Where the flow in `0 = q * abs(q) - p` reverses, its slope is infinite, and no polynomial follows it. So when the
//! steps vanish, the run *hops* a very short time ahead along its slope, and looks for consistent values there.
//! If there are none, or only far away as beyond a fold, the solution truly ends.

use super::adaptive::{Adaptive, Host, restart};
use super::fold::end_beyond_folds;
use crate::kernel::consistency::Consistency;
use crate::kernel::events::{Events, Stop};
use crate::kernel::layout::{Layout, Points};
use crate::kernel::machine::{Operations, eval_slopes};
use crate::kernel::memory::Access;
use crate::kernel::step::Target;
use crate::kernel::time::{least_step, time_after};
use crate::model::StatusCode;
use crate::num::{Mask, Real, Var, each};

/// A hop is this many rounding errors of the time long.
const LENGTH: f64 = 64.0;
/// It may move a component by this share of its peak, in single and in double precision.
const MAX_JUMP: (f64, f64) = (0.125, 1e-3);
/// Beyond the lesser of those, it may move it only this many times as far as the slope at its end says. On another
/// branch, that slope is far too small.
const BEYOND_SLOPE: f64 = 32.0;
/// A hop follows another within this many of that one's lengths. It is then so many times as long, in single and in double
/// precision, and there are at most so many in a row.
const SPACING: f64 = 16.0;
const GROWTH: (f64, f64) = (4.0, 32.0);
const MAX_HOPS: i32 = 4;

/// Revives those runs of `active` whose steps have vanished, if they can hop. Ends those that have passed folds.
#[inline(always)]
pub(super) fn hop<V: Real, M: Host<V = V>>(
    m: M,
    adaptive: &Adaptive<M>,
    events: Option<&Events>,
    active: V::Mask,
) {
    let Some(consistency) = adaptive.consistency else { return };
    V::enter(
        #[inline(always)]
        move || {
            let mut hopped = Var::new(V::Mask::all(false));
            try_hop(m, (adaptive, consistency), events, active, &mut hopped);
            end_beyond_folds(m, consistency, [active, hopped.get()]);
        },
    );
}

/// Notes the lanes that have `hopped`.
#[inline(always)]
fn try_hop<V: Real, M: Host<V = V>>(
    m: M,
    (adaptive, consistency): (&Adaptive<M>, &Consistency),
    events: Option<&Events>,
    active: V::Mask,
    hopped: &mut Var<V::Mask>,
) {
    let Layout { rows, path, floors, .. } = m.layout();
    // In a step that is short enough, the matrix is as singular as the mass matrix.
    let has_vanished =
        m.has_status(StatusCode::StepTooSmall) | m.has_status(StatusCode::NonFiniteSlope);
    let (mask, status) = (active & has_vanished, m.get(rows.status));
    let Some(_scope) = mask.any() else { return };
    let stop = events.map(|events| (Stop::next(m, &events.slots), &events.slots));
    let room = stop.as_ref().map_or(Target::end(m), |(stop, _)| stop.target).distance;
    let (elapsed, time) = (m.double_word(rows.elapsed), m.get(path.time));
    // A hop may land where the noise of the equation still blurs the singular point. The next is then longer.
    let [hopped_at, last_length] = [0, 1].map(|k| m.get(consistency.last_hop().at(k)));
    let usual = least_step(m).max(time.abs().max(elapsed.high) * V::PRECISION.epsilon()) * LENGTH;
    let growth = V::PRECISION.pick(GROWTH.0, GROWTH.1);
    let follows = (elapsed.high - hopped_at).at_most(last_length * SPACING);
    let wanted = V::select(follows, (last_length * growth).max(usual), usual);
    let length = wanted.min(room * 0.5);
    let mask =
        mask & elapsed.high.above(0.0) & wanted.below(usual * (growth.powi(MAX_HOPS - 1) * 2.0));

    m.copy(mask, rows.state, path.end_state);
    eval_slopes(m, &Points { slope: path.end_slope, ..m.layout().here() }, mask);
    for i in each::<V>(m.shape().states) {
        // An algebraic unknown stays on its side of any pole, as its own guess.
        let has_mass = !consistency.mass().diagonal(m, i).equals(0.0);
        // The slope that the vanishing steps have left may be all rounding, so a plain equation gives its own.
        let mass = consistency.mass().sole_entry(m, i);
        let slope = V::select(
            mass.equals(0.0),
            m.get(path.slope.at(i)),
            m.get(path.end_slope.at(i)) / mass,
        );
        let change = slope.finite_or_zero() * (length * m.get(rows.direction));
        m.set_if(mask & has_mass, rows.state.at(i), m.get(rows.state.at(i)) + change);
    }
    if m.shape().uses_time {
        m.set_if(mask, path.time, time_after(m, elapsed.add(length)));
    }
    // The next step finds a guard that has been crossed.
    m.set_if(mask & Mask::all(m.shape().guards > 0), path.unlocked, 1.0);
    m.set_if(mask, rows.status, StatusCode::Running.value());
    restart(m, adaptive.consistency, mask);

    let mut lands = Var::new(mask & m.is_running());
    if let Some(arguments) = adaptive.arguments {
        lands.set(lands.get() & !arguments.has_pole_towards(m, path.end_state, mask));
    }
    let share = V::PRECISION.pick(MAX_JUMP.0, MAX_JUMP.1);
    for i in each::<V>(m.shape().states) {
        let (before, after) = (m.get(path.end_state.at(i)), m.get(rows.state.at(i)));
        let peak = m.get(floors.peak.at(i));
        let by_slope = m.get(path.slope.at(i)).abs() * (length * BEYOND_SLOPE);
        // Next to a fold, the floors from noise are as large as the jump.
        let least = m.setting(path.absolute_tolerance.at(i)) + peak * MAX_JUMP.1;
        let most = (peak * share).min(by_slope) + least;
        lands.set(lands.get() & (after - before).abs().at_most(most));
    }
    let (lands, falls) = (lands.get(), mask & !lands.get());
    m.copy(falls, path.end_state, rows.state);
    m.set_if(falls, path.time, time);
    m.set_if(falls, rows.status, status);
    m.set_double_word_if(lands, rows.elapsed, elapsed.add(length));
    m.set_if(lands, consistency.last_hop().at(0), elapsed.high);
    m.set_if(lands, consistency.last_hop().at(1), wanted);
    adaptive.controller.resume(m, lands, length * 0.25);
    if let Some((stop, slots)) = stop {
        stop.approach(m, slots, lands, Mask::all(false), length);
    }
    hopped.set(lands);
}
