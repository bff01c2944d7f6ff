//! An elimination's tables, as the kernel reads them.

use crate::kernel::interpreter::Builder;
use crate::kernel::memory::{Access, Memory};
use crate::num::{Indices, Int, Real, Unroll, Var};
use crate::plan::{IndexTable, Jacobian, Slots};

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    order: IndexTable<1>,
    rows: IndexTable<4>,
    columns: IndexTable<1>,
    /// The number of rows.
    pub size: usize,
    pub entries: usize,
    /// Whether it is full for want of knowledge, so that most entries may be zero.
    pub is_assumed: bool,
}

/// The entries of one row.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a, I> {
    pub first: I,
    pub diagonal: I,
    pub end: I,
    columns: Indices<'a, 1>,
    /// The distance from an entry to its place in `columns`.
    shift: I,
}

impl<I: Int> Row<'_, I> {
    /// The column of an entry.
    #[inline(always)]
    pub fn column(&self, entry: I) -> I {
        (entry + self.shift).row_of(self.columns)[0]
    }

    #[inline(always)]
    pub fn all(&self) -> I::Loop {
        self.first.up_to(self.end, Unroll::IfSmall)
    }

    /// The entries before the diagonal.
    #[inline(always)]
    pub fn lower(&self) -> I::Loop {
        self.first.up_to(self.diagonal, Unroll::IfSmall)
    }

    /// The entries after the diagonal.
    #[inline(always)]
    pub fn upper(&self) -> I::Loop {
        (self.diagonal + 1).up_to(self.end, Unroll::IfSmall)
    }
}

impl Pattern {
    pub fn new(builder: &mut Builder, Jacobian { elimination, procedure, .. }: &Jacobian) -> Self {
        Self {
            order: IndexTable::new(builder.indices, &elimination.order),
            rows: IndexTable::new(builder.indices, &elimination.rows),
            columns: IndexTable::new(builder.indices, &elimination.columns),
            size: elimination.rows.len(),
            entries: elimination.entries,
            is_assumed: procedure.is_none(),
        }
    }

    /// The component of pivot number `rank`.
    #[inline(always)]
    pub fn pivot<I: Int>(&self, rank: I) -> I {
        rank.row_of(self.order.view())[0]
    }

    #[inline(always)]
    pub fn row<I: Int>(&self, i: I) -> Row<'_, I> {
        let [first, diagonal, end, start] = i.row_of(self.rows.view());
        Row { first, diagonal, end, columns: self.columns.view(), shift: start - first }
    }

    /// Component `i` of the product of a `matrix` in these entries and `vector`.
    #[inline(always)]
    pub fn product<V: Real>(
        &self,
        m: impl Memory<V = V>,
        matrix: Slots,
        i: V::Int,
        vector: Slots,
    ) -> V {
        let (row, mut sum) = (self.row(i), Var::new(V::of(0.0)));
        for entry in row.all() {
            let factor = m.get(vector.at(row.column(entry)));
            sum.set(m.get(matrix.at(entry)).mul_add(factor, sum.get()));
        }
        sum.get()
    }
}
