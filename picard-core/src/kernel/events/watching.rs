//! What the code of the guards, the conditions and the tracked expressions sees, for any purpose.

use crate::kernel::eval::{Context, EvalContext, EvalPurpose};
use crate::kernel::memory::{Access, IntOf, MaskOf, Memory};
use crate::model::WatchPoint;
use crate::num::Int;

/// A purpose of evaluating the guards, the conditions and the tracked expressions.
pub(super) trait Watching<M: Memory>: EvalPurpose<M> {
    /// Sees the `values` of a contact, and returns its locked side.
    fn on_contact(&self, at: &Context<M>, guard: IntOf<M>, values: [Self::N; 5]) -> M::V;

    /// Sees the `level` at which a contact holds a component at rest while it slides.
    #[inline(always)]
    fn on_resting(
        &self,
        _: &Context<M>,
        _guard_and_component: (IntOf<M>, IntOf<M>),
        _level: Self::N,
    ) {
    }

    #[inline(always)]
    fn on_late(&self, _: &Context<M>, _track: IntOf<M>, _holds: MaskOf<M>) {}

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
    fn contact(&self, guard: IntOf<M>, values: [P::N; 5], resting: Option<(usize, P::N)>) -> P::N {
        let guard = guard.within(self.at.shape.guards.saturating_sub(1));
        let side = self.purpose.on_contact(&self.at, guard, values);
        if let Some((i, level)) = resting {
            self.purpose.on_resting(
                &self.at,
                (guard, IntOf::<M>::from(i).within(self.at.shape.states)),
                level,
            );
        }
        self.side_given(side, values[0])
    }

    #[inline(always)]
    fn set_late(&self, k: IntOf<M>, holds: MaskOf<M>) {
        self.purpose.on_late(&self.at, k.within(self.at.shape.own_tracks()), holds);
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
