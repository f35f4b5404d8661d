//! Takes a store back to a mark or a checkpoint, by its [undo log](super::undo).

use foldhash::HashMap;

use super::change_log::ChangeLog;
use super::undo::Checkpoint;
use super::{RelationId, Store};
use crate::term::Id;

/// A state of a [`Store`] to roll back to. Marks nest: roll back the latest first.
#[derive(Debug)]
#[must_use]
pub struct Mark {
    /// The length that the undo log's list of changed relations had when this mark was set. A rollback undoes the
    /// entries from there on.
    first_entry: usize,
}

impl Store {
    /// Marks the present state, for a [rollback](Self::rollback). Until then, rows may only be added.
    pub(crate) fn mark(&mut self) -> Mark {
        Mark { first_entry: self.undo.trail.open_level() }
    }

    /// Drops the rows added since `mark`, except those that `keep` accepts. All cursors move to the end, and so do not
    /// deliver the kept rows.
    pub(crate) fn rollback(&mut self, mark: Mark, mut keep: impl FnMut(RelationId, &[Id]) -> bool) {
        self.cursors.skip_all();
        let kept = &mut self.undo.kept;
        self.undo.trail.close_level(mark.first_entry, |relation, len| {
            let owner = &mut self.relations[relation];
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
                self.cursors.skip_to_end(relation, owner.rows().len());
                self.account.record_loss(owner, dropped);
            }
            !kept.is_empty()
        });
    }

    /// Saves the present state for [`Self::return_to_checkpoint`], which can undo additions, removals and truncations.
    /// Until then, changes of the facts are reported relative to this state. Checkpoints nest. No cursor may have rows
    /// left to deliver.
    pub(crate) fn set_checkpoint(&mut self) {
        let changes = std::mem::replace(&mut self.changes, ChangeLog::with_baseline(&self.relations));
        let (first_entry, facts) = (self.undo.trail.open_level(), self.facts());
        let checkpoint = Checkpoint { first_entry, facts, changes, removed: Vec::new(), copies: HashMap::default() };
        self.undo.checkpoints.push(checkpoint);
    }

    /// Whether there is a checkpoint to go back to: one that was set, and not yet returned to or dropped.
    pub(crate) fn has_checkpoint(&self) -> bool {
        !self.undo.checkpoints.is_empty()
    }

    /// The length that `relation` had at the latest [`Self::set_checkpoint`] that can still be returned to.
    pub(crate) fn len_at_checkpoint(&self, relation: RelationId) -> usize {
        self.undo.trail.saved_len(relation, self.rows(relation).len())
    }

    /// The rows that `relation` has lost or gained since the latest [`Self::set_checkpoint`] that can still be returned
    /// to. It must not have been truncated by [`Self::cut`] since.
    pub(crate) fn rows_since_checkpoint(&self, relation: RelationId) -> impl Iterator<Item = &[Id]> {
        let rows = self.rows(relation);
        let all_removed = self.undo.checkpoints.last().into_iter().flat_map(|checkpoint| &checkpoint.removed);
        let removed = all_removed.filter(move |row| row.0 == relation).map(|row| row.1);
        removed.chain(self.len_at_checkpoint(relation)..rows.len()).map(|number| rows.row(number))
    }

    /// Undoes all changes since the innermost checkpoint, if there is one, and forgets that checkpoint. All cursors
    /// move to the end. Relations that were added since are left empty.
    pub(crate) fn return_to_checkpoint(&mut self) {
        let Some(mut checkpoint) = self.undo.checkpoints.pop() else { return };
        self.cursors.skip_all();
        self.undo.trail.close_level(checkpoint.first_entry, |relation, len| {
            let owner = &mut self.relations[relation];
            if let Some(copy) = checkpoint.copies.remove(&relation) {
                owner.replace(copy);
            }
            if owner.rows().len() > len {
                self.account.lost_rows += (owner.rows().len() - len) as u64;
                owner.truncate(len);
            }
            self.cursors.skip_to_end(relation, len);
            false
        });
        // Only now, as a removed row may have been added again under a new number, and rows have to stay distinct.
        for (relation, number) in checkpoint.removed {
            self.relations[relation].restore(number);
        }
        self.account.facts = checkpoint.facts;
        self.changes = checkpoint.changes;
        self.clock.end_run();
    }

    /// Closes all checkpoints, and keeps the changes that were made since they were set.
    pub(crate) fn drop_checkpoints(&mut self) {
        while let Some(checkpoint) = self.undo.checkpoints.pop() {
            self.undo.trail.close_level(checkpoint.first_entry, |_, _| true);
        }
    }
}
