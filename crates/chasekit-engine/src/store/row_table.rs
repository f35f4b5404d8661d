//! A hash set of the rows in a list, which stores their numbers. It takes under ten bytes for a row of any width.
//!
//! A relation keeps its rows distinct with a [`RowTable`]. Outside the store, a [`RowSet`] pairs one with its list.

use std::ops::Range;

use hashbrown::HashTable;

use super::Rows;
use super::shards::{ROWS_PER_NULL_SHARD, Router, Workers, scatter, scatter_with};
use crate::control::{Threads, Thresholds};
use crate::term::{Id, hash, unrolled};

/// A hash set of the rows of some [`Rows`] that are not removed. It stores only row numbers, so the caller passes the
/// rows to each call.
#[derive(Clone, Debug, Default)]
pub(super) struct RowTable {
    router: Router,
    shards: Vec<HashTable<u32>>,
}

#[inline(always)]
fn hash_row(rows: &Rows, number: usize) -> u64 {
    hash(rows.ids(number))
}

#[inline(always)]
fn shard_of(router: &Router, rows: &Rows, number: usize) -> usize {
    router.shard(hash_row(rows, number), rows.ids(number))
}

#[inline(always)]
fn is_row<'a>(rows: &'a Rows, row: &'a [Id]) -> impl Fn(&u32) -> bool {
    move |&number| rows.has_at(number as usize, row)
}

/// Adds `number`, the row number of `row`, to the hash table `shard`, unless that has the number of an equal row of
/// `rows`. Returns whether it was added.
#[inline(always)]
fn enter(shard: &mut HashTable<u32>, rows: &Rows, row: &[Id], number: usize) -> bool {
    enter_hashed(shard, rows, hash(row.iter().copied()), is_row(rows, row), number)
}

/// As [`enter`], for a row with this `hash`, which `is_equal` compares with the row of a number.
#[inline(always)]
fn enter_hashed(
    shard: &mut HashTable<u32>,
    rows: &Rows,
    hash: u64,
    is_equal: impl Fn(&u32) -> bool,
    number: usize,
) -> bool {
    let is_new = shard.find(hash, is_equal).is_none();
    if is_new {
        shard.insert_unique(hash, number as u32, |&other| hash_row(rows, other as usize));
    }
    is_new
}

impl RowTable {
    /// Whether `row` is among `rows`, and not removed.
    #[inline(never)]
    pub fn contains(&self, rows: &Rows, row: impl Iterator<Item = Id>) -> bool {
        unrolled(
            rows.arity(),
            row,
            #[inline(always)]
            |row| self.number_of(rows, row).is_some(),
        )
    }

    /// The number of `row` among `rows`, if it is there and not removed.
    #[inline(always)]
    pub fn number_of(&self, rows: &Rows, row: &[Id]) -> Option<usize> {
        let hash = hash(row.iter().copied());
        let shard = self.shards.get(self.router.shard(hash, row.iter().copied()))?;
        shard.find(hash, is_row(rows, row)).map(|&number| number as usize)
    }

    /// Enters the [removed](Self::remove) row `number` again.
    pub fn restore(&mut self, rows: &Rows, number: usize) {
        enter(&mut self.shards[shard_of(&self.router, rows, number)], rows, rows.row(number), number);
    }

    /// Appends `row` to `rows` and enters it, unless it is there. Says whether it is new.
    pub fn insert(&mut self, rows: &mut Rows, row: impl Iterator<Item = Id>) -> bool {
        if self.router.is_outgrown_by(rows.len(), &Thresholds::DEFAULT) {
            self.reshard(rows, rows.len());
        }
        unrolled(
            rows.arity(),
            row,
            #[inline(always)]
            |row| {
                let ids = || row.iter().copied();
                self.router.open_for(ids());
                if self.shards.len() < self.router.len() {
                    self.add_shard();
                }
                let is_new = enter(&mut self.shards[self.router.shard(hash(ids()), ids())], rows, row, rows.len());
                if is_new {
                    rows.push(ids());
                    self.router.rows += 1;
                }
                is_new
            },
        )
    }

    #[cold]
    fn add_shard(&mut self) {
        let capacity = if self.shards.is_empty() { 0 } else { ROWS_PER_NULL_SHARD };
        self.shards.push(HashTable::with_capacity(capacity));
    }

    /// Rebuilds the table from the first `len` of `rows`, partitioned into several shards that threads can fill at
    /// once.
    #[cold]
    fn reshard(&mut self, rows: &Rows, len: usize) {
        *self = Self { router: Router::sharded(), shards: Vec::new() };
        self.enter_all(rows, 0..len, Workers { threads: &Threads::new(Some(1)), thresholds: &Thresholds::DEFAULT });
    }

