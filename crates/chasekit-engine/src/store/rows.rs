//! Lists of rows.

use std::ops::Range;

use super::growth::reserve;
use super::set::SetView;
use super::tombstones::Tombstones;
use crate::control::Threads;
use crate::term::{Id, same};

/// A list of rows of one arity, stored end to end. A removed row keeps its place and its number, and is only marked
/// with a tombstone. The other rows are *live*.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    arity: usize,
    /// The number of rows, removed ones included. It is kept apart from `ids`, as rows of arity 0 take no space.
    len: usize,
    ids: Vec<Id>,
    /// The removed rows, or `None` if all rows are live.
    tombstones: Option<Box<Tombstones>>,
}

impl Rows {
    /// The list of the `len` rows of `arity` columns that `ids` holds end to end.
    pub fn from_ids(arity: usize, len: usize, ids: Vec<Id>) -> Self {
        assert_eq!(ids.len(), arity * len);
        Self { arity, len, ids, tombstones: None }
    }

    /// An empty list for rows of `arity` columns.
    pub fn new(arity: usize) -> Self {
        Self { arity, len: 0, ids: Vec::new(), tombstones: None }
    }

    /// The number of columns of each row.
    #[inline]
    pub fn arity(&self) -> usize {
        self.arity
    }

    /// How many steps of work to count for reading one row: one, and one more for every four columns.
    #[inline]
    pub(crate) fn steps_per_row(&self) -> usize {
        1 + self.arity / 4
    }

    /// The number of rows, removed ones included. It is also the number that the next row gets.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The number of rows, not counting removed ones.
    pub fn count(&self) -> usize {
        self.len - self.tombstones.as_ref().map_or(0, |tombstones| tombstones.count())
    }

    /// Whether the row `number` has no tombstone.
    #[inline(always)]
    pub(crate) fn is_live(&self, number: usize) -> bool {
        self.tombstones.as_ref().is_none_or(|tombstones| tombstones.is_live(number))
    }

    /// Returns `None` if no row is removed. Otherwise returns `(set, end)`: the rows that are not removed are those
    /// with a number in `set`, and all from the number `end` on.
    #[inline]
    pub(crate) fn live_rows(&self) -> Option<(SetView<'_>, usize)> {
        self.tombstones.as_deref().map(Tombstones::live_rows)
    }

    /// Marks the row `number` as removed, which it must not be yet. It can still be read by its number.
    pub(super) fn remove(&mut self, number: usize) {
        self.tombstones.get_or_insert_default().remove(number);
    }

    /// Takes away the tombstone of the row `number`.
    pub(super) fn restore(&mut self, number: usize) {
        self.edit_tombstones(|tombstones| tombstones.restore(number));
    }

    /// Calls `edit` with the tombstones, if there are any, and drops them if it leaves none.
    #[inline]
    fn edit_tombstones(&mut self, edit: impl FnOnce(&mut Tombstones)) {
        if let Some(tombstones) = &mut self.tombstones {
            edit(tombstones);
            self.tombstones.take_if(|tombstones| tombstones.count() == 0);
        }
    }

    /// Whether the list has no row, not even a removed one.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The row `number`, which may be a removed one.
    #[inline]
    pub fn row(&self, number: usize) -> &[Id] {
        &self.ids[number * self.arity..][..self.arity]
    }

    /// The ids of the row `number`, one by one.
    #[inline(always)]
    pub(super) fn ids(&self, number: usize) -> impl Iterator<Item = Id> {
        self.row(number).iter().copied()
    }

    /// Whether the row `number` equals `row`, which must have the list's arity.
    #[inline(always)]
    pub(super) fn has_at(&self, number: usize, row: &[Id]) -> bool {
        same(row, self.ids[number * row.len()..][..row.len()].iter().copied())
    }

