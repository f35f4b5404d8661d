//! The facts as a running join reads them.

use std::sync::Arc;

use super::catalog::{Home, IndexId};
use super::index::Index;
use super::relation::Relation;
use super::set::SetView;
use super::{RelationId, Rows};
use crate::term::Id;

/// Rows and indexes that stay as they are. Any number of threads can share one.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(super) relations: &'a [Relation],
    pub(super) borrowed: &'a [Arc<Index>],
}

impl<'a> View<'a> {
    #[inline]
    pub fn rows(self, relation: RelationId) -> &'a Rows {
        self.relations[relation.index()].rows()
    }

    #[inline(always)]
    pub fn contains(self, relation: RelationId, row: impl Iterator<Item = Id> + Clone) -> bool {
        self.relations[relation.index()].contains(row)
    }

    /// The group of `key` in an index.
    #[inline(always)]
    pub fn group(self, id: IndexId, key: impl Iterator<Item = Id> + Clone) -> SetView<'a> {
        let relation = &self.relations[id.relation.index()];
        let index = match id.home {
            Home::Relation(shelf) => relation.index(shelf),
            Home::Reader(at) => &self.borrowed[at as usize],
        };
        index.group(relation.rows(), key)
    }
}
