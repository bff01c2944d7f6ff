//! The error estimate of the collocation step.
//!
//! Let `c[k]` be the Legendre coefficients of `h` times the slopes' polynomial. The *defect* `d` is
//! how far that misses `h f` at the two ends of the step, which no node sees (Enright and Hayes, "Robust
//! and reliable defect control for Runge-Kutta methods"). The dense output is off by about
//!
//! ```text
//! DENSE_ERROR * d
//! ```
//!
//! The end of the step has order `2M`, so where only that matters, the estimate is multiplied by the
//! *decay* that the coefficients are expected to show from degree `M` to `2M`:
//!
//! ```text
//! min(1, max((d / (|c[M-1]| + |c[M-2]|))^(M/2), DECAY_MARGIN * d / max |h f(end) - c[0]|))
//! ```
//!
//! The first term is their ratio at the top, and the second their fall from degree 1. Those of a rough
//! solution hardly fall at the top, so its decay is 1.

use super::iteration::Convergence;
use crate::kernel::layout::Layout;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::step::{Step, Trial};
use crate::num::math::rough_power;
use crate::num::{Mask, Real, Var, each};

// These measured the least work at equal error. The optimum is broad.

/// The error of the dense output, or of a step across a jump, is at most about this times the defect.
const DENSE_ERROR: f64 = 0.25;
/// The margin on the fall of the coefficients from degree 1.
const DECAY_MARGIN: f64 = 3.0;
/// The next step is this share of the one that would just pass, with and without dense output.
const SAFETY: (f64, f64) = (0.8, 0.7);
/// The length after a step that passes follows from a decay of at most this. The safety of so high an
/// order aims far under the tolerance. A defect that is only rounding noise has a decay of 1 and falls
/// no faster than the step, so that aim would shrink the step for nothing.
const MAX_STEERING_DECAY: f64 = 0.03;
/// A step does not grow past what takes this many iterations.
const TARGET_ITERATIONS: f64 = 20.0;
/// An iteration that takes fewer is far from its limit of stability.
const STIFF_ITERATIONS: f64 = 4.0;

#[inline(always)]
fn decay<V: Real, const M: usize>(defect: V, top: V, swing: V) -> V {
    let floor = defect.max(V::PRECISION.tiny());
    let (fall, mut at_top) = (defect / top.max(floor), V::of(1.0));
    for _ in 0..M / 2 {
        at_top = at_top * fall;
    }
    at_top.max(defect / (swing * (1.0 / DECAY_MARGIN)).max(floor))
}

/// Judges a step whose dense output and end slope are set.
#[inline(always)]
pub(super) fn judge<V: Real, const M: usize, const DENSE: bool>(
    m: impl Machine<V = V>,
    step: &Step<V>,
    convergence: &Convergence<V>,
) -> Trial<V> {
    let (Layout { rows, path, .. }, n) = (m.layout(), m.shape().states);
    let mut finite = Var::new(V::Mask::all(true));
    let (mut error, mut signal) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
    for i in each::<V>(n) {
        let c: [V; M] = m.row(path.dense_coefficients, i);
        let (y, end) = (m.get(rows.state.at(i)), m.get(path.end_state.at(i)));
        // The true slopes at the ends, less the mean, against the even and the odd terms.
        let first = step.signed.mul_add(m.get(path.slope.at(i)), -c[0]);
        let last = step.signed.mul_add(m.get(path.end_slope.at(i)), -c[0]);
        let (mut even, mut odd) = (c[2], c[1] + c[3]);
        for k in (4..M).step_by(2) {
            (even, odd) = (even + c[k], odd + c[k + 1]);
        }
        let (at_start, at_end) = (first - (even - odd), last - (even + odd));
        finite.set(finite.get() & end.is_finite() & at_end.is_finite());

        // Coefficients go in pairs, as one alone vanishes for a symmetric function. The defect
        // stands for the next pair. Across a kink it can vanish by chance, so it is held to what
        // the pairs before it suggest.
        let (top, lower) = (c[M - 1].abs() + c[M - 2].abs(), c[M - 3].abs() + c[M - 4].abs());
        let expected = top * (top / lower.max(top).max(V::PRECISION.tiny()));
        let defect = at_start.abs().max(at_end.abs()).max(expected * 0.5);
        let of_dense = defect * DENSE_ERROR / m.error_scale(i, y.abs().max(end.abs()));
        if DENSE {
            error.set(error.get().max(of_dense));
        } else {
            let decay = decay::<V, M>(defect, top, first.abs().max(last.abs()));
            error.set(error.get().max(of_dense * decay));
            signal.set(signal.get().max(of_dense * decay.min(MAX_STEERING_DECAY)));
        }
    }

    let by_error = if DENSE {
        rough_power(error.get(), -1.0 / (M + 1) as f64) * SAFETY.0
    } else {
        let steering = V::select(error.get().at_most(1.0), signal.get(), error.get());
        rough_power(steering, -1.0 / (2 * M + 1) as f64) * SAFETY.1
    };
    let factor = by_error.min((V::of(TARGET_ITERATIONS) / convergence.iterations).max(0.7));
    Trial {
        finite: finite.get(),
        converged: convergence.converged,
        error: error.get(),
        factor,
        may_be_stiff: convergence.iterations.at_least(STIFF_ITERATIONS) | !convergence.converged,
    }
}
