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

/// The lengths to truncate relations to, in order to undo their growth. Each mark or checkpoint of the store opens a
/// nested *level*, and a relation's length is saved when it first changes on a level.
#[derive(Clone, Debug, Default)]
pub(super) struct Trail {
    /// The number of open levels, which is one for each mark or checkpoint that the store can go back to.
    pub depth: u32,
    /// For each relation, its length at the innermost mark or checkpoint since which it has changed.
    saved: Vec<Saved>,
    /// The relations that have changed since each mark or checkpoint, the outermost first. Each comes with its previous
    /// item of `saved`, to be put back when that mark or checkpoint is closed.
    entries: Vec<(RelationId, Saved)>,
}

/// The length that a relation had at the mark or checkpoint whose nesting depth is `depth`.
#[derive(Clone, Copy, Debug, Default)]
struct Saved {
    depth: u32,
    len: u32,
}

impl Trail {
    pub fn add_relation(&mut self) {
        self.saved.push(Saved::default());
    }

    /// Starts saving lengths for a new innermost mark or checkpoint. Returns the position of its first entry, to pass
    /// to [`close_level`](Self::close_level).
    pub fn open_level(&mut self) -> usize {
        self.depth += 1;
        self.entries.len()
    }

    /// Saves `len` as the length of `relation` at the innermost mark or checkpoint. Does nothing if there is none, or
    /// if a length is saved for it already.
    #[inline]
    pub fn save(&mut self, relation: RelationId, len: usize) {
        let saved = &mut self.saved[relation.index()];
        if saved.depth != self.depth {
            self.entries.push((relation, std::mem::replace(saved, Saved { depth: self.depth, len: len as u32 })));
        }
    }

    /// The length that `relation` had at the innermost mark or checkpoint, or 0 if there is none. `len` is its length
    /// now.
    pub fn saved_len(&self, relation: RelationId, len: usize) -> usize {
        let saved = self.saved[relation.index()];
        if saved.depth == self.depth { saved.len as usize } else { len }
    }

    /// Closes the innermost mark or checkpoint, whose entries start at `first_entry`. Calls `undo` with each relation
    /// that has changed since, and with the length that it had then. `undo` returns whether it leaves some of the
    /// change in place, which the enclosing mark or checkpoint can then still undo.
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

    /// For tests: the latest saved length of the relation of each entry, and the nesting depth of the mark or
    /// checkpoint for which the length of `relation` was last saved.
    #[cfg(test)]
    pub fn state(&self, relation: RelationId) -> (Vec<u32>, u32) {
        (self.entries.iter().map(|entry| self.saved[entry.0.index()].len).collect(), self.saved[relation.index()].depth)
    }
}
