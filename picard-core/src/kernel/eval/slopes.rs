//! The purposes for which slopes are evaluated.

use super::context::{Context, EvalContext, EvalPurpose, Lifted};
use crate::kernel::memory::{Access, IntOf, MaskOf, Memory};
use crate::model::SlopePoint;
use crate::num::{Dual, Int, Number};
use crate::plan::Slots;

/// A purpose that has a result for each component, or for each term of time.
pub(super) trait Storing<M: Memory>: EvalPurpose<M> {
    fn forcing(&self) -> Slots;
    fn store(&self, at: &Context<M>, i: IntOf<M>, value: Self::N);
}

/// Plain values, into a table of `rows` rows.
pub(super) struct PlainValues<M: Memory> {
    pub forcing: Slots,
    pub into: Slots,
    pub rows: usize,
    /// The lanes to write, if the others must keep what they have.
    pub mask: Option<MaskOf<M>>,
}

impl<M: Memory> EvalPurpose<M> for PlainValues<M> {
    type N = M::V;
}

impl<M: Memory> Storing<M> for PlainValues<M> {
    #[inline(always)]
    fn forcing(&self) -> Slots {
        self.forcing
    }

    #[inline(always)]
    fn store(&self, at: &Context<M>, i: IntOf<M>, value: M::V) {
        let place = self.into.entry(i.within(self.rows), at.column);
        match self.mask {
            Some(mask) if M::LOCKSTEP => at.memory.set_if(mask, place, value),
            _ => at.memory.set(place, value),
        }
    }
}

/// The product of the Jacobian and `seed`.
pub(super) struct Tangent {
    pub forcing: Slots,
    pub seed: Slots,
    pub into: Slots,
}

impl<M: Memory> EvalPurpose<M> for Tangent {
    type N = Dual<M::V>;

    #[inline(always)]
    fn state_tangent(&self, at: &Context<M>, i: IntOf<M>) -> M::V {
        at.memory.get(self.seed.at(i))
    }
}

impl<M: Memory> Storing<M> for Tangent {
    #[inline(always)]
    fn forcing(&self) -> Slots {
        self.forcing
    }

    #[inline(always)]
    fn store(&self, at: &Context<M>, i: IntOf<M>, value: Dual<M::V>) {
        at.memory.set(self.into.at(i.within(at.shape.states)), value.tangent);
    }
}

impl<M: Memory, P: Storing<M>> SlopePoint for EvalContext<'_, M, P> {
    #[inline(always)]
    fn forcing(&self, k: IntOf<M>) -> P::N {
        let at = &self.at;
        let place = self.purpose.forcing().entry(k.within(at.shape.forcings), at.column);
        P::N::lift(at.memory.get(place), M::V::of(0.0))
    }

    #[inline(always)]
    fn store(&self, i: IntOf<M>, value: P::N) {
        self.purpose.store(&self.at, i, value);
    }
}
