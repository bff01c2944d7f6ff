//! What a stepper can ask of a system: as a value, or as a type so that it can be inlined alone.

use std::slice;

use super::context::{Context, EvalContext};
use super::slopes::{PlainValues, Tangent};
use crate::kernel::layout::{Layout, Points};
use crate::kernel::memory::{IntOf, MaskOf, Memory};
use crate::model::evaluator::{ForSlopes, Stacks};
use crate::model::inlined::blocks;
use crate::model::{Definition, RightHandSide, Shape, SlopePoint};
use crate::num::{Real, each};
use crate::plan::Slots;

/// What a stepper can ask of a system.
#[derive(Clone, Copy, Debug)]
pub enum EvalKind {
    /// The terms of time alone.
    Forcing,
    /// The slopes of one of [`Shape::blocks`], or all.
    Slopes(Option<usize>),
    /// The known entries of the Jacobian's diagonal at one point, into this list.
    JacobianDiagonal(Slots),
    /// The product of the Jacobian at one point and `seed`.
    Tangent {
        /// A direction in the state space.
        seed: Slots,
        /// The list for the product.
        into: Slots,
    },
}

/// Evaluates `kind` of the inlined right-hand side `R` at `points`, unless it is a tangent. The slopes of lanes outside `mask` are kept.
///
/// Each kind is a function of its own, so that the short ones have short prologues. The `const`
/// conditions keep those that a system lacks from being compiled.
#[inline(always)]
pub(crate) fn evaluate<R: RightHandSide, M: Memory>(
    memory: M,
    layout: &Layout,
    kind: EvalKind,
    points: &Points<IntOf<M>>,
    mask: MaskOf<M>,
) {
    macro_rules! at_each {
        ($purpose:expr, |$point:ident| $body:expr) => {
            M::V::enter(
                #[inline(always)]
                move || {
                    let at = Context::new(memory, R::SHAPE, layout, points.time, points.state);
                    let mut context = EvalContext { at, purpose: $purpose };
                    for column in each::<M::V>(points.count) {
                        context.at.column = column;
                        let $point = &context;
                        $body;
                    }
                },
            )
        };
    }
    match kind {
        EvalKind::Slopes(only) => {
            at_each!(
                PlainValues { mask: Some(mask), ..Slopes.values(R::SHAPE, points) },
                |point| { blocks::<R>(point, only) }
            );
        }
        EvalKind::Forcing if const { R::SHAPE.forcings > 0 } => {
            at_each!(Forcing.values(R::SHAPE, points), |point| R::forcing(point));
        }
        EvalKind::JacobianDiagonal(into)
            if const { !R::SHAPE.jacobian_diagonal.is_empty() && !R::SHAPE.is_long } =>
        {
            let diagonal = JacobianDiagonal(into);
            at_each!(diagonal.values(R::SHAPE, points), |point| R::jacobian_diagonal(point));
        }
        _ => {}
    }
}

/// As [`evaluate`], by interpreting the code of `definition`.
#[inline(always)]
pub(crate) fn interpret<M: Memory>(
    memory: M,
    (definition, layout): (&Definition, &Layout),
    kind: EvalKind,
    points: &Points<IntOf<M>>,
    mask: MaskOf<M>,
) {
    let (shape, routines) = (&*definition.shape, &definition.routines);
    macro_rules! at_each {
        ($purpose:expr, $codes:expr) => {{
            let at = Context::new(memory, shape, layout, points.time, points.state);
            let (mut context, mut stacks) = (EvalContext { at, purpose: $purpose }, Stacks::new());
            for column in each::<M::V>(points.count) {
                context.at.column = column;
                for code in $codes {
                    stacks.run::<ForSlopes>(&context, code);
                }
            }
        }};
    }
    let (purpose, codes) = match kind {
        EvalKind::Slopes(only) => (
            PlainValues { mask: Some(mask), ..Slopes.values(shape, points) },
            routines.blocks(only),
        ),
        EvalKind::Forcing => (Forcing.values(shape, points), slice::from_ref(&routines.forcing)),
        EvalKind::JacobianDiagonal(into) => (
            JacobianDiagonal(into).values(shape, points),
            slice::from_ref(&routines.jacobian_diagonal),
        ),
        EvalKind::Tangent { seed, into } => {
            return at_each!(Tangent { forcing: points.forcing, seed, into }, &routines.slopes);
        }
    };
    at_each!(purpose, codes);
}

/// An [`EvalKind`] that is known while compiling.
pub(crate) trait StaticEval: Copy {
    fn kind(self) -> EvalKind;
    fn call<R: RightHandSide>(point: &impl SlopePoint);

    /// The table of its results, and the rows of that.
    #[inline(always)]
    fn results<I>(self, shape: &Shape, points: &Points<I>) -> (Slots, usize) {
        (points.slope, shape.states)
    }

    /// Evaluates it at one `column` of `points`, in all lanes.
    #[inline(always)]
    fn inline<R: RightHandSide, M: Memory>(
        self,
        memory: M,
        layout: &Layout,
        points: &Points<IntOf<M>>,
        column: usize,
    ) {
        let mut at = Context::new(memory, R::SHAPE, layout, points.time, points.state);
        at.column = column.into();
        Self::call::<R>(&EvalContext { at, purpose: self.values(R::SHAPE, points) });
    }
}

pub(super) trait IntoValues: StaticEval {
    #[inline(always)]
    fn values<M: Memory>(self, shape: &Shape, points: &Points<IntOf<M>>) -> PlainValues<M> {
        let (into, rows) = self.results(shape, points);
        PlainValues { forcing: points.forcing, into, rows, mask: None }
    }
}

impl<E: StaticEval> IntoValues for E {}

#[derive(Clone, Copy)]
pub(crate) struct Forcing;

impl StaticEval for Forcing {
    #[inline(always)]
    fn kind(self) -> EvalKind {
        EvalKind::Forcing
    }

    #[inline(always)]
    fn call<R: RightHandSide>(point: &impl SlopePoint) {
        R::forcing(point);
    }

    #[inline(always)]
    fn results<I>(self, shape: &Shape, points: &Points<I>) -> (Slots, usize) {
        (points.forcing, shape.forcings)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct JacobianDiagonal(pub Slots);

impl StaticEval for JacobianDiagonal {
    #[inline(always)]
    fn kind(self) -> EvalKind {
        EvalKind::JacobianDiagonal(self.0)
    }

    #[inline(always)]
    fn call<R: RightHandSide>(point: &impl SlopePoint) {
        R::jacobian_diagonal(point);
    }

    #[inline(always)]
    fn results<I>(self, shape: &Shape, _: &Points<I>) -> (Slots, usize) {
        (self.0, shape.jacobian_diagonal.len())
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Slopes;

impl StaticEval for Slopes {
    #[inline(always)]
    fn kind(self) -> EvalKind {
        EvalKind::Slopes(None)
    }

    #[inline(always)]
    fn call<R: RightHandSide>(point: &impl SlopePoint) {
        blocks::<R>(point, None);
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Block<const BLOCK: usize>;

impl<const BLOCK: usize> StaticEval for Block<BLOCK> {
    #[inline(always)]
    fn kind(self) -> EvalKind {
        EvalKind::Slopes(Some(BLOCK))
    }

    #[inline(always)]
    fn call<R: RightHandSide>(point: &impl SlopePoint) {
        R::slopes::<_, BLOCK>(point);
    }
}
