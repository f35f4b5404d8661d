//! Which rows of a log have not been removed.
//!
//! A removed row keeps its number and its ids, so that nothing has to move. Say that rows 1 and 3 of six are removed:
//! the set is `{0, 2}`, and the rows from 4 on are in no need of it. So a new row costs nothing here, and a scan costs
//! what the rows do that are left.

use super::set::{Set, SetView};

#[derive(Clone, Debug, Default)]
pub(super) struct Survivors {
    /// The numbers of those before `end`.
    listed: Set,
    /// No row is removed from here on.
    end: usize,
}

impl Survivors {
    /// The numbers of the first survivors, and the number from which all rows are.
    #[inline]
    pub fn parts(&self) -> (SetView<'_>, usize) {
        (self.listed.view(), self.end)
    }

    #[inline(never)]
    pub fn has(&self, number: usize) -> bool {
        number >= self.end || self.listed.view().contains(number as u32)
    }

    /// The number of rows that are removed.
    pub fn lost(&self) -> usize {
        self.end - self.listed.view().len()
    }

    /// Takes out a survivor.
    pub fn remove(&mut self, number: usize) {
        if number < self.end {
            return self.listed.remove(number as u32);
        }
        if number > self.end {
            self.listed.append_range(self.end as u32..number as u32);
        }
        self.end = number + 1;
    }

    /// Brings back a row that is removed.
    pub fn revive(&mut self, number: usize) {
        self.listed.insert(number as u32);
    }

    /// Forgets the rows from `len` on.
    pub fn truncate(&mut self, len: usize) {
        for number in (len..self.end).rev() {
            if self.has(number) {
                self.listed.remove(number as u32);
            }
        }
        self.end = self.end.min(len);
    }

    pub fn bytes(&self) -> usize {
        self.listed.bytes()
    }
}
