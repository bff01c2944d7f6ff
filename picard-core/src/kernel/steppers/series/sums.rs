//! The sums of products of lower orders.
//!
//! A processor can multiply and add twice as fast as it can load two factors. So at an even order `k`, the
//! factors of a product also serve for all terms of order `k + 1` but the first and the last.

use super::slots::SeriesSlots;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::num::{Int, Real, Unroll, Var};
use crate::plan::{Place, SumKind};

/// The sums of order `k`.
pub(super) struct Sums<M, V: Real> {
    m: M,
    slots: SeriesSlots,
    k: V::Int,
    /// `k / 2`, rounded down, and the remainder.
    half: V::Int,
    is_odd: V::Int,
}

impl<V: Real, M: Machine<V = V>> Sums<M, V> {
    #[inline(always)]
    pub fn new(m: M, slots: SeriesSlots, k: V::Int) -> Self {
        let half = k.quotient(V::Int::of(2));
        Self { m, slots, k, half, is_odd: k - half * 2 }
    }

    /// The slot of the coefficient of `order`, in the row that begins at `row`.
    #[inline(always)]
    pub fn place(&self, row: V::Int, order: V::Int) -> Place<V::Int> {
        self.slots.coefficients.entry(0, row + order - V::Int::of(1))
    }

    #[inline(always)]
    pub fn get(&self, row: V::Int, order: V::Int) -> V {
        self.m.get(self.place(row, order))
    }

    /// The sum of a line of the listing, times its weight.
    #[inline(always)]
    pub fn weighted_sum(&self, [kind, a, b, weight, detail]: [V::Int; 5]) -> V {
        let (m, k, weight) = (self.m, self.k, self.slots.value_at(weight));
        let mut total = Var::new(V::of(0.0));
        macro_rules! by_kind {
            ($($kind:ident => $sum:expr,)*) => {$(
                if let Some(_scope) = kind.equals(V::Int::of(SumKind::$kind as i32)).holds() {
                    total.set($sum * m.get(weight));
                }
            )*};
        }
        // At order 1, the sums have no terms.
        if let Some(_scope) = (kind * self.half).holds() {
            by_kind! {
                Product => self.product::<false>(a, b, detail),
                Chain => self.product::<true>(a, b, detail) * self.inverse(k),
                Square => self.square(a),
                Power => self.power(a, b, detail),
                Ramp => self.get(a, k - V::Int::of(1)) * m.get(self.slots.unit) * self.inverse(k * detail),
            }
        }
        by_kind! {
            Branch => V::select(m.get(weight).equals(0.0), 0.0, self.get(a, k)),
        }
        total.get()
    }

    /// `1 / k`, or 1 for 0.
    #[inline(always)]
    fn inverse(&self, k: V::Int) -> V {
        self.m.setting(self.slots.reciprocals.at(k))
    }

    /// `b[j]`, or `j b[j]` for a `CHAIN`.
    #[inline(always)]
    fn factor<const CHAIN: bool>(&self, b: V::Int, j: V::Int) -> V {
        let coefficient = self.get(b, j);
        if CHAIN { coefficient * self.m.setting(self.slots.counts.at(j)) } else { coefficient }
    }

    /// The sum of `a[j]` times [`Sums::factor`] `k - j`, which is product `number`.
    #[inline(always)]
    fn product<const CHAIN: bool>(&self, a: V::Int, b: V::Int, number: V::Int) -> V {
        let (k, one, begun) = (self.k, V::Int::of(1), self.slots.begun.entry(0, number));
        let mut factor = Var::new(self.factor::<CHAIN>(b, k - one));
        let mut sum = Var::new(self.get(a, one) * factor.get());
        if let Some(_scope) = self.is_odd.holds() {
            sum.set(sum.get() + self.get(a, k - one).mul_add(self.get(b, one), self.m.get(begun)));
        }
        if let Some(_scope) = (one - self.is_odd).holds() {
            let mut next = Var::new(V::of(0.0));
            for j in V::Int::of(2).up_to(k, Unroll::IfSmall) {
                let coefficient = self.get(a, j);
                next.set(coefficient.mul_add(factor.get(), next.get()));
                factor.set(self.factor::<CHAIN>(b, k - j));
                sum.set(coefficient.mul_add(factor.get(), sum.get()));
            }
            self.m.set(begun, next.get());
        }
        sum.get()
    }

    /// Half of the term `a[j] b[j]` with `2 j = k`, if there is one.
    #[inline(always)]
    fn half_middle(&self, a: V::Int, b: V::Int) -> V {
        let mut term = Var::new(V::of(0.0));
        if let Some(_scope) = (V::Int::of(1) - self.is_odd).holds() {
            term.set(self.get(a, self.half) * self.get(b, self.half) * 0.5);
        }
        term.get()
    }

    /// Yields each `j` with `k / 2 < j < k`, so that the newest coefficients are needed last.
    #[inline(always)]
    fn upper_half(&self) -> <V::Int as Int>::Loop {
        (self.half + 1).up_to(self.k, Unroll::IfSmall)
    }

    #[inline(always)]
    fn square(&self, a: V::Int) -> V {
        let mut half = Var::new(self.half_middle(a, a));
        for j in self.upper_half() {
            half.set(self.get(a, self.k - j).mul_add(self.get(a, j), half.get()));
        }
        half.get() + half.get()
    }

    /// The terms `j` from the ends are in `j` of the partial sums, so adding those up gives them that weight.
    #[inline(always)]
    fn power(&self, a: V::Int, b: V::Int, q: V::Int) -> V {
        let half = self.half_middle(a, b);
        let (mut lower, mut upper, mut moment) =
            (Var::new(half), Var::new(half), Var::new(V::of(0.0)));
        for j in self.upper_half() {
            lower.set(self.get(a, self.k - j).mul_add(self.get(b, j), lower.get()));
            upper.set(self.get(a, j).mul_add(self.get(b, self.k - j), upper.get()));
            moment.set(moment.get() + (upper.get() - lower.get()));
        }
        let chain = moment.get().mul_add(self.inverse(self.k), lower.get());
        chain.mul_add(self.m.get(self.slots.value_at(q)), -(lower.get() + upper.get()))
    }
}
