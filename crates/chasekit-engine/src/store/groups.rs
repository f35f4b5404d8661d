//! One shard of an index: a map from keys to groups.
//!
//! A key of one id is found by its number. Eight neighbouring ids share an entry of the hash table, which leads to a
//! *page* with a cell for each. So a relation that is read or written in the order of its ids hardly misses the cache,
//! and a key takes about six bytes. An id that has no neighbour keeps its cell in the entry.
//!
//! A longer key is not copied. Its entry has the number of the first row with that key.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry as Place;

use super::cells::{Cell, Sets};
use super::set::SetView;
use crate::term::{Id, hash};

const PAGE: u32 = 8;

#[derive(Clone, Copy, Debug)]
struct Entry {
    /// An id, or the number of a row.
    key: u32,
    cell: Cell,
}

/// A shard has keys of one kind: use the methods `…_id`, or the methods `…_key`.
#[derive(Clone, Debug, Default)]
pub(super) struct Groups {
    table: HashTable<Entry>,
    pages: Vec<[Cell; PAGE as usize]>,
    sets: Sets,
}

#[inline]
fn hash_page(key: u32) -> u64 {
    hash([Id(key / PAGE)])
}

#[inline]
fn shares_page(key: u32) -> impl Fn(&Entry) -> bool {
    move |entry| entry.key ^ key < PAGE
}

impl Groups {
    #[inline(always)]
    pub fn of_id(&self, Id(key): Id) -> SetView<'_> {
        let Some(entry) = self.table.find(hash_page(key), shares_page(key)) else { return SetView::EMPTY };
        match entry.cell.page() {
            Some(page) => self.sets.view(&self.pages[page][(key % PAGE) as usize]),
            None if entry.key == key => self.sets.view(&entry.cell),
            None => SetView::EMPTY,
        }
    }

    /// Adds a member to the group of `key`, and says whether it is new.
    #[inline]
    pub fn insert_id(&mut self, Id(key): Id, member: u32) -> bool {
        let entry = match self.table.find_mut(hash_page(key), shares_page(key)) {
            Some(entry) => entry,
            None => {
                let entry = Entry { key, cell: Cell::EMPTY };
                self.table.insert_unique(hash_page(key), entry, |entry| hash_page(entry.key)).into_mut()
            }
        };
        let page = match entry.cell.page() {
            Some(page) => page,
            None if entry.key == key => return self.sets.insert(&mut entry.cell, member),
            None => {
                let mut cells = [Cell::EMPTY; PAGE as usize];
                cells[(entry.key % PAGE) as usize] =
                    std::mem::replace(&mut entry.cell, Cell::of_page(self.pages.len()));
                self.pages.push(cells);
                self.pages.len() - 1
            }
        };
        self.sets.insert(&mut self.pages[page][(key % PAGE) as usize], member)
    }

    /// Takes out a member that the group of `key` has.
    #[inline]
    pub fn remove_id(&mut self, Id(key): Id, member: u32) {
        let Ok(mut place) = self.table.find_entry(hash_page(key), shares_page(key)) else { return };
        let cell = &mut place.get_mut().cell;
        match cell.page() {
            Some(page) => self.sets.remove(&mut self.pages[page][(key % PAGE) as usize], member),
            None => self.sets.remove(cell, member),
        }
        if *cell == Cell::EMPTY {
            place.remove();
        }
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
        self.table.allocation_size() + size_of_val(self.pages.as_slice()) + self.sets.bytes()
    }
}
