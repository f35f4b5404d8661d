//! Distinct rows outside the store, such as the answers to a query.

use super::Rows;
use super::row_table::RowTable;
use crate::term::Id;

/// A set of rows that keeps the order of their insertion.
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

    /// Adds `row` to the set, and says whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[Id]) -> bool {
        self.table.insert(&mut self.rows, row.iter().copied())
    }

    pub fn contains(&self, row: &[Id]) -> bool {
        self.table.contains(&self.rows, row.iter().copied())
    }

    /// Takes `row` out of the set, and says whether it was there.
    pub fn remove(&mut self, row: &[Id]) -> bool {
        let Some(number) = self.table.number_of(&self.rows, row) else { return false };
        self.table.remove(&self.rows, number..number + 1);
        self.rows.remove(number);
        // Once most rows are tombstones, a rebuild is paid for.
        if 2 * self.rows.count() < self.rows.len() {
            self.rename(|id| id);
        }
        true
    }

    /// Replaces each id in the set by `rename(id)`, and frees the space of removed rows.
    pub fn rename(&mut self, rename: impl Fn(Id) -> Id) {
        let old = std::mem::replace(self, Self::new(self.rows.arity()));
        for row in old.rows.iter() {
            self.table.insert(&mut self.rows, row.iter().map(|&id| rename(id)));
        }
    }

    /// Empties the set and changes its arity to `arity`, but keeps the memory.
    pub fn reset(&mut self, arity: usize) {
        self.table.clear(&self.rows);
        self.rows.reset(arity);
    }

    pub fn bytes(&self) -> usize {
        self.rows.bytes() + self.table.bytes()
    }
}
