//! Consistent values of `M y' = f`: the state that meets the algebraic equations, and its slope.
//!
//! `M` may be singular in any way, so the algebraic part is found numerically. With the matrix `A` of a very
//! short implicit Euler step, `P = A^-1 M` all but projects onto the directions in which the solution moves,
//! along those that `M` does not see. So Newton's change is `(I - P)^2 A^-1 D f`, which keeps `M y`. It is damped
//! by the test of Deuflhard, Newton Methods for Nonlinear Problems, section 3.3.

use std::sync::Arc;

use super::interpreter::{Builder, PlacedProcedure};
use super::layout::Layout;
use super::linear::{Lengths, Linearized, Mass};
use super::machine::{DynamicEval, Machine, Operations, eval_slopes, take_slope};
use super::memory::Access;
use crate::model::StatusCode;
use crate::num::{Mask, Real, Var, each, looped};
use crate::plan::{Procedure, part};

/// The most evaluations. From a poor guess, an exponential takes two for each factor of `e`.
const MAX_TURNS: usize = 400;
/// The step's share of the time scales, in single and in double precision. Rounding is divided by it.
const SHARE: (f64, f64) = (1e-3, 1e-7);
/// The factor on that for a row in which Newton's change would change `M y`.
const SHORTER: f64 = 1e-3;
/// A change under this many error scales ends the iteration, and in all it is not made.
const NEGLIGIBLE: f64 = 0.02;
/// This many changes in a row under one error scale are noise.
const NOISY_CHANGES: f64 = 8.0;
const LEAST_DAMPING: f64 = 1e-14;

part! {
    struct ConsistencySlots(n: usize) {
        scratch: Scratch {
            /// The state as it was given, and the last iterate.
            given[n],
            iterate[n],
            /// Newton's change from there, and the error scales that it is measured in.
            change[n],
            scales[n],
            /// The [`SHARE`] of each row.
 shares[n],
            /// What `P` is applied to.
            operand[n],
        }
    }
}

#[derive(Debug)]
pub(crate) struct Consistency {
    linearized: Arc<Linearized>,
    mass: Mass,
    by_time: Option<PlacedProcedure>,
    own: ConsistencySlots,
}

impl Consistency {
    /// That of a system with a mass matrix.
    pub(super) fn new(
        builder: &mut Builder,
        linearized: &Arc<Linearized>,
        by_time: Option<&Procedure>,
    ) -> Option<Self> {
        Some(Self {
            mass: linearized.mass.clone()?,
            linearized: Arc::clone(linearized),
            by_time: by_time.map(|procedure| PlacedProcedure::new(builder, procedure)),
            own: ConsistencySlots::allocate(builder.allocator, linearized.vector().count()),
        })
    }

    /// Makes the present point consistent in the lanes of `mask`, and sets its slope. Returns the lanes in which
    /// the state has moved, and ends those for which it finds no values.
    pub(super) fn restore<V: Real>(&self, m: impl DynamicEval<V = V>, mask: V::Mask) -> V::Mask {
        let mut moved = Var::new(V::of(0.0));
        if let Some(_scope) = mask.any() {
            moved.set(V::subroutine(
                "consistent",
                [V::flag(mask)],
                #[inline(always)]
                move |[wanted]| {
                    let (mask, rows) = (wanted.above(0.0), &m.layout().rows);
                    m.copy(mask, rows.state, self.own.given);
                    take_slope(m, mask);
                    let found = self.iterate(m, mask);
                    m.set_if(mask & !found, rows.status, StatusCode::Inconsistent.value());
                    let moved = self.keep_changes(m, mask, found);
                    self.set_slope(m, found);
                    V::flag(moved)
                },
            ));
        }
        moved.get().above(0.0)
    }

    /// Sets the vector to `P` times the operand.
    #[inline(always)]
    fn project<V: Real>(&self, m: impl Machine<V = V>) {
        for i in each::<V>(m.shape().states) {
            m.set(self.linearized.vector().at(i), self.mass.product(m, i, self.own.operand));
        }
        self.linearized.solve(m);
    }

    /// Sets the vector to Newton's change for the slopes of the present point, and returns its size. In the
    /// lanes of `is_new`, it is kept as the change from the iterate.
    #[inline(always)]
    fn correct<V: Real>(&self, m: impl Machine<V = V>, is_new: V::Mask) -> V {
        let (own, vector, n) = (&self.own, self.linearized.vector(), m.shape().states);
        self.linearized.step(m, m.layout().path.slope);
        for _ in looped::<V>(2) {
            m.copy(Mask::all(true), vector, own.operand);
            self.project(m);
            for i in each::<V>(n) {
                m.set(vector.at(i), m.get(own.operand.at(i)) - m.get(vector.at(i)));
            }
        }
        let (mut size, mut finite) = (Var::new(V::of(0.0)), Var::new(V::Mask::all(true)));
        for i in each::<V>(n) {
            let (y, change) = (m.get(m.layout().rows.state.at(i)), m.get(vector.at(i)));
            m.set_if(is_new, own.iterate.at(i), y);
            m.set_if(is_new, own.change.at(i), change);
            m.set_if(is_new, own.scales.at(i), m.error_scale(i, y.abs().max((y + change).abs())));
            size.set(size.get().max(change.abs() / m.get(own.scales.at(i))));
            finite.set(finite.get() & change.is_finite());
        }
        V::select(finite.get(), size.get().min(V::PRECISION.huge() / 2.0), V::PRECISION.huge())
    }

