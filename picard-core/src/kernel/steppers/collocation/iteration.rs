//! The hot loop: Picard iteration, until the node values have converged.
//!
//! An iteration moves the node values `U` to `T = y + h F(U) W`. A component whose entry `a` on the
//! Jacobian's diagonal is known goes on to `T + g c (T - U)`, where `c` is the node and the
//! *relaxation* is `g = h a / (M + 1 - h a)`. That anticipates what the next iteration would add:
//! the error soon is a polynomial of high degree, and integrating that is much like multiplying by
//! `c / M`. It leaves the fixed point as it is.
//!
//! With `d` the largest change in error scales, and `r` its ratio to the change before, the iteration
//! has converged if `d r max(r, |g|) < ITERATION_TOLERANCE`: the node values are then off by about
//! `d r`, and the slopes at them, which are all that the step needs, contract that once more.

use super::packing::Packing;
use super::slots::CollocationSlots;
use crate::kernel::checks::floors;
use crate::kernel::eval::{Block, JacobianDiagonal, Slopes};
use crate::kernel::layout::Points;
use crate::kernel::machine::{InlineEval, Operations};
use crate::kernel::memory::Access;
use crate::num::{Int, Mask, Real, UNBOUNDED, Var, between, looped};
use crate::tableau::gauss::Gauss;

/// The error that the iteration may leave, in error scales. Its errors all have one sign, so they
/// add up over the steps. This and the next value measured cheapest at equal error.
const ITERATION_TOLERANCE: f64 = 0.001;
/// A rate of contraction under this is chance, and is not expected again.
const MIN_RATE: f64 = 0.02;
/// A change this small, in error scales, needs no further iteration, whatever the rate.
const NEGLIGIBLE: f64 = 0.02;
/// Changes may grow for this many iterations, as the terms of the exponential series do.
const TRANSIENT_ITERATIONS: f64 = 4.0;
/// `h a` counts up to this, which keeps the relaxation away from its pole.
const MAX_GROWTH: f64 = 2.0;

/// One run in one vector spends a block waiting for its results. So up to this many components are
/// all updated from the old values, as in Jacobi iteration, although that takes more iterations.
const MAX_JACOBI_STATES: usize = 4;

/// How an iteration ended.
pub(super) struct Convergence<V: Real> {
    pub converged: V::Mask,
    pub iterations: V,
}

/// The iteration for a step of signed length `h`, with `M` nodes in `C` slots.
pub(super) struct Iteration<'a, Host: InlineEval, P, const M: usize, const C: usize> {
    pub machine: Host,
    pub slots: &'a CollocationSlots,
    pub h: Host::V,
    pub packing: std::marker::PhantomData<P>,
}

