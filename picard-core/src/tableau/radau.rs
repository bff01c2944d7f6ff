//! The tables of the stiff step, on Radau nodes.
//!
//! Newton's method on `U = y + h F W` couples all nodes. In the eigenvectors of `W` it falls apart
//! into *eigenblocks*, each a system `(I - h mu J) x = r` of the size of the state. With an odd number of
//! nodes one eigenvalue `mu` is real and the others are conjugate pairs, of which one each is solved.

use std::sync::OnceLock;

use num_complex::Complex64;

use super::{Level, Nodes, legendre};

/// The *parts* are the real eigenblock, and then the real and the imaginary part of each other.
pub(crate) struct RadauTables {
    pub level: Level,
    /// The parts of the eigenvalues.
    pub eigenvalues: Vec<f64>,
    /// For each part, the weight of each node in it.
    pub gather: Vec<Vec<f64>>,
    /// For each node, the share of each part in it, counting the conjugates'.
    pub scatter: Vec<Vec<f64>>,
    /// Rows that turn the nodes' increments into the Legendre coefficients of the slope.
    pub dense: Vec<Vec<f64>>,
}

impl RadauTables {
    /// The tables for `m` nodes, `m` odd and at most 5.
    pub fn get(m: usize) -> &'static Self {
        static TABLES: [OnceLock<RadauTables>; 3] = [const { OnceLock::new() }; 3];
        TABLES[m / 2].get_or_init(|| Self::new(m))
    }

    fn new(m: usize) -> Self {
        let nodes = Nodes::Radau.points(m).expect("the kernel's node counts are valid");

        // With p the polynomial whose roots are the nodes, u = sum of mu^r p^(r) has u = mu u' at
        // the nodes. If also u(0) = 0, its values there are an eigenvector with eigenvalue mu.
        let mut eigenvalues = roots(&derivatives(&nodes, 0.0));
        eigenvalues.sort_by(|a, b| a.im.total_cmp(&b.im));
        eigenvalues[m / 2].im = 0.0;
        let vectors: Vec<Vec<Complex64>> = (nodes.iter())
            .map(|&node| {
                let polynomial = derivatives(&nodes, node);
                eigenvalues.iter().map(|&mu| horner(&polynomial, mu)).collect()
            })
            .collect();
        let inverted = inverse(vectors.clone());
        // Each part's eigenblock, and the unit whose product with a number has it as its real part.
        let parts = (0..m).map(|part| {
            let is_imaginary = part > 0 && part % 2 == 0;
            (m / 2 + part.div_ceil(2), if is_imaginary { -Complex64::I } else { Complex64::ONE })
        });
        // The scale is free; this one keeps an eigenblock as large as the nodes' values.
        let scales = &vectors[m - 1];
        let gather = |(k, unit): (usize, Complex64)| {
            inverted[k].iter().map(|weight| (weight * scales[k] * unit).re).collect()
        };
        let share = |row: &[Complex64], (k, unit): (usize, Complex64)| {
            (row[k] / scales[k] * unit.conj()).re * if k == m / 2 { 1.0 } else { 2.0 }
        };

        let basis = |&node: &f64| (0..m).map(|k| legendre::integral(k, node).into()).collect();
        let dense = inverse(nodes.iter().map(basis).collect());
        Self {
            eigenvalues: parts.clone().map(|(k, unit)| (eigenvalues[k] * unit).re).collect(),
            gather: parts.clone().map(gather).collect(),
            scatter: vectors
                .iter()
                .map(|row| parts.clone().map(|part| share(row, part)).collect())
                .collect(),
            dense: dense.iter().map(|row| row.iter().map(|weight| weight.re).collect()).collect(),
            level: Level::new(nodes.clone(), &nodes),
        }
    }
}

/// Each derivative at `s` of the monic polynomial whose roots are `nodes`.
fn derivatives(nodes: &[f64], s: f64) -> Vec<f64> {
    let mut values = vec![0.0; nodes.len() + 1];
    values[0] = 1.0;
    for node in nodes {
        for r in (0..values.len()).rev() {
            values[r] = values[r] * (s - node) + if r > 0 { r as f64 * values[r - 1] } else { 0.0 };
        }
    }
    values
}

fn horner(coefficients: &[f64], z: Complex64) -> Complex64 {
    coefficients.iter().rev().fold(Complex64::ZERO, |sum, coefficient| sum * z + coefficient)
}

/// All roots, by the iteration of Durand and Kerner.
fn roots(coefficients: &[f64]) -> Vec<Complex64> {
    let degree = coefficients.len() - 1;
    let mut roots: Vec<_> = (0..degree).map(|k| Complex64::new(0.4, 0.9).powu(k as u32)).collect();
    for _ in 0..200 {
        for k in 0..degree {
            let root = roots[k];
            let apart: Complex64 =
                (0..degree).filter(|&j| j != k).map(|j| root - roots[j]).product();
            roots[k] -= horner(coefficients, root) / (apart * coefficients[degree]);
        }
    }
    roots
}

/// Gauss-Jordan elimination with row exchanges.
fn inverse(mut rows: Vec<Vec<Complex64>>) -> Vec<Vec<Complex64>> {
    let n = rows.len();
    for (i, row) in rows.iter_mut().enumerate() {
        row.extend((0..n).map(|j| Complex64::from(f64::from(i == j))));
    }
    for k in 0..n {
        let best = (k..n).max_by(|&a, &b| rows[a][k].norm().total_cmp(&rows[b][k].norm()));
        rows.swap(k, best.unwrap_or(k));
        let pivot_row: Vec<_> = rows[k].iter().map(|entry| entry / rows[k][k]).collect();
        for row in &mut rows {
            let factor = row[k];
            row.iter_mut().zip(&pivot_row).for_each(|(entry, above)| *entry -= factor * above);
        }
        rows[k] = pivot_row;
    }
    rows.into_iter().map(|row| row[n..].to_vec()).collect()
}
