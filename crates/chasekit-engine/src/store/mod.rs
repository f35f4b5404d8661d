//! The fact store. A relation only grows at its end, so a delta is a range of rows and a rollback is a truncation.

mod backlog;
mod catalog;
mod index;
mod row_set;
mod rows;
mod segments;
mod trail;

use std::ops::Range;
use std::sync::{PoisonError, RwLock};

pub(crate) use catalog::{Catalog, IndexId};
pub(crate) use index::{Columns, Index};
pub use row_set::RowSet;
pub use rows::Rows;
pub use trail::Mark;

use crate::{Guard, Id, Limit, Meter};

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
    /// Facts of a user's predicate.
    Facts,
    /// Internal rows.
    Hidden,
    /// Internal rows that are announced as a [`Delta`] with this number, such as the triggers of a rule.
    Watched(u32),
}

/// New rows of a [watched](Role::Watched) relation.
#[derive(Clone, Debug)]
pub struct Delta {
    /// The number in the relation's role.
    pub watcher: u32,
    /// The numbers of the rows.
    pub rows: Range<u32>,
}

#[derive(Debug)]
pub(crate) struct Relation {
    pub rows: RowSet,
    pub role: Role,
    /// The rules have seen the rows before this one.
    pub stable: usize,
    /// The rows from `stable` up to this one are the delta of the current round. Later ones wait for the next.
    pub known: usize,
    /// For a relation that deferred rules read, they have seen the rows before this one.
    deferred: Option<usize>,
    is_tallied: bool,
    /// The depth of the mark for which the trail has this relation's length.
    saved_for: u32,
}

/// Relations and their indexes.
#[derive(Debug, Default)]
pub struct Store {
    pub(crate) relations: Vec<Relation>,
    /// Locked so that queries can add indexes through a shared reference.
    pub(crate) catalog: RwLock<Catalog>,
    /// The relations with rows past `known`.
    pub(crate) changed: Vec<RelationId>,
    backlog: backlog::Backlog,
    /// What the rules have added to watched relations, oldest first. The caller takes it from here.
    pub deltas: Vec<Delta>,
    trail: trail::Trail,
    facts: u64,
    tally: u64,
    /// The ids added since memory was last measured.
    unmeasured: usize,
}

impl Store {
    /// Adds an empty relation.
    pub fn add_relation(&mut self, arity: usize, role: Role) -> RelationId {
        self.relations.push(Relation {
            rows: RowSet::new(arity),
            role,
            stable: 0,
            known: 0,
            deferred: None,
            is_tallied: false,
            saved_for: 0,
        });
        RelationId(self.relations.len() as u32 - 1)
    }

    /// The rows of a relation.
    #[inline]
    pub fn rows(&self, relation: RelationId) -> &RowSet {
        &self.relations[relation.index()].rows
    }

    /// The number of rows in relations of [facts](Role::Facts).
    pub fn facts(&self) -> u64 {
        self.facts
    }

    /// Counts the rows of this relation in the [`tally`](Self::tally), for good.
    pub fn add_to_tally(&mut self, relation: RelationId) {
        let relation = &mut self.relations[relation.index()];
        if !std::mem::replace(&mut relation.is_tallied, true) {
            self.tally += relation.rows.len() as u64;
        }
    }

    /// The number of rows in the relations that were added to the tally.
    pub fn tally(&self) -> u64 {
        self.tally
    }

