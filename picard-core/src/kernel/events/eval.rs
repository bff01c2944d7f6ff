//! What the events ask of a system, and what its code sees when asked.

use picard_lang::code::SLIDING;

use super::chebyshev::PROBES;
use super::contact;
use super::refresh::{Policy, Refresh};
use super::slots::EventSlots;
use super::timers::Timers;
use super::watching::Watching;
use crate::kernel::checks::floors;
use crate::kernel::eval::{Context, EvalContext, EvalPurpose};
use crate::kernel::fragment::{FragmentName, Repetition, Values};
use crate::kernel::layout::Layout;
use crate::kernel::machine::{DynamicEval, Fragment, Machine};
use crate::kernel::memory::{Access, Gather, IntOf, MaskOf, Memory};
use crate::kernel::tables::{Knots, Locked};
use crate::model::evaluator::{ForTimers, ForWatch, Stacks, reset};
use crate::model::{Definition, InstantPoint, Piece, ResetPoint, Site, StatusCode};
use crate::num::{Dual, Int, Mask, Real, each};
use crate::plan::Slots;

/// What the events can ask of a system.
#[derive(Clone, Copy, Debug)]
pub enum EventKind {
    /// The guards' margins and the tracked expressions, at the probes.
    Margins,
    /// New switch states at the present point, and the conditions that follow from them.
    Refresh(Policy),
    /// The derivatives of the guards' margins along a direction.
    Rates(TangentPoint),
    /// New states of the timers at the present point, and the time until their next switch.
    Timers,
    /// The bodies of the `when`s that fire.
    Reset,
}

/// A point, and the derivatives of its state and its time.
#[derive(Clone, Copy, Debug)]
pub struct TangentPoint {
    pub(super) time: Slots,
    pub(super) state: Slots,
    pub(super) tangent: Slots,
    pub(super) time_tangent: f64,
}

/// A machine that can evaluate any [`EventKind`], as [`Program::evaluate_events`](crate::kernel::Program::evaluate_events) does.
pub trait EventEval: DynamicEval {
    /// Without `LOCKSTEP`, this is only called where `mask` is true.
    fn evaluate_events(self, kind: EventKind, slots: &EventSlots, mask: MaskOf<Self>);
}

/// Evaluates `kind` by the code of `definition`, for the lanes of `mask`.
#[inline(always)]
pub(crate) fn evaluate_events<M: Gather>(
    memory: M,
    (definition, layout): (&Definition, &Layout),
    kind: EventKind,
    slots: &EventSlots,
    mask: MaskOf<M>,
) {
    let (shape, routines) = (&*definition.shape, &definition.routines);
    let here = Context::new(memory, shape, layout, layout.path.time, layout.rows.state);
    match kind {
        EventKind::Margins if shape.is_probed() => {
            Probing(definition, slots).at_first(memory, layout, PROBES)
        }
        EventKind::Refresh(policy) if shape.is_watched() => {
            Stacks::new().run::<ForWatch>(
                &EvalContext { at: here, purpose: Refresh { layout, slots, policy, mask } },
                &routines.watch,
            );
        }
        EventKind::Rates(along) if shape.is_probed() => {
            let at = Context::new(memory, shape, layout, along.time, along.state);
            Stacks::new().run::<ForWatch>(
                &EvalContext { at, purpose: Rates { along, slots } },
                &routines.watch,
            );
        }
        EventKind::Timers => Stacks::new().run::<ForTimers>(
            &Timers { memory, shape, layout, slots: &slots.timers, mask },
            &routines.timers,
        ),
        EventKind::Reset if shape.resets => reset(
            &EvalContext { at: here, purpose: Reset { layout, slots, mask } },
            &routines.resets,
        ),
        _ => {}
    }
}

/// Evaluates the margins and the tracked expressions at the first probe. It is repeated for the others.
#[derive(Clone, Copy)]
pub(crate) struct Probing<'a>(pub &'a Definition, pub &'a EventSlots);

impl Probing<'_> {
    pub const COUNT: usize = PROBES;

    /// Evaluates them at the first `count` probes.
    #[inline(always)]
    fn at_first<M: Gather>(self, memory: M, layout: &Layout, count: usize) {
        let Self(Definition { shape, routines, .. }, slots) = self;
        let at = Context::new(memory, shape, layout, slots.probes.time, slots.probes.state);
        let (mut context, mut stacks) =
            (EvalContext { at, purpose: Margins(slots, layout) }, Stacks::new());
        for column in each::<M::V>(count) {
            context.at.column = column;
            stacks.run::<ForWatch>(&context, &routines.watch);
        }
    }
}

