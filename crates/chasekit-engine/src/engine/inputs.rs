//! Tells the input facts of a relation from the derived ones, so that those can be taken back.

use crate::store::{RelationId, RowSet, Store};
use crate::term::Id;

/// The input facts of one relation that rules derive.
#[derive(Debug)]
pub(super) struct Inputs {
    /// So many of its first rows.
    first_rows: usize,
    /// And these, which came when rules had begun to derive. They may have been derived before.
    later: RowSet,
}

impl Inputs {
    /// All rows that the relation has now.
    pub fn all_of(relation: RelationId, store: &Store) -> Self {
        let rows = store.rows(relation);
        Self { first_rows: rows.len(), later: RowSet::new(rows.arity()) }
    }

    pub fn add(&mut self, row: &[Id]) {
        self.later.insert(row);
    }

    /// Leaves only the input facts in the relation.
    pub fn restore(&mut self, relation: RelationId, store: &mut Store) {
        store.cut(relation, self.first_rows);
        self.later.rows().iter().for_each(|row| _ = store.insert(relation, row.iter().copied()));
        *self = Self::all_of(relation, store);
    }

    pub fn bytes(&self) -> usize {
        self.later.bytes()
    }
}
