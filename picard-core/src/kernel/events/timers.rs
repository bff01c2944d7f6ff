//! Switches on time alone, met at their exact times.
//!
//! A timer's argument is a [`Ramp`], so the time to its threshold is a quotient, and the step that
//! reaches it ends there. An argument within rounding of its threshold is on it. At that instant a
//! comparison has the truth that equality gives it; just *after* it, the truth that the rate leads to.
//! Where the two differ, the run switches a second time without moving.

use super::slots::{EventSlots, TimerSlots};
use crate::kernel::layout::Layout;
use crate::kernel::machine::Machine;
use crate::kernel::memory::{Access, Gather, MaskOf, Memory};
use crate::kernel::step::Target;
use crate::kernel::tables::Locked;
use crate::kernel::time::{instant_width, is_recording};
use crate::model::{Piece, Point, Shape, Site, StatusCode, TimerPoint};
use crate::num::{DoubleWord, Int, Mask, Ramp, Real, long_part};

/// Where the next step must end at the latest: at the end of the span, where recording begins, or
/// where a timer switches.
pub(crate) struct Stop<V: Real> {
    pub target: Target<V>,
    distance: DoubleWord<V>,
    /// Whether a timer switches there.
    pub is_timer: V::Mask,
    /// Whether one switches just after the present instant, so that there is no step to take.
    pub is_now: V::Mask,
}

impl<V: Real> Stop<V> {
    #[inline(always)]
    pub fn next(m: impl Machine<V = V>, slots: &EventSlots) -> Self {
        let (rows, never) = (&m.layout().rows, V::Mask::all(false));
        let (elapsed, span) = (m.double_word(rows.elapsed), m.double_word(rows.span));
        let record_from = m.double_word(rows.record_from);
        let is_end =
            is_recording(m) | span.difference(record_from).at_most(instant_width(m, span.high));
        let goal = DoubleWord::select(is_end, span, record_from);
        let distance = goal.minus(elapsed);
        if m.shape().timers == 0 {
            let target = Target { distance: distance.high, goal, is_end };
            return Self { target, distance, is_timer: never, is_now: never };
        }
        let due = m.double_word(slots.timers.due);
        let to_timer = due.minus(m.double_word(slots.timers.since));
        let (lead, width) = (distance.difference(to_timer), instant_width(m, goal.high));
        let is_first = lead.above(width);
        let distance = DoubleWord::select(is_first, to_timer, distance);
        let goal = DoubleWord::select(is_first, elapsed.plus(to_timer), goal);
        let target = Target { distance: distance.high, goal, is_end: is_end & !is_first };
        Self { target, distance, is_timer: lead.at_least(-width), is_now: due.high.at_most(0.0) }
    }

    /// Whether a timer switches in what is left of the span.
    #[inline(always)]
    pub fn is_due(m: impl Machine<V = V>, slots: &EventSlots) -> V::Mask {
        if m.shape().timers == 0 {
            return Mask::all(false);
        }
        let (rows, timers) = (&m.layout().rows, &slots.timers);
        let left = m.double_word(rows.span).minus(m.double_word(rows.elapsed));
        let to_timer = m.double_word(timers.due).minus(m.double_word(timers.since));
        to_timer.difference(left).at_most(instant_width(m, m.get(rows.span)))
    }

    /// Tells the timers that the lanes of `mask` have `arrived`, or else moved on by `length`.
    #[inline(always)]
    pub fn approach(
        &self,
        m: impl Machine<V = V>,
        slots: &EventSlots,
        mask: V::Mask,
        arrived: V::Mask,
        length: V,
    ) {
        if m.shape().timers > 0 {
            let moved = DoubleWord::select(arrived, self.distance, length.into());
            let since = slots.timers.since;
            m.set_double_word_if(mask, since, m.double_word(since).plus(moved));
            m.set_if(mask, slots.timers.switches_in_place, 0.0);
        }
    }
}

/// The present point, as the code of the timers sees it.
pub(super) struct Timers<'a, M: Memory> {
    pub memory: M,
    pub shape: &'a Shape,
    pub layout: &'a Layout,
    pub slots: &'a TimerSlots,
    pub mask: MaskOf<M>,
}

