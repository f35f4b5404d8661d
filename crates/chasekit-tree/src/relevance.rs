//! Which facts can matter further down the tree.
//!
//! An atom is *deepest* if every affected variable of its body is ⊴ one of its terms. A match then lies no deeper than
//! the fact for that atom. So only a new fact for some other atom is a reason to enter a subtree again.

use chasekit_engine::{Cursor, Engine, Id, RelationId, Snapshot};

/// Counts the facts that could give a rule a new match in a subtree that the tree chase has left. When the count grows,
/// subtrees are visited again. For `r(?y) :- p(?x), child(?x, ?y)`, where `?y` is a null below `?x`, the facts of `p`
/// count.
#[derive(Debug)]
pub(crate) struct RelevantFacts {
    cursor: Cursor,
    /// For each relation, whether its facts are counted: whether a new one could give a rule a match in a subtree that
    /// the tree chase has left. Relations with numbers beyond this list are not counted.
    is_relevant: Vec<bool>,
    /// The number of facts counted so far, less those that were dropped since. It lacks the new rows that `cursor` has
    /// yet to deliver.
    count: u64,
}

impl RelevantFacts {
    pub fn new(engine: &mut Engine) -> Self {
        Self { cursor: engine.add_cursor(), is_relevant: Vec::new(), count: 0 }
    }

    /// Counts the facts of `relation` too, so that a new one makes the tree chase visit subtrees again.
    pub fn add(&mut self, relation: RelationId, engine: &mut Engine) {
        self.is_relevant.resize(self.is_relevant.len().max(relation.index() + 1), false);
        self.is_relevant[relation.index()] = true;
        engine.follow(self.cursor, relation);
    }

    /// How many of the facts now held could give a rule a new match in a subtree. If this has changed since the tree
    /// chase left a subtree, it visits that again.
    pub fn count(&mut self, engine: &mut Engine) -> u64 {
        while let Some(delta) = engine.next_delta(self.cursor) {
            self.count += delta.rows.len() as u64;
        }
        self.count
    }

    /// Drops the rows that were added to `engine` since `snapshot`, except those that `keep` accepts, and subtracts the
    /// dropped ones from this counter. The tree chase must restore snapshots only through this method.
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
