//! The products of the Picard step, and how a component's node values are held for them.

use super::layout::Cells;
use super::machine::{Access, Memory};
use crate::arithmetic::Real;
use crate::method::gauss::Gauss;

/// How the values at `M` nodes are held in `C` cells.
pub(crate) trait Packing<V: Real, const M: usize, const C: usize> {
    /// A constant for each node.
    fn row(values: &[f64; M]) -> [V; C];
    /// Of a measure taken in each cell, the one that stands for the run.
    fn overall(measure: V) -> V;
    /// `y + h F W`.
    fn integrate(slopes: &[V; C], y: V, h: V) -> [V; C];
    /// `y + h (speed + h F W) W`, and the speed at the end of the step.
    fn integrate_twice(
        slopes: &[V; C],
        y: V,
        speed: V,
        h: V,
    ) -> ([V; C], V);
    /// The Legendre coefficients.
    fn spectrum(slopes: &[V; C]) -> [V; M];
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

/// A cell for each node; the lanes are runs.
pub(crate) struct Spread;

/// The differences of mirrored slopes, then their sums.
#[inline(always)]
fn fold<V: Real, const M: usize>(slopes: &[V; M]) -> [V; M] {
    let mut folded = *slopes;
    for j in 0..M / 2 {
        folded[j] = slopes[j] - slopes[M - 1 - j];
        folded[M / 2 + j] = slopes[j] + slopes[M - 1 - j];
    }
    folded
}

#[inline(always)]
fn dot<V: Real>(values: &[V], weights: &[f64]) -> V {
    let mut sum = values[0] * V::of(weights[0]);
    for j in 1..values.len() {
        sum = values[j].mul_add(V::of(weights[j]), sum);
    }
    sum
}

impl<V: Real, const M: usize> Packing<V, M, M> for Spread {
    #[inline(always)]
    fn row(values: &[f64; M]) -> [V; M] {
        let mut row = [V::of(0.0); M];
        for j in 0..M {
            row[j] = V::of(values[j]);
        }
        row
    }

    #[inline(always)]
    fn overall(measure: V) -> V {
        measure
    }

    #[inline(always)]
    fn integrate(slopes: &[V; M], y: V, h: V) -> [V; M] {
        let (folded, mut values) = (fold(slopes), *slopes);
        let (differences, sums) = folded.split_at(M / 2);
        let midpoint = (h * 0.5).mul_add(dot(sums, Gauss::<M>::MEAN), y);
        for k in 0..M / 2 {
            let centre = h.mul_add(dot(differences, &Gauss::<M>::ONCE_FOLDED[k]), midpoint);
            let spread = dot(sums, &Gauss::<M>::ONCE_FOLDED[k][M / 2..]);
            values[k] = h.mul_add(spread, centre);
            values[M - 1 - k] = (-h).mul_add(spread, centre);
        }
        values
    }

    #[inline(always)]
    fn integrate_twice(
        slopes: &[V; M],
        y: V,
        speed: V,
        h: V,
    ) -> ([V; M], V) {
        let (folded, mut values, square) = (fold(slopes), *slopes, h * h);
        let (differences, sums) = folded.split_at(M / 2);
        let base = square.mul_add(dot(differences, Gauss::<M>::TILT), (h * 0.5).mul_add(speed, y));
        let drift = (square * 0.5).mul_add(dot(sums, Gauss::<M>::MEAN), h * speed);
        for k in 0..M / 2 {
            let centre = square.mul_add(dot(sums, &Gauss::<M>::TWICE_FOLDED[k][M / 2..]), base);
            let linear = drift * (Gauss::<M>::NODES[k] - 0.5);
            let spread = square.mul_add(dot(differences, &Gauss::<M>::TWICE_FOLDED[k]), linear);
            values[k] = centre + spread;
            values[M - 1 - k] = centre - spread;
        }
        (values, h.mul_add(dot(sums, Gauss::<M>::MEAN), speed))
    }

    #[inline(always)]
    fn spectrum(slopes: &[V; M]) -> [V; M] {
        let (folded, mut coefficients) = (fold(slopes), *slopes);
        for k in 0..M {
            let part = &folded[if k % 2 == 0 { M / 2 } else { 0 }..];
            coefficients[k] = part[0] * V::of(Gauss::<M>::SPECTRUM[0][k]);
            for j in 1..M / 2 {
                coefficients[k] = part[j].mul_add(V::of(Gauss::<M>::SPECTRUM[j][k]), coefficients[k]);
            }
        }
        coefficients
    }
}