impl<V: Real, M: Memory<V = V>> Timers<'_, M> {
    #[inline(always)]
    fn time_since_start(&self) -> Ramp<V> {
        let (m, rows) = (self.memory, &self.layout.rows);
        let (elapsed, direction) = (m.double_word(rows.elapsed), m.get(rows.direction));
        Ramp {
            value: DoubleWord::new(elapsed.high * direction, elapsed.low * direction),
            rate: Some(direction.into()),
            noise: (m.get(rows.first_time).abs() + elapsed.high) * V::PRECISION.instant(),
        }
    }

    /// `offset`, an argument less its nearest threshold, with rounding taken out. Near the threshold
    /// it is 0 on arrival, and from then on follows from the time since.
    #[inline(always)]
    pub(super) fn settle(&self, timer: V::Int, offset: Ramp<V>) -> Ramp<V> {
        let (m, slots) = (self.memory, self.slots);
        let (then, rate) = (m.get(slots.offset.at(timer)), m.get(slots.rate.at(timer)));
        let reckoned = rate.mul_add(m.get(slots.since), then);
        let approaching = (then.above(0.0) & rate.below(0.0)) | (then.below(0.0) & rate.above(0.0));
        let departed =
            !approaching & reckoned.is_finite() & reckoned.abs().at_most(offset.noise * 2.0);
        let exact = V::select(departed, reckoned, 0.0);
        let near = offset.noise.is_finite() & offset.value.high.abs().at_most(offset.noise);
        let value = DoubleWord::select(near, exact.into(), offset.value);
        m.set_if(self.mask, slots.offset.at(timer), value.high);
        m.set_if(self.mask, slots.rate.at(timer), offset.rate().high);
        let noise = V::select(near, exact.abs() * (4.0 * V::PRECISION.epsilon()), offset.noise);
        Ramp { value, noise, ..offset }
    }

    /// Whether `timer` keeps its state while it is on its threshold.
    #[inline(always)]
    pub(super) fn is_held(&self, timer: V::Int) -> V::Mask {
        self.memory.is_set(self.slots.is_held.at(timer))
    }

    /// Whether a settled `offset` is positive, and whether it is negative, on the side of the instant that is asked for.
    /// If `timer` is held there, the sign is `kept`.
    #[inline(always)]
    fn signs(&self, timer: V::Int, offset: Ramp<V>, kept: V) -> (V::Mask, V::Mask) {
        let (side, is_moving) = (self.memory.get(self.slots.side), !offset.rate().high.equals(0.0));
        let beside = V::select(side.equals(0.0), 0.0, offset.rate().high * side);
        let beside = V::select(self.is_held(timer) & is_moving, kept, beside);
        let lead = V::select(offset.value.high.equals(0.0), beside, offset.value.high);
        (!lead.is_nan() & lead.above(0.0), lead.is_nan() | lead.below(0.0))
    }

    /// Notes that a timer switches once its argument has moved by `distance`, in the lanes of `mask`.
    #[inline(always)]
    pub(super) fn expect(&self, mask: V::Mask, distance: DoubleWord<V>, rate: DoubleWord<V>) {
        let (m, time) = (self.memory, distance.over(rate));
        let is_sooner =
            time.high.is_finite() & time.difference(m.double_word(self.slots.due)).below(0.0);
        m.set_double_word_if(self.mask & mask & is_sooner, self.slots.due, time);
    }
}

impl<V: Real, M: Memory<V = V>> Point for Timers<'_, M> {
    type N = Ramp<V>;
    type I = V::Int;
    type M = V::Mask;

    #[inline(always)]
    fn time(&self) -> Ramp<V> {
        let (first, moved) =
            (self.memory.double_word(self.layout.rows.first_time), self.time_since_start());
        Ramp { value: first.plus(moved.value), ..moved }
    }

    #[inline(always)]
    fn state(&self, i: V::Int) -> Ramp<V> {
        Ramp::constant(
            self.memory.get(self.layout.rows.state.at(i.within(self.shape.states))).into(),
        )
    }

    #[inline(always)]
    fn constant(&self, k: V::Int) -> Ramp<V> {
        let (m, rows, k) = (self.memory, &self.layout.rows, k.within(self.shape.constants));
        let low = if V::PRECISION.pick(true, false) {
            m.get(rows.constants_low.at(k))
        } else {
            V::of(0.0)
        };
        Ramp::constant(DoubleWord::new(m.get(rows.constants.at(k)), low))
    }
}

impl<V: Real, M: Gather<V = V>> Timers<'_, M> {
    /// Makes pulse `timer` hold if the run has just come to one of its instants, as `is_on` says. Its
    /// state is then 1, and -1 for the rest of that instant, unless that `repeats`.
    #[inline(always)]
    fn pulse(&self, timer: V::Int, [is_on, repeats]: [V::Mask; 2]) {
        let (m, state) = (self.memory, self.layout.path.timer_state.at(timer));
        let is_new = m.get(state).equals(0.0) | m.get(self.slots.since).above(0.0) | repeats;
        let is_on = is_on & !m.is_set(self.slots.is_starting) & !(is_new & self.is_held(timer));
        m.set_if(self.mask, state, V::select(is_on, V::select(is_new, 1.0, -1.0), 0.0));
    }

    #[inline(always)]
    fn refuse_unless(&self, is_sound: V::Mask) {
        let status = self.layout.rows.status;
        self.memory.set_if(self.mask & !is_sound, status, StatusCode::BadSchedule.value());
    }
}

