//! Distinct rows outside the store, such as the answers to a query.

use super::Rows;
use super::row_table::RowTable;
use crate::term::Id;

/// Distinct rows, in the order in which they came.
#[derive(Clone, Debug, Default)]
pub(crate) struct RowSet {
    rows: Rows,
    table: RowTable,
}

impl RowSet {
    pub fn new(arity: usize) -> Self {
        Self { rows: Rows::new(arity), table: RowTable::default() }
    }

    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    pub fn into_rows(self) -> Rows {
        self.rows
    }

    /// Adds a row, and says whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[Id]) -> bool {
        self.table.insert(&mut self.rows, row.iter().copied())
    }

    /// Drops all rows and takes a new arity, but keeps the memory.
    pub fn reset(&mut self, arity: usize) {
        self.table.clear(&self.rows);
        self.rows.reset(arity);
    }

    pub fn bytes(&self) -> usize {
        self.rows.bytes() + self.table.bytes()
    }
}
