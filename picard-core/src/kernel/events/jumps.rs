//! Sensitivities across a crossing (Hiskens and Pai, "Trajectory sensitivity analysis of hybrid systems", 2000).
//!
//! The time of the crossing moves with each direction by the *shift* `tau = -(g_y S + g_p) / g'`, where `g`
//! is the argument of the switch that causes it. The state there moves by `S + y' tau`. That goes through the
//! resets, and `y' tau` with the new slope is taken off again, unless the run stops.

use super::chebyshev::PROBES;
use super::orders::{Orders, are_alike};
use super::slots::EventSlots;
use super::tracking::{extremes, is_at_extreme};
use crate::kernel::interpreter::{Builder, PlacedProcedure, PointColumn};
use crate::kernel::layout::Layout;
use crate::kernel::linear::irregular;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::time::is_tracking;
use crate::model::{Shape, StatusCode};
use crate::num::{Mask, Real, Var, each, looped};
use crate::plan::{Extension, Slots, part};

/// What a switch is to a crossing, if it is a cause.
const KINK: f64 = 1.0;
const JUMP: f64 = 2.0;

part! {
    struct JumpSlots(shape: &Shape, switches: usize) {
        scratch: Scratch {
            /// As [`Extension::gradients`].
            gradients[shape.own_tracks() + switches, shape.directions + Extension::ALONG],
            cause[switches],
            /// Whether the causes give no shift. That matters only if something jumps.
            is_doubtful[1],
            /// Before anything has switched: the slope, the tracked expressions, and their gradients.
            slope_before[shape.own_states()],
            tracked_before[shape.own_tracks()],
            gradients_before[shape.own_tracks(), shape.directions + Extension::ALONG],
            /// Where the gradients of a crossing are taken.
            state[shape.states],
            after_reset[shape.states - shape.own_states()],
        }
    }
}

#[derive(Debug)]
pub(crate) struct Jumps {
    own: JumpSlots,
    events: EventSlots,
    pub(super) orders: Option<Orders>,
    of_tracks: PlacedProcedure,
    track_sizes: PlacedProcedure,
    gradients: PlacedProcedure,
    of_reset: PlacedProcedure,
}

/// `rate * shift`, which is 0 without a shift, whatever the rate.
#[inline(always)]
fn moved<V: Real>(rate: V, shift: V) -> V {
    V::select(shift.equals(0.0), 0.0, rate * shift)
}

/// Sets the derivative along direction `d` of the time of the extreme of `track`, if that time is asked for.
#[inline(always)]
fn move_time<V: Real>(
    m: impl Machine<V = V>,
    (track, d): (usize, V::Int),
    mask: V::Mask,
    shift: V,
) {
    if m.shape().tracks[track].1.is_time() {
        m.set_if(
            mask,
            m.layout().rows.tracked.entry((d + 1) * m.shape().own_tracks() + track, 1),
            shift,
        );
    }
}

impl Jumps {
    pub(super) fn new(
        builder: &mut Builder,
        extension: &Extension,
        layout: &Layout,
        events: EventSlots,
    ) -> Self {
        let shape = &*extension.shape;
        Self {
            own: JumpSlots::allocate(builder.allocator, shape, shape.guards + shape.timers),
            events,
            orders: Orders::new(builder, shape, layout, events),
            of_tracks: PlacedProcedure::new(builder, &extension.of_tracks),
            track_sizes: PlacedProcedure::new(builder, &extension.track_sizes),
            gradients: PlacedProcedure::new(builder, &extension.gradients),
            of_reset: PlacedProcedure::new(builder, &extension.of_reset),
        }
    }

