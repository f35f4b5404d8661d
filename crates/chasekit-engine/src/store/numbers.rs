//! Finds the number of a row of one or two columns, whose own index only knows that it is there.
//!
//! It is a hash table whose buckets are chains through the rows, from the last to the first. Such a table takes a row
//! in with one write, many times faster than an [index](super::index) does, which matters as some edit or proof waits
//! for it.

use super::Rows;
use crate::term::{Id, hash};

/// So many lookups scan the rows, before the table is begun.
const SCANS: u8 = 3;
/// Each lookup from then on adds one row in so many.
const SHARE: usize = 16;

/// One more than the number of a row, or 0 at the end of a chain.
type Link = u32;

/// The table of the first of some [`Rows`], which its caller keeps and passes to each call.
#[derive(Clone, Debug, Default)]
pub(super) struct Numbers {
    buckets: Vec<Link>,
    /// For each row that is covered.
    next: Vec<Link>,
    scans: u8,
}

impl Numbers {
    /// The number of the first row that it lacks.
    pub fn covered(&self) -> usize {
        self.next.len()
    }

    fn bucket(&self, row: &[Id]) -> usize {
        hash(row.iter().copied()) as usize & (self.buckets.len() - 1)
    }

    /// The number of a live row, if that is covered.
    pub fn find(&self, rows: &Rows, row: &[Id]) -> Option<usize> {
        let number = |link: Link| (link as usize).checked_sub(1);
        let first = if self.next.is_empty() { None } else { number(self.buckets[self.bucket(row)]) };
        std::iter::successors(first, |&at| number(self.next[at])).find(|&at| rows.has_at(at, row))
    }

    /// Takes in a share of the rows that it lacks, unless lookups have been too few for that.
    pub fn grow(&mut self, rows: &Rows) {
        if self.scans < SCANS {
            return self.scans += 1;
        }
        if 2 * self.buckets.len() < rows.len() {
            self.buckets = vec![0; (rows.len() / 2 + 1).next_power_of_two()];
            self.next.clear();
        }
        for number in self.covered()..rows.len().min(self.covered() + rows.len().div_ceil(SHARE)) {
            let bucket = self.bucket(rows.row(number));
            let next =
                if rows.is_live(number) { std::mem::replace(&mut self.buckets[bucket], number as u32 + 1) } else { 0 };
            self.next.push(next);
        }
    }

    /// The link that leads to a covered row, or would if that were live.
    fn link_to(&mut self, rows: &Rows, number: usize) -> &mut Link {
        let bucket = self.bucket(rows.row(number));
        let mut before = None;
        let mut link = self.buckets[bucket];
        while link as usize > number + 1 {
            before = Some(link as usize - 1);
            link = self.next[link as usize - 1];
        }
        before.map_or(&mut self.buckets[bucket], |before| &mut self.next[before])
    }

    /// Takes out a live row.
    pub fn remove(&mut self, rows: &Rows, number: usize) {
        if let Some(&next) = self.next.get(number) {
            *self.link_to(rows, number) = next;
        }
    }

    /// Enters a row again that was removed.
    pub fn revive(&mut self, rows: &Rows, number: usize) {
        if number < self.covered() {
            self.next[number] = std::mem::replace(self.link_to(rows, number), number as u32 + 1);
        }
    }

    /// Forgets the rows from `len` on, which `rows` must still have.
    #[inline]
    pub fn truncate(&mut self, rows: &Rows, len: usize) {
        rows.live(len..self.covered()).rev().for_each(|number| self.remove(rows, number));
        self.next.truncate(len);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.buckets.as_slice()) + size_of_val(self.next.as_slice())
    }
}
