//! The mass matrix `M`, whose entries are constants of a run.

use std::sync::Arc;

use crate::kernel::interpreter::Builder;
use crate::kernel::machine::Machine;
use crate::kernel::memory::Access;
use crate::model::Shape;
use crate::num::{Int, Real, Unroll, Var};
use crate::plan::{IndexTable, Slots};

#[derive(Clone, Debug)]
pub(crate) struct Mass {
    /// The first entry of each row, the end of those, its [`Mass::leader`], and whether it is coupled to no other.
    rows: IndexTable<4>,
    /// The column and the constant of each.
    entries: IndexTable<2>,
}

impl Mass {
    /// The mass matrix of a system, unless it is explicit.
    pub fn new(builder: &mut Builder, shape: &Shape) -> Option<Self> {
        let mut leaders = Vec::from_iter(0..shape.is_implicit().then_some(shape.states)?);
        let leader = |leaders: &[usize], i| {
            std::iter::successors(Some(i), |&i: &usize| Some(leaders[i]).filter(|&it| it != i))
                .last()
                .unwrap_or(i)
        };
        let mut is_alone = vec![1; shape.states];
        for &[i, j, _] in shape.mass.iter().filter(|entry| entry[0] != entry[1]) {
            (is_alone[i], is_alone[j]) = (0, 0);
            let (a, b) = (leader(&leaders, i), leader(&leaders, j));
            leaders[a.max(b)] = a.min(b);
        }
        let start = |row: usize| shape.mass.partition_point(|entry| entry[0] < row);
        let rows = (0..shape.states).map(|i| {
            [start(i), start(i + 1), leader(&leaders, i), is_alone[i]].map(|it| it as u32)
        });
        let entries = shape.mass.iter().map(|&[_, j, k]| [j as u32, k as u32]);
        Some(Self {
            rows: IndexTable::new(builder.indices, &Arc::from_iter(rows)),
            entries: IndexTable::new(builder.indices, &Arc::from_iter(entries)),
        })
    }

    /// The first of the rows that are coupled to row `i` by the matrix.
    #[inline(always)]
    pub fn leader<I: Int>(&self, i: I) -> I {
        i.row_of(self.rows.view())[2]
    }

    /// Yields the entries of row `i`.
    #[inline(always)]
    pub fn row<I: Int>(&self, i: I) -> I::Loop {
        let [first, end, ..] = i.row_of(self.rows.view());
        first.up_to(end, Unroll::IfSmall)
    }

    /// The column and the value of an entry.
    #[inline(always)]
    pub fn entry<V: Real>(&self, m: impl Machine<V = V>, entry: V::Int) -> (V::Int, V) {
        let [column, constant] = entry.row_of(self.entries.view());
        (column, m.get(m.layout().rows.constants.at(constant)))
    }

    /// Row `i` of `|M| |vector|`.
    #[inline(always)]
    pub fn product_of_sizes<V: Real>(&self, m: impl Machine<V = V>, i: V::Int, vector: Slots) -> V {
        let mut sum = Var::new(V::of(0.0));
        for entry in self.row(i) {
            let (j, value) = self.entry(m, entry);
            sum.set(sum.get() + (value * m.get(vector.at(j))).abs());
        }
        sum.get()
    }

    /// Entry `i` of its diagonal.
    #[inline(always)]
    pub fn diagonal<V: Real>(&self, m: impl Machine<V = V>, i: V::Int) -> V {
        let mut sum = Var::new(V::of(0.0));
        for entry in self.row(i) {
            let (j, value) = self.entry(m, entry);
            sum.set(value.mul_add(V::count(j.equals(i)), sum.get()));
        }
        sum.get()
    }

    /// Entry `i` of its diagonal if that is all of its row and its column, and otherwise 0. Such a row is a plain differential equation.
    #[inline(always)]
    pub fn sole_entry<V: Real>(&self, m: impl Machine<V = V>, i: V::Int) -> V {
        self.diagonal(m, i) * V::count(i.row_of(self.rows.view())[3])
    }

    /// Component `i` of its product with `vector`.
    #[inline(always)]
    pub fn product<V: Real>(&self, m: impl Machine<V = V>, i: V::Int, vector: Slots) -> V {
        let mut sum = Var::new(V::of(0.0));
        for entry in self.row(i) {
            let (j, value) = self.entry(m, entry);
            sum.set(value.mul_add(m.get(vector.at(j)), sum.get()));
        }
        sum.get()
    }
}
