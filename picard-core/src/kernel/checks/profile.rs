//! What five samples of a smooth argument tell about its values all along a step.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::kernel::memory::{Access, Memory};
use crate::num::Real;
use crate::plan::Slots;

/// The `s` of the samples: Chebyshev points, with both ends.
pub(super) const PLACES: [f64; 5] =
    [0.0, 0.5 - FRAC_1_SQRT_2 / 2.0, 0.5, 0.5 + FRAC_1_SQRT_2 / 2.0, 1.0];

/// The top terms of a series that can be trusted are under this share of its first.
const RESOLVED: f64 = 0.2;

/// The rounding of the samples and their places may move a vertex by this share of the bend. Far from a narrow pulse, that is much more than
/// the range in which its exponent shows.
const ROUNDING: f64 = 1.0 / 256.0;

pub(super) struct Profile<V: Real> {
    /// The values at the ends.
    pub first: V,
    pub last: V,
    /// Bounds on all values.
    pub low: V,
    pub high: V,
    /// Whether those are the ends.
    pub is_monotone: V::Mask,
    /// Whether the interpolant rises or falls at both ends, with small top terms. That is less sure, as a narrow dip
    /// may lie just inside an end, but it also holds for an exponential that changes twentyfold.
    pub seems_monotone: V::Mask,
    /// If a sample inside lies above both ends, half the second derivative of its parabola by `s`, in size. Otherwise 0.
    pub peak_bend: V,
    /// Whether all samples are finite. If not, the other fields mean nothing.
    pub is_finite: V::Mask,
}

impl<V: Real> Profile<V> {
    /// The profile of the samples in `row` of `table`, from their Chebyshev coefficients `c[k]`.
    ///
    /// The derivative of `T_k` is at most `k^2`, which tells whether the series is monotone, with half as much again
    /// for the terms beyond it. If not, the bounds are
    /// those of its parabola, widened by twice the higher terms, which also stand for what the samples leave out.
    #[inline(always)]
    pub fn load(m: impl Memory<V = V>, table: Slots, row: V::Int) -> Self {
        let [first, early, middle, late, last] = m.row(table, row);
        let (outer, inner) =
            (((first - middle) + (last - middle)) * 0.25, (early - middle) + (late - middle));
        let (c2, c4) = (outer, outer.mul_add(V::of(0.5), inner * -0.25));
        let (wide, narrow) = ((last - first) * 0.25, (late - early) * (FRAC_1_SQRT_2 / 2.0));
        let (c1, c3) = (wide + narrow, wide - narrow);
        let (bend, rest) = (c2.abs() * 4.0, c3.abs() + c4.abs());
        let is_monotone = c1.abs().at_least(rest.mul_add(V::of(24.0), bend));

        let (mean_slope, turn) = (c3.mul_add(V::of(9.0), c1), c4.mul_add(V::of(4.0), c2) * 4.0);
        let seems_monotone = mean_slope.negate_if(c1.below(0.0)).at_least(turn.abs())
            & rest.at_most(c1.abs() * RESOLVED);

        // The vertex, or the nearer end if that lies outside.
        let x = (-c1 / bend.max(c1.abs()).max(V::PRECISION.tiny())).negate_if(c2.below(0.0));
        let vertex = (c2 * 2.0).mul_add(x, c1).mul_add(x, middle);
        let (low, high) = (first.min(last), first.max(last));
        let margin = bend.mul_add(V::of(ROUNDING), rest * 2.0);
        Self {
            first,
            last,
            low: V::select(is_monotone, low, low.min(vertex - margin)),
            high: V::select(is_monotone, high, high.max(vertex + margin)),
            is_monotone,
            seems_monotone,
            peak_bend: V::select(early.max(middle).max(late).above(high), bend * 2.0, 0.0),
            is_finite: (rest + bend).is_finite(),
        }
    }

    /// The greater and the lesser magnitude at the ends.
    #[inline(always)]
    pub fn ends(&self) -> [V; 2] {
        [self.first.abs().max(self.last.abs()), self.first.abs().min(self.last.abs())]
    }

    /// A bound on the magnitude.
    #[inline(always)]
    pub fn greatest(&self) -> V {
        self.high.max(-self.low)
    }

    /// A bound under the magnitude. It is negative if the sign may change.
    #[inline(always)]
    pub fn least(&self) -> V {
        self.low.max(-self.high)
    }
}
