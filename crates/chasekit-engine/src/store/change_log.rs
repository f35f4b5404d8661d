//! The change log tells how the facts differ from a *baseline*: the facts of an earlier time.
//!
//! The rows added since then are the end of each log, so only the baseline rows that go have to be written down.

use std::collections::BTreeMap;
use std::ops::Range;

use super::relation::Relation;
use super::relations::{Relations, Renumbering};
use super::{RelationId, Role, Rows};
use crate::term::Id;

/// The difference between the facts of a store and its baseline. By default the baseline is empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct ChangeLog {
    /// For each relation that existed at the baseline, how many rows at the start of its log are from then.
    baseline: Vec<u32>,
    /// The baseline rows that were removed or cut. Some may have been added again.
    removed: BTreeMap<RelationId, Rows>,
}

impl ChangeLog {
    /// An empty change log, whose baseline is the facts that `relations` have now.
    pub(super) fn with_baseline(relations: &Relations) -> Self {
        let len = |relation: &Relation| if relation.role() == Role::Facts { relation.rows().len() as u32 } else { 0 };
        Self { baseline: relations.list.iter().map(len).collect(), removed: BTreeMap::new() }
    }

    /// The number of the first row of `relation` that was added after the baseline.
    pub fn baseline_len(&self, relation: RelationId) -> usize {
        self.baseline.get(relation.index()).map_or(0, |&len| len as usize)
    }

    /// The baseline rows that were removed or cut from `relation`. Some may have been added again.
    pub fn removed(&self, relation: RelationId) -> impl Iterator<Item = &[Id]> {
        self.removed.get(&relation).into_iter().flat_map(Rows::iter)
    }

    /// The removed baseline rows of all relations.
    pub(super) fn all_removed(&self) -> impl Iterator<Item = &Rows> {
        self.removed.values()
    }

    /// Logs that the live rows with `numbers` among the `rows` of `relation` are about to go.
    #[inline]
    pub(super) fn record_removal(&mut self, relation: RelationId, rows: &Rows, numbers: Range<usize>) {
        let old = numbers.start..numbers.end.min(self.baseline_len(relation));
        if !old.is_empty() {
            self.add_removed(relation, rows.live(old).map(|number| rows.row(number)));
        }
    }

    /// Logs `rows` as baseline rows that were removed from `relation`.
    #[cold]
    pub(super) fn add_removed<'a>(&mut self, relation: RelationId, rows: impl Iterator<Item = &'a [Id]>) {
        for row in rows {
            self.removed.entry(relation).or_insert_with(|| Rows::new(row.len())).push(row.iter().copied());
        }
    }

    /// Logs that the `rows` of `relation` are about to be cut to `len`, so that later numbers will be used again.
    pub(super) fn record_cut(&mut self, relation: RelationId, rows: &Rows, len: usize) {
        self.record_removal(relation, rows, len..rows.len());
        if let Some(baseline) = self.baseline.get_mut(relation.index()) {
            *baseline = (*baseline).min(len as u32);
        }
    }

    /// Translates the baseline to the row numbers after a compaction, and replaces each id by `rename(id)`.
    pub(super) fn renumber(&mut self, renumbering: &Renumbering, rename: impl Fn(Id) -> Id) {
        for (relation, len) in (0..).map(RelationId).zip(&mut self.baseline) {
            *len = renumbering.kept_before(relation, *len as usize) as u32;
        }
        for id in self.removed.values_mut().flat_map(Rows::ids_mut) {
            *id = rename(*id);
        }
    }
}
