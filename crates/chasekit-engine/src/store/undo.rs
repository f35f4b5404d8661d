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

use super::account::Account;
use super::change_log::ChangeLog;
use super::cursor::Cursors;
use super::relation::Relation;
use super::relations::Relations;
use super::trail::Trail;
use super::{RelationId, Rows};
use crate::term::Id;

/// A state of a [`Store`](super::Store) to roll back to. Marks nest: roll back the latest first.
#[derive(Debug)]
#[must_use]
pub struct Mark {
    /// Where the mark's level starts on the trail.
    first_entry: usize,
}

/// A level of the trail on which rows may also be removed and cut.
#[derive(Clone, Debug)]
struct Checkpoint {
    /// Where the checkpoint's level starts on the trail.
    first_entry: usize,
    /// The number of facts at the checkpoint.
    facts: u64,
    /// The store's change log at the checkpoint.
    changes: ChangeLog,
    /// The rows from before the checkpoint that were removed since, but for those removed after a copy was made.
    removed: Vec<(RelationId, usize)>,
    /// Each relation as it was just before a cut first took rows from before the checkpoint.
    copies: HashMap<RelationId, Relation>,
}

/// What it takes to go back to each open mark and checkpoint of a store.
#[derive(Clone, Debug, Default)]
pub(super) struct UndoLog {
    pub trail: Trail,
    /// The open checkpoints, the innermost last.
    checkpoints: Vec<Checkpoint>,
    /// A buffer for the rows that a rollback keeps of one relation.
    kept: Rows,
}

impl UndoLog {
    pub fn mark(&mut self) -> Mark {
        Mark { first_entry: self.trail.open_level() }
    }

    /// Drops the rows added to `relations` since `mark`, except those that `keep` accepts, and all pending deltas.
    pub fn rollback(
        &mut self,
        mark: Mark,
        mut keep: impl FnMut(RelationId, &[Id]) -> bool,
        relations: &mut Relations,
        cursors: &mut Cursors,
        account: &mut Account,
    ) {
        cursors.skip_all();
        let kept = &mut self.kept;
        self.trail.close_level(mark.first_entry, |relation, len| {
            let owner = &mut relations[relation];
            let rows = owner.rows();
            kept.reset(rows.arity());
            for row in (len..rows.len()).map(|number| rows.row(number)) {
                if keep(relation, row) {
                    kept.push(row.iter().copied());
                }
            }
            let dropped = rows.len() - len - kept.len();
            if dropped > 0 {
                // The kept rows are added again, rather than the others removed, so that the log has no tombstones.
                owner.truncate(len);
                owner.insert_all(kept);
                cursors.skip_to_end(relation, owner.rows().len());
                account.record_loss(owner, dropped);
            }
            !kept.is_empty()
        });
    }

    /// Opens a checkpoint, at which the store has `facts` facts and the change log `changes`.
    pub fn set_checkpoint(&mut self, facts: u64, changes: ChangeLog) {
        let first_entry = self.trail.open_level();
        let copies = HashMap::default();
        self.checkpoints.push(Checkpoint { first_entry, facts, changes, removed: Vec::new(), copies });
    }

    pub fn has_checkpoint(&self) -> bool {
        !self.checkpoints.is_empty()
    }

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

    /// The numbers of the older rows that were removed from `relation` since the innermost checkpoint.
    pub fn removed_rows(&self, relation: RelationId) -> impl Iterator<Item = usize> {
        let removed = self.checkpoints.last().into_iter().flat_map(|checkpoint| &checkpoint.removed);
        removed.filter(move |row| row.0 == relation).map(|row| row.1)
    }

    /// Takes `relations` back to the innermost checkpoint, closes that, and returns the change log of its time. Drops
    /// all pending deltas.
    pub fn return_to_checkpoint(
        &mut self,
        relations: &mut Relations,
        cursors: &mut Cursors,
        account: &mut Account,
    ) -> ChangeLog {
        let mut checkpoint = self.checkpoints.pop().expect("a checkpoint is open");
        cursors.skip_all();
        self.trail.close_level(checkpoint.first_entry, |relation, len| {
            let owner = &mut relations[relation];
            if let Some(copy) = checkpoint.copies.remove(&relation) {
                owner.replace(copy);
            }
            if owner.rows().len() > len {
                account.lost_rows += (owner.rows().len() - len) as u64;
                owner.truncate(len);
            }
            cursors.skip_to_end(relation, len);
            false
        });
        // Only now, as a removed row may have been added again under a new number, and rows have to stay distinct.
        for (relation, number) in checkpoint.removed {
            relations[relation].restore(number);
        }
        account.facts = checkpoint.facts;
        checkpoint.changes
    }

    /// Closes all checkpoints, and undoes nothing.
    pub fn drop_checkpoints(&mut self) {
        while let Some(checkpoint) = self.checkpoints.pop() {
            self.trail.close_level(checkpoint.first_entry, |_, _| true);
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
