//! All relations of a store, and the work that spans them, such as compaction.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use super::fan_out::FanOuts;
use super::relation::Relation;
use super::{IndexId, RelationId, View, index};
use crate::control::Thresholds;
use crate::term::Id;

/// The relations of a store by their ids, with the planners' statistics on them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Relations {
    pub(super) list: Vec<Relation>,
    /// The cached estimates of how many rows a lookup finds, for the join plans of rules.
    pub(super) rule_fan_outs: FanOuts,
    /// The cached estimates of how many rows a lookup finds, for the join plans of queries. They are kept apart from
    /// those for rules, so that a query changes no plan of a rule.
    pub(super) query_fan_outs: FanOuts,
}

impl Index<RelationId> for Relations {
    type Output = Relation;

    #[inline(always)]
    fn index(&self, relation: RelationId) -> &Relation {
        &self.list[relation.index()]
    }
}

impl IndexMut<RelationId> for Relations {
    #[inline(always)]
    fn index_mut(&mut self, relation: RelationId) -> &mut Relation {
        &mut self.list[relation.index()]
    }
}

impl Relations {
    /// The ids of all relations except the first `skipped`, in the order in which they were added.
    pub fn ids_from(&self, skipped: usize) -> impl Iterator<Item = RelationId> + use<> {
        (skipped as u32..self.list.len() as u32).map(RelationId)
    }

    /// A view of the relations, in which the `cached` indexes of one query can be used too.
    #[inline]
    pub(super) fn view<'a>(&'a self, cached: &'a [Arc<index::Index>]) -> View<'a> {
        View { relations: &self.list, cached }
    }

    /// The total number of rows that `indexes` have yet to take in, or `None` if that is below
    /// `thresholds.index_lag_rows` and so is quick to do.
    pub fn large_lag(&self, indexes: &[IndexId], thresholds: &Thresholds) -> Option<usize> {
        let lag = |id: &IndexId| self[id.relation].rows().len() - self.view(&[]).index(*id).len();
        Some(indexes.iter().map(lag).sum()).filter(|&rows| rows >= thresholds.index_lag_rows)
    }

    /// The relation and the row number of each row that is marked as removed, and still takes up space.
    pub fn tombstones(&self) -> impl Iterator<Item = (RelationId, usize)> {
        self.ids_from(0).flat_map(|relation| self[relation].rows().removed().map(move |number| (relation, number)))
    }

    /// About the steps that [`Store::compact`](super::Store::compact) takes to free the space of removed rows.
    pub fn compaction_steps(&self) -> u64 {
        self.list.iter().map(|relation| 1 + relation.rows().count() as u64).sum()
    }

    /// Drops the removed rows from all relations, and replaces each id by `rename(id)`. Returns the map from old row
    /// numbers to new ones.
    pub(super) fn compact(&mut self, rename: impl Fn(Id) -> Id) -> Renumbering {
        let dropped = |relation: &Relation| relation.rows().removed().map(|number| number as u32).collect();
        let renumbering = Renumbering { dropped: self.list.iter().map(dropped).collect() };
        for relation in self.ids_from(0) {
            self[relation].compact(&rename, |number| renumbering.kept_before(relation, number));
        }
        renumbering
    }
}

/// Maps old row numbers to new ones, after [`Store::compact`](super::Store::compact) has dropped the removed rows.
pub(crate) struct Renumbering {
    /// For each relation, the old numbers of the rows that were dropped, ascending.
    dropped: Vec<Vec<u32>>,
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
