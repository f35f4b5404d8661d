//! Tombstones: which rows of a log have been removed.
//!
//! A removed row keeps its number and its ids, so that nothing has to move. What is stored is the complement, up to the
//! last removed row. Say that rows 1 and 3 of six are removed: the set is `{0, 2}`, and the rows from 4 on need no
//! entry. So a new row costs nothing here, and a scan costs as much as the live rows do.

use super::set::{Set, SetView};

/// The removed rows of one log.
#[derive(Clone, Debug, Default)]
pub(super) struct Tombstones {
    /// The numbers of the live rows before `end`.
    live: Set,
    /// The row number from which no row is removed.
    end: usize,
}

impl Tombstones {
    /// The numbers of the live rows below some bound, and that bound, from which all rows are live.
    #[inline]
    pub fn live_rows(&self) -> (SetView<'_>, usize) {
        (self.live.view(), self.end)
    }

    #[inline(never)]
    pub fn is_live(&self, number: usize) -> bool {
        number >= self.end || self.live.view().contains(number as u32)
    }

    /// The number of removed rows.
    pub fn count(&self) -> usize {
        self.end - self.live.view().len()
    }

    /// Gives the live row `number` a tombstone.
    pub fn remove(&mut self, number: usize) {
        if number < self.end {
            return self.live.remove(number as u32);
        }
        if number > self.end {
            self.live.append_range(self.end as u32..number as u32);
        }
        self.end = number + 1;
    }

    /// Makes the removed row `number` live again.
    pub fn restore(&mut self, number: usize) {
        self.live.insert(number as u32);
    }

    /// Forgets the tombstones of the rows from `len` on.
    pub fn truncate(&mut self, len: usize) {
        for number in (len..self.end).rev() {
            if self.is_live(number) {
                self.live.remove(number as u32);
            }
        }
        self.end = self.end.min(len);
    }

    pub fn bytes(&self) -> usize {
        self.live.bytes()
    }
}
