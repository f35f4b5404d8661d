//! The fact store.
//!
//! A relation is a log of distinct rows that only grows at its end. So what is new to a follower is a range of rows,
//! and a rollback is a truncation. A removed row stays in the log, where it is marked. Beside the log, *indexes* map a
//! key to a *group*: a set of values or of row numbers. For one or two columns, one such index is also the test for
//! repeats.
//!
//! The store also knows [which of two rows came first](timeline), and [how the facts have changed](ledger).
//!
//! The store knows nothing of rules or triggers.

mod catalog;
mod checkpoint;
mod compact;
mod cursor;
mod extend;
mod fan_out;
mod find;
mod growth;
mod index;
mod ledger;
mod loans;
mod numbers;
mod reader;
mod relation;
mod row_set;
mod row_table;
mod rows;
mod set;
mod shards;
mod survivors;
#[cfg(test)]
mod tests;
mod timeline;
mod trail;
mod view;

pub(crate) use catalog::{Catalog, IndexId};
pub(crate) use compact::Renumbering;
pub use cursor::{Cursor, Delta};
pub use extend::Batch;
pub(crate) use find::{Candidates, Order, Probe, fits};
pub(crate) use index::{Columns, Members, Shape};
pub(crate) use reader::Reader;
pub(crate) use row_set::RowSet;
pub use rows::Rows;
pub use set::ones;
pub(crate) use set::{Set, SetView};
pub(crate) use timeline::Tick;
pub use trail::Mark;
pub(crate) use view::View;

use crate::control::{Guard, Limit};
use crate::term::Id;
use relation::Relation;

/// About the most rows of one relation.
pub const MAX_ROWS: usize = 1_000_000_000;

/// No more rows than this come between two measurements, so a store with this much room left cannot overflow.
const MARGIN: usize = 1 << 22;

/// The number of a relation in a [`Store`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelationId(u32);

impl RelationId {
    /// The number, for use as an index. Relations are numbered from 0 in the order in which they were added.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What the rows of a relation are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Facts of a user's predicate, which count towards the limit on facts.
    Facts,
    /// Rows that users never see, and that stand in for facts in a join.
    Hidden,
    /// Rows that users never see either, and that record matches as they were found. A merge does not rewrite them.
    Matches,
}

/// Relations and their indexes.
#[derive(Clone, Debug, Default)]
pub struct Store {
    relations: Vec<Relation>,
    roles: Vec<Role>,
    feeds: cursor::Feeds,
    trail: trail::Trail,
    fan_outs: fan_out::FanOuts,
    shared_fan_outs: reader::SharedFanOuts,
    clock: timeline::Clock,
    ledger: ledger::Ledger,
    /// The innermost is the last.
    checkpoints: Vec<checkpoint::Checkpoint>,
    facts: u64,
    /// The rows that were ever removed, cut or taken back to a checkpoint.
    lost_rows: u64,
    /// About the number of ids that were added to logs and indexes since memory was last measured.
    unmeasured: usize,
}

impl Store {
    /// Adds an empty relation.
    pub fn add_relation(&mut self, arity: usize, role: Role) -> RelationId {
        self.relations.push(Relation::new(arity));
        self.roles.push(role);
        self.feeds.add_relation();
        self.trail.add_relation();
        RelationId(self.relations.len() as u32 - 1)
    }

    /// The relations that were added after the first so many.
    pub(crate) fn relations_after(&self, count: usize) -> impl Iterator<Item = RelationId> + use<> {
        (count as u32..self.relations.len() as u32).map(RelationId)
    }

    pub(crate) fn role(&self, relation: RelationId) -> Role {
        self.roles[relation.index()]
    }

    /// The rows of a relation, in the order in which they came.
    #[inline]
    pub fn rows(&self, relation: RelationId) -> &Rows {
        self.relations[relation.index()].rows()
    }

    /// Whether a relation has this row, which must have its arity.
    #[inline(always)]
    pub fn contains(&self, relation: RelationId, row: impl Iterator<Item = Id> + Clone) -> bool {
        self.relations[relation.index()].contains(row)
    }

    /// The number of rows in relations of [facts](Role::Facts).
    #[inline]
    pub fn facts(&self) -> u64 {
        self.facts
    }

