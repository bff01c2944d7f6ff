//! One attempt: predict, iterate, form the dense output, estimate the error.

use std::marker::PhantomData;

use super::estimate::judge;
use super::iteration::Iteration;
use super::packing::Packing;
use super::predictor;
use super::slots::CollocationSlots;
use crate::kernel::eval::{Forcing, Slopes};
use crate::kernel::machine::{DynamicEval, InlineEval, Machine};
use crate::kernel::memory::Access;
use crate::kernel::step::{Step, Stepper, Trial, finish_step};
use crate::num::{Int, Real, between, each};

/// The stepper with `M` nodes, held in `C` slots as `P` says.
pub(crate) struct Collocation<'a, V, P, const M: usize, const C: usize> {
    slots: &'a CollocationSlots,
    packing: PhantomData<(V, P)>,
}

impl<'a, V: Real, P: Packing<V, M, C>, const M: usize, const C: usize> Collocation<'a, V, P, M, C> {
    /// The stepper on `slots`, which are for `M` nodes.
    #[inline(always)]
    pub fn new(slots: &'a CollocationSlots) -> Self {
        Self { slots, packing: PhantomData }
    }

    /// As [`Stepper::attempt`], to be inlined.
    #[inline(always)]
    pub fn try_step(&self, m: impl InlineEval<V = V>, step: &Step<V>) -> Trial<V> {
        let (slots, layout) = (self.slots, m.layout());
        predictor::predict::<V, P, M, C>(m, slots, step);
        let iteration =
            Iteration::<_, P, M, C> { machine: m, slots, h: step.signed, packing: PhantomData };
        let convergence = iteration.run(step.active);
        let evaluations = convergence.iterations * M as f64 + (M + 1) as f64;
        m.tally(step.active, layout.rows.iterations, convergence.iterations);
        m.tally(step.active, layout.rows.evaluations, evaluations);
        self.set_dense_output(m, step.signed);
        m.eval::<_, 1>(Forcing, &layout.end(), step.active);
        m.eval::<_, 1>(Slopes, &layout.end(), step.active);
        match step.dense {
            true => judge::<V, M, true>(m, step, &convergence),
            false => judge::<V, M, false>(m, step, &convergence),
        }
    }

    /// As [`Stepper::accept`], to be inlined.
    #[inline(always)]
    pub fn keep_predictor(&self, m: impl Machine<V = V>, accepted: V::Mask) {
        predictor::keep::<V, M>(m, self.slots, accepted);
    }

    /// Sets the dense output and the end of the step from the slopes at the nodes.
    #[inline(always)]
    fn set_dense_output(&self, m: impl Machine<V = V>, h: V) {
        let (shape, slopes) = (m.shape(), self.slots.nodes.slope);
        if shape.second_order.is_empty() {
            for i in each::<V>(shape.states) {
                Self::set_component(m, i, h, P::spectrum(&m.row(slopes, i)));
            }
        }
        for &(start, end, shift) in shape.second_order.items() {
            for i in between::<V>(start, end) {
                let j = i + V::Int::of(shift);
                let c = Self::set_component(m, j, h, P::spectrum(&m.row(slopes, j)));
                // The speed is the integral of its series, less the top term, which is 0 at the nodes.
                let mut speed = c;
                for k in 0..M {
                    speed[k] = match k {
                        0 => c[0].mul_add(V::of(0.5), m.get(m.layout().rows.state.at(j))),
                        _ => c[k - 1] * (1.0 / (4 * k - 2) as f64),
                    };
                    if k + 1 < M {
                        speed[k] = c[k + 1].mul_add(V::of(-1.0 / (4 * k + 6) as f64), speed[k]);
                    }
                }
                Self::set_component(m, i, h, speed);
            }
        }
    }

    /// Sets and returns the dense output of component `i`, given the `spectrum` of its slope.
    #[inline(always)]
    fn set_component(m: impl Machine<V = V>, i: V::Int, h: V, mut spectrum: [V; M]) -> [V; M] {
        for k in 0..M {
            spectrum[k] = h * spectrum[k];
            m.set(m.layout().path.dense_coefficients.entry(i, k), spectrum[k]);
        }
        finish_step(m, i, spectrum[0]);
        spectrum
    }
}

impl<V, Host, P, const M: usize, const C: usize> Stepper<Host> for Collocation<'_, V, P, M, C>
where
    V: Real,
    Host: DynamicEval<V = V>,
    P: Packing<V, M, C>,
{
    fn attempt(&self, m: &Host, step: &Step<V>) -> Trial<V> {
        V::enter(
            #[inline(always)]
            move || self.try_step(*m, step),
        )
    }

    fn accept(&self, m: &Host, accepted: V::Mask) {
        V::enter(
            #[inline(always)]
            move || self.keep_predictor(*m, accepted),
        );
    }
}
