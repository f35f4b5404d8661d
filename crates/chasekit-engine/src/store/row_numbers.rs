//! Finds the number of a unary or binary row, whose primary index only knows that the row is there.
//!
//! It is a hash table with chaining, whose chains go through the rows from the last to the first. Such a table takes in
//! a row with one write, many times faster than an [index](super::index) does. That matters, as an edit or a proof is
//! waiting for it.

use std::ops::Range;

use super::Rows;
use crate::term::{Id, hash};

/// The first this many lookups of a row's number just scan the relation. Only later ones build a hash table.
const SCANS: u8 = 3;
/// The hash table from rows to their numbers is built a part at a time: each lookup after the first [`SCANS`] adds
/// 1/`INDEXED_FRACTION` of the relation's rows.
const INDEXED_FRACTION: usize = 16;

/// A link in the list of the rows of one hash bucket: one more than the number of a row, or 0 at the end of the list.
type Link = u32;

/// A hash table from a row to its number in a list of [`Rows`]. It is built a part at a time, so it may cover only a
/// prefix of the list. It does not own the list: the caller passes that to each call.
#[derive(Clone, Debug, Default)]
pub(super) struct RowNumbers {
    buckets: Vec<Link>,
    /// For each row in the table, the next older row in its bucket.
    next: Vec<Link>,
    /// The number of lookups so far, up to [`SCANS`].
    scans: u8,
}

impl RowNumbers {
    /// The number of the first row that the table lacks.
    pub fn len(&self) -> usize {
        self.next.len()
    }

    fn bucket(&self, row: &[Id]) -> usize {
        hash(row.iter().copied()) as usize & (self.buckets.len() - 1)
    }

    /// The row number of `row`, if it is among the rows that the table covers so far and is not removed.
    pub fn find(&self, rows: &Rows, row: &[Id]) -> Option<usize> {
        let number = |link: Link| (link as usize).checked_sub(1);
        let first = if self.next.is_empty() { None } else { number(self.buckets[self.bucket(row)]) };
        std::iter::successors(first, |&at| number(self.next[at])).find(|&at| rows.has_at(at, row))
    }

    /// Adds a fraction of `rows` to the table. It is called once for each lookup, and the first [`SCANS`] calls add
    /// nothing, as so few lookups are cheaper by scanning.
    pub fn grow(&mut self, rows: &Rows) {
        if self.scans < SCANS {
            return self.scans += 1;
        }
        if 2 * self.buckets.len() < rows.len() {
            self.buckets = vec![0; (rows.len() / 2 + 1).next_power_of_two()];
            self.next.clear();
        }
        for number in self.len()..rows.len().min(self.len() + rows.len().div_ceil(INDEXED_FRACTION)) {
            let bucket = self.bucket(rows.row(number));
            let next =
                if rows.is_live(number) { std::mem::replace(&mut self.buckets[bucket], number as u32 + 1) } else { 0 };
            self.next.push(next);
        }
    }

    /// Each hash bucket is a linked list of rows, newest first. Returns the link that points to the row `number`, or,
    /// if that row is removed, the link at which it would be inserted.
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

    /// Takes the rows with `numbers` out of the table, skipping those that are removed already or not entered yet.
    /// `len` is the length that `rows` will have afterwards.
    pub fn remove(&mut self, rows: &Rows, numbers: Range<usize>, len: usize) {
        // The latest row goes first, as it is at the head of its chain.
        for number in rows.live(numbers.start..numbers.end.min(self.len())).rev() {
            *self.link_to(rows, number) = self.next[number];
        }
        self.next.truncate(len);
    }

    /// Enters the removed row `number` again. Does nothing if the table only covers earlier rows.
    pub fn restore(&mut self, rows: &Rows, number: usize) {
        if number < self.len() {
            self.next[number] = std::mem::replace(self.link_to(rows, number), number as u32 + 1);
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.buckets.as_slice()) + size_of_val(self.next.as_slice())
    }
}
