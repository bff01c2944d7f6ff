//! The collocation step, compiled together with a small system's equations.
//!
//! With the layout a constant and the equations inlined, loops unroll and values stay in registers.
//! It is the same code as the general step, on another [`Machine`].

use std::marker::PhantomData;

use super::columns::TwoColumns;
use super::lanes::Vector;
use super::packed::Packed;
use super::unrolled::{is_only_for_series, is_solved_in};
use super::workspace::{LaneContext, WithTables};
use crate::kernel::{
    Collocation, CollocationParts, Gather, InlineEval, Layout, Machine, Memory, Packing, Points,
    Spread, StaticEval, Step, Stepper, Trial, advance_plain,
};
use crate::model::{RightHandSide, Shape};
use crate::num::Counter;
use crate::plan::{Place, Setting};

/// In larger systems the calls that this saves no longer show, and the compile time would.
const MAX_STATES: usize = 12;

/// Evaluates to `Some($body)` with `$stepper` the fused stepper for `$context`, if there is one.
macro_rules! with_stepper {
    ($context:ident, $packed:ident, |$stepper:ident| $body:expr) => {{
        macro_rules! when {
            ($compiled:expr, $packing:ty, $nodes:literal, $slots:literal) => {
                if const { $compiled && is_fused::<R, V>() } {
                    if $packed == ($slots < $nodes) && $context.program.is_collocation($nodes) {
                        let $stepper =
                            FusedStepper::<R, V, $packing, $nodes, $slots>($context, PhantomData);
                        return Some($body);
                    }
                }
            };
        }
        when!(is_double::<V>(), Spread, 8, 8);
        when!(true, Spread, 6, 6);
        when!(is_double::<V>() && V::WIDTH == 8, Packed, 8, 1);
        when!(is_double::<V>() && V::WIDTH == 4, Packed, 8, 2);
        None
    }};
}

const fn is_fused<R: RightHandSide, V: Vector>() -> bool {
    V::FUSED
        && R::SHAPE.states <= MAX_STATES
        && !R::SHAPE.has_loops
        && !is_only_for_series::<V>()
        && is_solved_in::<V>(R::SHAPE)
}

const fn is_double<V: Vector>() -> bool {
    V::PRECISION.pick(false, true)
}

/// As [`Stepper::attempt`], if the program is one of collocation. `packed` says that lanes are nodes.
#[inline(always)]
pub(super) fn attempt<R: RightHandSide, V: Vector>(
    context: &LaneContext<V>,
    packed: bool,
    step: &Step<V>,
) -> Option<Trial<V>> {
    with_stepper!(context, packed, |stepper| stepper.try_step(step))
}

/// Runs [`advance_plain`] with the system's own step, if it has one.
#[inline(always)]
pub(super) fn advance<R: RightHandSide, V: Vector>(
    context: &LaneContext<V>,
    packed: bool,
) -> Option<()> {
    if const { R::SHAPE.is_watched() } {
        None
    } else {
        with_stepper!(context, packed, |stepper| stepper.advance())
    }
}

struct FusedStepper<'a, R, V: Vector, P, const M: usize, const C: usize>(
    &'a LaneContext<'a, V>,
    PhantomData<(R, P)>,
);

impl<R: RightHandSide, V: Vector, P: Packing<V, M, C>, const M: usize, const C: usize>
    FusedStepper<'_, R, V, P, M, C>
{
    #[inline(always)]
    fn general() -> Collocation<'static, V, P, M, C> {
        Collocation::new(&Fused::<R, V, M>::PARTS.stepper)
    }

    #[inline(always)]
    fn try_step(&self, step: &Step<V>) -> Trial<V> {
        let context = self.0;
        V::enter(
            #[inline(always)]
            move || {
                // Spilled registers would straddle cache lines, unless something aligns the stack.
                std::hint::black_box(&std::mem::MaybeUninit::<V>::uninit());
                Self::general().try_step(Fused::<R, V, M>::new(context), step)
            },
        )
    }

    #[inline(always)]
    fn advance(self) {
        V::enter(
            #[inline(always)]
            move || advance_plain(Fused::new(self.0), &Fused::<R, V, M>::PARTS.controller, &self),
        );
    }
}