impl Fragment for Probing<'_> {
    const NAME: FragmentName = FragmentName::Probing;
    type Given<V: Real> = Values<V, 0, 0>;
    type Result<V: Real> = Values<V, 0, 0>;

    #[inline(always)]
    fn repetition(self) -> Repetition {
        let it = &self.1.probes;
        Repetition::new(
            1,
            &[it.time, it.state, it.margin, it.margin_size, it.tracked, it.tracked_size],
        )
    }

    fn run<V: Real>(self, m: impl Machine<V = V>, _: Self::Given<V>) -> Self::Result<V> {
        self.at_first(m, m.layout(), 1);
        ([], [])
    }
}

struct Margins<'a>(&'a EventSlots, &'a Layout);

impl Margins<'_> {
    #[inline(always)]
    fn store<M: Memory>(
        &self,
        at: &Context<M>,
        guard: IntOf<M>,
        [margin, size]: [M::V; 2],
        takes_ties: MaskOf<M>,
    ) {
        at.memory.set(self.0.guards.takes_ties.at(guard), M::V::flag(takes_ties));
        at.memory.set(self.0.probes.margin.entry(guard, at.column), margin);
        at.memory.set(self.0.probes.margin_size.entry(guard, at.column), size);
    }
}

impl<V: Real, M: Gather<V = V>> EvalPurpose<M> for Margins<'_> {
    type N = V;

    #[inline(always)]
    fn on_test(
        &self,
        at: &Context<M>,
        guard: V::Int,
        [gap, size]: [V; 2],
        (_, strict): (V::Mask, bool),
    ) -> V::Mask {
        let locked = at.memory.is_set(at.switch_state.at(guard));
        self.store(
            at,
            guard,
            [gap.negate_if(!locked), size],
            if strict { locked } else { !locked },
        );
        locked
    }

    #[inline(always)]
    fn on_floor(&self, at: &Context<M>, guard: V::Int, [x, size]: [V; 2]) -> V {
        let locked = at.memory.get(at.switch_state.at(guard));
        self.store(at, guard, [x - locked, size], Mask::all(false));
        self.store(at, guard + 1, [(locked + 1.0) - x, size], Mask::all(true));
        locked
    }

    #[inline(always)]
    fn on_knot(&self, at: &Context<M>, guard: V::Int, site: Site<V::Int>, [x, size]: [V; 2]) {
        let [left, right] = Locked::new(at.memory, at.shape, self.1, site).margins(x);
        self.store(at, guard, [left, size], Mask::all(false));
        self.store(at, guard + 1, [right, size], Mask::all(true));
    }
}

impl<V: Real, M: Gather<V = V>> Watching<M> for Margins<'_> {
    #[inline(always)]
    fn on_contact(
        &self,
        at: &Context<M>,
        guard: V::Int,
        [gap, size, a, b, rate_size]: [V; 5],
    ) -> V {
        let side = at.memory.get(at.switch_state.at(guard));
        let size = V::select(side.equals(SLIDING), rate_size, size);
        for (k, margin) in contact::margins(side, gap, [a, b]).into_iter().enumerate() {
            self.store(at, guard + k, [margin, size], Mask::all(false));
        }
        side
    }

    #[inline(always)]
    fn on_tracked(&self, at: &Context<M>, track: V::Int, [value, size]: [V; 2]) {
        at.memory.set(self.0.probes.tracked.entry(track, at.column), value);
        at.memory.set(self.0.probes.tracked_size.entry(track, at.column), size);
    }
}

struct Rates<'a> {
    along: TangentPoint,
    slots: &'a EventSlots,
}

