//! The simplified Newton iteration of a Radau step.
//!
//! The unknowns are the increments `Z = U - y`. The residual `h F W - M Z` is that of Picard iteration;
//! each eigenblock of it is divided by `M - h mu J` before it is added. With `d` the change in error
//! scales and `r` its ratio to the change before, the iteration has converged if
//! `d r / (1 - r) < ITERATION_TOLERANCE`.

use super::slots::{PREDICTOR_TERMS, RadauSlots};
use crate::kernel::checks::floors;
use crate::kernel::dense::legendre_integrals;
use crate::kernel::eval::EvalKind;
use crate::kernel::fragment::{FragmentName, Values};
use crate::kernel::layout::Layout;
use crate::kernel::linear::Blocks;
use crate::kernel::machine::{DynamicEval, Fragment, Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::step::Step;
use crate::kernel::steppers::traces::trace_scale;
use crate::num::{Mask, Real, UNBOUNDED, Var, each, looped};
use crate::plan::Settings;

/// The error that the iteration may leave, in error scales. Its errors all have one sign, and over
/// the long steps of a stiff run they would outweigh those of the method.
const ITERATION_TOLERANCE: f64 = 5e-4;
/// The first iterations contract faster than later ones, so no rate under this is trusted.
const MIN_RATE: f64 = 0.02;
/// Under a wide floor, an iteration may stall only at this share of an error scale.
const WIDE_STALL: f64 = 0.25;

/// `matrix` times `values`.
#[inline(always)]
pub(super) fn transform<V: Real, const M: usize>(
    m: impl Machine<V = V>,
    matrix: Settings,
    values: &[V; M],
) -> [V; M] {
    let (mut image, last) = (*values, m.setting(matrix.of_width(M).entry(M - 1, M - 1)));
    for k in 0..M {
        // With the last entry read first, no other needs a check of its bounds.
        let entry = |j: usize| matrix.of_width(M).entry(k, j);
        image[k] = values[0] * m.setting(entry(0));
        for j in 1..M {
            let weight = if j.min(k) == M - 1 { last } else { m.setting(entry(j)) };
            image[k] = values[j].mul_add(weight, image[k]);
        }
    }
    image
}

/// Predicts the node values of a step of the signed length `h`, by carrying on the last step's dense output.
#[derive(Clone, Copy)]
pub(super) struct Prediction<'a, const M: usize>(pub &'a RadauSlots);

impl<const M: usize> Fragment for Prediction<'_, M> {
    const NAME: FragmentName = FragmentName::Prediction;
    type Given<V: Real> = Values<V, 1, 0>;
    type Result<V: Real> = Values<V, 0, 0>;

    #[inline(always)]
    fn run<V: Real>(self, m: impl Machine<V = V>, ([h], []): Self::Given<V>) -> Self::Result<V> {
        let (RadauSlots { nodes, own, .. }, Layout { rows, path, .. }) = (self.0, m.layout());
        let previous = m.get(path.previous_step);
        let ratio = V::select(previous.equals(0.0), 0.0, h / previous);
        let mut bases = [[V::of(0.0); PREDICTOR_TERMS]; M];
        for j in 0..M {
            // At the end of the last step, the first polynomial is 1 and the others are 0.
            let beyond = ratio * m.setting(own.places.entry(0, j));
            bases[j] = legendre_integrals(beyond + 1.0);
            bases[j][0] = beyond;
        }
        for i in each::<V>(m.shape().states) {
            let terms: [V; PREDICTOR_TERMS] = m.row(own.predictor, i);
            let y = m.get(rows.state.at(i));
            for j in 0..M {
                let mut increment = terms[0] * bases[j][0];
                for k in 1..M.min(PREDICTOR_TERMS) {
                    increment = terms[k].mul_add(bases[j][k], increment);
                }
                m.set(own.increments.entry(i, j), increment);
                m.set(nodes.state.entry(i, j), y + increment);
            }
        }
        ([], [])
    }
}

/// Sets the factors' vector to the eigenblocks of the residual.
#[derive(Clone, Copy)]
struct Residual<'a, const M: usize>(&'a RadauSlots);

impl<const M: usize> Fragment for Residual<'_, M> {
    const NAME: FragmentName = FragmentName::Residual;
    type Given<V: Real> = Values<V, 1, 0>;
    type Result<V: Real> = Values<V, 0, 0>;

    #[inline(always)]
    fn run<V: Real>(self, m: impl Machine<V = V>, ([h], []): Self::Given<V>) -> Self::Result<V> {
        let RadauSlots { nodes, own, factors, mass, .. } = self.0;
        let (nodes, own, vector, n) = (*nodes, *own, factors.vector, m.shape().states);
        for i in each::<V>(n) {
            let mut residual = transform(m, own.weights, &m.row::<M>(nodes.slope, i));
            let mut increments = Blocks(m.row::<M>(own.increments, i));
            if let Some(mass) = mass {
                let mut sum = Var::new(Blocks([V::of(0.0); M]));
                for entry in mass.row(i) {
                    let ((j, value), Blocks(mut terms)) = (mass.entry(m, entry), sum.get());
                    for k in 0..M {
                        terms[k] = value.mul_add(m.get(own.increments.entry(j, k)), terms[k]);
                    }
                    sum.set(Blocks(terms));
                }
                increments = sum.get();
            }
            for k in 0..M {
                residual[k] = h.mul_add(residual[k], -increments.0[k]);
            }
            let parts = transform(m, own.gather, &residual);
            for k in 0..M {
                m.set(vector.entry(i, k), parts[k]);
            }
        }
        ([], [])
    }
}

