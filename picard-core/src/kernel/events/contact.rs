//! The switch of a contact, on which the motion can slide.
//!
//! Its *side* is the sign of its gap `g`, or [`SLIDING`]. Its lower guard leads to the side -1, and its upper guard to 1. With `a` and `b` the
//! rates at which the gap closes from below and from above, their margins are:
//!
//! | Side | Lower | Upper |
//! |---|---|---|
//! | 1 | `g` | none |
//! | 0 | `g` | `-g` |
//! | Sliding | `a` | `b` |
//! | -1 | none | `-g` |
//!
//! A run that comes to the threshold slides if `a` and `b` are both clear of their rounding. So one that has just left it does not return at once.

use picard_lang::code::SLIDING;

use super::chebyshev::NOISE;
use super::refresh::{Policy, Refresh};
use crate::kernel::eval::{Context, sign};
use crate::kernel::memory::{Access, Memory};
use crate::num::{Mask, Real};

/// The rounding errors by which both rates must be positive.
const CLEAR: f64 = 8.0;

/// The margins of the two guards of a contact on this `side`. One that has none is NaN, as that of a guard in a branch which is not taken.
#[inline(always)]
pub(super) fn margins<V: Real>(side: V, gap: V, [from_below, from_above]: [V; 2]) -> [V; 2] {
    let slides = side.equals(SLIDING);
    [
        V::select(slides, from_below, V::select(side.below(0.0), f64::NAN, gap)),
        V::select(slides, from_above, V::select(side.above(0.0), f64::NAN, -gap)),
    ]
}

/// Their derivatives, from those of the gap and the rates. A guard that has been crossed counts from its other side, as that of a comparison does.
#[inline(always)]
pub(super) fn rates<V: Real>(side: V, gap: V, [from_below, from_above]: [V; 2]) -> [V; 2] {
    let slides = side.equals(SLIDING);
    [
        V::select(slides, from_below, gap.negate_if(side.below(0.0))),
        V::select(slides, from_above, gap.negate_if(!side.above(0.0))),
    ]
}

impl<V: Real, M: Memory<V = V>> Refresh<'_, M> {
    /// Gives a contact its new side, and returns that.
    #[inline(always)]
    pub(super) fn decide_side(
        &self,
        at: &Context<M>,
        guard: V::Int,
        [gap, size, a, b, rate_size]: [V; 5],
    ) -> V {
        let (m, guards) = (at.memory, &self.slots.guards);
        let (before, rounding) = (m.get(at.switch_state.at(guard)), NOISE * V::PRECISION.epsilon());
        let (slid, clear) = (before.equals(SLIDING), rate_size * (CLEAR * rounding));
        // While others hold a contact at rest, its side stands for its gap. Nothing else makes a gap jump while they settle.
        let is_settling = match (self.policy, at.shape.contacts) {
            (Policy::Update, 2..) => m.is_set(guards.is_settling),
            _ => Mask::all(false),
        };
        let is_let_go = m.get(guards.argument.at(guard)).abs().equals(1.0) & gap.abs().below(0.5);
        m.set_if(self.mask & is_settling & is_let_go, guards.touching.at(guard), 1.0);
        let has_jumped = self.has_jumped(at, guard, [gap, size]) & !is_settling;
        let is_on = gap.is_finite() & gap.abs().at_most(size * rounding);
        let attracts = clear.is_finite() & a.above(clear) & b.above(clear);
        let side = match self.policy {
            Policy::Note => before,
            // Sensitivities have to cross a threshold to be projected onto it.
            Policy::Decide => V::select(
                is_on & attracts,
                if self.directions() > 0 { -1.0 } else { SLIDING },
                sign(gap),
            ),
            Policy::Update => {
                let (down, up) = (m.get(guards.flip.at(guard)), m.get(guards.flip.at(guard + 1)));
                let is_flipped = !(down.equals(0.0) & up.equals(0.0));
                let is_undecided =
                    m.is_set(guards.undecided.at(guard)) | m.is_set(guards.undecided.at(guard + 1));
                let is_anew = has_jumped | (is_undecided & !slid);
                // A switch elsewhere can make a rate jump.
                let kept = V::select(
                    slid & a.below(-clear),
                    -1.0,
                    V::select(slid & b.below(-clear), 1.0, before),
                );
                let moved = V::select(
                    is_flipped,
                    V::select(up.equals(down), before, sign(up - down)),
                    kept,
                );
                let side = V::select(is_anew, sign(gap), moved);
                let has_come =
                    (is_flipped & !slid) | before.equals(0.0) | (is_anew & !side.equals(before));
                let is_at_threshold = (has_jumped & is_on) | (!has_jumped & has_come);
                let side = V::select(is_at_threshold & attracts, SLIDING, side);
                match at.shape.contacts {
                    1 => side,
                    _ => self.settle(
                        m,
                        guard,
                        [before, side],
                        [a, b, clear],
                        [is_settling, has_jumped | (slid & is_flipped)],
                    ),
                }
            }
        };
        for (k, margin) in margins(side, gap, [a, b]).into_iter().enumerate() {
            // Gaps and rates have different units.
            let turns = self.mask & !V::flag(slid).equals(V::flag(side.equals(SLIDING)));
            m.set_if(turns, self.slots.probes.margin_extent.at(guard + k), 0.0);
            self.lock(at, guard + k, side, margin);
        }
        side
    }

    /// The new `side` of a contact, where others may have changed at this instant. While that `is_settling`, it follows
    /// its rates, but only the first such contact changes in a turn. That is Murty's rule for a linear complementarity problem.
    /// One that `has_left` its threshold, by a reset or as its own rate has run out, is not reviewed.
    #[inline(always)]
    fn settle(
        &self,
        m: M,
        guard: V::Int,
        [before, side]: [V; 2],
        [a, b, clear]: [V; 3],
        [is_settling, has_left]: [V::Mask; 2],
    ) -> V {
        let (guards, slid) = (&self.slots.guards, before.equals(SLIDING));
        let is_near = m.is_set(guards.touching.at(guard)) | m.is_set(guards.touching.at(guard + 1));
        // One that takes over from another begins with a rate of zero. It gets one try, or the two would take turns for ever.
        let crossed_at =
            m.get(guards.crossed_at.at(guard)).max(m.get(guards.crossed_at.at(guard + 1)));
        let long_ago = m.get(self.layout.rows.elapsed) * (1.0 - V::PRECISION.epsilon().sqrt());
        let if_tied = V::select(crossed_at.below(long_ago), SLIDING, side);
        let (rises, falls) = (a.above(clear), b.above(clear));
        let heading = V::select(
            rises,
            V::select(falls, SLIDING, V::select(b.below(-clear), 1.0, if_tied)),
            V::select(falls, V::select(a.below(-clear), -1.0, if_tied), side),
        );
        let side = V::select(is_settling & is_near & !slid, heading, side);
        let side = V::select(is_settling & m.is_set(guards.has_turned), before, side);
        m.set_if(self.mask & !side.equals(before), guards.has_turned, 1.0);
        m.set_if(self.mask & slid & !side.equals(before), guards.touching.at(guard), 1.0);
        for k in 0..2 {
            m.set_if(self.mask & has_left, guards.touching.at(guard + k), 0.0);
        }
        side
    }
}
