//! Answering the requests of a routine one at a time, for machine code that does all else.

use picard_lang::code::Request;

use super::context::{Context, EvalContext};
use super::kind::{IntoValues, Slopes};
use crate::kernel::layout::{Layout, Points};
use crate::kernel::memory::{IntOf, Memory};
use crate::model::evaluator::{Answer, switch};
use crate::model::{Shape, Switches};
use crate::num::Real;

/// What a request reads: the counters of the loops around it, and the numbers of up to three heights.
#[derive(Clone, Copy)]
pub(crate) struct Operands<'a, V: Real> {
    pub counters: &'a [V::Int],
    pub heights: [usize; 3],
    pub values: [V; 3],
}

impl<V: Real> Operands<'_, V> {
    #[inline(always)]
    pub fn number(&self, height: usize) -> V {
        let [a, b, c] = self.values;
        if height == self.heights[0] {
            a
        } else if height == self.heights[1] {
            b
        } else {
            c
        }
    }

    /// What `point` gives for a switch, with 1 and 0 for truths.
    #[inline(always)]
    pub fn switch(
        &self,
        point: &impl Switches<N = V, I = V::Int, M = V::Mask>,
        request: &Request,
    ) -> V {
        match switch(
            point,
            request,
            self.counters,
            #[inline(always)]
            |height| self.number(height),
        ) {
            Answer::Number(number) => number,
            Answer::Truth(truth) => V::flag(truth),
            Answer::Nothing => V::of(0.0),
        }
    }
}

/// The answer that the slopes at `points` get. It does not depend on the column.
#[inline(always)]
pub(crate) fn answer_for_slopes<M: Memory>(
    (memory, shape, layout): (M, &Shape, &Layout),
    points: &Points<IntOf<M>>,
    request: &Request,
    operands: Operands<M::V>,
) -> M::V {
    let at = Context::new(memory, shape, layout, points.time, points.state);
    operands.switch(&EvalContext { at, purpose: Slopes.values(shape, points) }, request)
}
