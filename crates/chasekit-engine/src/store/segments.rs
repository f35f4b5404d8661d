//! Hash tables that are cut by the newest null of a key.
//!
//! A chase mostly works on its newest nulls, so the segment in use stays in the cache. Keys without nulls all go to
//! the first.

use hashbrown::HashTable;

use crate::Id;

/// The entries in a segment, past which a new null starts the next.
const SEGMENT_ENTRIES: usize = 6000;

/// The place of a segment among the later ones, or nothing for the first.
pub(super) type Segment = Option<usize>;

#[derive(Clone, Debug)]
pub(super) struct Segments<T> {
    first: HashTable<T>,
    /// The other segments, each with the least age of its keys.
    later: Vec<(u32, HashTable<T>)>,
    /// The greatest age that a key has had.
    newest: u32,
}

impl<T> Default for Segments<T> {
    fn default() -> Self {
        Self { first: HashTable::new(), later: Vec::new(), newest: 0 }
    }
}

/// Grows with the newest null of a key, and is 0 if it has none.
#[inline]
fn age(key: impl IntoIterator<Item = Id>) -> u32 {
    key.into_iter().fold(0, |age, id| age.max(id.0)).saturating_sub(Id::null(0).0 - 1)
}

impl<T> Segments<T> {
    /// The segment that has `key`, if any does.
    #[inline]
    pub fn of(&self, key: impl IntoIterator<Item = Id>) -> Segment {
        let (last, age) = (self.later.last()?.0, age(key));
        let reached =
            if age >= last { self.later.len() } else { self.later.partition_point(|&(least, _)| least <= age) };
        reached.checked_sub(1)
    }

    #[inline]
    pub fn table(&self, segment: Segment) -> &HashTable<T> {
        segment.map_or(&self.first, |at| &self.later[at].1)
    }

    #[inline]
    pub fn table_mut(&mut self, segment: Segment) -> &mut HashTable<T> {
        segment.map_or(&mut self.first, |at| &mut self.later[at].1)
    }

    /// The table to add `key` to. Only a key that is newer than all others starts a segment, so none has to move.
    #[inline]
    pub fn table_for(&mut self, key: impl Iterator<Item = Id> + Clone) -> &mut HashTable<T> {
        let age = age(key.clone());
        if age > self.newest {
            self.newest = age;
            if self.table(self.later.len().checked_sub(1)).len() >= SEGMENT_ENTRIES {
                self.later.push((age, HashTable::with_capacity(SEGMENT_ENTRIES)));
            }
        }
        self.table_mut(self.of(key))
    }

    pub fn is_single(&self) -> bool {
        self.later.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.first.allocation_size() + self.later.iter().map(|(_, table)| table.allocation_size()).sum::<usize>()
    }
}
