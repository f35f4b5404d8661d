//! Indexes and estimates for queries, which share a store and never wait for one another.
//!
//! A query may need an index that the rules never did. It takes that on [loan](super::loans).

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::catalog::{Catalog, Home, IndexId};
use super::fan_out::{self, FanOuts};
use super::index::{Columns, Index, Shape};
use super::{RelationId, Rows, Store, View};
use crate::control::{Limit, Meter};

/// The estimates that queries have left for one another.
#[derive(Debug, Default)]
pub(super) struct SharedFanOuts(Mutex<FanOuts>);

impl SharedFanOuts {
    fn lock(&self) -> MutexGuard<'_, FanOuts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Clone for SharedFanOuts {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.lock().clone()))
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
        for (relation, shape) in &self.wanted[self.borrowed.len()..] {
            let owner = &self.store.relations[relation.index()];
            self.borrowed.push(owner.loans.borrow(shape, owner.rows(), meter)?);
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
        let known = self.store.shared_fan_outs.lock().get(relation, rows, columns);
        known.unwrap_or_else(|| {
            let estimate = fan_out::sample(rows, columns);
            self.store.shared_fan_outs.lock().set(relation, rows, columns, estimate);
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
