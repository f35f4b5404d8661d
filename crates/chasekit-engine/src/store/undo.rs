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

/// What it takes to return a store to an earlier state, even if rows were removed or truncated away since.
#[derive(Clone, Debug)]
pub(super) struct Checkpoint {
    /// The length that the undo log's list of changed relations had when this checkpoint was set. Returning to the
    /// checkpoint undoes the entries from there on.
    pub first_entry: usize,
    /// The number of facts at the checkpoint.
    pub facts: u64,
    /// The store's record of added and removed facts, as it was when the checkpoint was set. It is put back on return.
    pub changes: ChangeLog,
    /// The rows that existed at the checkpoint and were removed since, by relation and row number. Once a truncation
    /// has made the checkpoint copy a whole relation, later removals from it are left out, as the copy has those rows.
    pub removed: Vec<(RelationId, usize)>,
    /// Copies of the relations that were truncated to less than their length at the checkpoint. Each was made just
    /// before the first such truncation, and is put back on return.
    pub copies: HashMap<RelationId, Relation>,
}

/// What it takes to go back to the saved states of a store: its marks, which undo added rows, and its checkpoints,
/// which also undo removals and truncations.
#[derive(Clone, Debug, Default)]
pub(super) struct UndoLog {
    pub trail: Trail,
    /// The open checkpoints, the innermost last.
    pub checkpoints: Vec<Checkpoint>,
    /// A scratch buffer. A rollback that spares some new rows of a relation copies them here, truncates the relation,
    /// and inserts them again.
    pub kept: Rows,
}

impl UndoLog {
    /// Records that the row `number` is about to be removed, so that the innermost checkpoint can bring it back.
    /// `owner` is the relation with the id `relation`.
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

    /// Records that a relation is about to be truncated to `len` rows, and copies it if the innermost checkpoint needs
    /// rows that would be lost. `owner` is the relation with the id `relation`.
    pub fn record_cut(&mut self, relation: RelationId, owner: &Relation, len: usize) {
        debug_assert_eq!(self.trail.depth as usize, self.checkpoints.len(), "a mark cannot undo a cut");
        if let Some(checkpoint) = self.checkpoints.last_mut()
            && len < self.trail.saved_len(relation, owner.rows().len())
        {
            self.trail.save(relation, owner.rows().len());
            checkpoint.copies.entry(relation).or_insert_with(|| owner.clone());
        }
    }

    /// The memory that the checkpoints hold in order to bring back removed and truncated rows.
    pub fn bytes(&self) -> usize {
        let bytes = |checkpoint: &Checkpoint| {
            size_of_val(checkpoint.removed.as_slice()) + checkpoint.copies.values().map(Relation::bytes).sum::<usize>()
        };
        self.checkpoints.iter().map(bytes).sum()
    }
}
