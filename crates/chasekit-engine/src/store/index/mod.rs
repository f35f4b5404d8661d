//! The rows of a relation, grouped by some of their columns.
//!
//! For the rows `(a, b, c)`, `(a, b, d)` and `(e, b, c)`, numbered from 0:
//!
//! | Shape | Groups |
//! |---|---|
//! | The last column, by the first two | `(a, b) → {c, d}`, `(e, b) → {c}` |
//! | Row numbers, by the first column | `a → {0, 1}`, `e → {2}` |
//!
//! An index of the first kind answers a join without a look at the rows, and lets it work on whole sets of values.

mod by_id;
mod by_key;
mod cells;
mod shape;
mod window;

pub(crate) use shape::{Columns, Members, Shape};

use std::ops::Range;

use super::Rows;
use super::set::{Set, SetView};
use crate::control::Threads;
use crate::term::Id;
use by_id::ById;
use by_key::ByKey;
use shape::Entries;

/// The groups, in the form that suits the length of their key.
#[derive(Clone, Debug)]
#[repr(u8)] // A plain tag is faster to test than a niche.
enum Groups {
    One(Set),
    ById(ById),
    ByKey(ByKey),
}

/// An index of the first rows of some [`Rows`], which its caller keeps and passes to each call.
#[derive(Clone, Debug)]
pub(crate) struct Index {
    shape: Shape,
    groups: Groups,
    covered: usize,
}

impl Index {
    pub(super) fn new(shape: Shape) -> Self {
        let groups = match shape.key.len() {
            0 => Groups::One(Set::default()),
            1 => Groups::ById(ById::default()),
            _ => Groups::ByKey(ByKey::default()),
        };
        Self { shape, groups, covered: 0 }
    }

    pub(super) fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The number of rows that the index has.
    #[inline]
    pub(super) fn covered(&self) -> usize {
        self.covered
    }

    /// The group of a key.
    #[inline(always)]
    pub fn group(&self, rows: &Rows, mut key: impl Iterator<Item = Id> + Clone) -> SetView<'_> {
        match &self.groups {
            Groups::One(set) => set.view(),
            Groups::ById(groups) => groups.group(key.next().unwrap_or_default()),
            Groups::ByKey(groups) => groups.group(Entries::new(rows, &self.shape), key),
        }
    }

    /// For the index of the last of one or two columns: whether it has this row.
    #[inline(always)]
    pub(super) fn has_row(&self, mut row: impl Iterator<Item = Id>) -> bool {
        let mut next = || row.next().unwrap_or_default();
        match &self.groups {
            Groups::One(set) => set.view().contains(next().0),
            Groups::ById(groups) => groups.group(next()).contains(next().0),
            Groups::ByKey(_) => unreachable!("the key is one column at most"),
        }
    }

    /// For such an index that has all of `rows`: adds a row unless it is there, and says whether it did. The caller
    /// then appends it.
    #[inline]
    pub(super) fn insert_row(&mut self, rows: &Rows, mut row: impl Iterator<Item = Id>) -> bool {
        self.make_room(rows, rows.len());
        let mut next = || row.next().unwrap_or_default();
        let is_new = match &mut self.groups {
            Groups::One(set) => set.insert(next().0),
            Groups::ById(groups) => groups.insert(next(), next().0),
            Groups::ByKey(_) => unreachable!("the key is one column at most"),
        };
        self.covered += usize::from(is_new);
        is_new
    }

    /// Adds the rows up to `end` on this thread. They must be distinct. Tiny rounds come here, and spare the
    /// second hash of a key that dealing it to a shard takes.
    pub(super) fn cover(&mut self, rows: &Rows, end: usize) {
        self.make_room(rows, end);
        let entries = Entries::new(rows, &self.shape);
        let numbers = std::mem::replace(&mut self.covered, end)..end;
        let live = entries.live(numbers.clone());
        match &mut self.groups {
            Groups::One(set) => live.for_each(|number| _ = set.insert(entries.member(number))),
            Groups::ById(groups) => live.for_each(|at| _ = groups.insert(entries.id(at), entries.member(at))),
            Groups::ByKey(groups) => groups.insert_each(entries, numbers),
        }
    }

    /// Adds the rows up to `end` on all threads. For the index that keeps the rows distinct they may repeat earlier
    /// ones, and this returns the numbers of those. They do not count as covered: the caller must drop them.
    pub(super) fn cover_together(&mut self, rows: &Rows, end: usize, threads: &Threads) -> Vec<u32> {
        self.make_room(rows, end);
        let entries = Entries::new(rows, &self.shape);
        let numbers = self.covered..end;
        let repeats = match &mut self.groups {
            Groups::One(set) => {
                entries.live(numbers).filter(|&at| !set.insert(entries.member(at))).map(|at| at as u32).collect()
            }
            Groups::ById(groups) => groups.insert_all(entries, numbers, threads),
            Groups::ByKey(groups) => {
                groups.insert_all(entries, numbers, threads);
                Vec::new()
            }
        };
        self.covered = end - repeats.len();
        repeats
    }

    #[inline(always)]
    fn make_room(&mut self, rows: &Rows, len: usize) {
        if let Groups::ById(groups) = &mut self.groups
            && groups.is_outgrown_by(len)
        {
            groups.lay_out(Entries::new(rows, &self.shape), self.covered, len);
        }
    }

    /// Forgets the rows from `len` on, which `rows` must still have.
    pub(super) fn truncate(&mut self, rows: &Rows, len: usize) {
        self.remove(rows, len..self.covered);
        self.covered = self.covered.min(len);
    }

    /// Takes out the live rows among those with these numbers.
    #[inline]
    pub(super) fn remove(&mut self, rows: &Rows, numbers: Range<usize>) {
        let entries = Entries::new(rows, &self.shape);
        let numbers = entries.live(numbers.start..numbers.end.min(self.covered)).rev();
        match &mut self.groups {
            Groups::One(set) => numbers.for_each(|number| set.remove(entries.member(number))),
            Groups::ById(groups) => numbers.for_each(|at| groups.remove(entries.id(at), entries.member(at))),
            Groups::ByKey(groups) => numbers.for_each(|number| groups.remove(entries, number)),
        }
    }

    /// Enters a row again that was [removed](Self::remove), unless the index has yet to come to it.
    pub(super) fn revive(&mut self, rows: &Rows, number: usize) {
        let entries = Entries::new(rows, &self.shape);
        match &mut self.groups {
            _ if number >= self.covered => {}
            Groups::One(set) => _ = set.insert(entries.member(number)),
            Groups::ById(groups) => _ = groups.insert(entries.id(number), entries.member(number)),
            Groups::ByKey(groups) => groups.revive(entries, number),
        }
    }

    /// How many more rows the index is sure to have room for.
    pub(super) fn room(&self) -> usize {
        let room = match &self.groups {
            Groups::One(_) => None,
            Groups::ById(groups) => groups.room(),
            Groups::ByKey(groups) => groups.room(),
        };
        room.unwrap_or(usize::MAX)
    }

    pub(super) fn bytes(&self) -> usize {
        match &self.groups {
            Groups::One(set) => set.bytes(),
            Groups::ById(groups) => groups.bytes(),
            Groups::ByKey(groups) => groups.bytes(),
        }
    }
}
