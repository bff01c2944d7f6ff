//! The hot loop: Picard sweeps on Gauss-Legendre nodes, until the node values settle.
//!
//! It needs only memory, not a whole machine, so that the CPU back end can compile it together with
//! a system's equations.

use super::layout::{Cells, Layout, Points};
use super::machine::{Access, Memory};
use crate::arithmetic::{Int, Mask, Real, Unroll, Var, each, looped};
use crate::method::gauss::Gauss;
use crate::plan::setting;
use crate::system::Shape;

/// The iteration may leave this share of the allowance. Its errors all have one sign, so they add
/// up over the steps; this and the next value measured cheapest at equal error.
const LEFTOVER: f64 = 0.001;
/// A change this small, in allowances, needs no further sweep, whatever the rate.
const NEGLIGIBLE: f64 = 0.02;
/// Changes may grow for this many sweeps, as the terms of the exponential series do.
const GRACE: f64 = 4.0;

/// How the values at `M` nodes are held in `C` cells.
pub(crate) trait Packing<V: Real, const M: usize, const C: usize> {
    /// A constant for each node.
    fn row(values: &[V::Scalar; M]) -> [V; C];
    /// The value at node `j`.
    fn node(row: &[V; C], j: usize) -> V;
    /// The weighted sum over the nodes.
    fn dot(row: &[V; C], weights: &[V::Scalar; M]) -> V;
    /// `y + h F W`.
    fn integrate(gauss: &Gauss<V::Scalar, M>, slopes: &[V; C], y: V, h: V) -> [V; C];
}

/// A cell for each node; the lanes are runs.
pub(crate) struct Spread;

impl<V: Real, const M: usize> Packing<V, M, M> for Spread {
    #[inline(always)]
    fn row(values: &[V::Scalar; M]) -> [V; M] {
        let mut row = [V::of(0.0); M];
        for j in 0..M {
            row[j] = V::splat(values[j]);
        }
        row
    }

    #[inline(always)]
    fn node(row: &[V; M], j: usize) -> V {
        row[j]
    }

    #[inline(always)]
    fn dot(row: &[V; M], weights: &[V::Scalar; M]) -> V {
        dot(row, weights)
    }

    #[inline(always)]
    fn integrate(gauss: &Gauss<V::Scalar, M>, slopes: &[V; M], y: V, h: V) -> [V; M] {
        let half = M / 2;
        let mut folded = *slopes;
        for j in 0..half {
            folded[j] = slopes[j] - slopes[M - 1 - j];
            folded[half + j] = slopes[j] + slopes[M - 1 - j];
        }
        let (differences, sums) = folded.split_at(half);
        let midpoint = (h * 0.5).mul_add(dot(sums, &gauss.mean), y);
        let mut values = *slopes;
        for k in 0..half {
            let centre = h.mul_add(dot(differences, &gauss.folded[k]), midpoint);
            let spread = dot(sums, &gauss.folded[k][half..]);
            values[k] = h.mul_add(spread, centre);
            values[M - 1 - k] = (-h).mul_add(spread, centre);
        }
        values
    }
}

#[inline(always)]
fn dot<V: Real>(values: &[V], weights: &[V::Scalar]) -> V {
    let mut sum = values[0] * V::splat(weights[0]);
    for j in 1..values.len() {
        sum = values[j].mul_add(V::splat(weights[j]), sum);
    }
    sum
}

/// The first `C` cells of row `i`.
#[inline(always)]
pub(super) fn load_row<V: Real, const C: usize>(
    m: impl Memory<V = V>,
    table: Cells,
    i: V::Int,
) -> [V; C] {
    let mut row = [V::of(0.0); C];
    for j in 0..C {
        row[j] = m.get(table.entry(i, j));
    }
    row
}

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
            // Each stage uses the new values of those before it, as in Gauss-Seidel iteration.
            let mut change = Var::new(zero);
            self.stage::<P, M, C>(0, gauss, h, &points, going.get(), &mut change);
            self.stage::<P, M, C>(1, gauss, h, &points, going.get(), &mut change);
            self.stage::<P, M, C>(2, gauss, h, &points, going.get(), &mut change);
            let (change, count) = (change.get(), sweeps.get() + 1.0);

            // What is left is about the change times its rate, change / last.
            let settled =
                change.at_most(negligible) | (change * change).below(last.get() * LEFTOVER);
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
        Iteration { converged: converged.get(), sweeps: sweeps.get(), change: last.get() }
    }

    /// Renews the components of `stage`, and raises `change` to their largest, in allowances.
    #[inline(always)]
    fn stage<P: Packing<V, M, C>, const M: usize, const C: usize>(
        &self,
        stage: usize,
        gauss: &Gauss<V::Scalar, M>,
        h: V,
        points: &Points<V::Int>,
        going: V::Mask,
        change: &mut Var<V>,
    ) {
        let Some(ranges) = self.shape.stages.get(stage) else { return };
        let m = self.memory;
        (self.slopes)(stage, points, going);
        for &(start, end) in *ranges {
            for i in V::Int::from(start).up_to(end.into(), Unroll::IfSmall) {
                let (y, old) = (m.get(self.cells.state.at(i)), load_row(m, points.state, i));
                let new = P::integrate(gauss, &load_row(m, points.slope, i), y, h);
                for j in 0..C {
                    m.set(points.state.entry(i, j), new[j]);
                }
                // Changes grow along the step, so two nodes tell as much as all.
                let last = P::node(&new, M - 1);
                let moved = (last - P::node(&old, M - 1)).abs()
                    + (P::node(&new, M / 2) - P::node(&old, M / 2)).abs();
                let allowance = setting::allowance(&self.setting, i, y.abs().max(last.abs()));
                change.set(change.get().max(moved / allowance));
            }
        }
    }

    #[inline(always)]
    fn set_aside<const C: usize>(&self, mask: V::Mask) {
        if let Some(_scope) = mask.any() {
            let (m, cells) = (self.memory, self.cells);
            for i in each::<V>(self.shape.states) {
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
