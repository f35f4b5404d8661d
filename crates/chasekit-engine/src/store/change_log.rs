//! The change log tells how the facts differ from a *baseline*: the facts of an earlier time.
//!
//! The rows added since then are the end of each log, so only the baseline rows that go have to be written down.

use std::collections::BTreeMap;
use std::ops::Range;

use super::relation::Relation;
use super::relations::{Relations, Renumbering};
use super::{RelationId, Role, Rows};
use crate::term::Id;

/// Records how the facts of a store differ from its *baseline*: the facts that it had when this log was started. The
/// baseline of a default log has no facts.
#[derive(Clone, Debug, Default)]
pub(crate) struct ChangeLog {
    /// For each relation that existed when this log was started, how many of its first rows date from before that.
    baseline: Vec<u32>,
    /// The facts that were there when this log was started, and were removed or truncated away since. Some may have
    /// been added again.
    removed: BTreeMap<RelationId, Rows>,
}

impl ChangeLog {
    /// Starts an empty change log, which records changes relative to the facts that `relations` have now.
    pub(super) fn with_baseline(relations: &Relations) -> Self {
        let len = |relation: &Relation| if relation.role() == Role::Facts { relation.rows().len() as u32 } else { 0 };
        Self { baseline: relations.list.iter().map(len).collect(), removed: BTreeMap::new() }
    }

    /// How many of the first rows of `relation` date from before this log was started. All later rows were added since.
    pub fn baseline_len(&self, relation: RelationId) -> usize {
        self.baseline.get(relation.index()).map_or(0, |&len| len as usize)
    }

    /// The facts that `relation` had when this log was started, and has lost since. Some may have been added again.
    pub fn removed(&self, relation: RelationId) -> impl Iterator<Item = &[Id]> {
        self.removed.get(&relation).into_iter().flat_map(Rows::iter)
    }

    /// The facts that were there when this log was started and were lost since, as one list for each relation that lost
    /// any.
    pub(super) fn all_removed(&self) -> impl Iterator<Item = &Rows> {
        self.removed.values()
    }

    /// Records that `relation`, whose rows are `rows`, is about to lose the rows with `numbers`. Rows that are removed
    /// already, or were added after this log was started, are ignored.
    #[inline]
    pub(super) fn record_removal(&mut self, relation: RelationId, rows: &Rows, numbers: Range<usize>) {
        let old = numbers.start..numbers.end.min(self.baseline_len(relation));
        if !old.is_empty() {
            self.add_removed(relation, rows.live(old).map(|number| rows.row(number)));
        }
    }

    /// Records `rows` as facts that `relation` had when this log was started, and has lost since.
    #[cold]
    pub(super) fn add_removed<'a>(&mut self, relation: RelationId, rows: impl Iterator<Item = &'a [Id]>) {
        for row in rows {
            self.removed.entry(relation).or_insert_with(|| Rows::new(row.len())).push(row.iter().copied());
        }
    }

    /// Records that `relation`, whose rows are `rows`, is about to be truncated to `len` rows. Rows that get the freed
    /// numbers later count as added.
    pub(super) fn record_cut(&mut self, relation: RelationId, rows: &Rows, len: usize) {
        self.record_removal(relation, rows, len..rows.len());
        if let Some(baseline) = self.baseline.get_mut(relation.index()) {
            *baseline = (*baseline).min(len as u32);
        }
    }

    /// Updates the log after the store has dropped its removed rows and renumbered the rest. Also replaces each id by
    /// `rename(id)`.
    pub(super) fn renumber(&mut self, renumbering: &Renumbering, rename: impl Fn(Id) -> Id) {
        for (relation, len) in (0..).map(RelationId).zip(&mut self.baseline) {
            *len = renumbering.kept_before(relation, *len as usize) as u32;
        }
        for id in self.removed.values_mut().flat_map(Rows::ids_mut) {
            *id = rename(*id);
        }
    }
}
