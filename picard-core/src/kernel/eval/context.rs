//! The slots of a run as a system's code sees them.

use picard_lang::code::SLIDING;

use crate::kernel::layout::Layout;
use crate::kernel::memory::{Access, IntOf, MaskOf, Memory};
use crate::model::{Piece, Point, Shape, Site, Switches};
use crate::num::math::Remainder;
use crate::num::{Dual, Function, Int, Mask, Number, Real, Var};
use crate::plan::Slots;

/// A number that is `V`, or `V` with a derivative.
pub(crate) trait Lifted<V: Real>: Number<Int = V::Int, Mask = V::Mask> {
    fn lift(value: V, tangent: V) -> Self;
    fn value(self) -> V;
    fn tangent(self) -> V;
}

impl<V: Real> Lifted<V> for V {
    #[inline(always)]
    fn lift(value: V, _: V) -> Self {
        value
    }

    #[inline(always)]
    fn value(self) -> V {
        self
    }

    #[inline(always)]
    fn tangent(self) -> V {
        V::of(0.0)
    }
}

impl<V: Real> Lifted<V> for Dual<V> {
    #[inline(always)]
    fn lift(value: V, tangent: V) -> Self {
        Self::new(value, tangent)
    }

    #[inline(always)]
    fn value(self) -> V {
        self.value
    }

    #[inline(always)]
    fn tangent(self) -> V {
        self.tangent
    }
}

/// One column of a table of times and a table of states.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a, M: Memory> {
    pub memory: M,
    pub shape: &'a Shape,
    pub column: IntOf<M>,
    time: Slots,
    state: Slots,
    // Copies, which no store to the workspace can be suspected of changing.
    constants: Slots,
    pub switch_state: Slots,
    pub timer_state: Slots,
    pieces: Slots,
    unlocked: Slots,
    timers_unlocked: Slots,
}

impl<'a, M: Memory> Context<'a, M> {
    #[inline(always)]
    pub fn new(memory: M, shape: &'a Shape, layout: &Layout, time: Slots, state: Slots) -> Self {
        Self {
            memory,
            shape,
            column: Int::of(0),
            time,
            state,
            constants: layout.rows.constants,
            switch_state: layout.path.switch_state,
            timer_state: layout.path.timer_state,
            pieces: layout.path.pieces,
            unlocked: layout.path.unlocked,
            timers_unlocked: layout.path.timers_unlocked,
        }
    }
}

/// Why the code is called: which derivative it carries along, and what becomes of its guards.
pub(crate) trait EvalPurpose<M: Memory> {
    type N: Lifted<M::V>;
    /// Whether switches keep their states even where a run has unlocked them.
    const ALWAYS_LOCKED: bool = false;

    /// The derivative of the time.
    #[inline(always)]
    fn time_tangent(&self) -> f64 {
        0.0
    }

    /// The derivative of component `i`.
    #[inline(always)]
    fn state_tangent(&self, _: &Context<M>, _i: IntOf<M>) -> M::V {
        M::V::of(0.0)
    }

    /// Sees the `gap` and its `size` of a comparison that is `now` true and may be `strict`, and returns its locked truth.
    #[inline(always)]
    fn on_test(
        &self,
        at: &Context<M>,
        guard: IntOf<M>,
        _gap_and_size: [Self::N; 2],
        _now_and_strict: (MaskOf<M>, bool),
    ) -> MaskOf<M> {
        at.memory.is_set(at.switch_state.at(guard))
    }

    /// Sees the argument and its `size` of a `floor`, and returns its locked integer.
    #[inline(always)]
    fn on_floor(&self, at: &Context<M>, guard: IntOf<M>, _x_and_size: [Self::N; 2]) -> M::V {
        at.memory.get(at.switch_state.at(guard))
    }

    /// Sees the argument and its `size` of a table.
    #[inline(always)]
    fn on_knot(
        &self,
        _: &Context<M>,
        _guard: IntOf<M>,
        _: Site<IntOf<M>>,
        _x_and_size: [Self::N; 2],
    ) {
    }
}

/// A [`Point`]: a column, and the purpose of evaluating there.
pub(crate) struct EvalContext<'a, M: Memory, P> {
    pub at: Context<'a, M>,
    pub purpose: P,
}

impl<V: Real, M: Memory<V = V>, P: EvalPurpose<M>> Point for EvalContext<'_, M, P> {
    type N = P::N;
    type I = V::Int;
    type M = V::Mask;

    #[inline(always)]
    fn time(&self) -> P::N {
        let at = &self.at;
        P::N::lift(at.memory.get(at.time.entry(0, at.column)), V::of(self.purpose.time_tangent()))
    }

    #[inline(always)]
    fn state(&self, i: V::Int) -> P::N {
        let (at, i) = (&self.at, i.within(self.at.shape.states));
        P::N::lift(at.memory.get(at.state.entry(i, at.column)), self.purpose.state_tangent(at, i))
    }

    #[inline(always)]
    fn constant(&self, k: V::Int) -> P::N {
        let at = &self.at;
        P::N::lift(at.memory.get(at.constants.entry(0, k.within(at.shape.constants))), V::of(0.0))
    }
}

