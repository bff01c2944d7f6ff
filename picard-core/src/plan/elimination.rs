//! The pattern of a sparse LU factorization, worked out once for all runs.
//!
//! The pivots are on the diagonal. Each is the one whose row and column have the least product of
//! lengths, which bounds the fill (Markowitz, "The elimination form of the inverse", 1957).

use std::sync::Arc;

use fixedbitset::FixedBitSet;

/// The *entries* of both factors, row after row in the order of the pivots. Rows and columns keep the
/// numbers of their components.
#[derive(Debug)]
pub(crate) struct Elimination {
    /// The component of each pivot.
    pub order: Arc<[[u32; 1]]>,
    /// For each component: the first entry of its row, the one on the diagonal, the end of the row,
    /// and where the row begins in `columns`.
    pub rows: Arc<[[u32; 4]]>,
    /// Within a row, they are in the order of the pivots.
    pub columns: Arc<[[u32; 1]]>,
    pub entries: usize,
    /// The multiply-adds of a factorization in real numbers.
    pub work: f64,
}

impl Elimination {
    /// The elimination of a full matrix, whose entry `i * n + j` is in row `i` and column `j`.
    pub fn full(n: usize) -> Self {
        let (order, size) = (Arc::from_iter((0..n as u32).map(|i| [i])), n as u32);
        Self {
            rows: (0..size).map(|i| [i * size, i * size + i, (i + 1) * size, 0]).collect(),
            columns: order.clone(),
            order,
            entries: n * n,
            work: (n as f64).powi(3) / 3.0,
        }
    }

    /// The elimination of an `n` by `n` matrix with a diagonal and the `nonzeros`, each a row and a column.
    pub fn sparse(n: usize, nonzeros: impl Iterator<Item = (usize, usize)>) -> Self {
        // What is left to eliminate, by rows and by columns.
        let mut lines = [(); 2].map(|()| vec![FixedBitSet::with_capacity(n); n]);
        for (i, j) in nonzeros.filter(|(i, j)| i != j) {
            lines[0][i].insert(j);
            lines[1][j].insert(i);
        }
        let length = |line: &FixedBitSet| line.count_ones(..);
        let mut lengths = lines.each_ref().map(|lines| Vec::from_iter(lines.iter().map(length)));
        let (mut left, mut order) = (Vec::from_iter(0..n), Vec::new());
        let (mut lower, mut work) = (vec![Vec::new(); n], 0.0);
        while let Some(at) =
            (0..left.len()).min_by_key(|&at| lengths[0][left[at]] * lengths[1][left[at]])
        {
            let pivot = left.remove(at);
            order.push(pivot);
            work += ((lengths[0][pivot] + 1) * lengths[1][pivot]) as f64;
            let own = lines.each_ref().map(|lines| lines[pivot].clone());
            own[1].ones().for_each(|i| lower[i].push(pivot));
            for side in 0..2 {
                for k in own[1 - side].ones() {
                    let line = &mut lines[side][k];
                    line.union_with(&own[side]);
                    line.remove(pivot);
                    line.remove(k);
                    lengths[side][k] = length(line);
                }
            }
        }

        let (mut ranks, mut rows, mut columns) = (vec![0; n], vec![[0; 4]; n], Vec::new());
        order.iter().enumerate().for_each(|(rank, &i)| ranks[i] = rank);
        for &i in &order {
            let (first, mut upper) = (columns.len(), Vec::from_iter(lines[0][i].ones()));
            upper.sort_by_key(|&j| ranks[j]);
            columns.extend(lower[i].iter().chain([&i]).chain(&upper).map(|&j| [j as u32]));
            rows[i] = [first, first + lower[i].len(), columns.len(), first].map(|at| at as u32);
        }
        let order = order.into_iter().map(|i| [i as u32]).collect();
        Self { order, rows: rows.into(), entries: columns.len(), columns: columns.into(), work }
    }

    /// The row and the column of each entry.
    pub fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        self.order.iter().flat_map(|&[i]| {
            let [first, _, end, start] = self.rows[i as usize].map(|at| at as usize);
            self.columns[start..][..end - first].iter().map(move |&[j]| (i as usize, j as usize))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Elimination;

    #[test]
    fn an_arrow_and_a_band_get_no_fill() {
        let n = 50;
        let arrow = Elimination::sparse(n, (1..n).flat_map(|i| [(0, i), (i, 0)]));
        let band = Elimination::sparse(n, (1..n).flat_map(|i| [(i - 1, i), (i, i - 1)]));
        assert_eq!([arrow.entries, band.entries], [3 * n - 2; 2]);
    }

    #[test]
    fn a_ring_fills_one_entry_for_each_pivot_but_the_last_two() {
        let n = 50;
        let ring = Elimination::sparse(n, (0..n).map(|i| (i, (i + 1) % n)));
        assert_eq!(ring.entries, 2 * n + (n - 2));
    }
}
