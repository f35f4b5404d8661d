//! The rows that one task derives, held until the store can take them.

use crate::control::{Limit, Meter, Thresholds};
use crate::join::Pattern;
use crate::store::{Batch, RowSet, Rows, Store};
use crate::term::Id;

/// A task goes on removing already stored rows from its output as long as that removes at least one row in this many.
/// Below that, it is cheaper to let the store reject them on insertion.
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
    /// The value of `ids` at which the output is next cleared of already stored rows, and its size is compared with
    /// `capacity`.
    review_at: usize,
    /// The value of `ids` at which the output is full. The task then ends early, and its remaining delta rows become
    /// new tasks.
    capacity: usize,
    /// Whether `capacity` is larger than usual, because a single delta row has derived more than the usual capacity
    /// holds.
    is_enlarged: bool,
    /// Whether rows that are already in the store are removed from the output while the task runs.
    is_filtering: bool,
}

impl Output {
    /// Empties the buffers for a task that derives `head`, and sets their capacity to `growth` times the usual one.
    /// `may_be_known` says whether the task's join can report rows that are already stored.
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

    /// Whether the output has space for more rows of `head`. From time to time, this first removes the rows that are
    /// already in `store`.
    #[inline(always)]
    pub fn has_space(&mut self, head: &[Pattern], store: &Store, meter: &Meter<'_>) -> Result<bool, Limit> {
        if self.ids < self.review_at { Ok(true) } else { self.review(head, store, meter) }
    }

    /// Removes already stored rows from the output where that pays, and also duplicates if an enlarged output is full.
    /// Returns whether there is space for more rows.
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

    /// Removes the rows that are already in `store`. It does nothing if the join reports no such rows, or earlier calls
    /// have found too few. It only reads the store, so all threads can do it at once.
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

    /// Returns the derived rows for each atom of `head`. Buffers of the usual capacity are copied, so that the next
    /// task can reuse their memory. Enlarged ones are moved out.
    pub fn take_rows(&mut self, head: &[Pattern]) -> Vec<Rows> {
        let take =
            |buffer: &mut Buffer| if self.is_enlarged { std::mem::take(&mut buffer.rows) } else { buffer.rows.clone() };
        self.buffers[..head.len()].iter_mut().map(take).collect()
    }
}
