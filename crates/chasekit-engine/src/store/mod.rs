//! The fact store: relations with their indexes. It knows nothing of rules or triggers.
//!
//! A relation is an append-only log of distinct rows. So a delta is a range of row numbers, and a rollback is a
//! truncation. A removed row keeps its number, and gets a tombstone. An index maps a key to a *posting list*: a set of
//! values or of row numbers.
//!
//! A [`Store`] owns these parts, and tells each of them when a relation grows or shrinks:
//!
//! | Part | The question that it answers |
//! |---|---|
//! | [`Relations`] | Which rows are there, and which have a given key? |
//! | [`Cursors`] | Which rows has a consumer yet to see? |
//! | [`UndoLog`] | How does the store get back to a mark or a checkpoint? |
//! | [`ChangeLog`] | How do the facts differ from those that the user last saw? |
//! | [`Clock`] | Which of two rows came first, even in different relations? |
//! | [`Account`] | How many facts are there, and when is memory next measured? |
//!
//! The logs with their tombstones and timelines, the cursors and the change log are all that a saved store needs.
//! Indexes, estimates and the account follow from them. A new kind of index goes in [`index`], and a new layout of rows
//! in [`relation`].

mod account;
mod bulk;
mod catalog;
mod change_log;
mod cursor;
mod fan_out;
mod forms;
mod growth;
mod id;
mod index;
mod index_cache;
mod lookup;
mod relation;
mod relations;
mod rollback;
mod row_numbers;
mod row_table;
mod rows;
mod set;
mod shards;
mod shared;
#[cfg(test)]
mod tests;
mod timeline;
mod tombstones;
mod trail;
mod undo;
mod view;

pub use account::MAX_ROWS;
pub use bulk::Batch;
pub(crate) use catalog::{Catalog, QueryCatalog};
pub use cursor::{Cursor, Delta};
pub use id::{RelationId, Role};
pub(crate) use index::{Columns, Members, Shape};
pub(crate) use lookup::{Candidates, Order, Probe, fits};
pub(crate) use relations::Renumbering;
pub use rollback::Mark;
pub(crate) use row_table::RowSet;
pub use rows::Rows;
pub use set::ones;
pub(crate) use set::{Set, SetView};
pub(crate) use timeline::Timestamp;
pub(crate) use view::{IndexId, View};

use crate::control::{Guard, Limit, Meter};
use crate::term::Id;
use account::Account;
use change_log::ChangeLog;
use cursor::Cursors;
use relation::Relation;
use relations::Relations;
use timeline::Clock;
use undo::UndoLog;
use view::IndexSlot;

/// All relations, with their indexes. It also tracks which rows each reader has yet to see, which facts have changed,
/// and how to go back to a saved state.
#[derive(Clone, Debug, Default)]
pub struct Store {
    relations: Relations,
    cursors: Cursors,
    undo: UndoLog,
    changes: ChangeLog,
    clock: Clock,
    account: Account,
}

impl Store {
    /// All relations of the store.
    pub(crate) fn relations(&self) -> &Relations {
        &self.relations
    }

    /// One relation, for lookups that need no join plan.
    pub(crate) fn relation(&self, relation: RelationId) -> &Relation {
        &self.relations[relation]
    }

    /// The rows of `relation`, in the order of their insertion.
    #[inline]
    pub fn rows(&self, relation: RelationId) -> &Rows {
        self.relations[relation].rows()
    }

    /// Whether `relation` has `row`, which must have its arity.
    #[inline(always)]
    pub fn contains(&self, relation: RelationId, row: impl Iterator<Item = Id> + Clone) -> bool {
        self.relations[relation].contains(row)
    }

    /// The number of facts. Removed rows and the rows of hidden relations do not count.
    #[inline]
    pub fn facts(&self) -> u64 {
        self.account.facts
    }

    /// The number of rows in relations with [`Role::Hidden`], not counting removed ones. It visits every relation.
    pub fn hidden_rows(&self) -> u64 {
        let hidden = self.relations.list.iter().filter(|relation| relation.role() == Role::Hidden);
        hidden.map(|relation| relation.rows().count() as u64).sum()
    }

