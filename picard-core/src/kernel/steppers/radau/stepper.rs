//! One attempt at a Radau step (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.8).
//!
//! The error estimate is `(M - h mu J)^-1 mu (h f(y) - h M u'(0))`, with the real eigenvalue `mu` and the
//! collocation polynomial `u`: the defect at the start of the step, damped in its stiff components.

use super::newton::{Newton, Prediction, transform};
use super::slots::{PREDICTOR_TERMS, RadauSlots};
use crate::kernel::checks::CANCELLATION;
use crate::kernel::fragment::{FragmentName, Values};
use crate::kernel::layout::Layout;
use crate::kernel::linear::{Blocks, SIGN_PATTERNS, sign_pattern};
use crate::kernel::machine::{DynamicEval, Fragment, Machine, Operations, eval_forcing};
use crate::kernel::memory::Access;
use crate::kernel::step::{Step, Stepper, Trial, finish_step};
use crate::num::math::rough_power;
use crate::num::{Int, Mask, Real, Var, each, looped};
use crate::plan::Slots;

/// The error of the dense output is at most about this times the defect at the start of the step.
const DENSE_ERROR: f64 = 0.125;
/// The next step is this share of the one that would just pass.
const SAFETY: f64 = 0.8;
/// A step does not grow past what takes this many iterations.
const TARGET_ITERATIONS: f64 = 5.5;
/// The noise may be this many times what the factors let through of a few patterns of signs.
const UNDAMPED: f64 = 6.0;

/// The stepper with `M` nodes, on slots for as many.
pub(crate) struct Radau<'a, const M: usize>(pub &'a RadauSlots);

impl<const M: usize> Radau<'_, M> {
    /// Divides the first column of the factors' vector by the real eigenblock's matrix.
    #[inline(always)]
    fn damp<V: Real>(&self, m: impl Machine<V = V>) {
        self.0.factors.solve::<V, 1, M>(m, &self.0.jacobians.pattern);
    }

    /// Multiplies that column by the mass matrix.
    #[inline(always)]
    fn weigh<V: Real>(&self, m: impl Machine<V = V>) {
        let RadauSlots { own, factors, mass: Some(mass), .. } = self.0 else { return };
        m.copy(Mask::all(true), factors.vector, own.operand);
        for i in each::<V>(m.shape().states) {
            m.set(factors.vector.at(i), mass.product(m, i, own.operand));
        }
    }

    /// Sets the dense output and the end of the step, and returns the error in error scales.
    #[inline(always)]
    fn estimate<V: Real>(&self, m: impl Machine<V = V>, step: &Step<V>) -> (V, V::Mask) {
        let (RadauSlots { factors, .. }, Layout { rows, path, .. }) = (self.0, m.layout());
        let ([error], []) = m.perform(DenseOutput::<M>(self.0, step.dense), ([step.signed], []));
        let (n, mut error) = (m.shape().states, Var::new(error));
        self.weigh(m);
        self.damp(m);
        let mut finite = Var::new(V::Mask::all(true));
        for i in each::<V>(n) {
            let (end, damped) = (m.get(path.end_state.at(i)), m.get(factors.vector.at(i)));
            let scale = m.error_scale(i, m.get(rows.state.at(i)).abs().max(end.abs()));
            finite.set(finite.get() & end.is_finite() & damped.is_finite());
            error.set(error.get().max(damped.abs() / scale));
        }
        (error.get(), finite.get())
    }
}

/// Sets the dense output and the end of a step of the signed length `h`, and the factors' vector to the defect at its start. Gives the
/// error of the dense output, if that is asked for.
#[derive(Clone, Copy)]
struct DenseOutput<'a, const M: usize>(&'a RadauSlots, bool);

