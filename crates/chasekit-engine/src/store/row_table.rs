//! Finds whole rows in a list, through a hash table of their numbers. It takes under ten bytes for a row of any width.

use hashbrown::HashTable;

use super::Rows;
use super::shards::{ROWS_PER_AGE, Router, deal};
use crate::control::Threads;
use crate::term::{Id, hash, unrolled};

/// The table of some [`Rows`], which its caller keeps and passes to each call.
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

/// Enters `row` under `number` unless the shard has it, and says whether it did.
#[inline(always)]
fn enter(shard: &mut HashTable<u32>, rows: &Rows, row: &[Id], number: usize) -> bool {
    let hash = hash(row.iter().copied());
    let is_new = shard.find(hash, is_row(rows, row)).is_none();
    if is_new {
        shard.insert_unique(hash, number as u32, |&other| hash_row(rows, other as usize));
    }
    is_new
}

impl RowTable {
    #[inline(never)]
    pub fn contains(&self, rows: &Rows, row: impl Iterator<Item = Id>) -> bool {
        unrolled(
            rows.arity(),
            row,
            #[inline(always)]
            |row| {
                let hash = hash(row.iter().copied());
                let shard = self.shards.get(self.router.shard(hash, row.iter().copied()));
                shard.is_some_and(|shard| shard.find(hash, is_row(rows, row)).is_some())
            },
        )
    }

    /// The number of `row`, if it is there.
    pub fn number_of(&self, rows: &Rows, row: &[Id]) -> Option<usize> {
        let hash = hash(row.iter().copied());
        let shard = self.shards.get(self.router.shard(hash, row.iter().copied()))?;
        shard.find(hash, is_row(rows, row)).map(|&number| number as usize)
    }

    /// Enters a row again that was [removed](Self::remove).
    pub fn revive(&mut self, rows: &Rows, number: usize) {
        enter(&mut self.shards[shard_of(&self.router, rows, number)], rows, rows.row(number), number);
    }

    /// Appends `row` to `rows` unless it is there, and says whether it is new.
    pub fn insert(&mut self, rows: &mut Rows, row: impl Iterator<Item = Id>) -> bool {
        if self.router.is_outgrown_by(rows.len()) {
            self.spread(rows, rows.len());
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
                    self.router.count_row();
                }
                is_new
            },
        )
    }

    #[cold]
    fn add_shard(&mut self) {
        let room = if self.shards.is_empty() { 0 } else { ROWS_PER_AGE };
        self.shards.push(HashTable::with_capacity(room));
    }

    /// Builds the table of the first `len` rows anew, in several shards.
    #[cold]
    fn spread(&mut self, rows: &Rows, len: usize) {
        *self = Self { router: Router::spread(), shards: Vec::new() };
        self.enter_all(rows, 0..len, &Threads::new(Some(1)));
    }

    /// Takes in the rows from `start` on, and drops those from `rows` that repeat an earlier one.
    pub fn absorb(&mut self, rows: &mut Rows, start: usize, threads: &Threads) {
        if self.router.is_outgrown_by(rows.len()) {
            self.spread(rows, start);
        }
        let repeats = self.enter_all(rows, start..rows.len(), threads);
        let Some(&first_gap) = repeats.first() else { return };
        let old_numbers = rows.close_gaps(&repeats);
        // Numbers only fall, and each shard goes up through them. So no new number is mistaken for an old one.
        let renumber = |shard: &mut HashTable<u32>, number: usize| {
            let old = old_numbers[number - first_gap as usize];
            shard.find_mut(hash_row(rows, number), |&other| other == old).map(|entry| *entry = number as u32).is_some()
        };
        let route = |number: usize| shard_of(&self.router, rows, number);
        let lost = deal(&mut self.shards, first_gap as usize..rows.len(), threads, route, renumber);
        debug_assert!(lost.is_empty());
    }

    /// Returns the numbers of the rows that repeat an earlier one.
    fn enter_all(&mut self, rows: &Rows, numbers: std::ops::Range<usize>, threads: &Threads) -> Vec<u32> {
        numbers.clone().for_each(|number| self.router.expect(rows.ids(number)));
        self.shards.resize_with(self.router.len(), HashTable::new);
        if self.router.is_by_hash() {
            // Each shard is going to get its share, and had better grow once than step by step.
            let share = numbers.len() / self.shards.len();
            let reserve = |shard: &mut HashTable<u32>| shard.reserve(share, |&other| hash_row(rows, other as usize));
            self.shards.iter_mut().filter(|shard| shard.len() < share).for_each(reserve);
        }
        let route = |number: usize| shard_of(&self.router, rows, number);
        let take =
            |shard: &mut HashTable<u32>, number| !rows.is_live(number) || enter(shard, rows, rows.row(number), number);
        deal(&mut self.shards, numbers, threads, route, take)
    }

    /// Forgets the rows with these numbers, which `rows` must still have.
    pub fn remove(&mut self, rows: &Rows, numbers: std::ops::Range<usize>) {
        for number in numbers {
            let shard = &mut self.shards[shard_of(&self.router, rows, number)];
            if let Ok(entry) = shard.find_entry(hash_row(rows, number), |&other| other as usize == number) {
                entry.remove();
            }
        }
    }

    /// Forgets all rows, which `rows` must still have. A small table keeps its memory.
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
