//! Systems written against the interface that `ode!` uses.

use std::marker::PhantomData;

use picard::__private::{Compiled, Field, Model, Record, RightHandSide, Shape};
use picard::{Equations, System, Table, Values};

/// A system of `N` states that has the shape of `Declared`, and runs the code of `Run`.
pub struct ByHand<Declared, Run, const N: usize>(pub PhantomData<fn() -> (Declared, Run)>);

impl<D, R, const N: usize> Clone for ByHand<D, R, N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<D, R, const N: usize> Copy for ByHand<D, R, N> {}

impl<D, R, const N: usize> PartialEq for ByHand<D, R, N> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<D, R, const N: usize> std::fmt::Debug for ByHand<D, R, N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("ByHand")
    }
}

impl<D: 'static, R: 'static, const N: usize> Values for ByHand<D, R, N> {
    const COUNT: usize = 0;

    fn read(_: &[f64]) -> Self {
        Self(PhantomData)
    }

    fn write(&self, _: &mut [f64]) {}
}

impl<D: RightHandSide, R: RightHandSide, const N: usize> System for ByHand<D, R, N> {
    type State = [f64; N];
    type Tracked = [f64; 0];
    type Outputs = [f64; 0];

    const SHAPE: &'static Shape = D::SHAPE;

    fn write_constants(&self, _: &mut [f64]) {}

    fn model<'a>(_: &'a dyn Fn(usize) -> &'a Self) -> impl Model {
        Compiled::<R, false>(PhantomData)
    }
}

impl<D: RightHandSide, R: RightHandSide, const N: usize> picard::Declared for ByHand<D, R, N> {
    type __Code = R;
}

impl<D: RightHandSide, R: RightHandSide, const N: usize> Equations for ByHand<D, R, N> {}

impl<D, R, const N: usize> Record for ByHand<D, R, N> {
    const __NAME: &'static str = "ByHand";
    const __FIELDS: &'static [Field] = &[];
    const __TABLES: &'static [&'static str] = &[];

    fn __assemble(_: &[f64], _: &[Table]) -> Self {
        Self(PhantomData)
    }

    fn __write(&self, _: &mut [f64]) {}

    fn __table_list(&self) -> Vec<&Table> {
        Vec::new()
    }
}