impl<const M: usize> Fragment for DenseOutput<'_, M> {
    const NAME: FragmentName = FragmentName::DenseOutput;
    type Given<V: Real> = Values<V, 1, 0>;
    type Result<V: Real> = Values<V, 1, 0>;

    #[inline(always)]
    fn run<V: Real>(self, m: impl Machine<V = V>, ([h], []): Self::Given<V>) -> Self::Result<V> {
        let (RadauSlots { own, factors, .. }, Layout { rows, path, .. }) = (self.0, m.layout());
        let (n, mut error) = (m.shape().states, Var::new(V::of(0.0)));
        for i in each::<V>(n) {
            let increments = m.row::<M>(own.increments, i);
            let coefficients = transform(m, own.dense, &increments);
            let (mut at_start, mut at_end, mut top) = (V::of(0.0), V::of(0.0), V::of(0.0));
            for k in 0..M {
                let coefficient = coefficients[k];
                m.set(path.dense_coefficients.entry(i, k), coefficient);
                at_start = if k % 2 == 0 { at_start + coefficient } else { at_start - coefficient };
                at_end = at_end + coefficient;
                if k + 2 >= M {
                    top = top + coefficient.abs();
                }
            }
            let end = finish_step(m, i, increments[M - 1]);
            // The end is a node, so the dense output has the right slope there, and without the noise
            // that a stiff right-hand side would make of the iteration's last error.
            m.set(path.end_slope.at(i), at_end / h);
            let defect = h.mul_add(m.get(path.slope.at(i)), -at_start);
            m.set(factors.vector.at(i), defect * m.setting(own.eigenvalues));
            if self.1 {
                let scale = m.error_scale(i, m.get(rows.state.at(i)).abs().max(end.abs()));
                // After a switch, the slope at the start is the state's rounding times the stiffness.
                error.set(error.get().max(defect.abs().min(top) * DENSE_ERROR / scale));
            }
        }
        ([error.get()], [])
    }
}