impl<V: Real, M: Memory<V = V>> EvalPurpose<M> for Rates<'_> {
    type N = Dual<V>;

    #[inline(always)]
    fn time_tangent(&self) -> f64 {
        self.along.time_tangent
    }

    #[inline(always)]
    fn state_tangent(&self, at: &Context<M>, i: V::Int) -> V {
        at.memory.get(self.along.tangent.at(i))
    }

    #[inline(always)]
    fn on_test(
        &self,
        at: &Context<M>,
        guard: V::Int,
        [gap, _]: [Dual<V>; 2],
        _: (V::Mask, bool),
    ) -> V::Mask {
        let locked = at.memory.is_set(at.switch_state.at(guard));
        at.memory.set(self.slots.guards.rate.at(guard), gap.tangent.negate_if(!locked));
        locked
    }

    #[inline(always)]
    fn on_floor(&self, at: &Context<M>, guard: V::Int, [x, _]: [Dual<V>; 2]) -> V {
        at.memory.set(self.slots.guards.rate.at(guard), x.tangent);
        at.memory.set(self.slots.guards.rate.at(guard + 1), -x.tangent);
        at.memory.get(at.switch_state.at(guard))
    }

    #[inline(always)]
    fn on_knot(&self, at: &Context<M>, guard: V::Int, _: Site<V::Int>, argument: [Dual<V>; 2]) {
        self.on_floor(at, guard, argument);
    }
}

impl<V: Real, M: Memory<V = V>> Watching<M> for Rates<'_> {
    #[inline(always)]
    fn on_contact(&self, at: &Context<M>, guard: V::Int, [gap, _, a, b, _]: [Dual<V>; 5]) -> V {
        let side = at.memory.get(at.switch_state.at(guard));
        for (k, rate) in
            contact::rates(side, gap.tangent, [a.tangent, b.tangent]).into_iter().enumerate()
        {
            at.memory.set(self.slots.guards.rate.at(guard + k), rate);
        }
        side
    }

    #[inline(always)]
    fn on_tracked(&self, at: &Context<M>, track: V::Int, [value, _]: [Dual<V>; 2]) {
        if self.slots.probes.point_tracked.count() > 0 {
            at.memory.set(self.slots.probes.point_tracked.at(track), value.value);
        }
    }
}

struct Reset<'a, M: Memory> {
    layout: &'a Layout,
    slots: &'a EventSlots,
    mask: MaskOf<M>,
}

impl<M: Memory> EvalPurpose<M> for Reset<'_, M> {
    type N = M::V;
}

impl<V: Real, M: Gather<V = V>> InstantPoint for EvalContext<'_, M, Reset<'_, M>> {
    #[inline(always)]
    fn interpolate(&self, table: usize, x: V) -> V {
        Piece::value(
            x,
            &Knots::new(self.at.memory, self.at.shape, self.purpose.layout, table).piece_at(x),
        )
    }

    #[inline(always)]
    fn interpolate_slope(&self, table: usize, x: V) -> V {
        Piece::slope(
            x,
            &Knots::new(self.at.memory, self.at.shape, self.purpose.layout, table).piece_at(x),
        )
    }

    #[inline(always)]
    fn tolerance(&self) -> V {
        self.at.memory.get(self.purpose.slots.whens.tolerance)
    }

    #[inline(always)]
    fn elapsed(&self) -> V {
        self.at.memory.get(self.purpose.layout.rows.elapsed)
    }
}

impl<V: Real, M: Gather<V = V>> ResetPoint for EvalContext<'_, M, Reset<'_, M>> {
    #[inline(always)]
    fn fired(&self, k: V::Int) -> V::Mask {
        let fired = self.purpose.layout.path.fired.at(k.within(self.at.shape.whens));
        self.purpose.mask & self.at.memory.is_set(fired)
    }

    #[inline(always)]
    fn assign(&self, mask: V::Mask, i: V::Int, value: V) {
        let (m, layout, i) = (self.at.memory, self.purpose.layout, i.within(self.at.shape.states));
        floors::replace(m, layout, mask, i, value);
        m.set_if(mask, layout.rows.state.at(i), value);
        m.set_if(mask, layout.path.carry.at(i), 0.0);
    }

    #[inline(always)]
    fn may_turn(&self, mask: V::Mask) {
        self.at.memory.set_if(mask, self.purpose.slots.whens.may_turn, 1.0);
    }

    #[inline(always)]
    fn release(&self, mask: V::Mask, guard: V::Int) {
        let (guards, guard) = (&self.purpose.slots.guards, guard.within(self.at.shape.guards));
        for list in [self.at.switch_state, guards.peak, guards.argument, guards.touching] {
            self.at.memory.set_if(mask, list.at(guard), 0.0);
        }
    }

    #[inline(always)]
    fn stop(&self, mask: V::Mask) {
        self.at.memory.set_if(mask, self.purpose.layout.rows.status, StatusCode::Stopped.value());
    }
}