    /// Evaluates the derivatives of the tracked expressions at the probes.
    #[inline(always)]
    pub fn probe<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        let (probes, tracks) = (&self.events.probes, m.shape().own_tracks());
        if tracks == 0 {
            return;
        }
        for number in looped::<V>(PROBES) {
            let at = PointColumn { time: probes.time, state: probes.state, number };
            self.of_tracks.run(m, at, probes.tracked.skip_rows(tracks), mask);
            self.track_sizes.run(m, at, probes.tracked_size.skip_rows(tracks), mask);
        }
    }

    /// Computes the gradients at the present point.
    #[inline(always)]
    pub(super) fn differentiate<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        self.gradients.run(m, m.layout().here().column(0), self.own.gradients.flat(), mask);
    }

    /// As [`Jumps::differentiate`]. A step can end exactly on the pole of a guard, which has no gradient. That just before it gives
    /// the same shift.
    #[inline(always)]
    fn differentiate_beside_poles<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        let (shape, Layout { rows, path, .. }, own) = (m.shape(), m.layout(), &self.own);
        m.copy(Mask::all(true), rows.state, own.state);
        for turn in looped::<V>(2) {
            let at = PointColumn { state: own.state, ..m.layout().here().column(0) };
            self.gradients.run(m, at, own.gradients.flat(), mask);
            let mut is_on_pole = Var::new(V::Mask::all(false));
            for guard in looped::<V>(shape.guards) {
                let rate = m.get(own.gradients.entry(guard + shape.own_tracks(), shape.directions));
                let is_undecided = m.is_set(self.events.guards.undecided.at(guard));
                is_on_pole.set(
                    is_on_pole.get() | (is_undecided & (!rate.is_finite() | rate.equals(0.0))),
                );
            }
            let is_on_pole = mask & is_on_pole.get() & V::count(turn).equals(0.0);
            if is_on_pole.exit_unless() {
                break;
            }
            for i in each::<V>(shape.own_states()) {
                let (y, increment) = (m.get(rows.state.at(i)), m.get(path.increment.at(i)));
                let rounding =
                    (y.abs() * (4.0 * V::PRECISION.epsilon())).negate_if(increment.below(0.0));
                m.set_if(
                    is_on_pole & !increment.equals(0.0),
                    own.state.at(i),
                    y - (increment + rounding),
                );
            }
        }
    }

    /// Notes how things stand before anything switches. The slope is set.
    #[inline(always)]
    pub(super) fn prepare<V: Real>(&self, m: impl Machine<V = V>, lanes: V::Mask) {
        let (own, Layout { rows, path, .. }) = (&self.own, m.layout());
        if m.shape().own_tracks() > 0 {
            self.differentiate(m, lanes);
        }
        m.copy(Mask::all(true), path.slope, own.slope_before);
        m.copy(Mask::all(true), rows.tracked_instant, own.tracked_before);
        m.copy(Mask::all(true), own.gradients.flat(), own.gradients_before.flat());
    }

    /// The shift of `switch` along direction `d`.
    #[inline(always)]
    fn shift_of<V: Real>(&self, m: impl Machine<V = V>, switch: V::Int, d: V::Int) -> V {
        let (shape, gradients) = (m.shape(), self.own.gradients);
        let row = switch + shape.own_tracks();
        moved(
            -V::of(1.0) / m.get(gradients.entry(row, shape.directions)),
            m.get(gradients.entry(row, d)),
        )
    }

    /// Whether `switch` moves along any direction, by the gradients that were last computed.
    #[inline(always)]
    pub(super) fn moves<V: Real>(&self, m: impl Machine<V = V>, switch: V::Int) -> V::Mask {
        let mut moves = Var::new(V::Mask::all(false));
        for d in looped::<V>(m.shape().directions) {
            let gradient = m.get(self.own.gradients.entry(switch + m.shape().own_tracks(), d));
            moves.set(moves.get() | gradient.abs().above(0.0));
        }
        moves.get()
    }

    /// Gives `orders` the causes of a crossing at which nothing has switched yet. Returns the `lanes` in which they
    /// move differently.
    #[inline(always)]
    pub(super) fn part<V: Real>(
        &self,
        m: impl Machine<V = V>,
        orders: &Orders,
        [lanes, timed]: [V::Mask; 2],
    ) -> V::Mask {
        let (shape, span) = (m.shape(), m.get(m.layout().rows.span));
        self.differentiate(m, lanes);
        self.find_causes(m, timed);
        let (mut has_cause, mut differs) =
            (Var::new(V::Mask::all(false)), Var::new(V::Mask::all(false)));
        let (mut last, mut is_finite) = (Var::new(V::of(0.0)), Var::new(lanes));
        for switch in looped::<V>(shape.guards + shape.timers) {
            let (is_cause, mut key) =
                (m.get(self.own.cause.at(switch)).equals(JUMP), Var::new(V::of(0.0)));
            for d in looped::<V>(shape.directions) {
                key.set(self.shift_of(m, switch, d).mul_add(irregular::<V>(d), key.get()));
            }
            orders.note(m, switch, is_cause, key.get());
            differs.set(
                differs.get()
                    | (is_cause & has_cause.get() & !are_alike(key.get(), last.get(), span)),
            );
            is_finite.set(is_finite.get() & (key.get().is_finite() | !is_cause));
            has_cause.set(has_cause.get() | is_cause);
            last.set_if(is_cause, key.get());
        }
        differs.get() & is_finite.get()
    }

    /// Sets the shifts, and moves the sensitivities along. The timers have been updated if `timed`, and
    /// the guards have not.
    #[inline(always)]
    pub(super) fn depart<V: Real>(&self, m: impl Machine<V = V>, lanes: V::Mask, timed: V::Mask) {
        let (shape, rows, own) = (m.shape(), &m.layout().rows, &self.own);
        self.differentiate_beside_poles(m, lanes);
        self.find_causes(m, timed);
        m.set(own.is_doubtful, 0.0);
        for d in looped::<V>(shape.directions) {
            let [shift, of_kink] = self.shift(m, d);
            m.set_if(lanes, rows.shift.at(d), shift);
            self.add_motion(m, d, lanes, (own.slope_before, own.tracked_before), shift);
            for (k, sign) in extremes(shape) {
                let (value, best) =
                    (m.get(own.tracked_before.at(k)) * sign, m.get(rows.tracked.at(k)));
                let is_best = value.at_least(best - self.events.probes.tie(m, k, value));
                let rate = m.get(own.gradients_before.entry(k, shape.directions));
                // An extreme moves with the crossing only if the expression has run up to it.
                let is_reached = (rate * m.get(rows.direction) * sign).at_least(0.0);
                let total = m.get(own.gradients_before.entry(k, d)) + moved(rate, shift + of_kink);
                let copy = rows.tracked.at((d + 1) * shape.own_tracks() + k);
                m.set_if(lanes & is_tracking(m, k) & is_best & is_reached, copy, total);
                move_time(m, (k, d), lanes & is_at_extreme(m, k), shift + of_kink);
            }
        }
    }

    #[inline(always)]
    fn find_causes<V: Real>(&self, m: impl Machine<V = V>, timed: V::Mask) {
        let (shape, EventSlots { guards, timers, .. }) = (m.shape(), &self.events);
        for guard in looped::<V>(shape.guards) {
            let (number, is_undecided) = (V::count(guard), m.is_set(guards.undecided.at(guard)));
            let has_pole = number.at_least((shape.kinks - shape.kinks_with_poles) as f64)
                & number.below(shape.kinks as f64);
            let kind =
                V::select(self.events.is_kink(m, guard) & !has_pole & !is_undecided, KINK, JUMP);
            let is_cause = m.is_set(guards.touching.at(guard)) | is_undecided;
            m.set(self.own.cause.at(guard), V::select(is_cause, kind, 0.0));
        }
        for timer in looped::<V>(shape.timers) {
            let is_on = m.get(timers.offset.at(timer)).equals(0.0)
                & !m.get(timers.rate.at(timer)).equals(0.0)
                & !m.is_set(timers.is_held.at(timer));
            let is_bend =
                if shape.sites > 0 { m.is_set(timers.is_bend.at(timer)) } else { Mask::all(false) };
            let kind = V::select(is_bend, KINK, JUMP);
            m.set(self.own.cause.at(timer + shape.guards), V::select(timed & is_on, kind, 0.0));
        }
    }

    /// The shift along direction `d`. If only kinks are crossed it is 0, as the state needs none, and
    /// theirs comes second.
    #[inline(always)]
    fn shift<V: Real>(&self, m: impl Machine<V = V>, d: V::Int) -> [V; 2] {
        let (shape, own) = (m.shape(), &self.own);
        let (mut shift, mut of_kink) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
        let (mut has_cause, mut is_doubtful) =
            (Var::new(V::Mask::all(false)), Var::new(V::Mask::all(false)));
        for switch in looped::<V>(shape.guards + shape.timers) {
            let (this, cause) = (self.shift_of(m, switch, d), m.get(own.cause.at(switch)));
            let differs = !are_alike(this, shift.get(), m.get(m.layout().rows.span));
            let is_jump = cause.equals(JUMP);
            is_doubtful.set(
                is_doubtful.get() | (is_jump & (!this.is_finite() | (has_cause.get() & differs))),
            );
            has_cause.set(has_cause.get() | is_jump);
            shift.set_if(is_jump, this);
            of_kink.set_if(cause.equals(KINK), this.finite_or_zero());
        }
        m.set_if(is_doubtful.get(), own.is_doubtful, 1.0);
        [
            V::select(is_doubtful.get(), 0.0, shift.get()),
            V::select(has_cause.get(), 0.0, of_kink.get()),
        ]
    }

    /// Adds to copy `d` of the state and of the integrals what the `slope` and the `tracked` values bring in
    /// the time `shift`.
    #[inline(always)]
    fn add_motion<V: Real>(
        &self,
        m: impl Machine<V = V>,
        d: V::Int,
        mask: V::Mask,
        (slope, tracked): (Slots, Slots),
        shift: V,
    ) {
        let (shape, rows) = (m.shape(), &m.layout().rows);
        for i in each::<V>(shape.own_states()) {
            let place = rows.state.at((d + 1) * shape.own_states() + i);
            m.set_if(mask, place, m.get(place) + moved(m.get(slope.at(i)), shift));
        }
        for k in (0..shape.own_tracks()).filter(|&k| shape.tracks[k].1.is_integral()) {
            let place = rows.tracked.at((d + 1) * shape.own_tracks() + k);
            let sum = m.double_word(place).add(moved(m.get(tracked.at(k)), shift));
            m.set_double_word_if(mask & is_tracking(m, k), place, sum);
        }
    }

    /// Takes the sensitivities through the resets, before the state has gone through them.
    #[inline(always)]
    pub(super) fn reset<V: Real>(&self, m: impl Machine<V = V>, fired: V::Mask) {
        let (layout, n) = (m.layout(), m.shape().own_states());
        self.of_reset.run(m, layout.here().column(0), self.own.after_reset, fired);
        m.copy(fired, self.own.after_reset, layout.rows.state.skip_rows(n));
        m.clear(fired, layout.path.carry.skip_rows(n));
    }

    /// Sets the derivatives of the tracked expressions of the last refresh, and of the extremes that those
    /// are about to raise by a jump.
    #[inline(always)]
    pub(super) fn observe<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        let (shape, rows, gradients) = (m.shape(), &m.layout().rows, self.own.gradients);
        let tracks = shape.own_tracks();
        if tracks == 0 {
            return;
        }
        self.differentiate(m, mask);
        for d in looped::<V>(shape.directions) {
            for k in 0..tracks {
                let (copy, by_time) =
                    ((d + 1) * tracks + k, m.get(gradients.entry(k, shape.directions + 1)));
                let total = m.get(gradients.entry(k, d)) + moved(by_time, m.get(rows.shift.at(d)));
                m.set_if(mask, rows.tracked_instant.at(copy), total);
                if let Some(sign) = shape.tracks[k].1.sign() {
                    let value = m.get(rows.tracked_instant.at(k)) * sign;
                    let least = value - self.events.probes.tie(m, k, value);
                    let raises = mask & is_tracking(m, k) & least.above(m.get(rows.tracked.at(k)));
                    m.set_if(raises, rows.tracked.at(copy), total);
                    move_time(m, (k, d), raises, m.get(rows.shift.at(d)));
                }
            }
        }
    }

    /// An extreme that the expression would go on to raise does not move with the crossing. The next step sees to that, except in
    /// the lanes of `mask`, which are at the ends of their spans. They have arrived.
    #[inline(always)]
    pub(super) fn release_extremes<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        let (shape, rows, gradients) = (m.shape(), &m.layout().rows, self.own.gradients);
        if extremes(shape).next().is_none() {
            return;
        }
        let Some(_scope) = mask.any() else { return };
        self.differentiate(m, mask);
        for (k, sign) in extremes(shape) {
            let value = m.get(rows.tracked_instant.at(k)) * sign;
            let is_best =
                value.at_least(m.get(rows.tracked.at(k)) - self.events.probes.tie(m, k, value));
            let rate = m.get(gradients.entry(k, shape.directions)) * m.get(rows.direction);
            let is_free = mask & is_best & (rate * sign).above(0.0);
            for d in looped::<V>(shape.directions) {
                let copy = rows.tracked.at((d + 1) * shape.own_tracks() + k);
                m.set_if(is_free, copy, m.get(gradients.entry(k, d)));
                move_time(m, (k, d), is_free & is_at_extreme(m, k), V::of(0.0));
            }
        }
    }

    /// Completes the crossing, whose new slope is set. Ends the runs that jump without a shift.
    #[inline(always)]
    pub(super) fn arrive<V: Real>(&self, m: impl Machine<V = V>, lanes: V::Mask, fired: V::Mask) {
        let (shape, Layout { rows, path, .. }, own) = (m.shape(), m.layout(), &self.own);
        let (going_on, span) = (lanes & m.is_running(), m.get(rows.span));
        for d in looped::<V>(shape.directions) {
            self.add_motion(
                m,
                d,
                going_on,
                (path.slope, rows.tracked_instant),
                -m.get(rows.shift.at(d)),
            );
        }
        m.clear(going_on, rows.shift);
        let mut jumps = Var::new(fired & V::Mask::all(shape.resets));
        for i in each::<V>(shape.own_states()) {
            let change = (m.get(path.slope.at(i)) - m.get(own.slope_before.at(i))).abs();
            jumps.set(jumps.get() | (change * span).above(m.present_scale(i)));
        }
        for k in each::<V>(shape.own_tracks()) {
            let (before, after) =
                (m.get(own.tracked_before.at(k)), m.get(rows.tracked_instant.at(k)));
            jumps.set(
                jumps.get()
                    | (after - before).abs().above(self.events.probes.error_scale(m, after.abs())),
            );
        }
        let is_sound = going_on | (lanes & m.has_status(StatusCode::Stopped));
        m.set_if(
            is_sound & jumps.get() & m.is_set(own.is_doubtful),
            rows.status,
            StatusCode::NoDerivative.value(),
        );
    }
}
