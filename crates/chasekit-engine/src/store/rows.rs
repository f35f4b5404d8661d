//! Lists of rows.

use std::ops::Range;

use super::growth::reserve;
use super::set::SetView;
use super::survivors::Survivors;
use crate::term::{Id, same};

/// Rows of one arity, end to end. In the log of a relation, some may have been removed.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    arity: usize,
    /// Kept apart from `ids`, as rows of arity 0 take no room.
    len: usize,
    ids: Vec<Id>,
    /// Unless that is all of them.
    survivors: Option<Box<Survivors>>,
}

impl Rows {
    /// The `len` rows that `ids` hold end to end.
    pub fn from_ids(arity: usize, len: usize, ids: Vec<Id>) -> Self {
        assert_eq!(ids.len(), arity * len);
        Self { arity, len, ids, survivors: None }
    }

    /// No rows.
    pub fn new(arity: usize) -> Self {
        Self { arity, len: 0, ids: Vec::new(), survivors: None }
    }

    /// The length of each row.
    #[inline]
    pub fn arity(&self) -> usize {
        self.arity
    }

    /// The steps that a look at one row counts for.
    #[inline]
    pub(crate) fn steps_per_row(&self) -> usize {
        1 + self.arity / 4
    }

    /// The number of the next row. Removed rows keep theirs.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The number of rows that are not removed.
    pub fn count(&self) -> usize {
        self.len - self.survivors.as_ref().map_or(0, |survivors| survivors.lost())
    }

    /// Whether the row with this number is not removed.
    #[inline(always)]
    pub(crate) fn is_live(&self, number: usize) -> bool {
        self.survivors.as_ref().is_none_or(|survivors| survivors.has(number))
    }

    /// The numbers of the live rows before the last removed one, and the number after that one.
    #[inline]
    pub(crate) fn survivors(&self) -> Option<(SetView<'_>, usize)> {
        self.survivors.as_deref().map(Survivors::parts)
    }

    /// Marks a live row as removed. It can still be read by its number.
    pub(super) fn remove(&mut self, number: usize) {
        self.survivors.get_or_insert_default().remove(number);
    }

    /// Takes that mark back.
    pub(super) fn revive(&mut self, number: usize) {
        self.survivors.iter_mut().for_each(|survivors| survivors.revive(number));
        self.survivors.take_if(|survivors| survivors.lost() == 0);
    }

    /// Whether there is no row, not even a removed one.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The row with this number.
    #[inline]
    pub fn row(&self, number: usize) -> &[Id] {
        &self.ids[number * self.arity..][..self.arity]
    }

    /// The ids of the row with this number.
    #[inline(always)]
    pub(super) fn ids(&self, number: usize) -> impl Iterator<Item = Id> {
        self.row(number).iter().copied()
    }

    /// Whether `row`, which has the arity of the others, is the one with this number.
    #[inline(always)]
    pub(super) fn has_at(&self, number: usize, row: &[Id]) -> bool {
        same(row, self.ids[number * row.len()..][..row.len()].iter().copied())
    }

    /// Reads a little of each of these rows in one go, so that the waits for memory overlap.
    #[inline]
    pub(crate) fn warm(&self, numbers: &[u32]) {
        let first_id = |&number: &u32| self.ids.get(number as usize * self.arity).map_or(0, |id| id.0);
        std::hint::black_box(numbers.iter().map(first_id).fold(0, u32::wrapping_add));
    }

    /// One column of the row with this number.
    #[inline]
    pub(crate) fn cell(&self, number: usize, column: u32) -> Id {
        self.ids[number * self.arity + column as usize]
    }

    /// The live rows in order.
    pub fn iter(&self) -> impl Iterator<Item = &[Id]> {
        self.live(0..self.len).map(|number| self.row(number))
    }

    /// The numbers of the live rows in a range.
    #[inline(always)]
    pub(crate) fn live(&self, numbers: Range<usize>) -> impl DoubleEndedIterator<Item = usize> {
        numbers.filter(|&number| self.is_live(number))
    }

    /// The numbers of the removed rows.
    pub(super) fn removed(&self) -> impl Iterator<Item = usize> {
        (0..self.survivors().map_or(0, |(_, rest)| rest)).filter(|&number| !self.is_live(number))
    }

    /// The ids of the rows in a range, end to end.
    pub(super) fn ids_of(&self, numbers: Range<usize>) -> &[Id] {
        &self.ids[numbers.start * self.arity..numbers.end * self.arity]
    }

    /// Appends a row, which has the arity of the others.
    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = Id>) {
        self.ids.extend(row);
        self.len += 1;
        debug_assert_eq!(self.ids.len(), self.len * self.arity);
    }

    /// The ids of all rows, end to end.
    pub fn ids_mut(&mut self) -> &mut [Id] {
        &mut self.ids
    }

    /// Keeps the first `len` rows.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        self.ids.truncate(self.len * self.arity);
        if let Some(survivors) = &mut self.survivors {
            survivors.truncate(len);
            self.survivors.take_if(|survivors| survivors.lost() == 0);
        }
    }

    /// Drops all rows and takes a new arity, but keeps the memory.
    pub fn reset(&mut self, arity: usize) {
        self.truncate(0);
        self.arity = arity;
    }

    /// The memory in use. Spare capacity does not count.
    pub fn bytes(&self) -> usize {
        size_of_val(self.ids.as_slice()) + self.survivors.as_ref().map_or(0, |survivors| survivors.bytes())
    }

    /// Appends rows of the same arity.
    pub(super) fn append(&mut self, batches: &[&Self]) {
        reserve(&mut self.ids, batches.iter().map(|batch| batch.ids.len()).sum());
        for batch in batches {
            self.ids.extend_from_slice(&batch.ids);
            self.len += batch.len;
        }
    }

    /// Drops the rows with these numbers, which ascend. Returns the old number of each row that has moved up.
    pub(super) fn close_gaps(&mut self, gaps: &[u32]) -> Vec<u32> {
        let mut moved = Vec::new();
        let Some(mut kept) = gaps.first().map(|&gap| gap as usize) else { return moved };
        for (at, &gap) in gaps.iter().enumerate() {
            let run = gap as usize + 1..gaps.get(at + 1).map_or(self.len, |&next| next as usize);
            self.ids.copy_within(run.start * self.arity..run.end * self.arity, kept * self.arity);
            kept += run.len();
            moved.extend(run.map(|number| number as u32));
        }
        self.truncate(kept);
        moved
    }

    /// Of the rows from `start` on, keeps those that `keep` accepts.
    #[inline]
    pub(crate) fn retain_from(&mut self, start: usize, mut keep: impl FnMut(&[Id]) -> bool) {
        let mut kept = start;
        for number in start..self.len {
            if keep(self.row(number)) {
                // Rows are too short for a call to `memmove` to pay.
                for column in 0..self.arity {
                    self.ids[kept * self.arity + column] = self.ids[number * self.arity + column];
                }
                kept += 1;
            }
        }
        self.truncate(kept);
    }
}
