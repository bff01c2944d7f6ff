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
use crate::num::Real;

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
        let has_jumped = self.has_jumped(at, guard, [gap, size]);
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
                V::select(is_at_threshold & attracts, SLIDING, side)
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
}
