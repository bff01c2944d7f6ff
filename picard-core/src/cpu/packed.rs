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
    fn integrate(gauss: &Gauss<V::Scalar, M>, slopes: &[V; C], y: V, h: V) -> [V; C] {
        let mut values = product(slopes, &gauss.once);
        for value in &mut values {
            *value = h.mul_add(*value, y);
        }
        values
    }

    #[inline(always)]
    fn integrate_twice(
        gauss: &Gauss<V::Scalar, M>,
        slopes: &[V; C],
        y: V,
        speed: V,
        h: V,
    ) -> [V; C] {
        let (mut values, nodes): (_, [V; C]) =
            (product(slopes, &gauss.twice), Self::row(&gauss.nodes));
        for c in 0..C {
            values[c] = (h * h).mul_add(values[c], (h * speed).mul_add(nodes[c], y));
        }
        values
    }

    #[inline(always)]
    fn spectrum(gauss: &Gauss<V::Scalar, M>, slopes: &[V; C]) -> [V; M] {
        let (packed, mut coefficients) = (product(slopes, &gauss.spectrum), [slopes[0]; M]);
        for k in 0..M {
            coefficients[k] = <Self as Packing<V, M, C>>::node(&packed, k);
        }
        coefficients
    }
}

/// `row` times `matrix`. One trajectory waits on every result, so the sum is a tree, not a chain.
#[inline(always)]
fn product<V: Vector, const M: usize, const C: usize>(
    row: &[V; C],
    matrix: &[[V::Scalar; M]; M],
) -> [V; C] {
    let mut terms = [*row; M];
    for j in 0..M {
        let value = <Packed as Packing<V, M, C>>::node(row, j);
        let weights: [V; C] = Packed::row(&matrix[j]);
        for c in 0..C {
            terms[j / 2][c] = if j % 2 == 0 {
                value * weights[c]
            } else {
                value.mul_add(weights[c], terms[j / 2][c])
            };
        }
    }
    let mut count = M / 2;
    while count > 1 {
        count /= 2;
        for j in 0..count {
            for c in 0..C {
                terms[j][c] = terms[j][c] + terms[j + count][c];
            }
        }
    }
    terms[0]
}
