//! A system's equations, compiled for every kind of lanes.

use std::any::Any;
use std::cell::Cell;
use std::marker::PhantomData;

use super::isa::{Middle, Narrow, Wide};
use super::lanes::{Lanes, Vector};
use super::machine::Workspace;
use crate::arithmetic::Counter;
use crate::kernel::{Iteration, Layout, Points, Task, perform};
use crate::system::Equations;

/// What equations are evaluated on.
pub struct Context<'a, V: Vector> {
    pub(crate) memory: Workspace<'a, V>,
    pub(crate) layout: &'a Layout,
    pub(crate) settings: &'a [V::Scalar],
    /// Which run of the batch each lane holds.
    pub(crate) owners: &'a [Cell<usize>],
}

/// Equations in lanes of the kind `V`.
pub trait Evaluate<V: Vector> {
    /// As [`Machine::run`](crate::kernel::Machine::run).
    fn run(&self, context: &Context<V>, task: Task, points: &Points<Counter>, mask: V::Mask);

    /// As [`Machine::iterate_fused`](crate::kernel::Machine::iterate_fused).
    fn iterate(
        &self,
        _: &Context<V>,
        _: &dyn Any,
        _: bool,
        _: V,
        _: V::Mask,
    ) -> Option<Iteration<V>> {
        None
    }
}

/// Equations in lanes of every kind.
pub trait Model:
    Evaluate<Lanes<Wide, f64>>
    + Evaluate<Lanes<Middle, f64>>
    + Evaluate<Lanes<Narrow, f64>>
    + Evaluate<Lanes<Wide, f32>>
    + Evaluate<Lanes<Middle, f32>>
    + Evaluate<Lanes<Narrow, f32>>
{
}

impl<T> Model for T where
    T: Evaluate<Lanes<Wide, f64>>
        + Evaluate<Lanes<Middle, f64>>
        + Evaluate<Lanes<Narrow, f64>>
        + Evaluate<Lanes<Wide, f32>>
        + Evaluate<Lanes<Middle, f32>>
        + Evaluate<Lanes<Narrow, f32>>
{
}

/// The model of a system declared with `ode!`.
pub struct Compiled<E>(pub PhantomData<E>);

impl<E: Equations, V: Vector> Evaluate<V> for Compiled<E> {
    fn run(&self, context: &Context<V>, task: Task, points: &Points<Counter>, mask: V::Mask) {
        perform::<E, _>(context.memory, context.layout, task, points, mask);
    }

    fn iterate(
        &self,
        context: &Context<V>,
        gauss: &dyn Any,
        packed: bool,
        h: V,
        active: V::Mask,
    ) -> Option<Iteration<V>> {
        super::fused::iterate::<E, V>(context, gauss, packed, h, active)
    }
}
