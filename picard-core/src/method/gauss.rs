//! The tables of the adaptive Picard step, on Gauss-Legendre nodes.

use std::any::Any;
use std::array::from_fn;
use std::sync::OnceLock;

use super::Nodes;
use super::weights::spectrum;
use crate::arithmetic::Scalar;

/// The derivatives of the slope that carry over to the first guess of the next step.
pub(crate) const TRENDS: usize = 4;

/// Tables for `M` nodes, `M` even.
///
/// The nodes are symmetric, so a product takes half the work if it starts from the differences and
/// the sums of mirrored slopes. In a *folded* matrix, row `k` is for node `k` and its mirror, and has
/// the weights of the differences and then those of the sums.
#[repr(C, align(64))]
pub(crate) struct Gauss<T, const M: usize> {
    pub nodes: [T; M],
    /// The mean over the step.
    pub mean: [T; M],
    /// `W`, and its square, which integrates twice.
    pub once: [[T; M]; M],
    pub twice: [[T; M]; M],
    /// The differences give half the sum of the two increments, less the midpoint's; the sums give
    /// half their difference.
    pub once_folded: [[T; M]; M],
    /// The differences give half the difference of the two increments, and the sums half their sum,
    /// but for a term each that is linear in the node.
    pub twice_folded: [[T; M]; M],
    /// That term of half the sum, as weights of the differences.
    pub tilt: [T; M],
    /// `spectrum[j][k]` is the weight of node `j` in the Legendre coefficient of degree `k`.
    pub spectrum: [[T; M]; M],
}

impl<T: Scalar, const M: usize> Gauss<T, M> {
    /// The tables, for `M` up to 8. They are worked out once.
    pub fn get() -> &'static Self {
        static TABLES: [OnceLock<Box<dyn Any + Send + Sync>>; 10] = [const { OnceLock::new() }; 10];
        let tables = TABLES[M + T::PRECISION.pick(0, 1)].get_or_init(|| Box::new(Self::new()));
        tables.downcast_ref().expect("each even count and precision has its own place")
    }

    fn new() -> Self {
        let weights = Nodes::Legendre.weights(M).expect("the kernel's node counts are valid");
        let row = |entry: &dyn Fn(usize) -> f64| from_fn(|j| T::narrow(entry(j)));
        let table = |entry: &dyn Fn(usize, usize) -> f64| from_fn(|i| row(&|j| entry(i, j)));
        let once = |j: usize, k: usize| weights.matrix()[j][k];
        let twice = |j: usize, k: usize| (0..M).map(|l| once(j, l) * once(l, k)).sum();
        // The part of a matrix that is even (1) or odd (-1) in the slopes, and in the results.
        let part = |matrix: &dyn Fn(usize, usize) -> f64,
                    j: usize,
                    k: usize,
                    slopes: f64,
                    results: f64| {
            let mirrored = |j: usize| matrix(j, k) + results * matrix(j, M - 1 - k);
            (mirrored(j % (M / 2)) + slopes * mirrored(M - 1 - j % (M / 2))) / 4.0
        };
        let parity = |column: usize| if column < M / 2 { -1.0 } else { 1.0 };
        Self {
            nodes: row(&|j| weights.nodes()[j]),
            mean: row(&|j| weights.end()[j]),
            once: table(&once),
            twice: table(&twice),
            once_folded: table(&|k, j| part(&once, j, k, parity(j), -parity(j))),
            twice_folded: table(&|k, j| part(&twice, j, k, parity(j), parity(j))),
            tilt: row(&|j| part(&twice, j, 0, -1.0, 1.0)),
            spectrum: table(&|j, k| spectrum(weights.nodes(), j, k)),
        }
    }
}

/// `TAYLOR[d][k]` is the coefficient of `(s - 1)^(d + 2)` in the integral of the Legendre polynomial
/// of degree `k`.
pub(crate) const TAYLOR: [[f64; 8]; TRENDS] = {
    let (mut table, mut k) = ([[0.0; 8]; TRENDS], 0);
    while k < 8 {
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
