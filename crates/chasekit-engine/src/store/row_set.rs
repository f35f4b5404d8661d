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

    pub fn contains(&self, row: &[Id]) -> bool {
        self.table.contains(&self.rows, row.iter().copied())
    }

    /// Takes out a row, and says whether it was there.
    pub fn remove(&mut self, row: &[Id]) -> bool {
        let Some(number) = self.table.number_of(&self.rows, row) else { return false };
        self.table.remove(&self.rows, number..number + 1);
        self.rows.remove(number);
        if 2 * self.rows.count() < self.rows.len() {
            self.rename(|id| id);
        }
        true
    }

    /// Puts `new` of each id in its place, and drops the rows that were taken out.
    pub fn rename(&mut self, new: impl Fn(Id) -> Id) {
        let old = std::mem::replace(self, Self::new(self.rows.arity()));
        old.rows.iter().for_each(|row| _ = self.table.insert(&mut self.rows, row.iter().map(|&id| new(id))));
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
