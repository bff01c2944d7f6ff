//! The adaptive step: Picard iteration on Gauss-Legendre nodes.
//!
//! The end of the step has order `2M`, the curve between the ends only `M + 1`. The error estimate
//! starts from the *defect*: how far the slopes' polynomial misses the true slopes at the two ends,
//! which no node sees. That bounds the error of the curve. Where only the end matters, the estimate
//! is carried on to degree `2M` at the rate at which the Legendre coefficients are seen to fall: on
//! average, or at the top if that is slower. Those of a rough solution hardly fall at the top, so it
//! gets no such credit.

use std::marker::PhantomData;

use super::clock::time_within;
use super::driver::{Step, Stepper, Trial};
use super::iteration::{Iteration, Packing, Sweeps, load_row};
use super::machine::{Access, Machine, Operations};
use super::point::Task;
use super::sweep::{conclude, evaluate, force};
use crate::arithmetic::{Mask, Real, Var, each};
use crate::math::rough_power;
use crate::method::gauss::{Gauss, TRENDS};

// These were tuned for the least work at equal error, over six sweeps. The optimum is broad.

/// The error of the curve, or of a step across a jump, is at most about this times `h` and the defect.
const CURVE_ERROR: f64 = 0.125;
/// The margin on the average fall of the coefficients.
const CAUTION: f64 = 3.0;
/// The next step is this share of the one that would just pass, with and without a dense curve.
const SAFETY: (f64, f64) = (0.8, 0.72);
/// A step does not grow past what takes this many sweeps.
const SWEEPS: f64 = 20.0;

/// The stepper with `M` nodes, held in `C` cells as `P` says.
pub(crate) struct Picard<V: Real, P, const M: usize, const C: usize> {
    gauss: &'static Gauss<V::Scalar, M>,
    packing: PhantomData<P>,
}

impl<V: Real, P: Packing<V, M, C>, const M: usize, const C: usize> Picard<V, P, M, C> {
    pub fn new() -> Self {
        Self { gauss: Gauss::get(), packing: PhantomData }
    }

    /// Sets the nodes' times, and guesses their values from the Taylor series of the last step.
    #[inline(always)]
    fn predict(&self, m: impl Machine<V = V>, step: &Step<V>) {
        let (shape, cells) = (m.plan().shape, &m.plan().layout);
        let (nodes, points) = (P::row(&self.gauss.nodes), cells.nodes(C));
        if shape.uses_time {
            for j in 0..C {
                m.set(points.time.entry(0, j), time_within(m, nodes[j]));
            }
            force(m, &points, step.active);
        }
        let history = m.get(cells.history);
        let ratio = V::select(history.equals(0.0), 0.0, step.signed / history);
        let mut powers = [step.signed; TRENDS + 1];
        for order in 1..=TRENDS {
            powers[order] = powers[order - 1] * ratio;
        }
        let (state, slope, trend) = (cells.state, cells.slope, cells.trend);
        for i in each::<V>(shape.states) {
            let mut terms = [powers[0] * m.get(slope.at(i)); TRENDS + 1];
            for order in 0..TRENDS {
                terms[order + 1] = powers[order + 1] * m.get(trend.entry(i, order));
            }
            let y = m.get(state.at(i));
            for j in 0..C {
                let mut sum = terms[TRENDS];
                for order in (0..TRENDS).rev() {
                    sum = sum.mul_add(nodes[j], terms[order]);
                }
                m.set(points.state.entry(i, j), sum.mul_add(nodes[j], y));
            }
        }
    }

    #[inline(always)]
    fn iterate(&self, m: impl Machine<V = V>, step: &Step<V>) -> Iteration<V> {
        if let Some(iteration) = m.iterate_fused(self.gauss, C < M, step.signed, step.active) {
            return iteration;
        }
        V::enter(
            #[inline(always)]
            move || {
                let (shape, cells) = (m.plan().shape, &m.plan().layout);
                let (setting, slopes) = (
                    #[inline(always)]
                    |index| m.load_setting(index),
                    #[inline(always)]
                    |stage, points: &_, mask| m.run(Task::Stage(stage), points, mask),
                );
                let sweeps =
                    Sweeps { memory: m, shape, cells, setting, slopes, speculative: false };
                sweeps.iterate::<P, M, C>(self.gauss, step.signed, step.active)
            },
        )
    }

    /// The size of the Legendre coefficients of degrees `degree - 1` and `degree - 2`. One alone
    /// would vanish for a symmetric function.
    #[inline(always)]
    fn pair_below(&self, slopes: &[V; C], degree: usize) -> V {
        let spectrum = &self.gauss.spectrum;
        P::dot(slopes, &spectrum[degree - 1]).abs() + P::dot(slopes, &spectrum[degree - 2]).abs()
    }

