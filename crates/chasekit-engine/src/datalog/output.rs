//! The rows that one task derives, held until the store can take them.

use crate::control::{Limit, Meter, Thresholds};
use crate::join::Pattern;
use crate::store::{Batch, RowSet, Rows, Store};
use crate::term::Id;

/// A task keeps dropping stored rows from its output while at least one row in this many is dropped. Below that, it is
/// cheaper to let the store find them.
const WORTH_FILTERING: usize = 8;

/// The rows that a task has derived for one head atom.
#[derive(Clone, Debug, Default)]
struct Buffer {
    rows: Rows,
    /// The number of leading rows that the store is known to lack.
    filtered: usize,
}

/// The rows that one task has derived, in one buffer for each head atom.
#[derive(Clone, Debug, Default)]
pub(super) struct Output {
    buffers: Vec<Buffer>,
    /// The size of the output: the ids in its buffers, and one more for each row, as a row may have no columns.
    pub ids: usize,
    /// The value of `ids` at which the buffers are next filtered, and compared with `capacity`.
    review_at: usize,
    /// The ids at which the task is broken off.
    capacity: usize,
    /// Whether `capacity` is above the usual, because one delta row has filled that alone.
    is_enlarged: bool,
    /// Whether rows that the store has are dropped as the task goes.
    is_filtering: bool,
}

impl Output {
    /// Empties the buffers for a task that derives `head`, with `growth` times the usual capacity. `may_be_known` says
    /// whether its join can report rows that the store has.
    #[inline]
    pub fn begin(&mut self, head: &[Pattern], growth: usize, may_be_known: bool, thresholds: &Thresholds) {
        if self.is_enlarged {
            // Give back the memory of an unusually large task.
            self.buffers.clear();
        }
        if self.buffers.len() < head.len() {
            self.buffers.resize_with(head.len(), Buffer::default);
        }
        for (buffer, atom) in self.buffers.iter_mut().zip(head) {
            buffer.rows.reset(atom.slots.len());
            buffer.filtered = 0;
        }
        self.ids = 0;
        self.review_at = thresholds.filter_ids;
        self.capacity = thresholds.task_ids.saturating_mul(growth);
        self.is_enlarged = growth > 1;
        self.is_filtering = may_be_known;
    }

    /// Adds the rows of `head` for the match in `registers`.
    #[inline(always)]
    pub fn push(&mut self, head: &[Pattern], registers: &[Id]) {
        for (buffer, atom) in self.buffers.iter_mut().zip(head) {
            buffer.rows.push(atom.row(registers));
            self.ids += atom.slots.len() + 1;
        }
    }

    /// Whether there is space for more rows of `head`. From time to time, the output is first shrunk.
    #[inline(always)]
    pub fn has_space(&mut self, head: &[Pattern], store: &Store, meter: &Meter<'_>) -> Result<bool, Limit> {
        if self.ids < self.review_at { Ok(true) } else { self.review(head, store, meter) }
    }

    /// Shrinks the output where that pays, and says whether there is space for more.
    #[cold]
    fn review(&mut self, head: &[Pattern], store: &Store, meter: &Meter<'_>) -> Result<bool, Limit> {
        let filter_ids = meter.guard().thresholds().filter_ids;
        let before = self.ids;
        let after_last_review = self.review_at - filter_ids;
        self.drop_stored(head, store);
        let mut has_space = self.ids < self.capacity;
        if !self.is_enlarged {
            self.is_filtering &= before - self.ids >= filter_ids / WORTH_FILTERING;
        } else if has_space {
            // The rows will be held twice while the store takes them in.
            meter.guard().claim(2 * size_of::<Id>() * (self.ids - after_last_review))?;
        } else {
            // The capacity grows at each try, and must do so only with the number of distinct new facts.
            self.drop_duplicates(head);
            has_space = self.ids < self.capacity / 2;
            meter.guard().release(2 * size_of::<Id>() * after_last_review.saturating_sub(self.ids));
        }
        self.review_at = self.ids + filter_ids;
        Ok(has_space)
    }

    /// Drops the rows that the store has, unless that has proved useless. This only reads the store, so all threads can
    /// do it at once.
    pub fn drop_stored(&mut self, head: &[Pattern], store: &Store) {
        if !self.is_filtering {
            return;
        }
        for (Buffer { rows, filtered }, atom) in self.buffers.iter_mut().zip(head) {
            if !store.rows(atom.relation).is_empty() {
                rows.retain_from(*filtered, |row| !store.contains(atom.relation, row.iter().copied()));
            }
            *filtered = rows.len();
        }
        self.count(head);
    }

    fn drop_duplicates(&mut self, head: &[Pattern]) {
        for Buffer { rows, filtered } in &mut self.buffers[..head.len()] {
            let mut distinct = RowSet::new(rows.arity());
            rows.retain_from(0, |row| distinct.insert(row));
            *filtered = rows.len();
        }
        self.count(head);
    }

    fn count(&mut self, head: &[Pattern]) {
        self.ids = self.buffers[..head.len()].iter().map(|buffer| buffer.rows.len() * (buffer.rows.arity() + 1)).sum();
    }

    /// The derived rows with the relation of each atom of `head`, in the order in which the store must take them.
    #[inline]
    pub fn batches<'a>(&'a self, head: &'a [Pattern]) -> impl Iterator<Item = Batch<'a>> {
        head.iter().zip(&self.buffers).map(|(atom, buffer)| (atom.relation, &buffer.rows))
    }

    /// The derived rows for each atom of `head`. Buffers of the usual size are copied, and stay here for the next task.
    pub fn take_rows(&mut self, head: &[Pattern]) -> Vec<Rows> {
        let take =
            |buffer: &mut Buffer| if self.is_enlarged { std::mem::take(&mut buffer.rows) } else { buffer.rows.clone() };
        self.buffers[..head.len()].iter_mut().map(take).collect()
    }
}
