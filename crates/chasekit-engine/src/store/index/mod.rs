//! Hash indexes, which map the values in some columns of a relation to a *posting list*.
//!
//! For the rows `(a, b, c)`, `(a, b, d)` and `(e, b, c)`, numbered from 0:
//!
//! | Shape | Posting lists |
//! |---|---|
//! | The last column, by the first two | `(a, b) → {c, d}`, `(e, b) → {c}` |
//! | Row numbers, by the first column | `a → {0, 1}`, `e → {2}` |
//!
//! An index of the first kind answers a join without a look at the rows, and lets it work on whole sets of values.
//!
//! A new kind of index, such as an ordered one, is a new [`Shape`] and a variant of [`Table`]. Catching up, removal,
//! truncation and the shared cache all go through [`Index`].

mod by_id;
mod by_key;
mod dense_map;
mod postings;
mod shape;

pub(crate) use shape::{Columns, Members, Shape};

use std::ops::Range;

use super::Rows;
use super::set::{Set, SetView};
use super::shards::Workers;
use crate::control::{Limit, Meter, Thresholds};
use crate::term::Id;
use by_id::ById;
use by_key::ByKey;
use shape::Entries;

/// The most rows that an index takes in between two checks of the limits.
const ROWS_BETWEEN_CHECKS: usize = 1 << 18;

/// The posting lists of an index, in the form that suits the length of its key.
#[derive(Clone, Debug)]
#[repr(u8)] // A plain tag is faster to test than a niche.
enum Table {
    /// The only posting list of an index with an empty key.
    One(Set),
    ById(ById),
    ByKey(ByKey),
}

/// Maps the values in some columns of a relation to a posting list: the numbers of the matching rows, or their values
/// in the one other column. It covers a prefix of the relation's [`Rows`], which it does not own: the caller passes
/// them to each call.
#[derive(Clone, Debug)]
pub(crate) struct Index {
    pub(super) shape: Shape,
    table: Table,
    /// The number of the first row that the index lacks.
    len: usize,
}

impl Index {
    pub(super) fn new(shape: Shape) -> Self {
        let table = match shape.key.len() {
            0 => Table::One(Set::default()),
            1 => Table::ById(ById::default()),
            _ => Table::ByKey(ByKey::default()),
        };
        Self { shape, table, len: 0 }
    }

