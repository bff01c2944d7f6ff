//! The recurrences to some order, as lists of subscripts.
//!
//! A recurrence is carried out in one or more *lines*, each of at most one sum and [`Listing::TERMS`] linear
//! terms. A further line goes on from the result of the one before. Places among the coefficients are counted
//! from coefficient `k` of the first row.

use std::sync::Arc;

use super::expansion::Expansion;
use super::rows::by_depth;
use super::terms::{Recurrence, Sum};

/// The [`Sum`] of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SumKind {
    None,
    Branch,
    Product,
    Chain,
    Square,
    Power,
    Ramp,
}

/// The lines of a pass, in order.
#[derive(Debug)]
pub(crate) struct Listing {
    /// The places of a row. They are odd, so that the rows do not compete for the same sets of a cache.
    pub columns: usize,
    /// How many lines have a product or a chain.
    pub products: usize,
    /// Of each line: its [`SumKind`], the places of `a` and `b`, the value of the weight, and a detail. That is
    /// the value `q` of a power, whether a ramp is over `k`, or the number among the `products`.
    pub sums: Arc<[[u32; 5]]>,
    /// Of each line: the place of its result, whether that is to be integrated, and the count of its terms. Then
    /// the places of those, and the values of their weights.
    pub terms: Arc<[[u32; 3 + 2 * Self::TERMS]]>,
}

impl Listing {
    pub const TERMS: usize = 4;

    pub fn new(expansion: &Expansion, order: usize) -> Self {
        let (Expansion { rows, of_slopes, .. }, columns) = (expansion, order as u32 | 1);
        let time = of_slopes.len() as u32;
        let mut lines = Lines { columns, one: expansion.one, ..Lines::default() };
        for row in by_depth(rows, time + 1) {
            lines.add(&rows[row], time + 1 + row as u32, false);
        }
        (0..).zip(of_slopes).for_each(|(row, slope)| lines.add(slope, row, true));
        if rows.iter().chain(of_slopes).any(|it| it.reads().any(|row| row == time)) {
            lines.add(&Recurrence::default(), time, true);
        }
        let Lines { products, sums, terms, .. } = lines;
        Self {
            columns: columns as usize,
            products: products as usize,
            sums: sums.into(),
            terms: terms.into(),
        }
    }
}

/// A [`Listing`] under way.
#[derive(Default)]
struct Lines {
    columns: u32,
    /// The value that is 1.
    one: u32,
    products: u32,
    sums: Vec<[u32; 5]>,
    terms: Vec<[u32; 3 + 2 * Listing::TERMS]>,
}

impl Lines {
    /// The result of a slope goes to the next order, as Picard's integral raises that by one.
    fn add(&mut self, recurrence: &Recurrence, row: u32, is_slope: bool) {
        let (columns, mut so_far) = (self.columns, None);
        let (result, mut sums) = (row * columns + u32::from(is_slope), recurrence.sums.iter());
        let mut linear = recurrence.linear.iter().map(|&(row, weight)| [row * columns, weight]);
        while so_far.is_none() || sums.len() + linear.len() > 0 {
            self.add_sum(sums.next());
            let terms = so_far.into_iter().chain(&mut linear).take(Listing::TERMS);
            let mut line = [0; 3 + 2 * Listing::TERMS];
            let mut count = 0;
            for [place, weight] in terms {
                (line[3 + count], line[3 + Listing::TERMS + count]) = (place, weight);
                count += 1;
            }
            let is_integrated = is_slope && sums.len() + linear.len() == 0;
            line[..3].copy_from_slice(&[result, is_integrated.into(), count as u32]);
            self.terms.push(line);
            so_far = Some([result, self.one]);
        }
    }

    fn add_sum(&mut self, sum: Option<&(Sum, u32)>) {
        let (kind, a, b, detail) = match sum.map(|it| it.0) {
            None => (SumKind::None, 0, 0, 0),
            Some(Sum::Branch { a }) => (SumKind::Branch, a, a, 0),
            Some(Sum::Product { a, b }) => (SumKind::Product, a, b, self.products),
            Some(Sum::Chain { a, b }) => (SumKind::Chain, a, b, self.products),
            Some(Sum::Square { a }) => (SumKind::Square, a, a, 0),
            Some(Sum::Power { a, b, q }) => (SumKind::Power, a, b, q),
            Some(Sum::Ramp { a, over_k }) => (SumKind::Ramp, a, a, over_k.into()),
        };
        self.products += u32::from(matches!(kind, SumKind::Product | SumKind::Chain));
        let weight = sum.map_or(0, |it| it.1);
        self.sums.push([kind as u32, a * self.columns, b * self.columns, weight, detail]);
    }
}