impl<V: Real, Host: DynamicEval<V = V>, const M: usize> Stepper<Host> for Radau<'_, M> {
    fn attempt(&self, m: &Host, step: &Step<V>) -> Trial<V> {
        let (m, step) = (*m, *step);
        V::enter(
            #[inline(always)]
            move || {
                let RadauSlots { nodes, own, jacobians, factors, mass, stability, .. } = self.0;
                let Layout { rows, path, .. } = m.layout();
                let is_stale = m.get(path.previous_step).equals(0.0) | m.is_set(path.unlocked);
                jacobians.update(m, step.active & is_stale);
                let mut shifts = Blocks([step.signed; M]);
                for k in 0..M {
                    shifts.0[k] = step.signed * m.setting(own.eigenvalues.entry(0, k));
                }
                factors.factor(
                    m,
                    (&jacobians.pattern, mass.as_ref()),
                    jacobians.slots.at_start,
                    shifts,
                    step.active,
                );
                nodes.set_times(m, (own.places, 0.into()), M.into());
                eval_forcing(m, &nodes.first(M), step.active);
                m.perform(Prediction::<M>(self.0), ([step.signed], []));
                let (converged, sound, iterations) = Newton::<M>(self.0).iterate(m, &step);
                m.tally(step.active, rows.iterations, iterations);
                m.tally(step.active, rows.evaluations, iterations * M as f64);

                let (error, finite) = self.estimate(m, &step);
                let shift = step.signed * m.setting(own.eigenvalues);
                let converged =
                    converged & !jacobians.has_collapsed(m, (shift, mass.as_ref()), step.active);
                let converged =
                    converged & !stability.leaves_branch(m, (jacobians, factors), shift);
                if let Some(exit) = &self.0.exit {
                    exit.measure(m, jacobians, &step);
                }
                let by_error = rough_power(error, -1.0 / (M + 1) as f64) * SAFETY;
                let by_iterations = (V::of(TARGET_ITERATIONS) / iterations).max(0.7);
                let mut trial = Trial {
                    finite: finite & sound,
                    converged,
                    error,
                    factor: by_error.min(by_iterations),
                    may_be_stiff: V::Mask::all(true),
                };
                stability.judge_growth(m, jacobians, &step, &mut trial);
                trial
            },
        )
    }

    /// With `D = (M - h mu J)^-1` and the defect `h (f - M u')`, this is `(I - D M) D mu defect`:
    /// `-(h J)^-1 defect` where `h J` is large, and nothing where it is small.
    fn stiff_error(&self, m: &Host, (h, slope): (V, Slots), error: Slots) {
        let (m, RadauSlots { own, factors, mass, .. }) = (*m, self.0);
        V::enter(
            #[inline(always)]
            move || {
                for i in each::<V>(m.shape().states) {
                    let of_dense = if let Some(mass) = mass {
                        mass.product(m, i, error)
                    } else {
                        m.get(error.at(i))
                    };
                    m.set(
                        factors.vector.at(i),
                        h.mul_add(m.get(slope.at(i)), -of_dense) * m.setting(own.eigenvalues),
                    );
                }
                for turn in looped::<V>(2) {
                    m.copy(Mask::all(true), factors.vector, error);
                    if mass.is_some()
                        && let Some(_scope) = turn.holds()
                    {
                        self.weigh(m);
                    }
                    self.damp(m);
                }
                for i in each::<V>(m.shape().states) {
                    m.set(error.at(i), m.get(error.at(i)) - m.get(factors.vector.at(i)));
                }
            },
        );
    }

    /// An error of the slope acts for `h / (|M| + h |J|)`, with the entries on the diagonal. Those do not show the
    /// algebraic equations that a mass matrix hides, which the factors do. They also show errors in a conserved total
    /// that the equations never make, so that part counts only up to the tolerance of the peaks in that row of `M`.
    ///
    /// Nor does the diagonal show a fast oscillation. So where noise matters, the factors limit it.
    fn integrate_errors(&self, m: &Host, length: V, errors: Slots) {
        let (m, RadauSlots { own, jacobians, factors, mass, .. }) = (*m, self.0);
        V::enter(
            #[inline(always)]
            move || {
                let (n, Layout { path, floors, .. }) = (jacobians.pattern.size, m.layout());
                let matters = m.get(floors.rejections).above(0.0) | m.is_set(floors.is_noisy);
                if let Some(_scope) = (matters | Mask::all(mass.is_some())).any() {
                    let shift = length * m.setting(own.eigenvalues);
                    m.clear(Mask::all(true), own.operand);
                    for turn in looped::<V>(SIGN_PATTERNS) {
                        for i in each::<V>(errors.count()) {
                            let error = m.get(errors.at(i)) * shift;
                            m.set(factors.vector.at(i), error * sign_pattern::<V>(turn, i));
                        }
                        self.damp(m);
                        for i in each::<V>(errors.count()) {
                            let solved = m.get(factors.vector.at(i)).finite_or_zero().abs();
                            m.set(own.operand.at(i), m.get(own.operand.at(i)).max(solved));
                        }
                    }
                }
                for i in each::<V>(n) {
                    let rate =
                        m.get(jacobians.slots.at_start.at(jacobians.pattern.row(i).diagonal));
                    let inertia =
                        if let Some(mass) = mass { mass.diagonal(m, i) } else { V::of(1.0) };
                    let time = length / rate.abs().mul_add(length, inertia.abs());
                    for copy in each::<V>(errors.count() / n) {
                        let (i, epsilon) = (copy * n + i, V::PRECISION.epsilon());
                        let slope = match mass {
                            Some(mass) => mass.product(m, i, path.slope),
                            None => m.get(path.slope.at(i)),
                        };
                        // Where nothing cancels there is no noise, even in a step that is far too long for the slope.
                        let cancels = m.get(errors.at(i)).above(slope.abs() * CANCELLATION);
                        let mut error =
                            (m.get(errors.at(i)) * time).finite_or_zero() * V::flag(cancels);
                        if let Some(mass) = mass {
                            let coupled = mass.product_of_sizes(m, i, floors.peak) / inertia.abs();
                            let peak = coupled.finite_or_zero().max(m.get(floors.peak.at(i)));
                            let most = peak * m.setting(path.relative_tolerance.at(i));
                            error = error.max(m.get(own.operand.at(i)).min(most * (1.0 / epsilon)));
                        } else {
                            error = V::select(
                                matters,
                                error.min(m.get(own.operand.at(i)) * UNDAMPED),
                                error,
                            );
                        }
                        m.set(errors.at(i), error);
                    }
                }
            },
        );
    }

    fn accept(&self, m: &Host, accepted: V::Mask) {
        let m = *m;
        V::enter(
            #[inline(always)]
            move || {
                m.tally(accepted, m.layout().rows.radau_steps, 1.0);
                self.0.jacobians.move_on(m, accepted);
                if let Some(exit) = &self.0.exit {
                    exit.count(m, accepted);
                }
                let (dense, predictor) = (m.layout().path.dense_coefficients, self.0.own.predictor);
                for i in each::<V>(m.shape().states) {
                    for k in 0..M.min(PREDICTOR_TERMS) {
                        m.set_if(accepted, predictor.entry(i, k), m.get(dense.entry(i, k)));
                    }
                }
            },
        );
    }
}
