//! Deciding the switch states at the present point, and the conditions that follow from them.

use picard_lang::code::SLIDING;

use super::chebyshev::NOISE;
use super::slots::EventSlots;
use super::watching::Watching;
use crate::kernel::eval::{Context, EvalPurpose};
use crate::kernel::layout::Layout;
use crate::kernel::memory::{Access, Gather, MaskOf, Memory};
use crate::kernel::tables::{Locked, given};
use crate::model::{Piece, Site};
use crate::num::{Mask, Real, long_part, looped};

/// What a refresh does to the switch states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    /// Nothing: it only notes the guards' arguments.
    Note,
    /// Flips those asked for, and decides anew those that are undecided or have jumped.
    Update,
    /// Decides all anew.
    Decide,
}

pub(super) struct Refresh<'a, M: Memory> {
    pub layout: &'a Layout,
    pub slots: &'a EventSlots,
    pub policy: Policy,
    pub mask: MaskOf<M>,
}

impl<V: Real, M: Memory<V = V>> Refresh<'_, M> {
    /// The sensitivities. The shape that the code sees has none.
    #[inline(always)]
    pub fn directions(&self) -> usize {
        self.layout.rows.shift.count()
    }

    /// Notes the argument of `guard`, and says whether that has jumped since the last refresh.
    #[inline(always)]
    pub fn has_jumped(&self, at: &Context<M>, guard: V::Int, [argument, size]: [V; 2]) -> V::Mask {
        let (m, noted) = (at.memory, self.slots.guards.argument.at(guard));
        let jump = argument - m.get(noted);
        m.set(noted, argument);
        !jump.is_finite() | jump.abs().above(size * (3.0 * NOISE * V::PRECISION.epsilon()))
    }

    /// As [`Refresh::has_jumped`], but says whether the argument is to decide the switch state.
    #[inline(always)]
    fn decides(&self, at: &Context<M>, guard: V::Int, argument: [V; 2]) -> V::Mask {
        let has_jumped = self.has_jumped(at, guard, argument);
        match self.policy {
            Policy::Update => at.memory.is_set(self.slots.guards.undecided.at(guard)) | has_jumped,
            policy => V::Mask::all(policy == Policy::Decide),
        }
    }

    /// The new switch state of `guard`: `decided` if that is called for, else `flipped`.
    #[inline(always)]
    fn choose(
        &self,
        at: &Context<M>,
        guard: V::Int,
        argument: [V; 2],
        decided: V,
        flipped: V,
    ) -> V {
        let decides = self.decides(at, guard, argument);
        match self.policy {
            Policy::Note => at.memory.get(at.switch_state.at(guard)),
            _ => V::select(decides, decided, flipped),
        }
    }

    /// Gives `guard` the switch state `state`, which leaves it `margin` from its threshold.
    #[inline(always)]
    pub fn lock(&self, at: &Context<M>, guard: V::Int, state: V, margin: V) {
        let (m, guards) = (at.memory, &self.slots.guards);
        let changed = self.mask & !state.equals(m.get(at.switch_state.at(guard)));
        m.set_if(changed, guards.peak.at(guard), 0.0);
        m.set_if(self.mask, at.switch_state.at(guard), state);
        m.set(guards.margin.at(guard), margin);
        let slack = V::select(margin.is_finite(), (-margin).max(0.0), 0.0);
        m.set_if(self.mask, guards.slack.at(guard), slack);
    }
}

