//! The table of an index whose key is several ids. A key is not copied: the first row that has it stands for it.

use std::ops::Range;

use hashbrown::HashTable;

use super::postings::{Cell, PostingLists};
use super::shape::Entries;
use crate::control::Thresholds;
use crate::store::set::SetView;
use crate::store::shards::{Router, Workers, scatter};
use crate::term::{Id, hash};

/// One key of the table, with its posting list.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bucket {
    /// The number of a row that has this key. The key is read from that row, and is not stored here. The row may be a
    /// removed one.
    first_row: u32,
    cell: Cell,
}

#[derive(Clone, Debug, Default)]
struct Shard {
    table: HashTable<Bucket>,
    lists: PostingLists,
}

#[inline(always)]
fn has_key(entries: Entries<'_>, key: impl Iterator<Item = Id> + Clone) -> impl Fn(&Bucket) -> bool {
    move |bucket| entries.key(bucket.first_row as usize).zip(key.clone()).all(|(own, other)| own == other)
}

impl Shard {
    #[inline(always)]
    fn insert(&mut self, entries: Entries<'_>, number: usize, key_hash: u64) -> &mut Bucket {
        let rehash = |bucket: &Bucket| hash(entries.key(bucket.first_row as usize));
        let entry = self.table.entry(key_hash, has_key(entries, entries.key(number)), rehash);
        let bucket = entry.or_insert(Bucket { first_row: number as u32, cell: Cell::EMPTY }).into_mut();
        self.lists.insert(&mut bucket.cell, entries.member(number));
        bucket
    }
}

/// The posting lists of an index whose key is several columns.
#[derive(Clone, Debug, Default)]
pub(super) struct ByKey {
    router: Router,
    shards: Vec<Shard>,
}

impl ByKey {
    #[inline(never)]
    pub fn postings(&self, entries: Entries<'_>, key: impl Iterator<Item = Id> + Clone) -> SetView<'_> {
        let hash = hash(key.clone());
        let Some(shard) = self.shards.get(self.router.shard(hash, key.clone())) else { return SetView::EMPTY };
        shard.table.find(hash, has_key(entries, key)).map_or(SetView::EMPTY, |bucket| shard.lists.view(&bucket.cell))
    }

    /// Adds the row `number` of `entries` to the index, and returns the hash table's entry for its key. The row must be
    /// among those that [`Self::open_shards`] has prepared the table for.
    #[inline(always)]
    pub fn insert(&mut self, entries: Entries<'_>, number: usize) -> &mut Bucket {
        let hash = hash(entries.key(number));
        self.shards[self.router.shard(hash, entries.key(number))].insert(entries, number, hash)
    }

    /// Indexes the row `number` again, after [`Self::remove`] took it out.
    pub fn restore(&mut self, entries: Entries<'_>, number: usize) {
        // The oldest row has to stand for the key, as a truncation may drop any later one.
        let bucket = self.insert(entries, number);
        bucket.first_row = bucket.first_row.min(number as u32);
    }

    /// Indexes the rows of `entries` whose numbers are in `numbers`, on the threads of `workers`. Always returns an
    /// empty list of duplicates, as an index with several key columns is only given distinct rows.
    pub fn insert_parallel(&mut self, entries: Entries<'_>, numbers: Range<usize>, workers: Workers<'_>) -> Vec<u32> {
        let numbers = self.open_shards(entries, numbers, workers.thresholds);
        let route = |number: usize| self.router.shard(hash(entries.key(number)), entries.key(number));
        scatter(&mut self.shards, numbers, workers, route, |shard, number| {
            if entries.rows.is_live(number) {
                shard.insert(entries, number, hash(entries.key(number)));
            }
            true
        })
    }

    /// Prepares the table for the rows with the numbers `new`, and returns the numbers of the rows that the caller must
    /// insert. Usually that is `new`. If the table has become too large for one shard (partition), it is emptied, and
    /// the range starts at 0.
    #[inline]
    pub fn open_shards(&mut self, entries: Entries<'_>, new: Range<usize>, thresholds: &Thresholds) -> Range<usize> {
        let mut numbers = new;
        if self.router.is_outgrown_by(numbers.end, thresholds) {
            *self = Self { router: Router::sharded(), shards: Vec::new() };
            numbers.start = 0;
        }
        for number in numbers.clone() {
            self.router.count_row(entries.key(number));
        }
        if self.shards.len() < self.router.len() {
            self.shards.resize_with(self.router.len(), Shard::default);
        }
        numbers
    }

    /// Takes the rows of `entries` with the given `numbers` out of the index. Their ids must stay readable until all
    /// later rows are gone too, as the index stores no keys, but reads each from the first row that had it.
    #[inline]
    pub fn remove(&mut self, entries: Entries<'_>, numbers: impl Iterator<Item = usize>) {
        for number in numbers {
            let hash = hash(entries.key(number));
            let Shard { table, lists } = &mut self.shards[self.router.shard(hash, entries.key(number))];
            let Ok(mut entry) = table.find_entry(hash, has_key(entries, entries.key(number))) else { continue };
            lists.remove(&mut entry.get_mut().cell, entries.member(number));
            if entry.get().cell == Cell::EMPTY {
                entry.remove();
            }
        }
    }

    /// How many more rows are sure to fit into the table.
    pub fn spare_capacity(&self) -> usize {
        self.shards.iter().map(|shard| shard.lists.spare_capacity()).min().unwrap_or(usize::MAX)
    }

    pub fn bytes(&self) -> usize {
        self.shards.iter().map(|shard| size_of::<Shard>() + shard.table.allocation_size() + shard.lists.bytes()).sum()
    }
}
