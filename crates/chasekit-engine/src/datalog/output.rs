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
    /// How many rows at the start of `rows` have already been checked against the store, and need no second check.
    filtered: usize,
}

/// The rows that one task has derived, in one buffer for each head atom.
#[derive(Clone, Debug, Default)]
pub(super) struct Output {
    buffers: Vec<Buffer>,
    /// The size of the output, measured in ids. Each row counts as its number of columns plus one, so that rows without
    /// columns count too.
    pub ids: usize,
    /// Once the output has grown to this many ids, the rows that the store already has are removed from it, and it is
    /// tested for being full. Doing so after each row would be too slow.
    review_at: usize,
    /// The size in ids at which the output is full. The task then ends early, and the delta rows that it has not joined
    /// become new tasks.
    capacity: usize,
    /// Whether this output may hold more rows than that of a normal task. That is so when a task is retried because a
    /// single delta row filled its output.
    is_enlarged: bool,
    /// Whether rows that are already in the store are removed from the output while the task runs.
    is_filtering: bool,
}

impl Output {
    /// Empties the output for a task that derives `head`, and lets it hold `growth` times the ids that `thresholds`
    /// allows a task. `may_be_known` says whether the task's join can report rows that are already stored.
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

    /// Returns whether the output has space for more rows. First it removes the rows that `store` already has, unless
    /// that has proved not to pay. If the output is full although the task is a retry with more space, it also removes
    /// duplicates.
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

    /// Removes from the output the rows that are already in `store`. It skips this if the join leaves such rows out
    /// itself, or earlier calls have removed too few to pay. It only reads the store, so all threads can do it at once.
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

    /// Returns the derived rows for each atom of `head`. They are copied, so that the next task can reuse the buffers.
    /// Only if the task was allowed an extra large output are the buffers moved out instead.
    pub fn take_rows(&mut self, head: &[Pattern]) -> Vec<Rows> {
        let take =
            |buffer: &mut Buffer| if self.is_enlarged { std::mem::take(&mut buffer.rows) } else { buffer.rows.clone() };
        self.buffers[..head.len()].iter_mut().map(take).collect()
    }
}
