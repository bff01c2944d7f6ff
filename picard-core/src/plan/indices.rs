//! The tables of subscripts by which a program goes through sparse data.

use std::sync::Arc;

use crate::num::Indices;

/// A table of subscripts, with its place among those of a program.
#[derive(Clone, Debug)]
pub(crate) struct IndexTable<const K: usize> {
    rows: Arc<[[u32; K]]>,
    start: usize,
}

impl<const K: usize> IndexTable<K> {
    /// Places `rows` after `all` the tables so far.
    pub fn new(all: &mut IndexTables, rows: &Arc<[[u32; K]]>) -> Self {
        let start = all.iter().map(|table| table.numbers().len()).sum();
        let this = Self { rows: Arc::clone(rows), start };
        all.push(Box::new(this.clone()));
        this
    }

    #[inline(always)]
    pub fn view(&self) -> Indices<'_, K> {
        Indices { rows: &self.rows, start: self.start }
    }
}

/// An [`IndexTable`] of any width.
pub(crate) trait Subscripts: std::fmt::Debug + Send + Sync {
    fn numbers(&self) -> &[u32];
}

impl<const K: usize> Subscripts for IndexTable<K> {
    fn numbers(&self) -> &[u32] {
        self.rows.as_flattened()
    }
}

pub(crate) type IndexTables = Vec<Box<dyn Subscripts>>;
