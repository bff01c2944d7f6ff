//! The check of the clock. The equations see the time in *ticks*, and a pulse that is only a few of those wide has no known area.
//! Its run ends as `CoarseTime`.

use crate::kernel::layout::Layout;
use crate::kernel::linear::Mass;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::time::tick;
use crate::model::StatusCode;
use crate::num::{Mask, Real, Var, each};
use crate::plan::Plan;

/// The uncertain time of a jump may cost a component this share of its size.
const MAX_BLUR: f64 = 1e-3;
/// On a pulse, a step may blur it by this many tolerances, and anyhow by this share in single and in double precision. That
/// is a bound, and mostly far over the error.
const PULSE_BLUR: (f64, [f64; 2]) = (100.0, [1e-3, 1e-6]);
/// In a step of so few ticks the noise may not have been estimated in time. The second holds if an argument is steep.
const FEW_TICKS: (f64, f64) = (4.0, 32.0);
/// A pulse must be this many ticks wide. A step of up to so many tells its width.
const LEAST_WIDTH: (f64, f64) = (4.0, 256.0);

/// The share of a component that a step may blur.
pub(super) fn allowed_blur(plan: &Plan) -> f64 {
    let (tolerances, [single, double]) = PULSE_BLUR;
    (plan.accuracy.least_relative * tolerances).max(plan.spec.precision.pick(single, double))
}

/// Ends those runs of `mask` in whose step of `length` an exponent `-(t / w)^2` has the `bend` `(length / w)^2` of too small a `w`.
#[inline(always)]
pub(super) fn judge_peak<V: Real>(m: impl Machine<V = V>, mask: V::Mask, length: V, bend: V) {
    if let Some(_scope) = (mask & bend.above(0.0)).any() {
        let ticks = length / tick(m);
        let is_narrow = (bend * LEAST_WIDTH.0.powi(2)).above(ticks * ticks);
        m.end(mask & is_narrow & ticks.below(LEAST_WIDTH.1), StatusCode::CoarseTime);
    }
}

/// Ends those runs of `mask` whose step of `length` blurs a component by more than a `share` of it.
///
/// The blur is a tick times the change of the slope. On the rising side of a pulse nothing has its size yet, so only a fall counts.
/// Unless the step has only a few ticks, the component's noise must show that the fall is not due to the state alone.
#[inline(always)]
pub(super) fn judge_blur<V: Real>(
    m: impl Machine<V = V>,
    [mask, is_steep]: [V::Mask; 2],
    length: V,
    share: V,
    mass: Option<&Mass>,
) {
    let (Layout { rows, path, floors, .. }, tick) = (m.layout(), tick(m));
    let mask = mask & (length * share).below(tick);
    let Some(_scope) = mask.any() else { return };
    let is_short = length.at_most(tick * V::select(is_steep, FEW_TICKS.1, FEW_TICKS.0));
    for i in each::<V>(m.shape().own_states()) {
        let mean = m.get(path.increment.at(i)).abs() / length.max(tick);
        let fall = m.get(path.slope.at(i)).abs().max(mean) - m.get(path.end_slope.at(i)).abs();
        let [start, end] = [m.get(rows.state.at(i)).abs(), m.get(path.end_state.at(i)).abs()];
        // In such short steps, the peak of a component that is rising may be only what a rejected attempt has foreseen.
        let lifted = m.get(floors.lift.at(i)) / m.setting(path.relative_tolerance.at(i));
        let peak = m.get(floors.peak.at(i)).max(lifted.finite_or_zero());
        let size = V::select(is_short & end.above(start), end, end.max(peak));
        let blur = V::select(is_short, fall * tick, (fall * tick).min(m.get(floors.noise.at(i))));
        let allowed = size.mul_add(share, m.setting(path.absolute_tolerance.at(i)));
        let is_algebraic = mass.map_or(Mask::all(false), |it| it.diagonal(m, i).equals(0.0));
        m.end(mask & !is_algebraic & blur.above(allowed), StatusCode::CoarseTime);
    }
}

/// Ends those runs of `mask` whose step of `length` takes sigmoids for a jump, and ends a window that is too narrow. The
/// uncertain time of the jump then matters beside all that a component has and will get. Or the step `has_several`
/// and no slope jumps, so that the whole window lies in it.
#[inline(always)]
pub(super) fn judge_jump<V: Real>(
    m: impl Machine<V = V>,
    mask: V::Mask,
    length: V,
    has_several: V::Mask,
) {
    let Layout { rows, path, .. } = m.layout();
    let left = m.get(rows.span) - m.get(rows.elapsed);
    let (mut is_blurred, mut jumps) =
        (Var::new(V::Mask::all(false)), Var::new(V::Mask::all(false)));
    for i in each::<V>(m.shape().own_states()) {
        let (before, after) = (m.get(path.slope.at(i)), m.get(path.end_slope.at(i)));
        let (jump, size) =
            ((after - before).abs(), m.get(rows.state.at(i)).abs().max(after.abs() * left));
        is_blurred.set(
            is_blurred.get() | ((jump * length).above(size * MAX_BLUR) & after.abs().below(jump)),
        );
        jumps.set(jumps.get() | jump.above(before.abs() * MAX_BLUR));
    }
    m.end(mask & (is_blurred.get() | (has_several & !jumps.get())), StatusCode::CoarseTime);
}