    /// Returns the lanes of `mask` in which Newton's method converges. A turn either begins at a new iterate, or
    /// tries a damped change from there.
    #[inline(always)]
    fn iterate<V: Real>(&self, m: impl DynamicEval<V = V>, mask: V::Mask) -> V::Mask {
        let (layout @ Layout { rows, .. }, own) = (m.layout(), &self.own);
        for i in each::<V>(m.shape().states) {
            m.set(own.shares.at(i), V::PRECISION.pick(SHARE.0, SHARE.1));
        }
        let (mut going, mut is_new, mut found) =
            (Var::new(mask), Var::new(mask), Var::new(V::Mask::all(false)));
        let mut damping = Var::new(V::of(1.0));
        let (mut last, mut small_changes) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
        for _ in looped::<V>(MAX_TURNS) {
            let (mut begins, tries) = (going.get() & is_new.get(), going.get() & !is_new.get());
            if let Some(_scope) = begins.any() {
                self.linearized.update(m, Lengths::Short(own.shares), begins);
            }
            eval_slopes(m, &layout.here(), going.get());
            m.tally(going.get(), rows.evaluations, 1.0);
            let size = self.correct(m, begins);
            let is_finite = size.below(V::PRECISION.huge());
            let begins_again = self.shorten(m, begins & is_finite);
            begins = begins & !begins_again;

            // One small change proves nothing: a Jacobian that is too large makes every change small.
            let is_small = size.at_most(NEGLIGIBLE) & size.at_most(last.get() * 4.0);
            small_changes
                .set_if(begins, V::select(size.at_most(1.0), small_changes.get() + 1.0, 0.0));
            let converges = begins & (is_small | small_changes.get().at_least(NOISY_CHANGES));
            let improves = size.below(last.get() * (V::of(1.0) - damping.get() * 0.25))
                | last.get().at_most(1.0);
            let passes = tries & is_finite & improves;
            last.set_if(begins, size);
            damping.set(V::select(begins, 1.0, damping.get() * 0.5));
            for i in each::<V>(m.shape().states) {
                let trial =
                    m.get(own.change.at(i)).mul_add(damping.get(), m.get(own.iterate.at(i)));
                m.set_if(going.get() & !passes & !begins_again, rows.state.at(i), trial);
            }

            is_new.set(passes | begins_again);
            found.set(found.get() | converges);
            let fails = (begins & !is_finite) | damping.get().below(LEAST_DAMPING);
            going.set(going.get() & !found.get() & !fails);
            if going.get().exit_unless() {
                break;
            }
        }
        found.get()
    }

    /// Shortens the rows in which the change would change `M y`, in the lanes of `mask`. Returns those that have any.
    #[inline(always)]
    fn shorten<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) -> V::Mask {
        let (own, mut any) = (&self.own, Var::new(V::Mask::all(false)));
        for i in each::<V>(m.shape().states) {
            let mut allowed = Var::new(V::of(0.0));
            for entry in self.mass.row(i) {
                let (j, value) = self.mass.entry(m, entry);
                let rounding = m.get(own.change.at(j)).abs() * (16.0 * V::PRECISION.epsilon());
                allowed.set(
                    value
                        .abs()
                        .mul_add(m.get(own.scales.at(j)) * NEGLIGIBLE + rounding, allowed.get()),
                );
            }
            let drifts = mask & self.mass.product(m, i, own.change).abs().above(allowed.get());
            m.set_if(drifts, own.shares.at(i), m.get(own.shares.at(i)) * SHORTER);
            any.set(any.get() | drifts);
        }
        any.get()
    }

    /// Undoes the changes that are negligible or have `found` nothing, and returns the lanes that have others.
    #[inline(always)]
    fn keep_changes<V: Real>(
        &self,
        m: impl Machine<V = V>,
        mask: V::Mask,
        found: V::Mask,
    ) -> V::Mask {
        let (Layout { rows, path, .. }, mut moved) = (m.layout(), Var::new(V::Mask::all(false)));
        for i in each::<V>(m.shape().states) {
            let given = m.get(self.own.given.at(i));
            let stays = found
                & (m.get(rows.state.at(i)) - given).abs().above(m.present_scale(i) * NEGLIGIBLE);
            m.set_if(mask & !stays, rows.state.at(i), given);
            m.set_if(stays, path.carry.at(i), 0.0);
            moved.set(moved.get() | (stays & V::count(i).below(m.shape().own_states() as f64)));
        }
        moved.get()
    }

    /// With `b = P A^-1 f` and `c = A^-1 D f_t`, the slope is `b + (I - P) (2 b + c)`. That meets the derivative
    /// of the algebraic equations, and has no error of first order in `D`.
    #[inline(always)]
    fn set_slope<V: Real>(&self, m: impl DynamicEval<V = V>, mask: V::Mask) {
        let (layout, own, vector) = (m.layout(), &self.own, self.linearized.vector());
        let (slope, all) = (layout.path.slope, Mask::all(true));
        eval_slopes(m, &layout.here(), mask);
        m.copy(all, slope, vector);
        self.linearized.solve(m);
        m.copy(all, vector, own.operand);
        self.project(m);
        m.copy(mask, vector, slope);
        m.clear(all, vector);
        if let Some(by_time) = &self.by_time {
            by_time.run(m, layout.here().column(0), own.change, mask);
            self.linearized.step(m, own.change);
        }
        for i in each::<V>(m.shape().states) {
            m.set(
                own.operand.at(i),
                m.get(slope.at(i)) * 2.0 + m.get(vector.at(i)).finite_or_zero(),
            );
        }
        self.project(m);
        for i in each::<V>(m.shape().states) {
            m.set_if(
                mask,
                slope.at(i),
                m.get(slope.at(i)) + (m.get(own.operand.at(i)) - m.get(vector.at(i))),
            );
        }
    }
}
