//! One relation: the log of its rows, what keeps them distinct, and the indexes that join plans have asked for.

use std::ops::Range;

use chasekit_value::function::Forms;

use super::forms::ColumnForms;
use super::index::{Index, Shape};
use super::index_cache::IndexCache;
use super::row_table::RowTable;
use super::shards::Workers;
use super::timeline::Timeline;
use super::{Role, Rows, Timestamp};
use crate::control::{Limit, Meter};
use crate::term::{Id, Texts};

/// A truncation rebuilds the relation from the rows that stay, rather than take each dropped row out of the indexes, if
/// it has more than this many rows beyond four times those that stay.
const REBUILD_ROWS: usize = 1 << 13;

/// The structure that keeps the rows of a relation distinct. It always has all of them.
#[derive(Clone, Debug)]
#[repr(u8)] // A plain tag is faster to test than a niche.
enum Distinct {
    /// For one or two columns, the *primary index*, which joins use too. For a binary relation it maps each `x` to the
    /// set of `y` with a row `(x, y)`. For a unary one it is the set of its values.
    Indexed(Index),
    /// For arity 0, or 3 and more, a hash set of rows. An index from the other columns to the last would take more
    /// memory, as wide rows seldom differ in the last column alone.
    Hashed(RowTable),
}

/// The distinct rows of one predicate, with their indexes.
#[derive(Clone, Debug)]
pub(crate) struct Relation {
    pub(super) rows: Rows,
    role: Role,
    distinct: Distinct,
    /// The indexes that the join plans of rules have asked for. New rows are added to each only when a join needs it.
    pub(super) secondary: Vec<Index>,
    pub(super) cache: IndexCache,
    /// When each row was added, or `None` if no row was added since the store began to give out timestamps.
    pub(super) timeline: Option<Box<Timeline>>,
    forms: ColumnForms,
    /// With the number of rows, this makes the [`version`](Self::version).
    revisions: u64,
}

impl Relation {
    pub(super) fn new(arity: usize, role: Role) -> Self {
        let distinct = match arity {
            1 | 2 => Distinct::Indexed(Index::new(Shape::values_of(arity as u32 - 1, arity))),
            _ => Distinct::Hashed(RowTable::default()),
        };
        let cache = IndexCache::default();
        Self {
            rows: Rows::new(arity),
            role,
            distinct,
            secondary: Vec::new(),
            cache,
            timeline: None,
            forms: ColumnForms::default(),
            revisions: 0,
        }
    }

    /// The relation's log: its rows in the order of their insertion, removed ones included.
    #[inline]
    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    /// Whether the relation holds facts, or rows that users never see.
    #[inline]
    pub fn role(&self) -> Role {
        self.role
    }

    /// A number that never falls, and that grows whenever the relation gets a row or gets one back.
    pub fn version(&self) -> u64 {
        self.revisions + self.rows.len() as u64
    }

    /// The forms of the values that `column` has or has had. `texts` decodes them.
    pub fn forms(&self, column: usize, texts: &Texts, meter: &mut Meter<'_>) -> Result<Forms, Limit> {
        self.forms.of(&self.rows, column, texts, meter)
    }

    /// Whether the relation has `row`. A removed row does not count.
    #[inline(always)]
    pub fn contains(&self, row: impl Iterator<Item = Id> + Clone) -> bool {
        match &self.distinct {
            Distinct::Indexed(index) => index.has_row(row),
            Distinct::Hashed(table) => table.contains(&self.rows, row),
        }
    }

    /// When the row `number` was added.
    pub fn timestamp_of(&self, number: usize) -> Timestamp {
        self.timeline.as_ref().map(|timeline| timeline.timestamp_of(number)).unwrap_or_default()
    }

    /// The number of rows that were added before `time`.
    pub fn rows_before(&self, time: Timestamp) -> usize {
        let first_later = || self.timeline.as_ref()?.first_row_from(time);
        if time == Timestamp::default() { 0 } else { first_later().unwrap_or(self.rows.len()) }
    }

    /// Appends `row` unless the relation has it, and says whether it is new.
    #[inline]
    pub(super) fn insert(&mut self, row: impl Iterator<Item = Id> + Clone) -> bool {
        match &mut self.distinct {
            Distinct::Indexed(index) => {
                let is_new = index.insert_row(&self.rows, row.clone());
                if is_new {
                    self.rows.push(row);
                }
                is_new
            }
            Distinct::Hashed(table) => table.insert(&mut self.rows, row),
        }
    }

    /// Inserts `rows` one by one, skipping those that are marked as removed.
    #[inline]
    pub(super) fn insert_all(&mut self, rows: &Rows) {
        for row in rows.iter() {
            self.insert(row.iter().copied());
        }
    }

    /// Inserts the rows of `batches` on the threads of `workers`, with the same result as one by one.
    pub(super) fn insert_parallel(&mut self, batches: &[&Rows], workers: Workers<'_>) {
        let start = self.rows.len();
        // All rows go into the log first, so that the threads can name them by number. Duplicates are dropped after.
        self.rows.append(batches);
        match &mut self.distinct {
            Distinct::Indexed(index) => {
                let duplicates = index.extend_parallel(&self.rows, self.rows.len(), workers);
                self.rows.close_gaps(&duplicates);
            }
            Distinct::Hashed(table) => table.deduplicate_from(&mut self.rows, start, workers),
        }
    }

