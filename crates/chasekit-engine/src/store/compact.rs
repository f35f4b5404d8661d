//! Drops the removed rows from the logs, so that a long series of edits does not fill the memory.

use super::{RelationId, Rows, Store};
use crate::term::Id;

/// How the rows of a store were numbered anew.
pub(crate) struct Renumbering {
    /// For each relation, the old numbers of the rows that were dropped, in order.
    dropped: Vec<Vec<u32>>,
}

impl Renumbering {
    /// How many of the rows before an old number are kept. For a row that is kept, that is its new number.
    pub fn kept_before(&self, relation: RelationId, number: usize) -> usize {
        number - self.dropped[relation.index()].partition_point(|&dropped| (dropped as usize) < number)
    }

    pub fn is_kept(&self, relation: RelationId, number: usize) -> bool {
        self.dropped[relation.index()].binary_search(&(number as u32)).is_err()
    }
}

impl Store {
    /// How many rows have ever gone. Each may have left some memory unused, in a log or in an index.
    pub(crate) fn lost_rows(&self) -> u64 {
        self.lost_rows
    }

    /// The removed rows that are still in their logs.
    pub(crate) fn removed_rows(&self) -> impl Iterator<Item = (RelationId, usize)> {
        self.relations_after(0).flat_map(|relation| self.rows(relation).removed().map(move |number| (relation, number)))
    }

    /// About the steps that it takes to [compact](Self::compact) the store.
    pub(crate) fn size(&self) -> u64 {
        self.relations.iter().map(|relation| 1 + relation.rows().count() as u64).sum()
    }

    /// Each row that [`compact`](Self::compact) is going to keep, those of the ledger included.
    pub(crate) fn kept_rows(&self) -> impl Iterator<Item = &[Id]> {
        self.relations.iter().map(|relation| relation.rows()).chain(self.ledger.gone.values()).flat_map(Rows::iter)
    }

    /// Drops the removed rows, and puts `rename` of each id in its place. There may be no mark or checkpoint.
    pub(crate) fn compact(&mut self, rename: impl Fn(Id) -> Id) -> Renumbering {
        let dropped = |rows: &Rows| rows.removed().map(|number| number as u32).collect();
        let renumbering = Renumbering { dropped: self.relations.iter().map(|it| dropped(it.rows())).collect() };
        self.end_stretch();
        for relation in self.relations_after(0) {
            let kept_before = |number: usize| renumbering.kept_before(relation, number);
            let owner = &mut self.relations[relation.index()];
            self.feeds.renumber(relation, owner.rows().len(), kept_before);
            *owner = owner.compacted(&rename, kept_before);
            if let Some(old) = self.ledger.old.get_mut(relation.index()) {
                *old = kept_before(*old as usize) as u32;
            }
        }
        self.ledger.gone.values_mut().flat_map(Rows::ids_mut).for_each(|id| *id = rename(*id));
        renumbering
    }
}
