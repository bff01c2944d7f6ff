//! The tables of subscripts by which a program goes through sparse data.

use std::sync::Arc;

use picard_lang::Numbers;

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
        let this = Self { rows: Arc::clone(rows), start: all.end };
        all.end += rows.len() * K;
        all.tables.push(Box::new(this.clone()));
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

/// The tables of a program.
#[derive(Debug)]
pub(crate) struct IndexTables {
    tables: Vec<Box<dyn Subscripts>>,
    /// The place after the last.
    end: usize,
}

impl IndexTables {
    /// Room for tables that follow these `lists` of a system's `data`.
    pub fn after(lists: &[Numbers]) -> Self {
        Self { tables: Vec::new(), end: lists.iter().map(|list| list.values.len()).sum() }
    }

    pub fn numbers(&self) -> impl Iterator<Item = u32> {
        self.tables.iter().flat_map(|table| table.numbers()).copied()
    }
}