    /// Prefetches the rows with `numbers`: it reads a little of each in one go, so that the cache misses overlap.
    #[inline]
    pub(crate) fn prefetch(&self, numbers: &[u32]) {
        let first_id = |&number: &u32| self.ids.get(number as usize * self.arity).map_or(0, |id| id.0);
        std::hint::black_box(numbers.iter().map(first_id).fold(0, u32::wrapping_add));
    }

    /// The id in `column` of the row `number`.
    #[inline]
    pub(crate) fn cell(&self, number: usize, column: u32) -> Id {
        self.ids[number * self.arity + column as usize]
    }

    /// The rows that are not removed, in the order of their numbers.
    pub fn iter(&self) -> impl Iterator<Item = &[Id]> {
        self.live(0..self.len).map(|number| self.row(number))
    }

    /// The `numbers` whose rows have no tombstone.
    #[inline(always)]
    pub(crate) fn live(&self, numbers: Range<usize>) -> impl DoubleEndedIterator<Item = usize> {
        numbers.filter(|&number| self.is_live(number))
    }

    /// The numbers of the removed rows, ascending.
    pub(super) fn removed(&self) -> impl Iterator<Item = usize> {
        (0..self.live_rows().map_or(0, |(_, rest)| rest)).filter(|&number| !self.is_live(number))
    }

    /// The ids of the rows with `numbers`, end to end.
    pub(super) fn ids_of(&self, numbers: Range<usize>) -> &[Id] {
        &self.ids[numbers.start * self.arity..numbers.end * self.arity]
    }

    /// Appends `row`, which must have the list's arity.
    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = Id>) {
        self.ids.extend(row);
        self.len += 1;
        debug_assert_eq!(self.ids.len(), self.len * self.arity);
    }

    /// Makes room for `ids` more ids if the list is several times as long. [`push`](Self::push) would double it, for
    /// which the default limit on memory keeps no reserve.
    pub(super) fn avoid_doubling(&mut self, ids: usize) {
        if self.ids.len() > 4 * ids {
            reserve(&mut self.ids, ids);
        }
    }

    /// The ids of all rows, end to end.
    pub fn ids_mut(&mut self) -> &mut [Id] {
        &mut self.ids
    }

    /// Keeps the first `len` rows.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        self.ids.truncate(self.len * self.arity);
        self.edit_tombstones(|tombstones| tombstones.truncate(len));
    }

    /// Drops all rows and changes the arity to `arity`, but keeps the memory.
    pub fn reset(&mut self, arity: usize) {
        self.truncate(0);
        self.arity = arity;
    }

    /// The memory that the rows and tombstones take. Spare capacity does not count.
    pub fn bytes(&self) -> usize {
        size_of_val(self.ids.as_slice()) + self.tombstones.as_ref().map_or(0, |tombstones| tombstones.bytes())
    }

    /// Appends the rows of `batches`, which must have the list's arity and no tombstones.
    pub(super) fn append(&mut self, batches: &[&Self]) {
        reserve(&mut self.ids, batches.iter().map(|batch| batch.ids.len()).sum());
        for batch in batches {
            self.ids.extend_from_slice(&batch.ids);
            self.len += batch.len;
        }
    }

    /// Makes room for `more` rows. All `threads` touch its pages, whose faults cost more than the copying that follows.
    pub(super) fn reserve(&mut self, more: usize, threads: &Threads) {
        const IDS_PER_PAGE: usize = 1024;
        reserve(&mut self.ids, more * self.arity);
        let parts = self.ids.spare_capacity_mut()[..more * self.arity].chunks_mut(256 * IDS_PER_PAGE).collect();
        threads.map(parts, |part| part.iter_mut().step_by(IDS_PER_PAGE).for_each(|id| _ = id.write(Id::default())));
    }

    /// Drops the rows whose numbers are in `gaps`, which must ascend, and renumbers the rest. Returns the old numbers
    /// of the kept rows after the first gap, in order.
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

    /// Drops the rows from the number `start` on that `keep` rejects.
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
