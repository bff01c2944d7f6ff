//! The hot loop: Picard sweeps on Gauss-Legendre nodes, until the node values settle.
//!
//! It needs only memory, not a whole machine, so that the CPU back end can compile it together with
//! a system's equations.

use super::layout::{Layout, Points};
use super::machine::{Access, Memory};
use super::packing::{Packing, load_row};
use crate::arithmetic::{Int, Mask, Real, Unroll, Var, looped};
use crate::method::gauss::Gauss;
use crate::plan::setting;
use crate::system::Shape;

/// The iteration may leave this share of the allowance. Its errors all have one sign, so they add
/// up over the steps; this and the next value measured cheapest at equal error.
const LEFTOVER: f64 = 0.001;
/// A rate under this is luck, and will not come again.
const BEST_RATE: f64 = 0.001;
/// A change this small, in allowances, needs no further sweep, whatever the rate.
const NEGLIGIBLE: f64 = 0.02;
/// Changes may grow for this many sweeps, as the terms of the exponential series do.
const GRACE: f64 = 4.0;

/// How an iteration ended.
pub struct Iteration<V: Real> {
    pub(super) converged: V::Mask,
    pub(super) sweeps: V,
    /// The last change, in allowances.
    pub(super) change: V,
}

/// What the sweeps work on.
pub(crate) struct Sweeps<'a, Host, Setting, Slopes> {
    pub memory: Host,
    pub shape: &'a Shape,
    pub cells: &'a Layout,
    /// Loads a setting.
    pub setting: Setting,
    /// Evaluates the slopes of a stage at some points, at least for the lanes of a mask.
    pub slopes: Slopes,
    /// Whether `slopes` also overwrites the lanes that have settled. That keeps the mask off the
    /// critical path; each lane's slopes are then set aside as it settles.
    pub speculative: bool,
}