impl<V, Host, P, const M: usize, const C: usize> Iteration<'_, Host, P, M, C>
where
    V: Real,
    Host: InlineEval<V = V>,
    P: Packing<V, M, C>,
{
    /// Whether some lanes can converge before others.
    const LANES_DIFFER: bool = Host::LOCKSTEP && C == M;
    /// Whether the iteration runs on in the lanes that have converged, whose values are then set
    /// aside. That keeps the mask off the critical path.
    const SPECULATIVE: bool = Host::INLINED && C == M;

    /// Iterates from the predicted node values, and leaves the slopes at the result. Of a system of
    /// second order, it leaves only the accelerations.
    #[inline(always)]
    pub fn run(&self, active: V::Mask) -> Convergence<V> {
        let (m, own) = (self.machine, &self.slots.own);
        let (mut points, relaxation) = (self.slots.nodes.first(C), self.set_relaxation(active));
        let limit = m.setting(own.max_iterations);
        let negligible = floors::rounding(m, m.setting(own.rounding).max(NEGLIGIBLE));
        let transient =
            V::flag(floors::expects_births(m)) * m.shape().states as f64 + TRANSIENT_ITERATIONS;
        let (mut going, mut converged) = (Var::new(active), Var::new(V::Mask::all(false)));
        let mut iterations = Var::new(V::of(0.0));
        let (mut last, mut before) = (Var::new(V::of(NEGLIGIBLE)), Var::new(V::of(0.0)));
        for _ in looped::<V>(UNBOUNDED) {
            let (change, count) = (self.update_all(&points, going.get()), iterations.get() + 1.0);
            let rate = (change * (V::of(1.0) / last.get())).max(MIN_RATE).min(1.0);
            let left = change * rate * rate.max(relaxation);
            let settled =
                change.is_finite() & (change.at_most(negligible) | left.below(ITERATION_TOLERANCE));
            let diverging = count.above(transient) & change.at_least(before.get());
            let ends = settled | !change.is_finite() | diverging | count.at_least(limit);
            let going_on = if Self::LANES_DIFFER { going.get() } else { V::Mask::all(true) };
            iterations.set_if(going_on, count);
            converged.set(converged.get() | (going_on & settled));
            before.set(last.get());
            last.set(change);
            going.set(going_on & !ends);
            if Self::SPECULATIVE {
                self.set_aside(going_on & ends);
            }
            if going.get().exit_unless() {
                break;
            }
        }
        if Self::SPECULATIVE {
            points.state = own.converged_state;
        }
        match m.shape().second_order.items() {
            [] => m.eval::<_, C>(Slopes, &points, active),
            _ => m.eval::<_, C>(Block::<0>, &points, active),
        }
        Convergence { converged: converged.get(), iterations: iterations.get() }
    }

    /// Sets the relaxation from the Jacobian at the predicted values, and returns the largest `|g|`.
    #[inline(always)]
    fn set_relaxation(&self, active: V::Mask) -> V {
        let (m, own, mut largest) = (self.machine, &self.slots.own, Var::new(V::of(0.0)));
        let (shape, nodes) = (m.shape(), P::row(Gauss::<M>::NODES));
        if !shape.jacobian_diagonal.is_empty() {
            // Most of the error is in the later nodes.
            let point = self.slots.nodes.only(2 * C / 3);
            m.eval::<_, 1>(JacobianDiagonal(own.jacobian_diagonal), &point, active);
            for ranges in shape.blocks.items() {
                for &(start, end) in ranges.items() {
                    let end = if shape.jacobian_diagonal[start] { end } else { start };
                    for i in between::<V>(start, end) {
                        // With z below too, g stays over -1 however strong the damping.
                        let z = (self.h * m.get(own.jacobian_diagonal.at(i))).min(MAX_GROWTH);
                        let g = z / (V::of((M + 1) as f64) - z);
                        let g = V::select(g.is_finite(), g, 0.0);
                        for j in 0..C {
                            m.set(own.relaxation.entry(i, j), g * nodes[j]);
                        }
                        largest.set(largest.get().max(g.abs()));
                    }
                }
            }
        }
        P::overall(largest.get())
    }

    /// Updates all node values, and returns their largest change, in error scales.
    #[inline(always)]
    fn update_all(&self, points: &Points<V::Int>, going: V::Mask) -> V {
        let (m, mut change) = (self.machine, Var::new(V::of(0.0)));
        let shape = m.shape();
        if shape.second_order.is_empty() {
            // Each block uses the new values of those before it, as in Gauss-Seidel iteration.
            self.update_block::<0>(points, going, &mut change);
            self.update_block::<1>(points, going, &mut change);
            self.update_block::<2>(points, going, &mut change);
        } else {
            m.eval::<_, C>(Block::<0>, points, going);
            for &(start, end, shift) in shape.second_order.items() {
                for i in between::<V>(start, end) {
                    let moved = self.update_position(i, i + V::Int::of(shift), going);
                    change.set(change.get().max(moved));
                }
            }
        }
        P::overall(change.get())
    }

    #[inline(always)]
    fn update_block<const BLOCK: usize>(
        &self,
        points: &Points<V::Int>,
        going: V::Mask,
        change: &mut Var<V>,
    ) {
        let (m, shape) = (self.machine, self.machine.shape());
        let Some(ranges) = shape.blocks.get(BLOCK) else { return };
        if const { C > 1 } || shape.states > MAX_JACOBI_STATES {
            m.eval::<_, C>(Block::<BLOCK>, points, going);
        } else if const { BLOCK == 0 } {
            m.eval::<_, C>(Slopes, points, going);
        }
        for &(start, end) in ranges.items() {
            let is_relaxed = !shape.jacobian_diagonal.is_empty() && shape.jacobian_diagonal[start];
            for i in between::<V>(start, end) {
                let (slopes, y) = (m.row(points.slope, i), m.get(m.layout().rows.state.at(i)));
                let values = P::integrate(&slopes, y, self.h);
                change.set(change.get().max(self.update(i, values, is_relaxed, going)));
            }
        }
    }

    /// Takes position `i` straight from the acceleration of speed `j`, which it keeps only for the end.
    #[inline(always)]
    fn update_position(&self, i: V::Int, j: V::Int, going: V::Mask) -> V {
        let (m, state) = (self.machine, self.machine.layout().rows.state);
        let (slopes, y, speed) =
            (m.row(self.slots.nodes.slope, j), m.get(state.at(i)), m.get(state.at(j)));
        let (positions, end_speed) = P::integrate_twice(&slopes, y, speed, self.h);
        let moved = (end_speed - m.get(self.slots.own.end_speed.at(j))).abs();
        m.set(self.slots.own.end_speed.at(j), end_speed);
        self.update(i, positions, false, going).max(self.scaled(j, moved, end_speed))
    }

    /// Moves component `i` to `values` and on by its relaxation. Returns the change, in error scales.
    #[inline(always)]
    fn update(&self, i: V::Int, values: [V; C], is_relaxed: bool, going: V::Mask) -> V {
        let (m, CollocationSlots { nodes, own }) = (self.machine, self.slots);
        let old: [V; C] = m.row(nodes.state, i);
        for j in 0..C {
            let mut value = values[j];
            if is_relaxed {
                value = m.get(own.relaxation.entry(i, j)).mul_add(value - old[j], value);
            }
            if Self::LANES_DIFFER && !Self::SPECULATIVE {
                value = V::select(going, value, old[j]);
            }
            m.set(nodes.state.entry(i, j), value);
        }
        // Changes grow along the step, so two nodes tell as much as all.
        let mut moved = (values[C - 1] - old[C - 1]).abs();
        if C / 2 < C - 1 {
            moved = moved + (values[C / 2] - old[C / 2]).abs();
        }
        self.scaled(i, moved, values[C - 1])
    }

    #[inline(always)]
    fn scaled(&self, i: V::Int, moved: V, last: V) -> V {
        let m = self.machine;
        moved / m.error_scale(i, m.get(m.layout().rows.state.at(i)).abs().max(last.abs()))
    }

    #[inline(always)]
    fn set_aside(&self, mask: V::Mask) {
        if let Some(_scope) = mask.any() {
            let (m, CollocationSlots { nodes, own }) = (self.machine, self.slots);
            let (shape, all) = (m.shape(), [(0, m.shape().states)]);
            for &(start, end) in
                if shape.second_order.is_empty() { &all } else { shape.blocks[1].items() }
            {
                for i in between::<V>(start, end) {
                    for j in 0..C {
                        let value = m.get(nodes.state.entry(i, j));
                        m.set_if(mask, own.converged_state.entry(i, j), value);
                    }
                }
            }
        }
    }
}