    /// The number of rows in [hidden](Role::Hidden) relations. It takes a look at each relation.
    pub fn hidden_rows(&self) -> u64 {
        let hidden = self.relations.iter().zip(&self.roles).filter(|(_, role)| **role == Role::Hidden);
        hidden.map(|(relation, _)| relation.rows().count() as u64).sum()
    }

    /// The facts, for joins whose indexes are [caught up](Self::catch_up).
    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        View { relations: &self.relations, borrowed: &[] }
    }

    /// Adds a row, and says whether it is new. It is the caller who heeds the limits.
    #[inline]
    pub fn insert(&mut self, relation: RelationId, row: impl Iterator<Item = Id> + Clone) -> bool {
        let before = self.rows(relation).len();
        let is_new = self.relations[relation.index()].insert(row);
        self.grew(relation, before);
        is_new
    }

    /// Keeps the first `len` rows of a relation. No feed tells of those afterwards. No mark may be open.
    pub(crate) fn cut(&mut self, relation: RelationId, len: usize) {
        self.skip_news_of(relation);
        self.end_stretch();
        let owner = &mut self.relations[relation.index()];
        self.ledger.cut(relation, owner.rows(), len);
        self.checkpoints.last_mut().into_iter().for_each(|checkpoint| checkpoint.cut(relation, owner, len));
        let before = owner.rows().count();
        self.lost_rows += owner.rows().len().saturating_sub(len) as u64;
        owner.truncate(len);
        if self.roles[relation.index()] == Role::Facts {
            self.facts -= (before - self.rows(relation).count()) as u64;
        }
        self.feeds.shrank(relation, len);
    }

    /// Takes out a live row. A feed may still tell of its number. No mark may be open.
    #[inline]
    pub(crate) fn remove(&mut self, relation: RelationId, number: usize) {
        let owner = &mut self.relations[relation.index()];
        self.ledger.lose(relation, owner.rows(), number..number + 1);
        self.checkpoints.last_mut().into_iter().for_each(|checkpoint| checkpoint.remove(relation, number));
        owner.remove(number);
        self.lost_rows += 1;
        self.facts -= u64::from(self.roles[relation.index()] == Role::Facts);
    }

    /// Books the rows that a relation has gained since it had `before`.
    #[inline]
    fn grew(&mut self, relation: RelationId, before: usize) {
        let owner = &mut self.relations[relation.index()];
        let gained = owner.rows().len() - before;
        if gained == 0 {
            return;
        }
        self.clock.grew(relation, before, &mut owner.timeline);
        self.trail.grew(relation, before);
        self.feeds.grew(relation, before);
        if self.roles[relation.index()] == Role::Facts {
            self.facts += gained as u64;
        }
        self.unmeasured += gained * (owner.rows().arity() + 1);
    }

    /// Measures the store if enough was added to pay for a look at every shard.
    #[inline]
    pub fn measure_if_due(&mut self, guard: &Guard) -> Result<(), Limit> {
        let interval = 16_384 + 8 * self.relations.len() + self.facts as usize / 256;
        if self.unmeasured < interval.min(MARGIN / 4) { Ok(()) } else { self.measure(guard) }
    }

    /// Tells the guard how much the store holds, and fails if that is too much for it or for the store.
    pub fn measure(&mut self, guard: &Guard) -> Result<(), Limit> {
        self.unmeasured = 0;
        let is_full = |relation: &Relation| {
            relation.rows().len() > MAX_ROWS || relation.rows().len() > MARGIN && relation.room() < MARGIN
        };
        if self.relations.iter().any(is_full) {
            return Err(Limit::Capacity);
        }
        if guard.most_hidden() < u64::MAX && self.hidden_rows() > guard.most_hidden() {
            return Err(Limit::Facts);
        }
        self.report(guard)
    }

    /// Tells the guard how much the store holds.
    pub(crate) fn report(&self, guard: &Guard) -> Result<(), Limit> {
        let checkpoints = self.checkpoints.iter().map(checkpoint::Checkpoint::bytes);
        let bytes =
            || self.relations.iter().map(Relation::bytes).chain(checkpoints).sum::<usize>() + self.ledger.bytes();
        guard.measured_store(self.facts, if guard.limits_memory() { bytes() } else { 0 })
    }
}
