//! The trail: the lengths that relations had at each open mark or checkpoint, saved only for those that change.
//!
//! Each mark or checkpoint opens a *level*. When a relation first changes on a level, the trail saves its length. Say
//! `p` has 2 rows:
//!
//! | Step | Saved lengths | `p` is saved for depth |
//! |---|---|---|
//! | Mark | | 0 |
//! | Mark again, and add three rows | `p: 2` | 2 |
//! | Roll back, keeping one row | `p: 2` | 1 |
//! | Roll back | | 0 |
//!
//! The row that was kept is growth in the eyes of the outer mark, so the entry passes to that level.
//!
//! Invariant: a relation has an entry on the innermost level exactly if it is saved for the current depth.

use super::RelationId;

/// The lengths to truncate relations to, in order to take a store back to a saved state (a mark or a checkpoint). Saved
/// states nest, and each opens a *level*. A relation's length is recorded when it first changes on a level.
#[derive(Clone, Debug, Default)]
pub(super) struct Trail {
    /// The number of nested saved states (marks and checkpoints) that the store can go back to.
    pub depth: u32,
    /// For each relation, its length at the latest saved state (mark or checkpoint) after which it has changed.
    saved: Vec<Saved>,
    /// For each saved state (mark or checkpoint) in turn, oldest first, the relations that have changed since. Each
    /// comes with the value that `saved` had for it before, to be put back when the store returns to that state.
    entries: Vec<(RelationId, Saved)>,
}

/// The length that a relation had at a saved state of the store (a mark or a checkpoint). `depth` says which of the
/// nested states that is: 1 for the outermost, and 0 for none.
#[derive(Clone, Copy, Debug, Default)]
struct Saved {
    depth: u32,
    len: u32,
}

impl Trail {
    pub fn add_relation(&mut self) {
        self.saved.push(Saved::default());
    }

    /// Starts recording lengths for a new saved state of the store (a mark or a checkpoint). Returns the present length
    /// of `entries`, to pass to [`close_level`](Self::close_level).
    pub fn open_level(&mut self) -> usize {
        self.depth += 1;
        self.entries.len()
    }

    /// Records that `relation` had `len` rows at the store's latest saved state (mark or checkpoint). Does nothing if
    /// there is no such state, or if it has a length for `relation` already.
    #[inline]
    pub fn save(&mut self, relation: RelationId, len: usize) {
        let saved = &mut self.saved[relation.index()];
        if saved.depth != self.depth {
            self.entries.push((relation, std::mem::replace(saved, Saved { depth: self.depth, len: len as u32 })));
        }
    }

    /// The length that `relation` had at the store's latest saved state (mark or checkpoint), or 0 if there is none.
    /// `len` is its length now.
    pub fn saved_len(&self, relation: RelationId, len: usize) -> usize {
        let saved = self.saved[relation.index()];
        if saved.depth == self.depth { saved.len as usize } else { len }
    }

    /// Forgets the latest saved state (mark or checkpoint), for which [`Self::open_level`] returned `first_entry`.
    /// Calls `undo` with each relation that has changed since, and the length that it had then. `undo` returns `true`
    /// if it leaves some of the change in place, so that going back to an earlier state still has to undo it.
    pub fn close_level(&mut self, first_entry: usize, mut undo: impl FnMut(RelationId, usize) -> bool) {
        self.depth -= 1;
        let mut end = first_entry;
        for at in first_entry..self.entries.len() {
            let (relation, outer) = self.entries[at];
            let saved = &mut self.saved[relation.index()];
            if undo(relation, saved.len as usize) && outer.depth != self.depth {
                // The enclosing level has saved no length, so the relation had this one at its start too.
                saved.depth = self.depth;
                self.entries[end] = (relation, outer);
                end += 1;
            } else {
                *saved = outer;
            }
        }
        self.entries.truncate(end);
    }

    /// For tests. Returns the recorded length of each relation in `entries`, and the nesting depth of the saved state
    /// (mark or checkpoint) for which the length of `relation` was last recorded, or 0.
    #[cfg(test)]
    pub fn state(&self, relation: RelationId) -> (Vec<u32>, u32) {
        (self.entries.iter().map(|entry| self.saved[entry.0.index()].len).collect(), self.saved[relation.index()].depth)
    }
}