    /// Makes room for `more` rows, which come in several calls of [`insert_parallel`](Self::insert_parallel).
    pub(super) fn reserve(&mut self, more: usize, workers: Workers<'_>) {
        self.rows.reserve(more, workers.threads);
        if let Distinct::Hashed(table) = &mut self.distinct {
            table.reserve(&self.rows, more, workers);
        }
    }

    /// Keeps the first `len` rows, in the log and in all indexes.
    pub(super) fn truncate(&mut self, len: usize) {
        self.revisions += self.rows.len().saturating_sub(len) as u64;
        self.forms.truncate(len);
        if let Some(timeline) = &mut self.timeline {
            timeline.truncate(len);
        }
        if self.rows.len() > REBUILD_ROWS + 4 * len && self.rows.live_rows().is_none() {
            // To build the relation anew costs less than to take out so many rows one by one.
            let mut old = self.replace(Self::new(self.rows.arity(), self.role));
            old.rows.truncate(len);
            self.insert_all(&old.rows);
            self.timeline = old.timeline;
            return;
        }
        self.unindex(len..self.rows.len(), len);
        self.rows.truncate(len);
    }

    /// Takes the row `number` out of all indexes, and marks it as removed. It must not be removed already.
    #[inline]
    pub(super) fn remove(&mut self, number: usize) {
        self.unindex(number..number + 1, self.rows.len());
        self.rows.remove(number);
    }

    /// Takes the rows with `numbers` out of all indexes. `self.rows` must still have them, as the indexes read their
    /// keys there. `len` is the length that `self.rows` will have afterwards.
    #[inline(always)]
    fn unindex(&mut self, numbers: Range<usize>, len: usize) {
        match &mut self.distinct {
            Distinct::Indexed(index) => index.remove(&self.rows, numbers.clone(), len),
            Distinct::Hashed(table) => table.remove(&self.rows, numbers.clone()),
        }
        for index in &mut self.secondary {
            index.remove(&self.rows, numbers.clone(), len);
        }
        self.cache.remove(&self.rows, numbers, len);
    }

    /// Brings back the removed row `number`. The relation must not have an equal row under another number.
    pub(super) fn restore(&mut self, number: usize) {
        self.revisions += 1;
        self.rows.restore(number);
        match &mut self.distinct {
            Distinct::Indexed(index) => index.restore(&self.rows, number),
            Distinct::Hashed(table) => table.restore(&self.rows, number),
        }
        for index in &mut self.secondary {
            index.restore(&self.rows, number);
        }
        self.cache.restore(&self.rows, number);
    }

    /// Replaces the relation by `new`, and returns the old one. Join plans refer to a relation's indexes by position,
    /// so `new` gets an empty index in place of each that only the old one has.
    pub(super) fn replace(&mut self, mut new: Self) -> Self {
        let missing = self.secondary.iter().skip(new.secondary.len());
        new.secondary.extend(missing.map(|index| Index::new(index.shape.clone())));
        new.revisions = self.version() + 1;
        std::mem::replace(self, new)
    }

    /// Drops the removed rows, and replaces each id by `rename(id)`. `kept_before` maps an old row number to the number
    /// of kept rows before it. The indexes of join plans are rebuilt, each as far as it had been filled.
    pub(super) fn compact(&mut self, rename: impl Fn(Id) -> Id, kept_before: impl Fn(usize) -> usize) {
        let old = self.replace(Self::new(self.rows.arity(), self.role));
        for row in old.rows.iter() {
            self.insert(row.iter().map(|&id| rename(id)));
        }
        for (index, old) in self.secondary.iter_mut().zip(&old.secondary) {
            index.extend(&self.rows, kept_before(old.len()));
        }
        self.timeline = old.timeline.map(|old| Box::new(old.renumbered(self.rows.len(), kept_before)));
    }

    /// The row number of `row`, if the relation has it. Always `None` for a unary or binary relation, whose rows are
    /// kept distinct by an index that does not know their numbers.
    pub(super) fn hashed_number_of(&self, row: &[Id]) -> Option<usize> {
        if let Distinct::Hashed(table) = &self.distinct { table.number_of(&self.rows, row) } else { None }
    }

    /// The index that keeps the rows distinct, if the relation is unary or binary.
    #[inline(always)]
    pub(super) fn primary(&self) -> Option<&Index> {
        if let Distinct::Indexed(index) = &self.distinct { Some(index) } else { None }
    }

    /// The indexes that rules use: the one that keeps a unary or binary relation distinct, and those that their join
    /// plans have asked for. The cached indexes of queries, edits and proofs are left out.
    pub(super) fn indexes(&self) -> impl Iterator<Item = &Index> {
        self.primary().into_iter().chain(&self.secondary)
    }

    /// The memory that the rows, their timestamps and all indexes hold.
    pub(super) fn bytes(&self) -> usize {
        let table = if let Distinct::Hashed(table) = &self.distinct { table.bytes() } else { 0 };
        let indexes: usize = self.indexes().map(Index::bytes).sum();
        self.rows.bytes() + table + indexes + self.cache.bytes() + self.timeline.as_deref().map_or(0, Timeline::bytes)
    }
}
