//! Tells the input facts of a relation from the derived ones, so that those can be taken back.

use crate::store::{RelationId, RowSet, Rows, Store};
use crate::term::{Classes, Id};

/// The input facts of one relation, as they were given.
#[derive(Debug)]
pub(super) struct Inputs {
    /// So many of its first rows, whether a merge has removed them or not.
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

    /// The facts as they were given. `log` is that of the relation.
    pub fn rows<'a>(&'a self, log: &'a Rows) -> impl Iterator<Item = &'a [Id]> {
        (0..self.first_rows).map(|number| log.row(number)).chain(self.later.rows().iter())
    }

    /// Leaves only the input facts in the relation, as the merges so far have made them.
    pub fn restore(&mut self, relation: RelationId, store: &mut Store, classes: &Classes) {
        store.cut(relation, self.first_rows);
        for number in 0..store.rows(relation).survivors().map_or(0, |(_, rest)| rest) {
            if !store.rows(relation).is_live(number) {
                let row = classes.roots(store.rows(relation).row(number));
                store.insert(relation, row.iter().copied());
            }
        }
        self.later.rows().iter().for_each(|row| _ = store.insert(relation, row.iter().map(|&id| classes.root(id))));
        if classes.merges() == 0 {
            *self = Self::all_of(relation, store);
        }
    }

    pub fn bytes(&self) -> usize {
        self.later.bytes()
    }
}
