//! A right-hand side that was compiled with the user's program, for every kind of lanes.

use std::marker::PhantomData;

use super::fused;
use super::isa::{Middle, Narrow, Wide};
use super::lanes::{Lanes, Vector};
use super::unrolled::is_solved_in;
use super::workspace::LaneContext;
use crate::kernel::{EvalKind, Points, Step, Trial, evaluate};
use crate::model::{RightHandSide, Shape};
use crate::num::Counter;

/// The lanes of a small system's sweep under AVX-512 and NEON, which have the registers for two vectors.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) type UnrolledWide = super::unrolled::Unrolled2<Lanes<Wide, f64>>;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(super) type UnrolledWide = Lanes<Wide, f64>;

/// Under AVX2, the lanes of a small system's series if it has switches, `when`s or `track`s.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) type UnrolledMiddle = super::unrolled::Unrolled2<Lanes<Middle, f64>>;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(super) type UnrolledMiddle = Lanes<Middle, f64>;

/// A system's code in lanes of the kind `V`. It cannot be named outside this crate, which seals it.
pub trait Evaluate<V: Vector> {
    /// The shape that the code checks its subscripts against.
    fn shape(&self) -> &Shape;

    /// As [`evaluate`].
    fn evaluate(
        &self,
        context: &LaneContext<V>,
        kind: EvalKind,
        points: &Points<Counter>,
        mask: V::Mask,
    );

    /// As [`fused::attempt`], if the system has that.
    fn attempt(&self, _: &LaneContext<V>, _packed: bool, _: &Step<V>) -> Option<Trial<V>> {
        None
    }

    /// As [`fused::advance`], if the system has that.
    fn advance(&self, _: &LaneContext<V>, _packed: bool) -> Option<()> {
        None
    }
}

/// A system's code in lanes of every kind.
pub trait LaneCode:
    Evaluate<UnrolledWide>
    + Evaluate<UnrolledMiddle>
    + Evaluate<Lanes<Wide, f64>>
    + Evaluate<Lanes<Middle, f64>>
    + Evaluate<Lanes<Narrow, f64>>
    + Evaluate<Lanes<Wide, f32>>
    + Evaluate<Lanes<Middle, f32>>
    + Evaluate<Lanes<Narrow, f32>>
{
}

impl<T> LaneCode for T where
    T: Evaluate<UnrolledWide>
        + Evaluate<UnrolledMiddle>
        + Evaluate<Lanes<Wide, f64>>
        + Evaluate<Lanes<Middle, f64>>
        + Evaluate<Lanes<Narrow, f64>>
        + Evaluate<Lanes<Wide, f32>>
        + Evaluate<Lanes<Middle, f32>>
        + Evaluate<Lanes<Narrow, f32>>
{
}

/// The lane code of a [`RightHandSide`]. A small one also gets a collocation step of its own, which gives the same bits sooner.
pub struct Inlined<R>(pub PhantomData<R>);

impl<R: RightHandSide, V: Vector> Evaluate<V> for Inlined<R> {
    fn shape(&self) -> &Shape {
        R::SHAPE
    }

    fn evaluate(
        &self,
        context: &LaneContext<V>,
        kind: EvalKind,
        points: &Points<Counter>,
        mask: V::Mask,
    ) {
        if const { is_solved_in::<V>(R::SHAPE) } {
            evaluate::<R, _>(context.memory, context.program.layout(), kind, points, mask);
        }
    }

    fn attempt(&self, context: &LaneContext<V>, packed: bool, step: &Step<V>) -> Option<Trial<V>> {
        fused::attempt::<R, V>(context, packed, step)
    }

    fn advance(&self, context: &LaneContext<V>, packed: bool) -> Option<()> {
        fused::advance::<R, V>(context, packed)
    }
}
