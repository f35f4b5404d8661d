//! The facts as a running join reads them.

use std::sync::Arc;

use super::index::Index;
use super::relation::Relation;
use super::{RelationId, Rows, SetView};
use crate::term::Id;

/// Names an index in a join plan. A [`View`] resolves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct IndexId {
    pub(super) relation: RelationId,
    pub(super) slot: IndexSlot,
}

/// Where an index is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum IndexSlot {
    /// The index that keeps the rows of a unary or binary relation distinct.
    Primary,
    /// The index at this position among those that the relation keeps for the join plans of rules.
    Secondary(u32),
    /// The index at this position among those that one query has built, or reused from earlier queries.
    Cached(u32),
}

impl IndexId {
    /// Whether the index may lack the newest rows until [`Store::catch_up`](super::Store::catch_up) adds them. Only the
    /// index that keeps a relation distinct is updated on each insertion.
    pub fn may_lag(self) -> bool {
        self.slot != IndexSlot::Primary
    }
}

/// Read-only access to rows and indexes, which any number of threads can share.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(super) relations: &'a [Relation],
    /// The indexes that one query has built or reused from earlier queries, as the relations had no complete ones for
    /// it. [`IndexSlot::Cached`] is a position in this list.
    pub(super) cached: &'a [Arc<Index>],
}

impl<'a> View<'a> {
    /// The rows of `relation`, in the order of their insertion.
    #[inline]
    pub fn rows(self, relation: RelationId) -> &'a Rows {
        self.relations[relation.index()].rows()
    }

    /// Whether `relation` has `row`.
    #[inline(always)]
    pub fn contains(self, relation: RelationId, row: impl Iterator<Item = Id> + Clone) -> bool {
        self.relations[relation.index()].contains(row)
    }

    /// The posting list of `key` in the index `id`.
    #[inline(always)]
    pub fn postings(self, id: IndexId, key: impl Iterator<Item = Id> + Clone) -> SetView<'a> {
        self.index(id).postings(self.rows(id.relation), key)
    }

    /// The index that `id` names.
    #[inline(always)]
    pub(super) fn index(self, id: IndexId) -> &'a Index {
        let relation = &self.relations[id.relation.index()];
        match id.slot {
            IndexSlot::Primary => relation.primary().expect("a catalog names no primary index that is missing"),
            IndexSlot::Secondary(at) => &relation.secondary[at as usize],
            IndexSlot::Cached(at) => &self.cached[at as usize],
        }
    }
}