impl<V, Host, Setting, Slopes> Sweeps<'_, Host, Setting, Slopes>
where
    V: Real,
    Host: Memory<V = V>,
    Setting: Fn(V::Int) -> V,
    Slopes: Fn(usize, &Points<V::Int>, V::Mask),
{
    /// Iterates from the guess in `node_state`, and leaves the last slopes in `node_slope`.
    #[inline(always)]
    pub fn iterate<P: Packing<V, M, C>, const M: usize, const C: usize>(
        &self,
        gauss: &Gauss<V::Scalar, M>,
        h: V,
        active: V::Mask,
    ) -> Iteration<V> {
        let mut points = self.cells.nodes(C);
        if self.speculative {
            points.slope = self.cells.node_spare;
        }
        let limit = (self.setting)(setting::MAX_ITERATIONS.into());
        let negligible = (self.setting)(setting::ROUNDING.into()).max(NEGLIGIBLE);
        let (mut going, mut converged) = (Var::new(active), Var::new(V::Mask::all(false)));
        let zero = V::of(0.0);
        let (mut sweeps, mut last, mut before) = (Var::new(zero), Var::new(zero), Var::new(zero));
        for _ in looped::<V>(setting::UNBOUNDED) {
            let mut change = Var::new(zero);
            self.sweep::<P, M, C>(gauss, h, &points, going.get(), &mut change);
            let (change, count) = (change.get(), sweeps.get() + 1.0);

            // What is left is about the change times its rate, change / last.
            let settled = change.at_most(negligible)
                | (change * change.max(last.get() * BEST_RATE)).below(last.get() * LEFTOVER);
            let diverging = count.above(GRACE) & change.at_least(before.get());
            let ends =
                going.get() & (settled | !change.is_finite() | diverging | count.at_least(limit));
            sweeps.set_if(going.get(), count);
            before.set(last.get());
            last.set_if(going.get(), change);
            converged.set(converged.get() | (going.get() & settled & change.is_finite()));
            going.set(going.get() & !ends);
            if self.speculative {
                self.set_aside::<C>(ends);
            }
            if going.get().exit_unless() {
                break;
            }
        }
        self.complete_pairs::<P, M, C>(gauss, h);
        Iteration { converged: converged.get(), sweeps: sweeps.get(), change: last.get() }
    }

    /// Renews all node values, and raises `change` to their largest change, in allowances.
    #[inline(always)]
    fn sweep<P: Packing<V, M, C>, const M: usize, const C: usize>(
        &self,
        gauss: &Gauss<V::Scalar, M>,
        h: V,
        points: &Points<V::Int>,
        going: V::Mask,
        change: &mut Var<V>,
    ) {
        let (m, stages, state) = (self.memory, self.shape.stages, self.cells.state);
        macro_rules! renew {
            ($ranges:expr) => {
                for &(start, end) in $ranges {
                    for i in span::<V>(start, end) {
                        let new = P::integrate(
                            gauss,
                            &load_row(m, points.slope, i),
                            m.get(state.at(i)),
                            h,
                        );
                        self.replace::<P, M, C>(i, &new, true, change);
                    }
                }
            };
        }
        // Written out, so that each stage is a constant where the equations are inlined.
        macro_rules! each_stage {
            (|$stage:ident| $body:block) => { each_stage!($stage $body 0 1 2) };
            ($stage:ident $body:block $($number:literal)*) => {$(
                let $stage = $number;
                if $stage < stages.len() $body
            )*};
        }
        if !self.shape.pairs.is_empty() {
            // A position comes straight from its acceleration.
            (self.slopes)(0, points, going);
            for &(start, end, shift) in self.shape.pairs {
                for i in span::<V>(start, end) {
                    let j = i + V::Int::of(shift);
                    let (slopes, speed) = (load_row(m, points.slope, j), m.get(state.at(j)));
                    let positions =
                        P::integrate_twice(gauss, &slopes, m.get(state.at(i)), speed, h);
                    self.replace::<P, M, C>(i, &positions, true, change);
                    let speeds = P::integrate(gauss, &slopes, speed, h);
                    self.replace::<P, M, C>(j, &speeds, self.shape.reads_speeds, change);
                }
            }
        } else if C < M {
            // One trajectory waits for each stage, so it gains more from doing all side by side.
            each_stage!(|stage| { (self.slopes)(stage, points, going) });
            renew!(&[(0, self.shape.states)]);
        } else {
            // Each stage uses the new values of those before it, as in Gauss-Seidel iteration.
            each_stage!(|stage| {
                (self.slopes)(stage, points, going);
                renew!(stages[stage]);
            });
        }
    }

    /// Stores the `new` node values of component `i`: all, or else only the last.
    #[inline(always)]
    fn replace<P: Packing<V, M, C>, const M: usize, const C: usize>(
        &self,
        i: V::Int,
        new: &[V; C],
        all: bool,
        change: &mut Var<V>,
    ) {
        let (m, values) = (self.memory, self.cells.node_state);
        // Changes grow along the step, so two nodes tell as much as all.
        let (old, last) = (load_row(m, values, i), P::node(new, M - 1));
        let mut moved = (last - P::node(&old, M - 1)).abs();
        m.set(values.entry(i, C - 1), new[C - 1]);
        if all {
            moved = moved + (P::node(new, M / 2) - P::node(&old, M / 2)).abs();
            for j in 0..C - 1 {
                m.set(values.entry(i, j), new[j]);
            }
        }
        let size = m.get(self.cells.state.at(i)).abs().max(last.abs());
        change.set(change.get().max(moved / setting::allowance(&self.setting, i, size)));
    }

    /// Sets the slopes of the positions, which the sweeps have passed over.
    #[inline(always)]
    fn complete_pairs<P: Packing<V, M, C>, const M: usize, const C: usize>(
        &self,
        gauss: &Gauss<V::Scalar, M>,
        h: V,
    ) {
        let (m, slopes) = (self.memory, self.cells.node_slope);
        for &(start, end, shift) in self.shape.pairs {
            for i in span::<V>(start, end) {
                let j = i + V::Int::of(shift);
                let speeds =
                    P::integrate(gauss, &load_row(m, slopes, j), m.get(self.cells.state.at(j)), h);
                for c in 0..C {
                    m.set(slopes.entry(i, c), speeds[c]);
                }
            }
        }
    }

    #[inline(always)]
    fn set_aside<const C: usize>(&self, mask: V::Mask) {
        if let Some(_scope) = mask.any() {
            let (m, cells, all) = (self.memory, self.cells, [(0, self.shape.states)]);
            for &(start, end) in
                if self.shape.pairs.is_empty() { &all } else { self.shape.stages[0] }
            {
                for i in span::<V>(start, end) {
                    for j in 0..C {
                        m.set_if(
                            mask,
                            cells.node_slope.entry(i, j),
                            m.get(cells.node_spare.entry(i, j)),
                        );
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn span<V: Real>(start: usize, end: usize) -> <V::Int as Int>::Loop {
    V::Int::from(start).up_to(end.into(), Unroll::IfSmall)
}
