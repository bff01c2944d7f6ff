//! The starting values of the iteration: the Taylor series of the last step's dense output at its end.

use super::packing::Packing;
use super::slots::CollocationSlots;
use crate::kernel::eval::Forcing;
use crate::kernel::layout::Layout;
use crate::kernel::machine::{InlineEval, Machine};
use crate::kernel::memory::Access;
use crate::kernel::step::Step;
use crate::kernel::time::time_inside;
use crate::num::{Int, Real, between, each};
use crate::plan::Slots;
use crate::tableau::gauss::{Gauss, PREDICTOR_TERMS, TAYLOR};

/// Sets the nodes' times and the terms of time there, and predicts their values.
#[inline(always)]
pub(super) fn predict<V: Real, P: Packing<V, M, C>, const M: usize, const C: usize>(
    m: impl InlineEval<V = V>,
    slots: &CollocationSlots,
    step: &Step<V>,
) {
    let (shape, nodes, points) = (m.shape(), P::row(Gauss::<M>::NODES), slots.nodes.first(C));
    if shape.uses_time {
        for j in 0..C {
            m.set(points.time.entry(0, j), time_inside(m, nodes[j]));
        }
        m.eval::<_, C>(Forcing, &points, step.active);
    }
    let previous = m.get(m.layout().path.previous_step);
    let ratio = V::select(previous.equals(0.0), 0.0, step.signed / previous);
    let mut powers = [ratio; PREDICTOR_TERMS + 1];
    for order in 0..PREDICTOR_TERMS {
        powers[order + 1] = powers[order / 2] * powers[order.div_ceil(2)];
    }
    let series = Extrapolation { coefficients: slots.own.predictor, h: step.signed, powers };
    if shape.second_order.is_empty() {
        for i in each::<V>(shape.states) {
            series.store(m, i, &nodes, points.state);
        }
    }
    for &(start, end, shift) in shape.second_order.items() {
        for i in between::<V>(start, end) {
            series.store(m, i, &nodes, points.state);
            series.store(m, i + V::Int::of(shift), &[V::of(1.0)], slots.own.end_speed);
        }
    }
}

struct Extrapolation<V> {
    coefficients: Slots,
    h: V,
    /// The powers, from the first on, of the ratio of `h` to the last step.
    powers: [V; PREDICTOR_TERMS + 1],
}

impl<V: Real> Extrapolation<V> {
    /// Stores component `i` at `places` in its row of `table`.
    #[inline(always)]
    fn store<const K: usize>(
        &self,
        m: impl Machine<V = V>,
        i: V::Int,
        places: &[V; K],
        table: Slots,
    ) {
        let Layout { rows, path, .. } = m.layout();
        let mut terms = [self.h * m.get(path.slope.at(i)); PREDICTOR_TERMS + 1];
        for order in 0..PREDICTOR_TERMS {
            terms[order + 1] = self.powers[order + 1] * m.get(self.coefficients.entry(i, order));
        }
        let y = m.get(rows.state.at(i));
        for j in 0..K {
            let mut sum = terms[PREDICTOR_TERMS];
            for order in (0..PREDICTOR_TERMS).rev() {
                sum = sum.mul_add(places[j], terms[order]);
            }
            m.set(table.entry(i, j), sum.mul_add(places[j], y));
        }
    }
}

/// Keeps the Taylor coefficients at the end of the step, in the lanes of `accepted`.
#[inline(always)]
pub(super) fn keep<V: Real, const M: usize>(
    m: impl Machine<V = V>,
    slots: &CollocationSlots,
    accepted: V::Mask,
) {
    let (dense, predictor) = (m.layout().path.dense_coefficients, slots.own.predictor);
    for i in each::<V>(m.shape().states) {
        let c: [V; M] = m.row(dense, i);
        for order in 0..PREDICTOR_TERMS {
            // Bounds that do not vary let the compiler unroll both loops.
            let mut sum = c[M - 1] * TAYLOR[order][M - 1];
            for k in 0..M - 1 {
                if k > order {
                    sum = c[k].mul_add(V::of(TAYLOR[order][k]), sum);
                }
            }
            m.set_if(accepted, predictor.entry(i, order), sum);
        }
    }
}
