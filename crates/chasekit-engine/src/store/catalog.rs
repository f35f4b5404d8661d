//! How a planner gets at sizes and indexes, and how the store keeps the indexes that plans use up to date.

use super::index::{Columns, Index, Shape};
use super::relation::Shelf;
use super::{RelationId, Rows, Store, fan_out};
use crate::control::{Guard, Limit, Meter};

/// The missing rows from which an index is worth a call on other threads.
const FAR_BEHIND: usize = 4096;
/// The rows that an index takes in between two looks at the limits.
const ROWS_BETWEEN_CHECKS: usize = 1 << 18;

/// Names an index for a [`View`](super::View).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct IndexId {
    pub(super) relation: RelationId,
    pub(super) home: Home,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Home {
    Relation(Shelf),
    /// The place among the indexes of a [`Reader`](super::Reader).
    Reader(u32),
}

impl IndexId {
    /// Whether the index may lack rows until it is [caught up](Store::catch_up).
    pub fn may_lag(self) -> bool {
        self.home != Home::Relation(Shelf::Primary)
    }
}

/// What a planner may ask of the facts.
pub(crate) trait Catalog {
    fn rows(&self, relation: RelationId) -> &Rows;

    /// About how many rows agree with a random row on `columns`.
    fn fan_out(&mut self, relation: RelationId, columns: &Columns) -> f64;

    /// Names the index of this shape. If it is new, it is built later.
    fn index(&mut self, relation: RelationId, shape: Shape) -> IndexId;
}

impl Catalog for Store {
    fn rows(&self, relation: RelationId) -> &Rows {
        self.rows(relation)
    }

    fn fan_out(&mut self, relation: RelationId, columns: &Columns) -> f64 {
        let rows = self.relations[relation.index()].rows();
        self.fan_outs.get(relation, rows, columns).unwrap_or_else(|| {
            let estimate = fan_out::sample(rows, columns);
            self.fan_outs.set(relation, rows, columns, estimate);
            estimate
        })
    }

    fn index(&mut self, relation: RelationId, shape: Shape) -> IndexId {
        let owner = &mut self.relations[relation.index()];
        let shelf = owner.find_index(&shape).unwrap_or_else(|| owner.add_index(shape));
        IndexId { relation, home: Home::Relation(shelf) }
    }
}

impl Store {
    /// Brings these indexes up to date.
    #[inline(always)]
    pub(crate) fn catch_up(&mut self, indexes: &[IndexId], meter: &mut Meter<'_>) -> Result<(), Limit> {
        for id in indexes {
            let Home::Relation(Shelf::Secondary(at)) = id.home else { continue };
            let (rows, secondary) = self.relations[id.relation.index()].secondary_mut();
            let index = &mut secondary[at as usize];
            if index.covered() < rows.len() {
                self.unmeasured += rows.len() - index.covered();
                cover(index, rows, meter)?;
            }
        }
        Ok(())
    }

    /// The rows that these indexes lack, if that is enough for it to take a while to [catch up](Self::catch_up).
    pub(crate) fn far_behind(&self, indexes: &[IndexId]) -> Option<usize> {
        let lag = |id: &IndexId| {
            let (Home::Relation(shelf), owner) = (id.home, &self.relations[id.relation.index()]) else { return 0 };
            owner.rows().len() - owner.index(shelf).covered()
        };
        Some(indexes.iter().map(lag).sum()).filter(|&rows| rows >= FAR_BEHIND)
    }

    /// Brings up to date each index that has at least half of its rows, so that the next run pays for its own facts
    /// only. One that lacks more is not in use.
    pub(crate) fn catch_up_all(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        for (rows, secondary) in self.relations.iter_mut().map(|relation| relation.secondary_mut()) {
            for index in secondary.iter_mut().filter(|index| 2 * index.covered() >= rows.len()) {
                cover(index, rows, meter)?;
            }
        }
        Ok(())
    }
}

/// Adds to `index` the rows that it lacks. After a stop it has some of them.
#[inline(never)]
pub(super) fn cover(index: &mut Index, rows: &Rows, meter: &mut Meter<'_>) -> Result<(), Limit> {
    let missing = rows.len() - index.covered();
    if missing >= FAR_BEHIND {
        return cover_together(index, rows, meter);
    }
    index.cover(rows, rows.len());
    meter.tick(2 * missing)
}

fn cover_together(index: &mut Index, rows: &Rows, meter: &mut Meter<'_>) -> Result<(), Limit> {
    let guard: &Guard = meter.guard();
    while index.covered() < rows.len() {
        let count = ROWS_BETWEEN_CHECKS.min(rows.len() - index.covered());
        if index.room() < count {
            return Err(Limit::Capacity);
        }
        let bytes = index.bytes();
        index.cover_together(rows, index.covered() + count, guard.threads());
        guard.claim(index.bytes().saturating_sub(bytes))?;
        meter.tick(2 * count)?;
    }
    Ok(())
}
