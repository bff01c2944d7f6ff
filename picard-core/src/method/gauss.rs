//! The tables of the adaptive Picard step, on Gauss-Legendre nodes.

use std::any::Any;
use std::array::from_fn;
use std::sync::OnceLock;

use super::weights::{lagrange, spectrum};
use super::{Nodes, Weights};
use crate::arithmetic::Scalar;

/// The derivatives of the slope that carry over to the first guess of the next step.
pub(crate) const TRENDS: usize = 4;

/// Tables for `M` nodes, `M` even. Each row has one weight for each node's slope.
#[repr(C, align(64))]
pub(crate) struct Gauss<T, const M: usize> {
    pub nodes: [T; M],
    /// `W`.
    pub matrix: [[T; M]; M],
    /// `W` for sums and differences of mirrored slopes, which halves the product. For `k` in the
    /// first half, row `k` gives half the sum of the increments to `k` and to its mirror (from the
    /// differences, and about the midpoint), then half their difference (from the sums).
    pub folded: [[T; M]; M],
    /// The mean over the step.
    pub mean: [T; M],
    /// The values of the slopes' polynomial at 0 and 1.
    pub ends: [[T; M]; 2],
    /// Its Legendre coefficients.
    pub spectrum: [[T; M]; M],
    /// The Taylor coefficients, from the second on, of its integral about the end of the step.
    pub trends: [[T; M]; TRENDS],
}

impl<T: Scalar, const M: usize> Gauss<T, M> {
    /// The tables, for `M` up to 8. They are worked out once.
    pub fn get() -> &'static Self {
        static TABLES: [OnceLock<Box<dyn Any + Send + Sync>>; 10] = [const { OnceLock::new() }; 10];
        let tables = TABLES[M + T::PRECISION.pick(0, 1)].get_or_init(|| Box::new(Self::new()));
        tables.downcast_ref().expect("each even count and precision has its own place")
    }

    fn new() -> Self {
        let rows = rows(M);
        let mut rows = rows.chunks(M);
        let mut next = |_| {
            let row = rows.next().expect("`rows` makes one row for each that is taken here");
            from_fn(|j| T::narrow(row[j]))
        };
        Self {
            nodes: next(0),
            matrix: from_fn(&mut next),
            folded: from_fn(&mut next),
            mean: next(0),
            ends: from_fn(&mut next),
            spectrum: from_fn(&mut next),
            trends: from_fn(&mut next),
        }
    }
}

/// The rows of [`Gauss`], in the order of its fields.
fn rows(m: usize) -> Vec<f64> {
    let weights = Nodes::Legendre.weights(m).expect("the kernel's node counts are valid");
    let nodes = weights.nodes();
    let table = |count: usize, entry: &dyn Fn(usize, usize) -> f64| -> Vec<f64> {
        (0..count * m).map(|at| entry(at / m, at % m)).collect()
    };
    let trend = |order: usize, j: usize| {
        let terms = (order..m).map(|k| spectrum(nodes, j, k) * taylor_at_end(k, order));
        terms.sum::<f64>() / (order + 1) as f64
    };
    [
        nodes.to_vec(),
        weights.matrix().concat(),
        table(m, &|k, j| folded(&weights, k, j)),
        weights.end().to_vec(),
        table(2, &|end, j| lagrange(nodes, j, end as f64)),
        table(m, &|k, j| spectrum(nodes, j, k)),
        table(TRENDS, &|d, j| trend(d + 1, j)),
    ]
    .concat()
}

fn folded(weights: &Weights, k: usize, column: usize) -> f64 {
    let (w, m) = (weights.matrix(), weights.nodes().len());
    let j = column % (m / 2);
    let sign = if column < m / 2 { -1.0 } else { 1.0 };
    let (mirror_j, mirror_k) = (m - 1 - j, m - 1 - k);
    (w[j][k] - sign * w[j][mirror_k] + sign * w[mirror_j][k] - w[mirror_j][mirror_k]) / 4.0
}

/// The coefficient of `(s - 1)^order` in the shifted Legendre polynomial of `degree`.
fn taylor_at_end(degree: usize, order: usize) -> f64 {
    (1..=order).map(|i| ((degree + i) * (degree + 1 - i)) as f64 / (i * i) as f64).product()
}
