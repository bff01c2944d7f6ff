//! Ending a run whose algebraic unknown has jumped over two folds.
//!
//! Beyond both, the determinant has its old sign again, and the error estimate does not see an algebraic unknown jump. Between them
//! it has the other sign. So after a hop, and after a step whose polynomial is that of a jump, the sign is taken
//! along the straight way back.

use super::adaptive::Host;
use crate::kernel::consistency::Consistency;
use crate::kernel::layout::Layout;
use crate::kernel::machine::Operations;
use crate::kernel::memory::Access;
use crate::model::StatusCode;
use crate::num::{Mask, Real, Var, each, looped};

/// A step is a jump if the top coefficient of an unknown is over these shares of its change and of its size.
const JUMP: (f64, f64) = (1.0 / 32.0, 1e-3);
/// The coefficient before that counts with this weight.
const SECOND: f64 = 0.1;
/// The way back has so many parts. On a cubic, two thirds of the jump from a fold have the other sign.
const PARTS: usize = 8;

/// Takes back the last move of those runs of `active` that have passed folds in it, and ends them. The runs that have `hopped` have left
/// their earlier state as the end of the step.
#[inline(always)]
pub(super) fn end_beyond_folds<V: Real, M: Host<V = V>>(
    m: M,
    consistency: &Consistency,
    [active, hopped]: [V::Mask; 2],
) {
    let (Layout { rows, path, floors, degree, .. }, n) = (m.layout(), m.shape().states);
    let has_stepped = active
        & m.is_relative()
        & !m.get(path.previous_step).equals(0.0)
        & m.get(floors.rejections).equals(0.0)
        & (m.is_running() | m.has_ended_well());
    let Some(_scope) = (has_stepped | hopped).any() else { return };
    let mut jumps = Var::new(hopped);
    for i in each::<V>(n) {
        let (state, change) = (m.get(rows.state.at(i)), m.get(path.increment.at(i)));
        let [top, second] =
            [1, 2].map(|k| m.get(path.dense_coefficients.entry(i, degree - k)).abs());
        let top = top.max(second * SECOND);
        let is_algebraic = consistency.mass().sole_entry(m, i).equals(0.0);
        let is_far = top.above((change.abs() * JUMP.0).max(state.abs() * JUMP.1));
        jumps.set(jumps.get() | (has_stepped & is_algebraic & is_far));
        m.set_if(has_stepped, path.end_state.at(i), state - change);
    }
    let jumps = jumps.get();
    let Some(_scope) = jumps.any() else { return };
    // The increment now keeps the present state.
    m.copy(jumps, rows.state, path.increment);
    let (mut any, mut all) = (Var::new(V::Mask::all(false)), Var::new(jumps));
    for part in looped::<V>(PARTS + 1) {
        // The first point lies before the move, which may go from one fold to the other.
        let share = (V::count(part) - 0.5) * (1.0 / PARTS as f64);
        for i in each::<V>(n) {
            let (from, to) = (m.get(path.end_state.at(i)), m.get(path.increment.at(i)));
            m.set_if(jumps, rows.state.at(i), (to - from).mul_add(share, from));
        }
        let is_negative = consistency.has_negative_determinant(m, jumps);
        any.set(any.get() | is_negative);
        all.set(all.get() & is_negative);
    }
    let has_folds = any.get() & !all.get();
    m.copy(jumps, path.increment, rows.state);
    m.copy(has_folds, path.end_state, rows.state);
    let before = m.double_word(rows.elapsed).add(-m.get(path.previous_step).abs());
    m.set_double_word_if(has_folds, rows.elapsed, before);
    m.set_if(has_folds, rows.status, StatusCode::StepTooSmall.value());
    for i in each::<V>(n) {
        let change = m.get(rows.state.at(i)) - m.get(path.end_state.at(i));
        m.set_if(jumps, path.increment.at(i), change);
    }
}