impl<V: Real, M: Gather<V = V>> EvalPurpose<M> for Refresh<'_, M> {
    type N = V;
    const ALWAYS_LOCKED: bool = true;

    #[inline(always)]
    fn on_test(
        &self,
        at: &Context<M>,
        guard: V::Int,
        argument: [V; 2],
        (now, _): (V::Mask, bool),
    ) -> V::Mask {
        let (m, flip) = (at.memory, self.slots.guards.flip);
        let flipped =
            (V::flag(m.is_set(at.switch_state.at(guard))) - m.get(flip.at(guard)).abs()).abs();
        let state = self.choose(at, guard, argument, V::flag(now), flipped);
        let locked = state.above(0.0);
        self.lock(at, guard, state, argument[0].negate_if(!locked));
        locked
    }

    #[inline(always)]
    fn on_floor(&self, at: &Context<M>, guard: V::Int, argument @ [x, _]: [V; 2]) -> V {
        let (m, flip) = (at.memory, self.slots.guards.flip);
        let flipped =
            m.get(at.switch_state.at(guard)) + (m.get(flip.at(guard + 1)) - m.get(flip.at(guard)));
        let state = self.choose(at, guard, argument, x.floor(), flipped);
        self.lock(at, guard, state, x - state);
        self.lock(at, guard + 1, state, (state + 1.0) - x);
        state
    }

    #[inline(always)]
    fn on_knot(
        &self,
        at: &Context<M>,
        guard: V::Int,
        site: Site<V::Int>,
        argument @ [x, _]: [V; 2],
    ) {
        long_part::<V, _>(
            #[inline(always)]
            move || {
                let (m, guards) = (at.memory, &self.slots.guards);
                let piece = Locked::new(m, at.shape, self.layout, site);
                let (number, decides) =
                    (piece.get(Piece::Number), self.decides(at, guard, argument));
                let moved = m.get(guards.flip.at(guard + 1)) - m.get(guards.flip.at(guard));
                if self.policy == Policy::Update {
                    piece.lock(number + moved, self.mask & !decides & !moved.equals(0.0));
                }
                piece.find(given(x), self.mask & decides);
                for (side, margin) in piece.margins(x).into_iter().enumerate() {
                    self.lock(at, guard + side, piece.get(Piece::Number), margin);
                    m.set_if(self.mask, guards.is_bend.at(guard + side), piece.knots.is_continuous);
                }
            },
        )
    }
}

impl<V: Real, M: Gather<V = V>> Watching<M> for Refresh<'_, M> {
    #[inline(always)]
    fn on_contact(&self, at: &Context<M>, guard: V::Int, values: [V; 5]) -> V {
        long_part::<V, _>(
            #[inline(always)]
            move || self.decide_side(at, guard, values),
        )
    }

    /// Puts it exactly on the threshold, so that a body which sticks does not creep.
    #[inline(always)]
    fn on_resting(&self, at: &Context<M>, (guard, i): (V::Int, V::Int), level: V) {
        let (m, Layout { rows, path, .. }) = (at.memory, self.layout);
        let slides = self.mask & m.get(at.switch_state.at(guard)).equals(SLIDING);
        m.set_if(slides, rows.state.at(i), level);
        m.set_if(slides, path.carry.at(i), 0.0);
        m.set_if(slides, self.slots.guards.argument.at(guard), 0.0);
    }

    #[inline(always)]
    fn on_late(&self, at: &Context<M>, track: V::Int, holds: V::Mask) {
        let (m, rows) = (at.memory, &self.layout.rows);
        let waits = V::flag(holds).equals(V::flag(m.get(rows.direction).below(0.0)));
        let begins = self.mask & m.is_set(rows.is_waiting.at(track)) & !waits;
        m.set_double_word_if(begins, rows.tracked_since.at(track), m.double_word(rows.elapsed));
        m.set_if(self.mask, rows.is_waiting.at(track), V::flag(waits));
        for d in looped::<V>(self.directions()) {
            let copy = (d + 1) * at.shape.tracks.len() + track;
            m.set_if(begins, rows.tracked_since.at(copy), m.get(rows.shift.at(d)));
            m.set_if(self.mask, rows.is_waiting.at(copy), V::flag(waits));
        }
    }

    #[inline(always)]
    fn on_condition(&self, at: &Context<M>, when: V::Int, holds: V::Mask) {
        let (m, whens) = (at.memory, &self.slots.whens);
        m.set(
            self.layout.path.fired.at(when),
            V::flag(self.mask & holds & !m.is_set(whens.holds.at(when))),
        );
        m.set_if(self.mask, whens.holds.at(when), V::flag(holds));
    }

    #[inline(always)]
    fn on_tracked(&self, at: &Context<M>, track: V::Int, [value, _]: [V; 2]) {
        let (m, rows) = (at.memory, &self.layout.rows);
        let value = if at.shape.has_late_tracks {
            V::select(m.is_set(rows.is_waiting.at(track)), 0.0, value)
        } else {
            value
        };
        m.set_if(self.mask, rows.tracked_instant.at(track), value);
    }
}
