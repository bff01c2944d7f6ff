//! Timers on the knots of a table.
//!
//! Knots that differ only by rounding are one instant, and the pieces between them are *thin*. A site passes one such
//! knot at a time, whenever the crossing lets it go on. So an `at` fires for each, with the table's value there.

use super::timers::Timers;
use crate::kernel::memory::{Access, Gather};
use crate::kernel::tables::Locked;
use crate::model::{Piece, Site};
use crate::num::{DoubleWord, Ramp, Real, long_part};

impl<V: Real, M: Gather<V = V>> Timers<'_, M> {
    /// Locks the piece at `site` that holds `x` on a `side` of the instant, and expects its end. Returns whether `x` is
    /// on a knot, and whether it has left a thin piece.
    #[inline(always)]
    pub(super) fn follow_knots(
        &self,
        timer: V::Int,
        site: Site<V::Int>,
        x: Ramp<V>,
        side: V,
    ) -> [V::Mask; 2] {
        long_part::<V, _>(
            #[inline(always)]
            move || {
                let (m, slots, rate) = (self.memory, self.slots, x.rate());
                let (rises, falls) = (rate.high.above(0.0), rate.high.below(0.0));
                let piece = Locked::new(m, self.shape, self.layout, site);
                let ([has_left, has_right], [left, right]) = (piece.has_ends(), piece.ends());
                let has_jumped = (has_left & left.difference(x.value).above(x.noise * 2.0))
                    | (has_right & x.value.difference(right).above(x.noise * 2.0));
                // It is found behind all knots of this instant, even at the time 0, which has no rounding.
                let width = x.noise.max(V::PRECISION.least_scale());
                let behind = x.value.add(width * (V::flag(falls) - V::flag(rises)));
                piece.find(behind, self.mask & (has_jumped | m.is_set(slots.is_starting)));

                let ([has_left, has_right], [left, right]) = (piece.has_ends(), piece.ends());
                let is_nearer_right = right.difference(x.value).below(x.value.difference(left));
                let (was_thin, goes_on) =
                    (is_thin(piece, x) & (rises | falls), m.is_set(slots.goes_on));
                let is_ahead = (goes_on & rises) | (!goes_on & falls);
                let takes_right =
                    (was_thin & is_ahead) | (!was_thin & has_right & (is_nearer_right | !has_left));
                // The last offset says nothing about a knot that lies ahead.
                let arrives = was_thin | (takes_right & rises) | (!takes_right & falls);
                m.set_if(self.mask & arrives, slots.offset.at(timer), 0.0);
                m.set_if(self.mask & arrives, slots.rate.at(timer), 0.0);
                let knot = DoubleWord::select(takes_right, right, left);
                let offset = self.settle(timer, x - Ramp::constant(knot));

                let (is_on, number) = (offset.value.high.equals(0.0), piece.get(Piece::Number));
                let lower = piece.knots.left_of(V::select(self.mask, number - 1.0, 0.0).max(0.0));
                let has_thin_below = number.above(1.0) & x.value.difference(lower).at_most(x.noise);
                let leaves = (rate.high * side).below(0.0) | (goes_on & falls & has_thin_below);
                let stays = is_on & ((was_thin & !goes_on) | self.is_held(timer));
                let is_below = (stays & takes_right)
                    | (!stays & (offset.value.high.below(0.0) | (is_on & leaves)));
                let moved = V::flag(takes_right) - V::flag(is_below);
                piece.lock(number + moved, self.mask & !moved.equals(0.0));

                let ([has_left, has_right], [left, right]) = (piece.has_ends(), piece.ends());
                let has_more =
                    is_thin(piece, x) & (rises | (falls & side.above(0.0))) & !self.is_held(timer);
                m.set_if(self.mask & has_more, slots.has_more, 1.0);
                let approaches = (rises & is_below) | (falls & !is_below);
                let to_other = DoubleWord::select(rises, right, left).minus(x.value);
                let distance = DoubleWord::select(approaches, offset.value.negated(), to_other);
                let distance = DoubleWord::select(is_thin(piece, x), V::of(0.0).into(), distance);
                self.expect((rises & has_right) | (falls & has_left), distance, rate);
                // An empty table has no knot to be on.
                [is_on & (has_left | has_right), was_thin & !moved.equals(0.0)]
            },
        )
    }
}

/// Whether `x` is on both ends of `piece`.
#[inline(always)]
fn is_thin<V: Real>(piece: Locked<impl Gather<V = V>>, x: Ramp<V>) -> V::Mask {
    let ([has_left, has_right], [left, right]) = (piece.has_ends(), piece.ends());
    has_left
        & has_right
        & x.value.difference(left).abs().max(x.value.difference(right).abs()).at_most(x.noise)
}
