//! Indexes for queries, which share a store and never wait for one another.
//!
//! A query may need an index that the rules never did. It builds that by itself, with no lock held, and leaves it on
//! *loan* for later queries. Two queries that miss the same index at the same time both build it. The lock is only
//! ever held for a lookup in a map. Loans are apart from the store's own indexes and estimates, so that asking a
//! question changes nothing about how a chase goes on.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::catalog::{Catalog, Home, IndexId, cover};
use super::fan_out::{self, FanOuts};
use super::index::{Columns, Index, Shape};
use super::{RelationId, Rows, Store, View};
use crate::control::{Limit, Meter};

/// What queries have left for one another.
#[derive(Debug, Default)]
pub(super) struct Loans(Mutex<Left>);

#[derive(Debug, Default)]
struct Left {
    indexes: HashMap<(RelationId, Shape), Arc<Index>>,
    fan_outs: FanOuts,
}

impl Loans {
    fn lock(&self) -> MutexGuard<'_, Left> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Drops the indexes, as rows that they have are about to go.
    #[inline]
    pub fn clear(&mut self) {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner).indexes.clear();
    }

    /// The same for one relation.
    pub fn recall(&mut self, relation: RelationId) {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner).indexes.retain(|key, _| key.0 != relation);
    }

    pub fn bytes(&self) -> usize {
        self.lock().indexes.values().map(|index| index.bytes()).sum()
    }

    /// An index that has all of `rows`.
    fn borrow(&self, key: &(RelationId, Shape), rows: &Rows, meter: &mut Meter<'_>) -> Result<Arc<Index>, Limit> {
        let unfinished = {
            let indexes = &mut self.lock().indexes;
            match indexes.get(key) {
                Some(index) if index.covered() == rows.len() => return Ok(Arc::clone(index)),
                _ => indexes.remove(key),
            }
        };
        // Nobody reads an index that lacks rows, so this is no copy.
        let mut index = unfinished.map_or_else(|| Index::new(key.1.clone()), Arc::unwrap_or_clone);
        let outcome = cover(&mut index, rows, meter);
        let index = Arc::new(index);
        self.leave(key, &index);
        outcome.map(|()| index)
    }

    /// Leaves an index for others, even an unfinished one, unless they have a better one by now.
    fn leave(&self, key: &(RelationId, Shape), index: &Arc<Index>) {
        let mut left = self.lock();
        if left.indexes.get(key).is_none_or(|other| other.covered() < index.covered()) {
            let replaced = left.indexes.insert(key.clone(), Arc::clone(index));
            // To free a large index takes time, which the others must not have to wait for.
            drop(left);
            drop(replaced);
        }
    }
}

/// The store as one query sees it.
pub(crate) struct Reader<'a> {
    store: &'a Store,
    wanted: Vec<(RelationId, Shape)>,
    borrowed: Vec<Arc<Index>>,
}

impl<'a> Reader<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self { store, wanted: Vec::new(), borrowed: Vec::new() }
    }

    /// Borrows or builds the indexes that were asked for, and gives a view with them.
    pub fn view(&mut self, meter: &mut Meter<'_>) -> Result<View<'_>, Limit> {
        for key in &self.wanted[self.borrowed.len()..] {
            self.borrowed.push(self.store.loans.borrow(key, self.store.rows(key.0), meter)?);
        }
        Ok(View { relations: &self.store.relations, borrowed: &self.borrowed })
    }
}

impl Catalog for Reader<'_> {
    fn rows(&self, relation: RelationId) -> &Rows {
        self.store.rows(relation)
    }

    fn fan_out(&mut self, relation: RelationId, columns: &Columns) -> f64 {
        let rows = self.store.rows(relation);
        let known = self.store.loans.lock().fan_outs.get(relation, rows, columns);
        known.unwrap_or_else(|| {
            let estimate = fan_out::sample(rows, columns);
            self.store.loans.lock().fan_outs.set(relation, rows, columns, estimate);
            estimate
        })
    }

    fn index(&mut self, relation: RelationId, shape: Shape) -> IndexId {
        let owner = &self.store.relations[relation.index()];
        let is_current = |shelf: &_| owner.index(*shelf).covered() == owner.rows().len();
        if let Some(shelf) = owner.find_index(&shape).filter(is_current) {
            return IndexId { relation, home: Home::Relation(shelf) };
        }
        let key = (relation, shape);
        let at = self.wanted.iter().position(|other| *other == key).unwrap_or_else(|| {
            self.wanted.push(key);
            self.wanted.len() - 1
        });
        IndexId { relation, home: Home::Reader(at as u32) }
    }
}