/// Adds the solved vector to the node values in the lanes that are going. Gives the largest change, and whether all are finite.
#[derive(Clone, Copy)]
struct Correction<'a, const M: usize>(&'a RadauSlots);

impl<const M: usize> Fragment for Correction<'_, M> {
    const NAME: FragmentName = FragmentName::Correction;
    type Given<V: Real> = Values<V, 0, 1>;
    type Result<V: Real> = Values<V, 1, 1>;

    #[inline(always)]
    fn run<V: Real>(
        self,
        m: impl Machine<V = V>,
        ([], [going]): Self::Given<V>,
    ) -> Self::Result<V> {
        let RadauSlots { nodes, own, factors, .. } = self.0;
        let (nodes, own, vector, n) = (*nodes, *own, factors.vector, m.shape().states);
        let (mut largest, mut total) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
        let state = m.layout().rows.state;
        for i in each::<V>(n) {
            let (y, shifts) =
                (m.get(state.at(i)), transform(m, own.scatter, &m.row::<M>(vector, i)));
            let (mut moved, mut last) = (V::of(0.0), y);
            for k in 0..M {
                let place = own.increments.entry(i, k);
                let increment = m.get(place) + V::select(going, shifts[k], 0.0);
                last = y + increment;
                moved = moved + shifts[k].abs();
                m.set(place, increment);
                m.set(nodes.state.entry(i, k), last);
            }
            total.set(total.get() + moved);
            largest.set(largest.get().max(moved / trace_scale(m, i, y.abs().max(last.abs()))));
        }
        ([largest.get() * (1.0 / M as f64)], [total.get().is_finite()])
    }
}

/// The iteration with `M` nodes, on slots for as many.
pub(super) struct Newton<'a, const M: usize>(pub &'a RadauSlots);

impl<const M: usize> Newton<'_, M> {
    /// One iteration. Returns the largest change, in error scales, and whether all are finite.
    #[inline(always)]
    fn correct<V: Real>(&self, m: impl DynamicEval<V = V>, h: V, going: V::Mask) -> (V, V::Mask) {
        let RadauSlots { nodes, factors, jacobians, .. } = self.0;
        m.evaluate(EvalKind::Slopes(None), &nodes.first(M), going);
        m.perform(Residual::<M>(self.0), ([h], []));
        factors.solve::<V, M, M>(m, &jacobians.pattern);
        let ([change], [finite]) = m.perform(Correction::<M>(self.0), ([], [going]));
        (change, finite)
    }

    /// Iterates to convergence. Returns whether it did, whether all stayed finite, and the count.
    #[inline(always)]
    pub fn iterate<V: Real>(
        &self,
        m: impl DynamicEval<V = V>,
        step: &Step<V>,
    ) -> (V::Mask, V::Mask, V) {
        let (limit, rounding) =
            (m.setting(self.0.own.max_iterations), m.setting(self.0.own.rounding));
        // No shorter step makes an algebraic equation less noisy, and it makes the matrix more nearly singular.
        let noise = floors::rounding(m, rounding * if self.0.mass.is_some() { 64.0 } else { 16.0 });
        let expects_births = floors::expects_births(m);
        let mut going = Var::new(step.active);
        let (mut converged, mut sound) = (Var::new(V::Mask::all(false)), Var::new(step.active));
        let (mut iterations, mut last) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
        for _ in looped::<V>(UNBOUNDED) {
            let (change, finite) = self.correct(m, step.signed, going.get());
            let count = iterations.get() + 1.0;
            // A small change proves nothing until its rate is known: a Jacobian that is too large
            // makes every change small.
            let settled = change.at_most(rounding)
                | (change.below(ITERATION_TOLERANCE / MIN_RATE)
                    & (change * change).below((last.get() - change) * ITERATION_TOLERANCE));
            // Noise in the equations can keep a change that is small already from falling further.
            let stalled = count.above(2.0) & change.at_least(last.get());
            let mut is_noise = Var::new(stalled & change.at_most(noise));
            if self.0.mass.is_some()
                && let Some(_scope) = (is_noise.get() & change.above(WIDE_STALL)).any()
            {
                is_noise.set(is_noise.get() & (change.at_most(WIDE_STALL) | !has_wide_floor(m)));
            }
            let settled = settled | is_noise.get();
            let stalled = stalled & !expects_births;
            iterations.set_if(going.get(), count);
            last.set(change);
            sound.set(sound.get() & (finite | !going.get()));
            converged.set(converged.get() | (going.get() & finite & settled));
            going.set(going.get() & finite & !settled & !stalled & count.below(limit));
            if going.get().exit_unless() {
                break;
            }
        }
        (converged.get(), sound.get(), iterations.get())
    }
}

/// Whether any floor is wide, so that a change of a few error scales could reach another branch.
#[inline(always)]
fn has_wide_floor<V: Real>(m: impl Machine<V = V>) -> V::Mask {
    let mut is_wide = Var::new(V::Mask::all(false));
    for i in each::<V>(m.shape().states) {
        is_wide.set(is_wide.get() | floors::is_wide(m, i));
    }
    is_wide.get()
}
