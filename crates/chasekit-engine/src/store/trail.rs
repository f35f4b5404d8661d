//! Marks and rollbacks, at a cost that follows what was added in between.

use std::sync::PoisonError;

use super::{Relation, RelationId, Role, Rows, Store};
use crate::Id;

/// A state of a [`Store`] to return to. Marks nest: roll back the latest first.
#[derive(Debug)]
#[must_use]
pub struct Mark {
    saved: usize,
}

/// The length that each relation had when it first grew after each open mark.
#[derive(Debug, Default)]
pub(super) struct Trail {
    depth: u32,
    saved: Vec<Saved>,
    /// The rows that a rollback keeps of one relation.
    kept: Rows,
}

#[derive(Clone, Copy, Debug)]
struct Saved {
    relation: RelationId,
    len: usize,
    saved_for: u32,
}

impl Trail {
    #[inline]
    pub fn save(&mut self, id: RelationId, relation: &mut Relation, len: usize) {
        if relation.saved_for != self.depth {
            let saved_for = std::mem::replace(&mut relation.saved_for, self.depth);
            self.saved.push(Saved { relation: id, len, saved_for });
        }
    }
}

impl Store {
    pub(crate) fn mark(&mut self) -> Mark {
        debug_assert!(self.changed.is_empty(), "a mark is taken when the rules have seen every row");
        self.trail.depth += 1;
        Mark { saved: self.trail.saved.len() }
    }

    /// Drops the rows added since `mark`, except those that `keep` accepts. These count as seen by the rules.
    pub(crate) fn rollback(&mut self, mark: Mark, mut keep: impl FnMut(RelationId, &[Id]) -> bool) {
        let catalog = self.catalog.get_mut().unwrap_or_else(PoisonError::into_inner);
        let trail = &mut self.trail;
        trail.depth -= 1;
        let mut still_saved = mark.saved;
        for at in mark.saved..trail.saved.len() {
            let saved = trail.saved[at];
            let relation = &mut self.relations[saved.relation.index()];
            let before = relation.rows.len();
            trail.kept.reset(relation.rows.arity());
            for row in (saved.len..before).map(|number| relation.rows.row(number)) {
                if keep(saved.relation, row) {
                    trail.kept.push(row.iter().copied());
                }
            }
            if saved.len + trail.kept.len() < before {
                catalog.truncate(saved.relation, &relation.rows, saved.len);
                relation.rows.truncate(saved.len);
                trail.kept.iter().for_each(|row| _ = relation.rows.insert(row.iter().copied()));
            }
            (relation.stable, relation.known) = (relation.rows.len(), relation.rows.len());
            let dropped = (before - relation.rows.len()) as u64;
            self.facts -= u64::from(relation.role == Role::Facts) * dropped;
            self.tally -= u64::from(relation.is_tallied) * dropped;
            // Kept rows are growth in the eyes of the enclosing mark.
            relation.saved_for = saved.saved_for;
            if !trail.kept.is_empty() && saved.saved_for != trail.depth {
                relation.saved_for = trail.depth;
                trail.saved[still_saved] = saved;
                still_saved += 1;
            }
        }
        trail.saved.truncate(still_saved);
        self.changed.clear();
        self.deltas.clear();
    }
}
