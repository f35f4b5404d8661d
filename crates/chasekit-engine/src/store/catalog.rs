//! How a join planner gets statistics and indexes.
//!
//! A rule is planned against the [`Store`] itself, and adds the indexes that it needs to the relations. A query only
//! reads the store, so it is planned against a [`QueryCatalog`], which uses the [index cache](super::index_cache).

use std::sync::Arc;

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::index::Index;
use super::relation::Relation;
use super::relations::Relations;
use super::view::IndexSlot;
use super::{Columns, IndexId, RelationId, Rows, Shape, Store, View};
use crate::control::{Limit, Meter};

/// The source of the rows, size estimates and indexes that a join planner needs.
pub(crate) trait Catalog {
    /// The rows of `relation`.
    fn rows(&self, relation: RelationId) -> &Rows;

    /// About how many rows of `relation` agree with a random one of its rows on `columns`.
    fn fan_out(&mut self, relation: RelationId, columns: &Columns) -> f64;

    /// Returns the id of the index of `relation` with `shape`, which gives its key columns and what a key maps to. If
    /// there is no such index, it is only registered now, and is filled before the plan runs.
    fn index(&mut self, relation: RelationId, shape: Shape) -> IndexId;
}

impl Catalog for Store {
    fn rows(&self, relation: RelationId) -> &Rows {
        self.rows(relation)
    }

    fn fan_out(&mut self, relation: RelationId, columns: &Columns) -> f64 {
        self.relations.rule_fan_outs.estimate(relation, self.rows(relation), columns)
    }

    fn index(&mut self, relation: RelationId, shape: Shape) -> IndexId {
        let owner = &mut self.relations[relation];
        let slot = find_index(owner, &shape).unwrap_or_else(|| {
            owner.secondary.push(Index::new(shape));
            IndexSlot::Secondary(owner.secondary.len() as u32 - 1)
        });
        IndexId { relation, slot }
    }
}

/// Where `relation` keeps its index with `shape`, if it has one. The cache of indexes that queries build is not
/// searched.
fn find_index(relation: &Relation, shape: &Shape) -> Option<IndexSlot> {
    if relation.primary().is_some_and(|index| index.shape == *shape) {
        return Some(IndexSlot::Primary);
    }
    relation.secondary.iter().position(|index| index.shape == *shape).map(|at| IndexSlot::Secondary(at as u32))
}

/// Gives the join planner of one query its size estimates and indexes, with read-only access to the store. Many queries
/// can share a store, and none waits for the joins of another.
pub(crate) struct QueryCatalog<'a> {
    relations: &'a Relations,
    /// The indexes that the query's plans need, and that the relations either lack or have not filled with all their
    /// rows.
    wanted: IndexSet<(RelationId, Shape), RandomState>,
    /// The indexes that are ready for the query so far, newly built or reused from earlier queries. `cached[i]` is the
    /// index that `wanted[i]` asks for.
    cached: Vec<Arc<Index>>,
}

impl<'a> QueryCatalog<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self { relations: &store.relations, wanted: IndexSet::default(), cached: Vec::new() }
    }

    /// Returns read access to the rows and to all indexes that the query's plans have asked for. First builds each
    /// missing index, and leaves it in its relation's cache for later queries.
    pub fn view(&mut self, meter: &mut Meter<'_>) -> Result<View<'_>, Limit> {
        for (relation, shape) in &self.wanted[self.cached.len()..] {
            let owner = &self.relations[*relation];
            let mut outcome = Ok(());
            let index = owner.cache.index(shape, owner.rows(), |index| outcome = index.catch_up(owner.rows(), meter));
            // After a stop the cache keeps the unfinished index, for the next query to go on with.
            outcome?;
            self.cached.push(index);
        }
        Ok(self.relations.view(&self.cached))
    }
}

impl Catalog for QueryCatalog<'_> {
    fn rows(&self, relation: RelationId) -> &Rows {
        self.relations[relation].rows()
    }

    fn fan_out(&mut self, relation: RelationId, columns: &Columns) -> f64 {
        self.relations.query_fan_outs.estimate(relation, self.rows(relation), columns)
    }

    fn index(&mut self, relation: RelationId, shape: Shape) -> IndexId {
        if let Some(id) = find_index(&self.relations[relation], &shape).map(|slot| IndexId { relation, slot })
            && self.relations.view(&[]).index(id).len() == self.rows(relation).len()
        {
            return id;
        }
        let (at, _) = self.wanted.insert_full((relation, shape));
        IndexId { relation, slot: IndexSlot::Cached(at as u32) }
    }
}
