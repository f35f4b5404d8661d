//! The rows that one task derives, held until the store can take them.

use crate::control::{Limit, Meter, Thresholds};
use crate::join::Pattern;
use crate::store::{Batch, RowSet, Rows, Store};
use crate::term::Id;

/// Sifting goes on while it drops at least one row in so many. Else it is cheaper to let the store find them.
const WORTH_SIFTING: usize = 8;

#[derive(Clone, Debug, Default)]
struct Buffer {
    rows: Rows,
    /// The store has none of the rows before this one.
    sifted: usize,
}

/// One buffer for each head atom.
#[derive(Clone, Debug, Default)]
pub(super) struct Output {
    buffers: Vec<Buffer>,
    /// The ids in the buffers. Each row counts one more, as it may have none.
    ids: usize,
    review_at: usize,
    room: usize,
    is_enlarged: bool,
    is_sifting: bool,
}

impl Output {
    #[inline]
    pub fn begin(&mut self, head: &[Pattern], growth: usize, may_be_known: bool, thresholds: &Thresholds) {
        if self.is_enlarged {
            self.buffers.clear();
        }
        if self.buffers.len() < head.len() {
            self.buffers.resize_with(head.len(), Buffer::default);
        }
        for (buffer, atom) in self.buffers.iter_mut().zip(head) {
            buffer.rows.reset(atom.slots.len());
            buffer.sifted = 0;
        }
        self.ids = 0;
        self.review_at = thresholds.filter_ids;
        self.room = thresholds.task_ids.saturating_mul(growth);
        self.is_enlarged = growth > 1;
        self.is_sifting = may_be_known;
    }

    pub fn ids(&self) -> usize {
        self.ids
    }

    /// Adds the head for one match, and says whether there is room for more.
    #[inline(always)]
    pub fn push(
        &mut self,
        head: &[Pattern],
        registers: &[Id],
        store: &Store,
        meter: &Meter<'_>,
    ) -> Result<bool, Limit> {
        for (buffer, atom) in self.buffers.iter_mut().zip(head) {
            buffer.rows.push(atom.row(registers));
            self.ids += atom.slots.len() + 1;
        }
        if self.ids < self.review_at { Ok(true) } else { self.review(head, store, meter) }
    }

    #[cold]
    fn review(&mut self, head: &[Pattern], store: &Store, meter: &Meter<'_>) -> Result<bool, Limit> {
        let filter_ids = meter.guard().thresholds().filter_ids;
        let before = self.ids;
        let after_last_review = self.review_at - filter_ids;
        self.sift(head, store);
        let mut has_room = self.ids < self.room;
        if !self.is_enlarged {
            self.is_sifting &= before - self.ids >= filter_ids / WORTH_SIFTING;
        } else if has_room {
            // The rows will be held twice while the store takes them in.
            meter.guard().claim(2 * size_of::<Id>() * (self.ids - after_last_review))?;
        } else {
            // The room grows at each try, and must do so only with the number of new facts.
            self.drop_repeats(head);
            has_room = self.ids < self.room / 2;
            meter.guard().release(2 * size_of::<Id>() * after_last_review.saturating_sub(self.ids));
        }
        self.review_at = self.ids + filter_ids;
        Ok(has_room)
    }

    /// Drops the rows that the store has. This only reads the store, so all threads can do it at once.
    pub fn sift(&mut self, head: &[Pattern], store: &Store) {
        if !self.is_sifting {
            return;
        }
        for (Buffer { rows, sifted }, atom) in self.buffers.iter_mut().zip(head) {
            if !store.rows(atom.relation).is_empty() {
                rows.retain_from(*sifted, |row| !store.contains(atom.relation, row.iter().copied()));
            }
            *sifted = rows.len();
        }
        self.count(head);
    }

    fn drop_repeats(&mut self, head: &[Pattern]) {
        for Buffer { rows, sifted } in &mut self.buffers[..head.len()] {
            let mut distinct = RowSet::new(rows.arity());
            rows.iter().for_each(|row| _ = distinct.insert(row));
            *rows = distinct.into_rows();
            *sifted = rows.len();
        }
        self.count(head);
    }

    fn count(&mut self, head: &[Pattern]) {
        self.ids = self.buffers[..head.len()].iter().map(|buffer| buffer.rows.len() * (buffer.rows.arity() + 1)).sum();
    }

    /// The rows, in the order in which the store must take them.
    #[inline]
    pub fn batches<'a>(&'a self, head: &'a [Pattern]) -> impl Iterator<Item = Batch<'a>> {
        head.iter().zip(&self.buffers).map(|(atom, buffer)| (atom.relation, &buffer.rows))
    }

    /// The rows for each head atom, to keep. Buffers of the usual size stay here for the next task.
    pub fn hand_over(&mut self, head: &[Pattern]) -> Vec<Rows> {
        let is_huge = self.is_enlarged;
        let take = |buffer: &mut Buffer| if is_huge { std::mem::take(&mut buffer.rows) } else { buffer.rows.clone() };
        self.buffers[..head.len()].iter_mut().map(take).collect()
    }
}
