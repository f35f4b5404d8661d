//! Marks and rollbacks, at a cost that follows what was added in between.
//!
//! When a relation first grows under a mark, the trail saves its length. Say `p` has 2 rows:
//!
//! | Step | Trail | `p` is saved for depth |
//! |---|---|---|
//! | Mark | | 0 |
//! | Mark again, and add three rows | `p: 2` | 2 |
//! | Roll back, keeping one row | `p: 2` | 1 |
//! | Roll back | | 0 |
//!
//! The row that was kept is growth in the eyes of the outer mark, so the entry passes to that mark.
//!
//! Invariant: a relation has an entry under the innermost mark exactly if it is saved for the current depth.

use super::{RelationId, Role, Rows, Store};
use crate::term::Id;

/// A state of a [`Store`] to return to. Marks nest: roll back the latest first.
#[derive(Debug)]
#[must_use]
pub struct Mark {
    /// The number of entries that belong to earlier marks.
    entries: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Trail {
    /// The number of open marks.
    depth: u32,
    entries: Vec<Entry>,
    /// For each relation, the depth of the mark under which it has its latest entry.
    saved_for: Vec<u32>,
    /// A buffer for the rows that a rollback keeps of one relation.
    kept: Rows,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    relation: RelationId,
    len: usize,
    /// The depth that the relation was saved for before.
    saved_for: u32,
}

impl Trail {
    pub fn add_relation(&mut self) {
        self.saved_for.push(0);
    }

    /// Notes that a relation has more than `before` rows now.
    #[inline]
    pub fn grew(&mut self, relation: RelationId, before: usize) {
        let saved_for = std::mem::replace(&mut self.saved_for[relation.index()], self.depth);
        if saved_for != self.depth {
            self.entries.push(Entry { relation, len: before, saved_for });
        }
    }
}

impl Store {
    pub(crate) fn mark(&mut self) -> Mark {
        self.trail.depth += 1;
        Mark { entries: self.trail.entries.len() }
    }

    /// Drops the rows added since `mark`, except those that `keep` accepts. No feed has any news afterwards.
    pub(crate) fn rollback(&mut self, mark: Mark, mut keep: impl FnMut(RelationId, &[Id]) -> bool) {
        self.skip_news();
        self.trail.depth -= 1;
        let mut passed_on = mark.entries;
        for at in mark.entries..self.trail.entries.len() {
            let entry = self.trail.entries[at];
            self.cut_back(entry, &mut keep);
            let trail = &mut self.trail;
            let outer_mark_needs_it = !trail.kept.is_empty() && entry.saved_for != trail.depth;
            trail.saved_for[entry.relation.index()] = if outer_mark_needs_it { trail.depth } else { entry.saved_for };
            if outer_mark_needs_it {
                trail.entries[passed_on] = entry;
                passed_on += 1;
            }
        }
        self.trail.entries.truncate(passed_on);
    }

    /// Returns one relation to its saved length, and then adds the rows that are kept.
    fn cut_back(&mut self, entry: Entry, keep: &mut impl FnMut(RelationId, &[Id]) -> bool) {
        let relation = &mut self.relations[entry.relation.index()];
        let kept = &mut self.trail.kept;
        let rows = relation.rows();
        kept.reset(rows.arity());
        for row in (entry.len..rows.len()).map(|number| rows.row(number)) {
            if keep(entry.relation, row) {
                kept.push(row.iter().copied());
            }
        }
        let dropped = rows.len() - entry.len - kept.len();
        if dropped > 0 {
            relation.truncate(entry.len);
            kept.iter().for_each(|row| _ = relation.insert(row.iter().copied()));
            self.feeds.shrank(entry.relation, relation.rows().len());
        }
        if self.roles[entry.relation.index()] == Role::Facts {
            self.facts -= dropped as u64;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The table at the top of this module.
    #[test]
    fn a_row_that_an_inner_rollback_keeps_is_dropped_by_the_outer_one() {
        let mut store = Store::default();
        let p = store.add_relation(1, Role::Facts);
        let add = |store: &mut Store, numbers: std::ops::Range<u32>| {
            numbers.for_each(|number| _ = store.insert(p, std::iter::once(Id::null(number))));
        };
        let state = |store: &Store| {
            let saved_lengths = Vec::from_iter(store.trail.entries.iter().map(|entry| entry.len));
            (store.facts(), saved_lengths, store.trail.saved_for[p.index()])
        };
        add(&mut store, 0..2);
        let outer = store.mark();
        assert_eq!(state(&store), (2, vec![], 0));
        let inner = store.mark();
        add(&mut store, 2..5);
        assert_eq!(state(&store), (5, vec![2], 2));
        store.rollback(inner, |_, row| row == [Id::null(3)]);
        assert_eq!(state(&store), (3, vec![2], 1));
        store.rollback(outer, |_, _| false);
        assert_eq!(state(&store), (2, vec![], 0));
    }
}
