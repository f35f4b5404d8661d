//! The undo log, which takes a store back at a cost that follows what has changed.
//!
//! Marks and checkpoints are levels of one [trail](super::trail). Under a mark rows are only added, so the trail is all
//! that it needs. A checkpoint also logs what a truncation cannot undo:
//!
//! | Change | What is logged | The way back |
//! |---|---|---|
//! | Rows are added | The old length, on the trail | The relation is truncated |
//! | An older row is removed | Its number | It enters the indexes again, under that number |
//! | Older rows are cut | A copy of the relation | The copy is put back, and then the above holds for that |

use foldhash::HashMap;

use super::change_log::ChangeLog;
use super::relation::Relation;
use super::trail::Trail;
use super::{RelationId, Rows};

/// A level of the trail on which rows may also be removed and cut.
#[derive(Clone, Debug)]
pub(super) struct Checkpoint {
    /// Where the checkpoint's level starts on the trail.
    pub first_entry: usize,
    /// The number of facts at the checkpoint.
    pub facts: u64,
    /// The store's change log at the checkpoint.
    pub changes: ChangeLog,
    /// The rows from before the checkpoint that were removed since, but for those removed after a copy was made.
    pub removed: Vec<(RelationId, usize)>,
    /// Each relation as it was just before a cut first took rows from before the checkpoint.
    pub copies: HashMap<RelationId, Relation>,
}

/// What it takes to go back to each open mark and checkpoint of a store.
#[derive(Clone, Debug, Default)]
pub(super) struct UndoLog {
    pub trail: Trail,
    /// The open checkpoints, the innermost last.
    pub checkpoints: Vec<Checkpoint>,
    /// A buffer for the rows that a rollback keeps of one relation.
    pub kept: Rows,
}

impl UndoLog {
    /// Logs that the row `number` of `relation`, which is `owner`, is about to be removed.
    #[inline]
    pub fn record_removal(&mut self, relation: RelationId, owner: &Relation, number: usize) {
        debug_assert_eq!(self.trail.depth as usize, self.checkpoints.len(), "a mark cannot undo a removal");
        // A newer row is truncated away, and a copy still has its rows as they were.
        if let Some(checkpoint) = self.checkpoints.last_mut()
            && number < self.trail.saved_len(relation, owner.rows().len())
            && !checkpoint.copies.contains_key(&relation)
        {
            checkpoint.removed.push((relation, number));
        }
    }

    /// Logs that `relation`, which is `owner`, is about to be cut to `len` rows.
    pub fn record_cut(&mut self, relation: RelationId, owner: &Relation, len: usize) {
        debug_assert_eq!(self.trail.depth as usize, self.checkpoints.len(), "a mark cannot undo a cut");
        if let Some(checkpoint) = self.checkpoints.last_mut()
            && len < self.trail.saved_len(relation, owner.rows().len())
        {
            self.trail.save(relation, owner.rows().len());
            checkpoint.copies.entry(relation).or_insert_with(|| owner.clone());
        }
    }

    /// The memory that the checkpoints hold for removed and cut rows.
    pub fn bytes(&self) -> usize {
        let bytes = |checkpoint: &Checkpoint| {
            size_of_val(checkpoint.removed.as_slice()) + checkpoint.copies.values().map(Relation::bytes).sum::<usize>()
        };
        self.checkpoints.iter().map(bytes).sum()
    }
}