    /// The number of the first row that the index lacks.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The posting list of `key` in this index of `rows`.
    #[inline(always)]
    pub fn postings(&self, rows: &Rows, mut key: impl Iterator<Item = Id> + Clone) -> SetView<'_> {
        match &self.table {
            Table::One(set) => set.view(),
            Table::ById(table) => table.postings(key.next().unwrap_or_default()),
            Table::ByKey(table) => table.postings(Entries::new(rows, &self.shape), key),
        }
    }

    /// Whether the relation has `row`. Only for a primary index, which is the one that keeps the rows of a unary or
    /// binary relation distinct.
    #[inline(always)]
    pub(super) fn has_row(&self, mut row: impl Iterator<Item = Id>) -> bool {
        let mut next = || row.next().unwrap_or_default();
        match &self.table {
            Table::One(set) => set.view().contains(next().0),
            Table::ById(table) => table.postings(next()).contains(next().0),
            Table::ByKey(_) => unreachable!("the key is one column at most"),
        }
    }

    /// Adds `row` to the index that keeps a unary or binary relation distinct, and returns whether it is new. If so,
    /// the caller must append it to `rows`. The index must already cover all of `rows`.
    #[inline]
    pub(super) fn insert_row(&mut self, rows: &Rows, mut row: impl Iterator<Item = Id>) -> bool {
        if matches!(&self.table, Table::ById(table) if table.is_outgrown_by(rows.len(), &Thresholds::DEFAULT)) {
            self.extend(rows, rows.len());
        }
        let mut next = || row.next().unwrap_or_default();
        let is_new = match &mut self.table {
            Table::One(set) => set.insert(next().0),
            Table::ById(table) => table.insert(next(), next().0),
            Table::ByKey(_) => unreachable!("the key is one column at most"),
        };
        self.len += usize::from(is_new);
        is_new
    }

    /// Indexes those of `rows` that the index lacks, and counts the steps on `meter`. If a limit stops it, the index
    /// keeps what it has got, and the next call goes on from there.
    #[inline(never)]
    pub(super) fn catch_up(&mut self, rows: &Rows, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let guard = meter.guard();
        let missing = rows.len() - self.len;
        if missing < guard.thresholds().index_lag_rows {
            self.extend(rows, rows.len());
            return meter.tick(2 * missing);
        }
        let workers = Workers { threads: guard.threads(), thresholds: guard.thresholds() };
        while self.len < rows.len() {
            let count = ROWS_BETWEEN_CHECKS.min(rows.len() - self.len);
            if self.spare_capacity() < count {
                return Err(Limit::Capacity);
            }
            let bytes = self.bytes();
            self.extend_parallel(rows, self.len + count, workers);
            guard.claim(self.bytes().saturating_sub(bytes))?;
            meter.tick(2 * count)?;
        }
        Ok(())
    }

    /// Adds the rows with numbers below `end` that the index lacks. No two rows may be equal. It runs on this thread,
    /// which for a few rows is faster than the parallel version, as that hashes each key twice.
    #[inline(never)]
    pub(super) fn extend(&mut self, rows: &Rows, end: usize) {
        let entries = Entries::new(rows, &self.shape);
        match &mut self.table {
            Table::One(set) => {
                for number in rows.live(self.len..end) {
                    set.insert(entries.member(number));
                }
            }
            Table::ById(table) => {
                for number in rows.live(table.open_shards(self.len..end, &Thresholds::DEFAULT)) {
                    table.insert(entries.id(number), entries.member(number));
                }
            }
            Table::ByKey(table) => {
                for number in rows.live(table.open_shards(entries, self.len..end, &Thresholds::DEFAULT)) {
                    table.insert(entries, number);
                }
            }
        }
        self.len = end;
    }

    /// Indexes the missing rows with numbers below `end`, on the threads of `workers`. If this is the index that keeps
    /// its relation distinct, some may equal earlier rows. Returns the numbers of those duplicates, which the caller
    /// must drop from `rows`.
    pub(super) fn extend_parallel(&mut self, rows: &Rows, end: usize, workers: Workers<'_>) -> Vec<u32> {
        let entries = Entries::new(rows, &self.shape);
        let numbers = self.len..end;
        let duplicates = match &mut self.table {
            Table::One(set) => {
                rows.live(numbers).filter(|&at| !set.insert(entries.member(at))).map(|at| at as u32).collect()
            }
            Table::ById(table) => table.insert_parallel(entries, numbers, workers),
            Table::ByKey(table) => table.insert_parallel(entries, numbers, workers),
        };
        self.len = end - duplicates.len();
        duplicates
    }

    /// Takes the rows with `numbers` out of the index, skipping those that are removed already or not indexed yet.
    /// `len` is the length that `rows` will have afterwards, which is less than now if they are being truncated.
    #[inline]
    pub(super) fn remove(&mut self, rows: &Rows, numbers: Range<usize>, len: usize) {
        let entries = Entries::new(rows, &self.shape);
        // The latest row goes first, as it is cheapest to take from the end of a sorted posting list.
        let numbers = rows.live(numbers.start..numbers.end.min(self.len)).rev();
        match &mut self.table {
            Table::One(set) => {
                for number in numbers {
                    set.remove(entries.member(number));
                }
            }
            Table::ById(table) => table.remove(entries, numbers),
            Table::ByKey(table) => table.remove(entries, numbers),
        }
        self.len = self.len.min(len);
    }

    /// Indexes the row `number` again, after [`Self::remove`] took it out. Does nothing if the index only covers
    /// earlier rows.
    pub(super) fn restore(&mut self, rows: &Rows, number: usize) {
        let entries = Entries::new(rows, &self.shape);
        match &mut self.table {
            _ if number >= self.len => {}
            Table::One(set) => _ = set.insert(entries.member(number)),
            Table::ById(table) => _ = table.insert(entries.id(number), entries.member(number)),
            Table::ByKey(table) => table.restore(entries, number),
        }
    }

    /// How many more rows are sure to fit into the index.
    pub(super) fn spare_capacity(&self) -> usize {
        match &self.table {
            Table::One(_) => usize::MAX,
            Table::ById(table) => table.spare_capacity(),
            Table::ByKey(table) => table.spare_capacity(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        match &self.table {
            Table::One(set) => set.bytes(),
            Table::ById(table) => table.bytes(),
            Table::ByKey(table) => table.bytes(),
        }
    }
}