impl<V: Real, M: Gather<V = V>> TimerPoint for Timers<'_, M> {
    #[inline(always)]
    fn timed_test(&self, timer: V::Int, gap: Ramp<V>, strict: bool) -> V::Mask {
        long_part::<V, _>(
            #[inline(always)]
            move || {
                let timer = timer.within(self.shape.timers);
                let gap = self.settle(timer, gap);
                let kept = self.memory.get(self.layout.path.timer_state.at(timer)) - 0.5;
                let ((positive, negative), rate) = (self.signs(timer, gap, kept), gap.rate());
                let holds = if strict { positive } else { !negative };
                self.memory.set_if(
                    self.mask,
                    self.layout.path.timer_state.at(timer),
                    V::flag(holds),
                );
                let will_switch = (holds & rate.high.below(0.0)) | (!holds & rate.high.above(0.0));
                self.expect(will_switch, gap.value.negated(), rate);
                holds
            },
        )
    }

    #[inline(always)]
    fn timed_floor(&self, timer: V::Int, x: Ramp<V>) -> (Ramp<V>, Ramp<V>) {
        long_part::<V, _>(
            #[inline(always)]
            move || {
                let timer = timer.within(self.shape.timers);
                let [most, rest] = nearest_integer(x.value);
                let unsettled = x.value.add(-most).add(-rest);
                let offset = self.settle(timer, Ramp { value: unsettled, ..x });
                let kept = (self.memory.get(self.layout.path.timer_state.at(timer)) - most) + 0.5;
                let (below, rate) = (V::flag(self.signs(timer, offset, kept).1), x.rate());
                let whole = DoubleWord::sum(most, rest - below).or(most);
                self.memory.set_if(self.mask, self.layout.path.timer_state.at(timer), whole.high);
                let turn = V::flag(rate.high.above(0.0)) - below;
                self.expect(!rate.high.equals(0.0), to_turn([offset.value, unsettled], turn), rate);
                (Ramp::whole(whole), Ramp { value: offset.value.add(below), ..offset })
            },
        )
    }

    #[inline(always)]
    fn timed_knot(&self, timer: V::Int, site: Site<V::Int>, x: Ramp<V>) {
        let (m, timer) = (self.memory, timer.within(self.shape.timers));
        self.follow_knots(timer, site, x, m.get(self.slots.side));
        let piece = Locked::new(m, self.shape, self.layout, site);
        m.set_if(self.mask, self.layout.path.timer_state.at(timer), piece.get(Piece::Number));
        m.set_if(self.mask, self.slots.is_bend.at(timer), piece.knots.is_continuous);
    }

    #[inline(always)]
    fn since_start(&self) -> Ramp<V> {
        self.time_since_start()
    }

    #[inline(always)]
    fn pulse_at(&self, timer: V::Int, gap: Ramp<V>) {
        long_part::<V, _>(
            #[inline(always)]
            move || {
                let timer = timer.within(self.shape.timers);
                self.refuse_unless(gap.value.high.is_finite());
                let gap = self.settle(timer, gap);
                self.pulse(timer, [gap.value.high.equals(0.0), Mask::all(false)]);
                self.expect(
                    (gap.value.high * gap.rate().high).below(0.0),
                    gap.value.negated(),
                    gap.rate(),
                );
            },
        )
    }

    #[inline(always)]
    fn pulse_every(&self, timer: V::Int, gap: Ramp<V>, period: Ramp<V>, bounded: bool) {
        long_part::<V, _>(
            #[inline(always)]
            move || {
                let (timer, x) = (timer.within(self.shape.timers), gap / period);
                let is_positive = period.value.high.is_finite() & period.value.high.above(0.0);
                self.refuse_unless(is_positive & x.value.high.is_finite() & x.noise.below(0.125));
                let [most, rest] = nearest_integer(x.value);
                let (most, rest) = match bounded {
                    true => (most.max(0.0), V::select(most.above(0.0), rest, 0.0)),
                    false => (most, rest),
                };
                let unsettled = x.value.add(-most).add(-rest);
                let offset = self.settle(timer, Ramp { value: unsettled, ..x });
                self.pulse(timer, [offset.value.high.equals(0.0), Mask::all(false)]);
                let direction = self.memory.get(self.layout.rows.direction);
                let turn = V::select((offset.value.high * direction).below(0.0), 0.0, direction);
                let goes_on = V::Mask::all(!bounded) | (most + turn).at_least(0.0);
                self.expect(goes_on, to_turn([offset.value, unsettled], turn), x.rate());
            },
        )
    }

    #[inline(always)]
    fn pulse_at_knots(&self, timer: V::Int, site: Site<V::Int>, x: Ramp<V>) {
        let timer = timer.within(self.shape.timers);
        self.pulse(timer, self.follow_knots(timer, site, x, V::of(1.0)));
    }
}

/// The distance to the integer that is `turn` from the nearest one. A whole period is counted from the `unsettled`
/// offset, or else what is settled in each would add up until a period is missed.
#[inline(always)]
fn to_turn<V: Real>([settled, unsettled]: [DoubleWord<V>; 2], turn: V) -> DoubleWord<V> {
    DoubleWord::select(turn.equals(0.0), settled, unsettled).negated().add(turn)
}

/// The integer nearest to `x`, in two parts, as it may have more digits than one word.
#[inline(always)]
fn nearest_integer<V: Real>(x: DoubleWord<V>) -> [V; 2] {
    let most = x.high.round();
    [most, x.add(-most).high.round()]
}
