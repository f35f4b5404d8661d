//! The groups of an index whose key is several ids. A key is not copied: the first row that has it stands for it.

use std::ops::Range;

use hashbrown::HashTable;

use super::cells::{Cell, Sets};
use super::shape::Entries;
use crate::control::Threads;
use crate::store::set::SetView;
use crate::store::shards::{Router, deal};
use crate::term::{Id, hash};

#[derive(Clone, Copy, Debug)]
struct Group {
    first_row: u32,
    cell: Cell,
}

#[derive(Clone, Debug, Default)]
struct Shard {
    table: HashTable<Group>,
    sets: Sets,
}

#[inline(always)]
fn has_key(entries: Entries<'_>, key: impl Iterator<Item = Id> + Clone) -> impl Fn(&Group) -> bool {
    move |group| entries.key(group.first_row as usize).zip(key.clone()).all(|(own, other)| own == other)
}

impl Shard {
    #[inline(always)]
    fn insert(&mut self, entries: Entries<'_>, number: usize, key_hash: u64) -> bool {
        let rehash = |group: &Group| hash(entries.key(group.first_row as usize));
        let place = self.table.entry(key_hash, has_key(entries, entries.key(number)), rehash);
        let group = place.or_insert(Group { first_row: number as u32, cell: Cell::EMPTY }).into_mut();
        self.sets.insert(&mut group.cell, entries.member(number))
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct ByKey {
    router: Router,
    shards: Vec<Shard>,
}

impl ByKey {
    #[inline(never)]
    pub fn group(&self, entries: Entries<'_>, key: impl Iterator<Item = Id> + Clone) -> SetView<'_> {
        let hash = hash(key.clone());
        let Some(shard) = self.shards.get(self.router.shard(hash, key.clone())) else { return SetView::EMPTY };
        shard.table.find(hash, has_key(entries, key)).map_or(SetView::EMPTY, |group| shard.sets.view(&group.cell))
    }

    /// Adds the next entries, which are new, on this thread.
    pub fn insert_each(&mut self, entries: Entries<'_>, numbers: Range<usize>) {
        for number in entries.live(self.open_shards(entries, numbers)) {
            let hash = hash(entries.key(number));
            self.shards[self.router.shard(hash, entries.key(number))].insert(entries, number, hash);
        }
    }

    /// As [`insert_each`](Self::insert_each), on all threads.
    pub fn insert_all(&mut self, entries: Entries<'_>, numbers: Range<usize>, threads: &Threads) {
        let numbers = self.open_shards(entries, numbers);
        let route = |number: usize| self.router.shard(hash(entries.key(number)), entries.key(number));
        let take = |shard: &mut Shard, number: usize| {
            !entries.is_live(number) || shard.insert(entries, number, hash(entries.key(number)))
        };
        deal(&mut self.shards, numbers, threads, route, take);
    }

    /// Returns the numbers that are to be entered, which are all from the first if the table has to be spread.
    #[inline]
    fn open_shards(&mut self, entries: Entries<'_>, mut numbers: Range<usize>) -> Range<usize> {
        if self.router.is_outgrown_by(numbers.end) {
            *self = Self { router: Router::spread(), shards: Vec::new() };
            numbers.start = 0;
        }
        numbers.clone().for_each(|number| self.router.expect(entries.key(number)));
        if self.shards.len() < self.router.len() {
            self.shards.resize_with(self.router.len(), Shard::default);
        }
        numbers
    }

    /// Takes out an entry. Its row may go on standing for the key, and so has to stay in the log while later ones do.
    #[inline]
    pub fn remove(&mut self, entries: Entries<'_>, number: usize) {
        let hash = hash(entries.key(number));
        let Shard { table, sets } = &mut self.shards[self.router.shard(hash, entries.key(number))];
        let Ok(mut place) = table.find_entry(hash, has_key(entries, entries.key(number))) else { return };
        sets.remove(&mut place.get_mut().cell, entries.member(number));
        if place.get().cell == Cell::EMPTY {
            place.remove();
        }
    }

    /// Enters an entry again, which may be older than the row that stands for its key.
    pub fn revive(&mut self, entries: Entries<'_>, number: usize) {
        let hash = hash(entries.key(number));
        let shard = &mut self.shards[self.router.shard(hash, entries.key(number))];
        shard.insert(entries, number, hash);
        if let Some(group) = shard.table.find_mut(hash, has_key(entries, entries.key(number))) {
            group.first_row = group.first_row.min(number as u32);
        }
    }

    pub fn room(&self) -> Option<usize> {
        self.shards.iter().map(|shard| shard.sets.room()).min()
    }

    pub fn bytes(&self) -> usize {
        self.shards.iter().map(|shard| size_of::<Shard>() + shard.table.allocation_size() + shard.sets.bytes()).sum()
    }
}
