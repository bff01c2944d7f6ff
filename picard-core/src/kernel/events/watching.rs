//! What the code of the guards, the conditions and the tracked expressions sees, for any purpose.

use crate::kernel::eval::{Context, EvalContext, EvalPurpose};
use crate::kernel::memory::{Access, IntOf, MaskOf, Memory};
use crate::model::WatchPoint;
use crate::num::Int;

/// A purpose of evaluating the guards, the conditions and the tracked expressions.
pub(super) trait Watching<M: Memory>: EvalPurpose<M> {
    #[inline(always)]
    fn on_condition(&self, _: &Context<M>, _when: IntOf<M>, _holds: MaskOf<M>) {}

    #[inline(always)]
    fn on_tracked(&self, _: &Context<M>, _track: IntOf<M>, _value_and_size: [Self::N; 2]) {}
}

impl<M: Memory, P: Watching<M>> WatchPoint for EvalContext<'_, M, P> {
    #[inline(always)]
    fn pulse(&self, timer: IntOf<M>) -> MaskOf<M> {
        self.at.memory.is_set(self.at.timer_state.at(timer.within(self.at.shape.timers)))
    }

    #[inline(always)]
    fn set_condition(&self, k: IntOf<M>, holds: MaskOf<M>) {
        self.purpose.on_condition(&self.at, k.within(self.at.shape.whens), holds);
    }

    #[inline(always)]
    fn set_tracked(&self, k: IntOf<M>, value: P::N, size: P::N) {
        self.purpose.on_tracked(&self.at, k.within(self.at.shape.tracks.len()), [value, size]);
    }
}
