//! One trajectory in SIMD: the lanes are its nodes.

use super::lanes::Vector;
use crate::kernel::Packing;
use crate::method::gauss::Gauss;

/// Nodes side by side in the lanes. Every other cell holds the same value in all its lanes.
pub(super) struct Packed;

impl<V: Vector, const M: usize, const C: usize> Packing<V, M, C> for Packed {
    #[inline(always)]
    fn row(values: &[V::Scalar; M]) -> [V; C] {
        let mut row = [V::of(0.0); C];
        for (c, cell) in row.iter_mut().enumerate() {
            cell.lanes_mut().copy_from_slice(&values[c * V::WIDTH..][..V::WIDTH]);
        }
        row
    }

    #[inline(always)]
    fn node(row: &[V; C], j: usize) -> V {
        V::splat(row[j / V::WIDTH].lanes()[j % V::WIDTH])
    }

    #[inline(always)]
    fn dot(row: &[V; C], weights: &[V::Scalar; M]) -> V {
        let weights: [V; C] = Self::row(weights);
        let mut sum = row[0] * weights[0];
        for c in 1..C {
            sum = row[c].mul_add(weights[c], sum);
        }
        V::splat(sum.total())
    }

    #[inline(always)]
    fn integrate(gauss: &Gauss<V::Scalar, M>, slopes: &[V; C], y: V, h: V) -> [V; C] {
        // One trajectory waits on every result, so the sum is a tree, not a chain.
        let mut terms = [*slopes; M];
        for (j, term) in terms.iter_mut().enumerate() {
            let (slope, weights): (V, [V; C]) =
                (<Self as Packing<V, M, C>>::node(slopes, j), Self::row(&gauss.matrix[j]));
            for c in 0..C {
                term[c] = slope * weights[c];
            }
        }
        let mut values = *slopes;
        for c in 0..C {
            let mut count = M;
            while count > 1 {
                count /= 2;
                for j in 0..count {
                    terms[j][c] = terms[j][c] + terms[j + count][c];
                }
            }
            values[c] = h.mul_add(terms[0][c], y);
        }
        values
    }
}
