//! One shard of an index: a map from keys to groups.
//!
//! A key of one id is found [by its number](super::by_id).
//!
//! A longer key is not copied. Its entry has the number of the first row with that key.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry as Place;

use super::by_id::ById;
use super::cells::{Cell, Sets};
use super::set::SetView;
use super::shards::Local;
use crate::term::{Id, hash};

#[derive(Clone, Copy, Debug)]
struct Entry {
    /// The number of a row.
    key: u32,
    cell: Cell,
}

/// A shard has keys of one kind: use the methods `…_id`, or the methods `…_key`.
#[derive(Clone, Debug, Default)]
pub(super) struct Groups {
    by_id: [ById; Id::KINDS],
    table: HashTable<Entry>,
    sets: Sets,
}

impl Groups {
    #[inline(always)]
    pub fn of_id(&self, key: Local) -> SetView<'_> {
        self.sets.view(self.by_id[key.kind].get(key.number))
    }

    /// Adds a member to the group of `key`, and says whether it is new.
    #[inline]
    pub fn insert_id(&mut self, key: Local, member: u32) -> bool {
        self.sets.insert(self.by_id[key.kind].entry(key.number), member)
    }

    /// Takes out a member that the group of `key` has.
    #[inline]
    pub fn remove_id(&mut self, key: Local, member: u32) {
        self.by_id[key.kind].shrink(key.number, |cell| self.sets.remove(cell, member));
    }

    /// The group of the key with this hash. `has_key` tells whether the row with some number has that key.
    #[inline]
    pub fn of_key(&self, hash: u64, has_key: impl Fn(usize) -> bool) -> SetView<'_> {
        let entry = self.table.find(hash, |entry| has_key(entry.key as usize));
        entry.map_or(SetView::EMPTY, |entry| self.sets.view(&entry.cell))
    }

    /// Adds a member to the group of the key in row `number`. `key_of` gives the key of any row.
    #[inline]
    pub fn insert_key<K: Iterator<Item = Id>>(&mut self, number: usize, member: u32, key_of: impl Fn(usize) -> K) {
        let has_key = |entry: &Entry| key_of(entry.key as usize).eq(key_of(number));
        let entry = match self.table.entry(hash(key_of(number)), has_key, |entry| hash(key_of(entry.key as usize))) {
            Place::Occupied(place) => place.into_mut(),
            Place::Vacant(place) => place.insert(Entry { key: number as u32, cell: Cell::EMPTY }).into_mut(),
        };
        self.sets.insert(&mut entry.cell, member);
    }

    /// Undoes [`insert_key`](Self::insert_key). The first row of a key must be the last to go.
    #[inline]
    pub fn remove_key<K: Iterator<Item = Id>>(&mut self, number: usize, member: u32, key_of: impl Fn(usize) -> K) {
        let has_key = |entry: &Entry| key_of(entry.key as usize).eq(key_of(number));
        let Ok(mut place) = self.table.find_entry(hash(key_of(number)), has_key) else { return };
        self.sets.remove(&mut place.get_mut().cell, member);
        if place.get().cell == Cell::EMPTY {
            place.remove();
        }
    }

    /// How many more rows this shard is sure to have room for.
    pub fn room(&self) -> usize {
        self.sets.room()
    }

    pub fn bytes(&self) -> usize {
        self.by_id.iter().map(ById::bytes).sum::<usize>() + self.table.allocation_size() + self.sets.bytes()
    }
}
