//! Keeps what it takes to tell how the facts differ from those of an earlier time.
//!
//! What has come since then is the end of each log, so only the old rows that go have to be written down.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{RelationId, Role, Rows, Store};
use crate::term::Id;

/// At first it is that of a store without facts.
#[derive(Clone, Debug, Default)]
pub(super) struct Ledger {
    /// For each of the first relations, how many of its rows are old.
    pub old: Vec<u32>,
    /// The old rows that have gone. Some may have come again.
    pub gone: BTreeMap<RelationId, Rows>,
}

impl Ledger {
    fn old_rows(&self, relation: RelationId) -> usize {
        self.old.get(relation.index()).map_or(0, |&old| old as usize)
    }

    /// Notes that the live rows in a range are about to go.
    #[inline]
    pub fn lose(&mut self, relation: RelationId, rows: &Rows, numbers: Range<usize>) {
        let old = numbers.start..numbers.end.min(self.old_rows(relation));
        if !old.is_empty() {
            self.write_down(relation, rows, old);
        }
    }

    #[cold]
    fn write_down(&mut self, relation: RelationId, rows: &Rows, numbers: Range<usize>) {
        let gone = self.gone.entry(relation).or_insert_with(|| Rows::new(rows.arity()));
        rows.live(numbers).for_each(|number| gone.push(rows.ids(number)));
    }

    /// The same for all rows from `len` on, whose numbers are going to be used again.
    pub fn cut(&mut self, relation: RelationId, rows: &Rows, len: usize) {
        self.lose(relation, rows, len..rows.len());
        self.old.get_mut(relation.index()).into_iter().for_each(|old| *old = (*old).min(len as u32));
    }

    pub fn bytes(&self) -> usize {
        self.gone.values().map(Rows::bytes).sum()
    }
}

impl Store {
    /// Takes the facts as they are for the old ones.
    pub(crate) fn open_ledger(&mut self) {
        let old = |(relation, role): (&super::Relation, &Role)| match role {
            Role::Facts => relation.rows().len() as u32,
            Role::Hidden | Role::Matches => 0,
        };
        self.ledger = Ledger { old: self.relations.iter().zip(&self.roles).map(old).collect(), gone: BTreeMap::new() };
    }

    /// The number of the first row of a relation that is not old.
    pub(crate) fn old_rows(&self, relation: RelationId) -> usize {
        self.ledger.old_rows(relation)
    }

    /// The old rows of a relation that have gone.
    pub(crate) fn gone_rows(&self, relation: RelationId) -> impl Iterator<Item = &[Id]> {
        self.ledger.gone.get(&relation).into_iter().flat_map(Rows::iter)
    }

    /// Counts the old rows of a relation in another store as gone from this one.
    pub(crate) fn inherit_ledger(&mut self, relation: RelationId, other: &Self, theirs: RelationId) {
        let rows = other.rows(theirs);
        let old = rows.live(0..other.old_rows(theirs)).map(|number| rows.row(number));
        for row in other.gone_rows(theirs).chain(old) {
            self.ledger.gone.entry(relation).or_insert_with(|| Rows::new(row.len())).push(row.iter().copied());
        }
    }
}
