//! Which facts can matter further down the tree.
//!
//! An atom is *deepest* if every affected variable of its body is ⊴ one of its terms. A match then lies no deeper than
//! the fact for that atom. So only a new fact for some other atom is a reason to enter a subtree again.

use chasekit_engine::{Cursor, Engine, Id, RelationId, Snapshot};

/// Counts the *relevant* facts on the current path: those that can complete a match further down the tree, so that a
/// subtree must be walked again. A fact is relevant if its predicate occurs in a body atom that need not hold the
/// deepest null of a match.
#[derive(Debug)]
pub(crate) struct RelevantFacts {
    cursor: Cursor,
    /// For each relation, whether its facts are counted, because they can complete a match further down the tree. Those
    /// of relations beyond the end are not.
    is_relevant: Vec<bool>,
    /// The rows of the counted relations that `cursor` has delivered, less those that were dropped since.
    count: u64,
}

impl RelevantFacts {
    pub fn new(engine: &mut Engine) -> Self {
        Self { cursor: engine.add_cursor(), is_relevant: Vec::new(), count: 0 }
    }

    /// Includes the facts of `relation` in the count, as they can complete a match further down the tree.
    pub fn add(&mut self, relation: RelationId, engine: &mut Engine) {
        self.is_relevant.resize(self.is_relevant.len().max(relation.index() + 1), false);
        self.is_relevant[relation.index()] = true;
        engine.follow(self.cursor, relation);
    }

    /// The number of facts on the current path that can complete a match further down the tree.
    pub fn count(&mut self, engine: &mut Engine) -> u64 {
        while let Some(delta) = engine.next_delta(self.cursor) {
            self.count += delta.rows.len() as u64;
        }
        self.count
    }

    /// Drops the rows that were added to `engine` since `snapshot`, except those that `keep` accepts. The walk has to
    /// restore every snapshot through this method, to keep the count right.
    pub fn restore(&mut self, snapshot: Snapshot, engine: &mut Engine, keep: impl Fn(RelationId, &[Id]) -> bool) {
        // Restoring drops the pending deltas, whose rows have to be counted before they are subtracted.
        self.count(engine);
        engine.restore_keeping(snapshot, |relation, row| {
            let is_kept = keep(relation, row);
            self.count -= u64::from(!is_kept && self.is_relevant.get(relation.index()) == Some(&true));
            is_kept
        });
    }
}
