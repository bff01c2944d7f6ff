//! The tables of the adaptive Picard step, on Gauss-Legendre nodes.
//!
//! They are worked out while compiling, so that each weight is a literal in the code that uses it.

use super::legendre;

/// The derivatives of the slope that carry over to the first guess of the next step.
pub(crate) const TRENDS: usize = 4;

/// An array of `$entry` for each `$index`, in a constant.
macro_rules! array {
    ($length:expr, |$index:ident| $entry:expr) => {{
        let mut $index = 0;
        let mut array = [$entry; $length];
        while $index + 1 < $length {
            $index += 1;
            array[$index] = $entry;
        }
        array
    }};
}

/// Tables for `M` nodes, `M` even.
///
/// The nodes are symmetric, so a product takes half the work if it starts from the differences and
/// the sums of mirrored slopes. In a *folded* matrix, row `k` is for node `k` and its mirror, and has
/// the weights of the differences and then those of the sums.
pub(crate) struct Gauss<const M: usize>;

impl<const M: usize> Gauss<M> {
    pub const NODES: &[f64; M] = &array!(M, |j| legendre::gauss_node(M, j));
    /// The mean over the step.
    pub const MEAN: &[f64; M] = &array!(M, |j| legendre::gauss_weight(M, Self::NODES[j]));
    /// `SPECTRUM[j][k]` is the weight of node `j` in the Legendre coefficient of degree `k`.
    pub const SPECTRUM: &[[f64; M]; M] = &array!(M, |j| array!(M, |k| {
        (2 * k + 1) as f64 * Self::MEAN[j] * legendre::value(k, Self::NODES[j])
    }));
    /// `W`.
    pub const ONCE: &[[f64; M]; M] =
        &product(Self::SPECTRUM, &array!(M, |n| array!(M, |k| legendre::integral(n, Self::NODES[k]))));
    /// Its square, which integrates twice.
    pub const TWICE: &[[f64; M]; M] = &product(Self::ONCE, Self::ONCE);
    /// The differences give half the sum of the two increments, less the midpoint's; the sums give
    /// half their difference.
    pub const ONCE_FOLDED: &[[f64; M]; M] = &fold(Self::ONCE, -1.0);
    /// The differences give half the difference of the two increments, and the sums half their sum,
    /// but for a term each that is linear in the node.
    pub const TWICE_FOLDED: &[[f64; M]; M] = &fold(Self::TWICE, 1.0);
    /// That term of half the sum, as weights of the differences.
    pub const TILT: &[f64; M] = &array!(M, |j| part(Self::TWICE, j, 0, -1.0, 1.0));
}

const fn product<const M: usize>(a: &[[f64; M]; M], b: &[[f64; M]; M]) -> [[f64; M]; M] {
    array!(M, |j| array!(M, |k| {
        let (mut sum, mut n) = (0.0, M);
        while n > 0 {
            n -= 1;
            sum += a[j][n] * b[n][k];
        }
        sum
    }))
}

/// `matrix` folded. `kept` is 1 if it keeps the parity of the slopes, and -1 if it turns it.
const fn fold<const M: usize>(matrix: &[[f64; M]; M], kept: f64) -> [[f64; M]; M] {
    array!(M, |k| array!(M, |j| {
        let parity = if j < M / 2 { -1.0 } else { 1.0 };
        part(matrix, j % (M / 2), k, parity, kept * parity)
    }))
}

/// An entry of the part of `matrix` that is even (1) or odd (-1) in the slopes, and in the results.
const fn part<const M: usize>(
    matrix: &[[f64; M]; M],
    j: usize,
    k: usize,
    slopes: f64,
    results: f64,
) -> f64 {
    let (row, mirror) = (&matrix[j], &matrix[M - 1 - j]);
    (row[k] + results * row[M - 1 - k] + slopes * (mirror[k] + results * mirror[M - 1 - k])) / 4.0
}

/// `TAYLOR[d][k]` is the coefficient of `(s - 1)^(d + 2)` in the integral of the Legendre polynomial
/// of degree `k`.
pub(crate) const TAYLOR: [[f64; 12]; TRENDS] = {
    let (mut table, mut k) = ([[0.0; 12]; TRENDS], 0);
    while k < 12 {
        let (mut coefficient, mut order) = (1.0, 1);
        while order <= TRENDS && order <= k {
            coefficient *= ((k + order) * (k + 1 - order)) as f64 / (order * order) as f64;
            table[order - 1][k] = coefficient / (order + 1) as f64;
            order += 1;
        }
        k += 1;
    }
    table
};

#[cfg(test)]
mod tests {
    use super::Gauss;
    use crate::Nodes;

    fn agrees_with_quadrature<const M: usize>() {
        let weights = Nodes::Legendre.weights(M).unwrap();
        let ours = Gauss::<M>::ONCE.iter().chain([Gauss::<M>::NODES, Gauss::<M>::MEAN]).flatten();
        let theirs = weights.matrix().iter().flatten().chain(weights.nodes()).chain(weights.end());
        for (ours, theirs) in ours.zip(theirs) {
            assert!((ours - theirs).abs() < 3e-16, "{ours} against {theirs}");
        }
    }

    #[test]
    fn the_tables_agree_with_the_general_weights() {
        agrees_with_quadrature::<4>();
        agrees_with_quadrature::<6>();
        agrees_with_quadrature::<8>();
    }
}