    /// How much smaller the error of the end is than that of the curve.
    #[inline(always)]
    fn credit(defect: V, top: V, swing: V) -> V {
        let floor = defect.max(V::PRECISION.tiny());
        let (fall, mut at_top) = (defect / top.max(floor), V::of(1.0));
        for _ in 0..M / 2 {
            at_top = at_top * fall;
        }
        at_top.max(defect / (swing * (1.0 / CAUTION)).max(floor))
    }

    #[inline(always)]
    fn judge(&self, m: impl Machine<V = V>, step: &Step<V>, iteration: &Iteration<V>) -> Trial<V> {
        let (plan, gauss) = (m.plan(), self.gauss);
        let (cells, n, dense) = (&plan.layout, plan.shape.states, plan.spec.dense);
        let node_slope = cells.node_slope;
        for i in each::<V>(n) {
            conclude(m, i, step.signed * P::dot(&load_row(m, node_slope, i), &gauss.mean));
        }
        evaluate(m, &cells.end(), step.active);

        let mut finite = Var::new(V::Mask::all(true));
        let (mut error, mut signal) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
        for i in each::<V>(n) {
            let slopes = load_row(m, node_slope, i);
            let (y, end) = (m.get(cells.state.at(i)), m.get(cells.end_state.at(i)));
            let (first, last) = (m.get(cells.slope.at(i)), m.get(cells.end_slope.at(i)));
            let (at_start, at_end) =
                (first - P::dot(&slopes, &gauss.ends[0]), last - P::dot(&slopes, &gauss.ends[1]));
            finite.set(finite.get() & end.is_finite() & at_end.is_finite());

            // The defect stands for the next pair of coefficients. Across a kink it can vanish by
            // chance, so it is held to what the pairs before it suggest.
            let (top, lower) = (self.pair_below(&slopes, M), self.pair_below(&slopes, M - 2));
            let expected = top * (top / lower.max(top).max(V::PRECISION.tiny()));
            let defect = at_start.abs().max(at_end.abs()).max(expected * 0.5);
            let size = step.length * defect / m.allowance(i, y.abs().max(end.abs()));
            let mut weight = V::of(CURVE_ERROR);
            if dense {
                for k in 0..M {
                    m.set(
                        cells.curve.entry(i, k),
                        step.signed * P::dot(&slopes, &gauss.spectrum[k]),
                    );
                }
            } else {
                let mean = P::dot(&slopes, &gauss.mean);
                weight = weight
                    * Self::credit(defect, top, (first - mean).abs().max((last - mean).abs()));
            }
            error.set(error.get().max(size * weight));
            // The part of the defect that the unfinished iteration explains says nothing about how
            // long the next step can be.
            signal.set(signal.get().max((size - iteration.change * 2.0) * weight));
        }

        let steering = V::select(error.get().at_most(1.0), signal.get(), error.get());
        let by_error = match dense {
            true => rough_power(steering, -1.0 / (M + 1) as f64) * SAFETY.0,
            false => rough_power(steering, -1.0 / (2 * M + 1) as f64) * SAFETY.1,
        };
        let growth = by_error.min((V::of(SWEEPS) / iteration.sweeps).max(0.7));
        Trial { finite: finite.get(), converged: iteration.converged, error: error.get(), growth }
    }
}

impl<V, Host, P, const M: usize, const C: usize> Stepper<Host> for Picard<V, P, M, C>
where
    V: Real,
    Host: Machine<V = V>,
    P: Packing<V, M, C>,
{
    fn attempt(&self, m: &Host, step: &Step<V>) -> Trial<V> {
        let m = *m;
        V::enter(
            #[inline(always)]
            move || {
                let cells = &m.plan().layout;
                self.predict(m, step);
                let iteration = self.iterate(m, step);
                m.tally(step.active, cells.iterations, iteration.sweeps);
                m.tally(step.active, cells.evaluations, iteration.sweeps * M as f64 + 1.0);
                self.judge(m, step, &iteration)
            },
        )
    }

    fn remember(&self, m: &Host, accepted: V::Mask) {
        let (m, trends) = (*m, &self.gauss.trends);
        V::enter(
            #[inline(always)]
            move || {
                let (node_slope, trend) = (m.plan().layout.node_slope, m.plan().layout.trend);
                for i in each::<V>(m.plan().shape.states) {
                    let slopes = load_row(m, node_slope, i);
                    for order in 0..TRENDS {
                        m.set_if(accepted, trend.entry(i, order), P::dot(&slopes, &trends[order]));
                    }
                }
            },
        );
    }
}