    /// Adds the newly appended `rows`, from the number `start` on, to this hash set. Those that equal an earlier row
    /// are deleted from `rows` instead, and the later ones move up.
    pub fn deduplicate_from(&mut self, rows: &mut Rows, start: usize, workers: Workers<'_>) {
        if self.router.is_outgrown_by(rows.len(), workers.thresholds) {
            self.reshard(rows, start);
        }
        let duplicates = self.enter_all(rows, start..rows.len(), workers);
        let Some(&first_gap) = duplicates.first() else { return };
        let old_numbers = rows.close_gaps(&duplicates);
        // Numbers only fall, and each shard goes up through them. So no new number is mistaken for an old one.
        let renumber = |shard: &mut HashTable<u32>, number: usize| {
            let old = old_numbers[number - first_gap as usize];
            shard.find_mut(hash_row(rows, number), |&other| other == old).map(|entry| *entry = number as u32).is_some()
        };
        let route = |number: usize| shard_of(&self.router, rows, number);
        let lost = scatter(&mut self.shards, first_gap as usize..rows.len(), workers, route, renumber);
        debug_assert!(lost.is_empty());
    }

    /// Adds the rows with `numbers` to this hash set, skipping removed ones. Returns the numbers of those that equal an
    /// earlier row, and so were not added.
    fn enter_all(&mut self, rows: &Rows, numbers: Range<usize>, workers: Workers<'_>) -> Vec<u32> {
        for number in numbers.clone() {
            self.router.count_row(rows.ids(number));
        }
        self.shards.resize_with(self.router.len(), HashTable::new);
        self.reserve_shares(rows, numbers.len(), workers);
        let route = |number: usize| {
            let hash = hash_row(rows, number);
            (self.router.shard(hash, rows.ids(number)), hash)
        };
        let insert = |shard: &mut _, number, hash| {
            let is_equal = |other: &u32| rows.has_at(*other as usize, rows.row(number));
            !rows.is_live(number) || enter_hashed(shard, rows, hash, is_equal, number)
        };
        scatter_with(&mut self.shards, numbers, workers, route, insert)
    }

    /// Makes room for `more` rows, which are going to be appended to `rows` in several steps.
    pub fn reserve(&mut self, rows: &Rows, more: usize, workers: Workers<'_>) {
        if self.router.is_outgrown_by(rows.len() + more, workers.thresholds) {
            self.reshard(rows, rows.len());
        }
        self.reserve_shares(rows, more, workers);
    }

    /// Lets each shard grow at once, and not step by step, if its share of `more` rows is more than it has.
    fn reserve_shares(&mut self, rows: &Rows, more: usize, workers: Workers<'_>) {
        let share = more / self.shards.len().max(1);
        let is_small = |shard: &&mut HashTable<u32>| shard.len() < share && shard.capacity() - shard.len() < share;
        if self.router.is_by_hash() {
            let grow = |shard: &mut HashTable<u32>| shard.reserve(share, |&other| hash_row(rows, other as usize));
            workers.threads.map(self.shards.iter_mut().filter(is_small).collect(), grow);
        }
    }

    /// Takes the rows with `numbers` out of the table. `rows` must still have them.
    pub fn remove(&mut self, rows: &Rows, numbers: Range<usize>) {
        for number in numbers {
            let shard = &mut self.shards[shard_of(&self.router, rows, number)];
            if let Ok(entry) = shard.find_entry(hash_row(rows, number), |&other| other as usize == number) {
                entry.remove();
            }
        }
    }

    /// Takes all rows out of the table. `rows` must still have them. A small table, which is not partitioned into
    /// shards, keeps its memory.
    pub fn clear(&mut self, rows: &Rows) {
        if self.shards.len() > 1 {
            self.shards.clear();
        } else {
            self.remove(rows, 0..rows.len());
        }
        self.router = Router::default();
    }

    pub fn bytes(&self) -> usize {
        self.shards.iter().map(HashTable::allocation_size).sum()
    }
}

/// A set of rows that keeps the order of their insertion.
#[derive(Clone, Debug, Default)]
pub(crate) struct RowSet {
    rows: Rows,
    table: RowTable,
}

impl RowSet {
    pub fn new(arity: usize) -> Self {
        Self { rows: Rows::new(arity), table: RowTable::default() }
    }

    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    pub fn into_rows(self) -> Rows {
        self.rows
    }

    /// Adds `row` to the set, and says whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[Id]) -> bool {
        self.table.insert(&mut self.rows, row.iter().copied())
    }

    pub fn contains(&self, row: &[Id]) -> bool {
        self.table.contains(&self.rows, row.iter().copied())
    }

    /// Takes `row` out of the set, and says whether it was there.
    pub fn remove(&mut self, row: &[Id]) -> bool {
        let Some(number) = self.table.number_of(&self.rows, row) else { return false };
        self.table.remove(&self.rows, number..number + 1);
        self.rows.remove(number);
        // Once most rows are tombstones, a rebuild is paid for.
        if 2 * self.rows.count() < self.rows.len() {
            self.rename(|id| id);
        }
        true
    }

    /// Replaces each id in the set by `rename(id)`, and frees the space of removed rows.
    pub fn rename(&mut self, rename: impl Fn(Id) -> Id) {
        let old = std::mem::replace(self, Self::new(self.rows.arity()));
        for row in old.rows.iter() {
            self.table.insert(&mut self.rows, row.iter().map(|&id| rename(id)));
        }
    }

    /// Empties the set and changes its arity to `arity`, but keeps the memory.
    pub fn reset(&mut self, arity: usize) {
        self.table.clear(&self.rows);
        self.rows.reset(arity);
    }

    pub fn bytes(&self) -> usize {
        self.rows.bytes() + self.table.bytes()
    }
}
