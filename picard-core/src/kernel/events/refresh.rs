//! Deciding the switch states at the present point, and the conditions that follow from them.

use super::chebyshev::NOISE;
use super::slots::EventSlots;
use super::watching::Watching;
use crate::kernel::eval::{Context, EvalPurpose};
use crate::kernel::layout::Layout;
use crate::kernel::memory::{Access, Gather, MaskOf, Memory};
use crate::kernel::tables::{Locked, given};
use crate::model::{Piece, Site};
use crate::num::{Mask, Real, long_part};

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
    /// Notes the argument of `guard`, and says whether that is to decide its switch state.
    #[inline(always)]
    fn decides(&self, at: &Context<M>, guard: V::Int, [argument, size]: [V; 2]) -> V::Mask {
        let (m, noted) = (at.memory, self.slots.guards.argument.at(guard));
        let jump = argument - m.get(noted);
        m.set(noted, argument);
        if self.policy != Policy::Update {
            return V::Mask::all(self.policy == Policy::Decide);
        }
        let noise = size * (3.0 * NOISE * V::PRECISION.epsilon());
        m.is_set(self.slots.guards.undecided.at(guard))
            | !jump.is_finite()
            | jump.abs().above(noise)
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
    fn lock(&self, at: &Context<M>, guard: V::Int, state: V, margin: V) {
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
        at.memory.set_if(self.mask, self.layout.rows.tracked_instant.at(track), value);
    }
}
