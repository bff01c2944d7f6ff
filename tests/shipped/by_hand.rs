//! A system written against the interface that `ode!` uses.

use std::borrow::Cow;
use std::marker::PhantomData;

use picard::__private::{Equations, Inlined, LaneCode, RightHandSide, Shape};
use picard::System;

/// A system that has the equations of `S`, and runs the inlined code `R`.
pub struct ByHand<S, R>(pub S, pub PhantomData<fn() -> R>);

impl<S: Clone, R> Clone for ByHand<S, R> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<S: System, R: RightHandSide> System for ByHand<S, R> {
    type State = S::State;
    type Tracked = S::Tracked;
    type Outputs = S::Outputs;

    const SHAPE: &'static Shape = S::SHAPE;

    fn slope(&self, time: f64, state: S::State) -> S::State {
        self.0.slope(time, state)
    }

    fn __equations() -> Cow<'static, Equations> {
        S::__equations()
    }

    fn __lane_code<'a, T>(
        _: &'a dyn Fn(usize) -> &'a Self,
        work: impl FnOnce(Option<&dyn LaneCode>) -> T,
    ) -> T {
        work(Some(&Inlined::<R>(PhantomData)))
    }

    fn __write_parameters(&self, parameters: &mut [f64]) {
        self.0.__write_parameters(parameters);
    }
}
