//! The new numbers of rows after compaction, which drops removed rows so that edits do not fill the memory.

use super::RelationId;

/// Maps the row numbers from before a [compaction](super::Store::compact) to those after it.
pub(crate) struct Renumbering {
    /// For each relation, the old numbers of the rows that were dropped, ascending.
    pub(super) dropped: Vec<Vec<u32>>,
}

impl Renumbering {
    /// How many rows of `relation` before the old `number` were kept. For a row that was kept, that is its new number.
    pub fn kept_before(&self, relation: RelationId, number: usize) -> usize {
        number - self.dropped[relation.index()].partition_point(|&dropped| (dropped as usize) < number)
    }

    /// Whether the row of `relation` with the old `number` was kept.
    pub fn is_kept(&self, relation: RelationId, number: usize) -> bool {
        self.dropped[relation.index()].binary_search(&(number as u32)).is_err()
    }
}