    pub(crate) fn parts(&mut self) -> (&[Relation], &mut Catalog) {
        (&self.relations, self.catalog.get_mut().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn catch_up_indexes(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let (relations, catalog) = self.parts();
        catalog.catch_up(&Vec::from_iter(0..catalog.indexes.len()), relations, meter)
    }

    /// Makes room for `more` rows like `row`.
    #[inline]
    pub fn reserve(
        &mut self,
        relation: RelationId,
        row: impl IntoIterator<Item = Id>,
        more: usize,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        self.relations[relation.index()].rows.reserve(row, more, meter)
    }

    /// Adds a row, and says whether it is new. It is the caller who heeds the limits.
    #[inline]
    pub fn insert(&mut self, relation: RelationId, row: impl Iterator<Item = Id> + Clone) -> bool {
        let before = self.rows(relation).len();
        let is_new = self.relations[relation.index()].rows.insert(row);
        self.grew(relation, before);
        is_new
    }

    /// Adds rows, as far as the limits allow.
    pub fn extend(&mut self, relation: RelationId, batch: &Rows, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let (before, room) = (self.rows(relation).len(), self.room(relation, meter.guard()));
        let result = self.relations[relation.index()].rows.extend(batch, before.saturating_add(room), meter);
        self.grew(relation, before);
        result?;
        self.measure_if_due(meter.guard())
    }

    /// As [`extend`](Self::extend) for each batch in turn, but with each relation on a thread of its own. Threads that
    /// have none run `job` on `items` meanwhile.
    pub fn extend_all<T: Send, R: Send>(
        &mut self,
        batches: &[(RelationId, &Rows)],
        (items, job): (Vec<T>, impl Fn(T) -> R + Sync),
        meter: &mut Meter<'_>,
    ) -> Result<Vec<R>, Limit> {
        enum Either<A, B> {
            Store(A),
            Other(B),
        }
        let guard = meter.guard();
        let total: usize = batches.iter().map(|(_, batch)| batch.len()).sum();
        if total < 4096 || batches.iter().any(|&(relation, _)| total > self.room(relation, guard)) {
            batches.iter().try_for_each(|&(relation, batch)| self.extend(relation, batch, meter))?;
            return Ok(guard.threads().map(items, job));
        }
        let mut shares: Vec<Vec<&Rows>> = vec![Vec::new(); self.relations.len()];
        batches.iter().for_each(|&(relation, batch)| shares[relation.index()].push(batch));
        let mut work: Vec<_> = (0..).zip(&mut self.relations).zip(shares).filter(|(_, all)| !all.is_empty()).collect();
        work.sort_by_key(|(_, all)| std::cmp::Reverse(all.iter().map(|batch| batch.len()).sum::<usize>()));
        let work = work.into_iter().map(Either::Store).chain(items.into_iter().map(Either::Other)).collect();
        let done = guard.threads().map(work, |one| match one {
            Either::Store(((number, relation), all)) => {
                let (before, mut meter) = (relation.rows.len(), guard.meter());
                let result = all.iter().try_for_each(|batch| relation.rows.extend(batch, usize::MAX, &mut meter));
                Either::Store((RelationId(number), before, result))
            }
            Either::Other(item) => Either::Other(job(item)),
        });
        let (mut outcome, mut results) = (Ok(()), Vec::new());
        for one in done {
            match one {
                Either::Store((relation, before, result)) => {
                    self.grew(relation, before);
                    outcome = outcome.and(result);
                }
                Either::Other(result) => results.push(result),
            }
        }
        outcome.and_then(|()| self.measure(guard)).map(|()| results)
    }

    /// How many rows this relation may gain, by the limit on facts or by the room of a replay.
    pub(crate) fn room(&self, relation: RelationId, guard: &Guard) -> usize {
        match self.relations[relation.index()].role {
            Role::Facts => usize::try_from(guard.most_facts().saturating_sub(self.facts)).unwrap_or(usize::MAX),
            Role::Watched(_) => self.backlog.room.unwrap_or(usize::MAX),
            Role::Hidden => usize::MAX,
        }
    }

    /// Books the rows that a relation has gained since it had `before`.
    #[inline]
    fn grew(&mut self, id: RelationId, before: usize) {
        let relation = &mut self.relations[id.index()];
        let gained = relation.rows.len() - before;
        if gained == 0 {
            return;
        }
        self.trail.save(id, relation, before);
        if before == relation.known {
            self.changed.push(id);
        }
        if relation.deferred == Some(before) {
            self.backlog.waiting.push(id);
        }
        if relation.role == Role::Facts {
            self.facts += gained as u64;
        }
        self.backlog.room = self.backlog.room.map(|room| room.saturating_sub(gained));
        self.tally += u64::from(relation.is_tallied) * gained as u64;
        self.unmeasured += gained * (relation.rows.arity() + 1);
    }

    /// Measures the store if enough was added to pay for a look at every table.
    #[inline]
    pub fn measure_if_due(&mut self, guard: &Guard) -> Result<(), Limit> {
        if self.unmeasured < 16_384 + 8 * self.relations.len() + self.facts as usize / 256 {
            Ok(())
        } else {
            self.measure(guard)
        }
    }

    /// Tells the guard how much the store holds.
    pub fn measure(&mut self, guard: &Guard) -> Result<(), Limit> {
        self.unmeasured = 0;
        guard.measured_store(self.facts, self.bytes())
    }

    pub(crate) fn bytes(&self) -> usize {
        let rows: usize = self.relations.iter().map(|relation| relation.rows.bytes()).sum();
        rows + self.catalog.read().unwrap_or_else(PoisonError::into_inner).bytes()
    }
}