    /// Read-only access to rows and indexes, for joins. An index may lack the newest rows, so call [`Self::catch_up`]
    /// first for those that the join uses.
    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        self.relations.view(&[])
    }

    /// The positions of all cursors in the relations that they follow.
    pub(crate) fn cursors(&self) -> &Cursors {
        &self.cursors
    }

    /// The cursors, to add one or to take its deltas.
    #[inline]
    pub fn cursors_mut(&mut self) -> &mut Cursors {
        &mut self.cursors
    }

    /// How the facts differ from those at the last [reset](Self::reset_change_log) of the change log.
    pub(crate) fn change_log(&self) -> &ChangeLog {
        &self.changes
    }

    /// Adds an empty relation.
    pub fn add_relation(&mut self, arity: usize, role: Role) -> RelationId {
        self.cursors.add_relation();
        self.undo.trail.add_relation();
        self.relations.list.push(Relation::new(arity, role));
        RelationId(self.relations.list.len() as u32 - 1)
    }

    /// Adds `row` to `relation`, and says whether it is new. The caller has to check the limits.
    #[inline]
    pub fn insert(&mut self, relation: RelationId, row: impl Iterator<Item = Id> + Clone) -> bool {
        let old_len = self.rows(relation).len();
        let is_new = self.relations[relation].insert(row);
        self.record_growth(relation, old_len);
        is_new
    }

    /// Does the bookkeeping for the rows of `relation` from the number `old_len` on, which were just added: gives them
    /// a timestamp, makes them undoable, queues them for the cursors, and counts them.
    #[inline]
    fn record_growth(&mut self, relation: RelationId, old_len: usize) {
        let owner = &mut self.relations[relation];
        let len = owner.rows().len();
        if len == old_len {
            return;
        }
        self.clock.record_growth(relation, old_len, &mut owner.timeline);
        self.undo.trail.save(relation, old_len);
        self.cursors.record_growth(relation, len);
        self.account.record_growth(owner, len - old_len);
    }

    /// Removes the row `number` of `relation`, which must not be removed already. No row changes its number, so a delta
    /// may still span this one. Must not be called between [`Self::mark`] and its rollback.
    #[inline]
    pub(crate) fn remove(&mut self, relation: RelationId, number: usize) {
        let owner = &mut self.relations[relation];
        self.changes.record_removal(relation, owner.rows(), number..number + 1);
        self.undo.record_removal(relation, owner, number);
        owner.remove(number);
        self.account.lost_rows += 1;
        self.account.record_loss(owner, 1);
    }

    /// Truncates `relation` to its first `len` rows, and moves all its cursors to the new end. Must not be called
    /// between [`Self::mark`] and its rollback.
    pub(crate) fn cut(&mut self, relation: RelationId, len: usize) {
        let owner = &mut self.relations[relation];
        self.clock.end_run();
        self.changes.record_cut(relation, owner.rows(), len);
        self.undo.record_cut(relation, owner, len);
        let old_count = owner.rows().count();
        self.account.lost_rows += owner.rows().len().saturating_sub(len) as u64;
        owner.truncate(len);
        self.account.record_loss(owner, old_count - owner.rows().count());
        self.cursors.skip_to_end(relation, owner.rows().len());
    }

    /// Adds to each of `indexes` the rows that it lacks.
    #[inline(always)]
    pub(crate) fn catch_up(&mut self, indexes: &[IndexId], meter: &mut Meter<'_>) -> Result<(), Limit> {
        for id in indexes {
            let IndexSlot::Secondary(at) = id.slot else { continue };
            let Relation { rows, secondary, .. } = &mut self.relations[id.relation];
            let index = &mut secondary[at as usize];
            if index.len() < rows.len() {
                self.account.unmeasured_ids += rows.len() - index.len();
                index.catch_up(rows, meter)?;
            }
        }
        Ok(())
    }

    /// Adds the newest rows to each index that lacks them, so that a later run of the rules only has to index its own
    /// new facts. An index that covers less than half of its relation is taken to be unused, and is skipped.
    pub(crate) fn catch_up_all(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        for Relation { rows, secondary, .. } in &mut self.relations.list {
            for index in secondary.iter_mut().filter(|index| 2 * index.len() >= rows.len()) {
                index.catch_up(rows, meter)?;
            }
        }
        Ok(())
    }

    /// Returns a timestamp that is later than those of all rows so far, and earlier than those of all to come. Rows are
    /// stamped only after the first call.
    pub(crate) fn next_timestamp(&mut self) -> Timestamp {
        self.clock.advance()
    }

    /// Empties the change log, so that it records changes relative to the present facts.
    pub(crate) fn reset_change_log(&mut self) {
        self.changes = ChangeLog::with_baseline(&self.relations);
    }

    /// Used when this store replaces `other`, so that changes are still reported relative to the last
    /// [`Self::reset_change_log`] of `other`. Records as removed from `relation` each fact that it had there at that
    /// time. `theirs` is the relation's id in `other`.
    pub(crate) fn inherit_change_log(&mut self, relation: RelationId, other: &Self, theirs: RelationId) {
        let rows = other.rows(theirs);
        let live = rows.live(0..other.changes.baseline_len(theirs)).map(|number| rows.row(number));
        self.changes.add_removed(relation, other.changes.removed(theirs).chain(live));
    }

    /// Checks the store's size against the limits, as [`Self::measure`] does, but only if enough rows were added since
    /// the last check to justify its cost.
    #[inline]
    pub fn measure_if_due(&mut self, guard: &Guard) -> Result<(), Limit> {
        if self.account.is_measurement_due(self.relations.list.len()) { self.measure(guard) } else { Ok(()) }
    }

    /// Tells `guard` how many facts and bytes the store holds. Fails if that exceeds the limit on memory, if a relation
    /// is nearly at its capacity, or if there are more hidden rows than `guard` allows.
    pub fn measure(&mut self, guard: &Guard) -> Result<(), Limit> {
        self.account.uncounted_ids += std::mem::take(&mut self.account.unmeasured_ids);
        if self.relations.list.iter().any(account::is_nearly_full) {
            return Err(Limit::Capacity);
        }
        if guard.most_hidden() < u64::MAX && self.hidden_rows() > guard.most_hidden() {
            return Err(Limit::Facts);
        }
        // The default limit needs the bytes only of a store that grows, and a small edit is not to pay for a count.
        if !self.account.is_count_due(self.relations.list.len()) {
            return self.report(guard);
        }
        guard.measured_store(self.facts(), Some(self.bytes()))?;
        self.account.uncounted_ids = 0;
        for relation in &mut self.relations.list {
            relation.rows.avoid_doubling(account::MOST_UNMEASURED_IDS);
        }
        Ok(())
    }

    /// Tells `guard` how many facts the store holds. If there is a limit on its bytes, also tells those, and fails if
    /// they are too many.
    pub(crate) fn report(&self, guard: &Guard) -> Result<(), Limit> {
        guard.measured_store(self.facts(), guard.limits().memory.map(|_| self.bytes()))
    }

    /// The memory that the store holds. It visits every shard of every index.
    pub(crate) fn bytes(&self) -> usize {
        let parts = self.relations.list.iter().map(Relation::bytes).chain(self.changes.all_removed().map(Rows::bytes));
        parts.sum::<usize>() + self.undo.bytes() + self.account.rule_bytes
    }

    /// Claims `bytes` for compiled rules or join plans, and counts them from now on as memory of the store.
    pub(crate) fn claim_for_rules(&mut self, bytes: usize, guard: &Guard) -> Result<(), Limit> {
        guard.claim(bytes)?;
        self.account.rule_bytes += bytes;
        Ok(())
    }

    /// How many rows were ever removed, truncated away by [`Self::cut`], or dropped by a return to a checkpoint. Each
    /// may have left memory unused, in a relation or in an index.
    pub(crate) fn lost_rows(&self) -> u64 {
        self.account.lost_rows
    }

    /// The rows that survive [`Self::compact`]: all that are not removed, and the copies of removed facts that the
    /// change log holds in order to report them.
    pub(crate) fn kept_rows(&self) -> impl Iterator<Item = &[Id]> {
        self.relations.list.iter().map(Relation::rows).chain(self.changes.all_removed()).flat_map(Rows::iter)
    }

    /// Frees the space of removed rows, renumbers the others, and replaces each id by `rename(id)`. Returns the map
    /// from old row numbers to new ones. There must be no mark or checkpoint still to go back to.
    pub(crate) fn compact(&mut self, rename: impl Fn(Id) -> Id) -> Renumbering {
        debug_assert_eq!(self.undo.trail.depth, 0);
        let renumbering = self.relations.compact(&rename);
        self.clock.end_run();
        self.cursors.renumber(&renumbering);
        self.changes.renumber(&renumbering, rename);
        renumbering
    }
}