impl<V: Real, M: Memory<V = V>, P: EvalPurpose<M>> EvalContext<'_, M, P> {
    /// The lanes in which the guards, or the timers, follow their arguments at once.
    #[inline(always)]
    fn unlocked(&self, timed: bool) -> V::Mask {
        let flag = if timed { self.at.timers_unlocked } else { self.at.unlocked };
        if P::ALWAYS_LOCKED { V::Mask::all(false) } else { self.at.memory.is_set(flag) }
    }

    /// The fields of the piece that is locked at `site`. `any` is a number of their type.
    #[inline(always)]
    fn piece(&self, site: Site<V::Int>, any: P::N) -> [P::N; Piece::SLOTS] {
        let (at, site) = (&self.at, site.number.within(self.at.shape.sites));
        let mut fields = [any; Piece::SLOTS];
        for field in 0..Piece::SLOTS {
            fields[field] = P::N::lift(at.memory.get(at.pieces.entry(site, field)), V::of(0.0));
        }
        fields
    }

    /// The side of a contact with this `gap`, which has been `locked`. Sliding is never unlocked.
    #[inline(always)]
    pub fn side_given(&self, locked: V, gap: P::N) -> P::N {
        let follows = self.unlocked(false) & !locked.equals(SLIDING);
        P::N::lift(V::select(follows, sign(gap.value()), locked), V::of(0.0))
    }
}

/// -1, 0 or 1. It is 0 for NaN.
#[inline(always)]
pub(crate) fn sign<V: Real>(gap: V) -> V {
    V::flag(holds(gap, true)) - V::flag(holds(-gap, true))
}

/// Whether `gap` is positive, or zero too unless `strict`.
#[inline(always)]
fn holds<V: Real>(gap: V, strict: bool) -> V::Mask {
    !gap.is_nan() & if strict { gap.above(0.0) } else { gap.at_least(0.0) }
}

impl<V: Real, M: Memory<V = V>, P: EvalPurpose<M>> Switches for EvalContext<'_, M, P> {
    #[inline(always)]
    fn test(&self, guard: V::Int, gap: P::N, strict: bool, size: P::N) -> V::Mask {
        let (at, now, unlocked) = (&self.at, holds(gap.value(), strict), self.unlocked(false));
        let locked =
            self.purpose.on_test(at, guard.within(at.shape.guards), [gap, size], (now, strict));
        (unlocked & now) | (!unlocked & locked)
    }

    #[inline(always)]
    fn floor(&self, guard: V::Int, x: P::N, size: P::N) -> P::N {
        let (at, guard) = (&self.at, guard.within(self.at.shape.guards.saturating_sub(1)));
        let locked = self.purpose.on_floor(at, guard, [x, size]);
        P::N::lift(V::select(self.unlocked(false), x.value().floor(), locked), V::of(0.0))
    }

    #[inline(always)]
    fn timed_test(&self, timer: V::Int, gap: P::N, strict: bool) -> V::Mask {
        let (at, unlocked) = (&self.at, self.unlocked(true));
        let locked = at.memory.is_set(at.timer_state.at(timer.within(at.shape.timers)));
        (unlocked & holds(gap.value(), strict)) | (!unlocked & locked)
    }

    #[inline(always)]
    fn timed_floor(&self, timer: V::Int, x: P::N) -> P::N {
        let at = &self.at;
        let locked = at.memory.get(at.timer_state.at(timer.within(at.shape.timers)));
        P::N::lift(V::select(self.unlocked(true), x.value().floor(), locked), V::of(0.0))
    }

    #[inline(always)]
    fn remainder(&self, x: P::N, y: P::N, whole: P::N, timed: bool) -> P::N {
        let (smooth, unlocked) = ((-whole).mul_add(y, x), self.unlocked(timed));
        let mut value = Var::new(smooth.value());
        if let Some(_scope) = unlocked.seldom() {
            value.set_if(unlocked, Remainder::lanes([x.value(), y.value()]));
        }
        P::N::lift(value.get(), smooth.tangent())
    }

    #[inline(always)]
    fn knot(&self, guard: V::Int, site: Site<V::Int>, x: P::N, size: P::N) {
        let guard = guard.within(self.at.shape.guards.saturating_sub(1));
        self.purpose.on_knot(&self.at, guard, site, [x, size]);
    }

    #[inline(always)]
    fn look_up(&self, site: Site<V::Int>, x: P::N, timed: bool) -> P::N {
        let fields = self.piece(site, x);
        let value = Piece::value(x, &fields);
        P::N::select(self.unlocked(timed), Piece::bounded(value, &fields), value)
    }

    #[inline(always)]
    fn table_slope(&self, site: Site<V::Int>, x: P::N) -> P::N {
        Piece::slope(x, &self.piece(site, x))
    }

    #[inline(always)]
    fn side(&self, guard: V::Int, gap: P::N) -> P::N {
        let at = &self.at;
        self.side_given(at.memory.get(at.switch_state.at(guard.within(at.shape.guards))), gap)
    }
}