impl<'a, R: RightHandSide, V: Vector, P: Packing<V, M, C>, const M: usize, const C: usize>
    Stepper<Fused<'a, R, V, M>> for FusedStepper<'a, R, V, P, M, C>
{
    #[inline(always)]
    fn attempt(&self, _: &Fused<'a, R, V, M>, step: &Step<V>) -> Trial<V> {
        self.try_step(step)
    }

    #[inline(always)]
    fn accept(&self, m: &Fused<'a, R, V, M>, accepted: V::Mask) {
        Self::general().keep_predictor(*m, accepted);
    }
}

/// The machine of the system `R` with `M` nodes.
struct Fused<'a, R, V: Vector, const M: usize> {
    memory: WithTables<'a, V>,
    settings: &'a [V::Scalar],
    system: PhantomData<R>,
}

impl<R, V: Vector, const M: usize> Clone for Fused<'_, R, V, M> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<R, V: Vector, const M: usize> Copy for Fused<'_, R, V, M> {}

impl<'a, R: RightHandSide, V: Vector, const M: usize> Fused<'a, R, V, M> {
    const PARTS: &'static CollocationParts = &CollocationParts::new(R::SHAPE, V::PRECISION, M);

    #[inline(always)]
    fn new(context: &LaneContext<'a, V>) -> Self {
        // With their number known, no index into them needs a check.
        let settings = &context.settings[..Self::PARTS.settings];
        Self { memory: context.with_tables(), settings, system: PhantomData }
    }
}

impl<R, V: Vector, const M: usize> Memory for Fused<'_, R, V, M> {
    type V = V;
    const LOCKSTEP: bool = true;

    #[inline(always)]
    fn load(self, place: Place<Counter>) -> V {
        self.memory.load(place)
    }

    #[inline(always)]
    fn store(self, place: Place<Counter>, value: V) {
        self.memory.store(place, value);
    }
}

impl<R, V: Vector, const M: usize> Gather for Fused<'_, R, V, M> {
    #[inline(always)]
    fn gather_table(self, place: V, piece: V, field: usize) -> V {
        self.memory.gather_table(place, piece, field)
    }
}

impl<R: RightHandSide, V: Vector, const M: usize> Machine for Fused<'_, R, V, M> {
    const INLINED: bool = true;

    #[inline(always)]
    fn shape(&self) -> &Shape {
        R::SHAPE
    }

    #[inline(always)]
    fn layout(&self) -> &Layout {
        &Self::PARTS.layout
    }

    #[inline(always)]
    fn load_setting(self, setting: Setting<Counter>) -> V {
        V::splat(self.settings[setting.index.0 as usize])
    }
}

impl<R: RightHandSide, V: Vector, const M: usize> InlineEval for Fused<'_, R, V, M> {
    /// Neighbouring nodes go through the equations side by side, as one node alone would leave the
    /// processor waiting for each result. Four need 32 registers, and help only the smallest systems.
    #[inline(always)]
    fn eval<E: StaticEval, const COUNT: usize>(
        self,
        what: E,
        points: &Points<Counter>,
        _: V::Mask,
    ) {
        let (layout, two) = (self.layout(), TwoColumns::new(self.memory, points, 1));
        if const { COUNT == 1 } {
            what.inline::<R, _>(self.memory, layout, points, 0);
        } else if const { COUNT == 8 && size_of::<V>() == 64 && R::SHAPE.states <= 4 } {
            for group in 0..COUNT / 4 {
                what.inline::<R, _>(TwoColumns::new(two, points, 2), layout, points, 4 * group);
            }
        } else {
            for group in 0..COUNT / 2 {
                what.inline::<R, _>(two, layout, points, 2 * group);
            }
        }
    }
}
