//! Tombstones: which rows of a log have been removed.
//!
//! A removed row keeps its number and its ids, so that nothing has to move. What is stored is the complement, up to the
//! last removed row. Say that rows 1 and 3 of six are removed: the set is `{0, 2}`, and the rows from 4 on need no
//! entry. So a new row costs nothing here, and a scan costs as much as the live rows do.

use super::set::{Set, SetView};

/// Says which rows of a list are removed: those before `end` that are not in `live`.
#[derive(Clone, Debug, Default)]
pub(super) struct Tombstones {
    /// The numbers of the rows before `end` that are not removed.
    live: Set,
    /// The row number from which no row is removed.
    end: usize,
}

impl Tombstones {
    /// Returns `(set, end)`: the rows that are not removed are those with a number in `set`, and all from the number
    /// `end` on.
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

    /// Marks the row `number` as removed, which it must not be yet.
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
