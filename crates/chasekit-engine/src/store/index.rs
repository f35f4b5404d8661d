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

use std::ops::Range;

use smallvec::SmallVec;

use super::Rows;
use super::groups::Groups;
use super::set::SetView;
use super::shards::{Router, deal};
use crate::control::Threads;
use crate::term::{Id, hash};

/// The numbers of some columns, ascending.
pub(crate) type Columns = SmallVec<[u32; 4]>;

/// What the groups of an index hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Members {
    /// The values of the one column that is not in the key.
    Values(u32),
    RowNumbers,
}

/// What an index maps to what.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    pub key: Columns,
    pub members: Members,
}

impl Shape {
    /// The values of `column` by all the other columns.
    pub fn values_of(column: u32, arity: usize) -> Self {
        Self { key: (0..arity as u32).filter(|&other| other != column).collect(), members: Members::Values(column) }
    }

    /// Whether a key is one id at most. The empty key counts as the default id.
    #[inline]
    fn has_short_key(&self) -> bool {
        self.key.len() <= 1
    }

    #[inline]
    fn short_key(&self, rows: &Rows, number: usize) -> Id {
        self.key.first().map_or(Id::default(), |&column| rows.cell(number, column))
    }

    #[inline]
    fn long_key<'a>(&'a self, rows: &'a Rows, number: usize) -> impl Iterator<Item = Id> + Clone + 'a {
        let row = rows.row(number);
        self.key.iter().map(move |&column| row[column as usize])
    }

    #[inline]
    fn member(&self, rows: &Rows, number: usize) -> u32 {
        match self.members {
            Members::Values(column) => rows.cell(number, column).0,
            Members::RowNumbers => number as u32,
        }
    }

    #[inline(always)]
    fn shard(&self, router: &Router, rows: &Rows, number: usize) -> usize {
        if self.has_short_key() {
            router.of_id(self.short_key(rows, number))
        } else {
            router.of_key(hash(self.long_key(rows, number)), self.long_key(rows, number))
        }
    }

    /// Adds a row to its group. Only with a short key can it be a repeat, which this turns down.
    #[inline(always)]
    fn enter(&self, groups: &mut Groups, router: &Router, rows: &Rows, number: usize) -> bool {
        if self.has_short_key() {
            return groups.insert_id(router.local(self.short_key(rows, number)), self.member(rows, number));
        }
        groups.insert_key(number, self.member(rows, number), |number| self.long_key(rows, number));
        true
    }
}

/// An index of the first rows of some [`Rows`], which its caller keeps and passes to each call.
#[derive(Clone, Debug)]
pub(crate) struct Index {
    shape: Shape,
    router: Router,
    shards: Vec<Groups>,
    covered: usize,
}

impl Index {
    pub(super) fn new(shape: Shape) -> Self {
        Self { shape, router: Router::default(), shards: Vec::new(), covered: 0 }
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
        if self.shape.has_short_key() {
            self.group_of_id(key.next().unwrap_or_default())
        } else {
            self.group_of_key(rows, key)
        }
    }

    #[inline(always)]
    pub(super) fn group_of_id(&self, key: Id) -> SetView<'_> {
        let Some(groups) = self.shards.get(self.router.of_id(key)) else { return SetView::EMPTY };
        groups.of_id(self.router.local(key))
    }

    fn group_of_key(&self, rows: &Rows, key: impl Iterator<Item = Id> + Clone) -> SetView<'_> {
        let hash = hash(key.clone());
        let Some(groups) = self.shards.get(self.router.of_key(hash, key.clone())) else { return SetView::EMPTY };
        groups.of_key(hash, |number| self.shape.long_key(rows, number).eq(key.clone()))
    }

    /// For an index with a short key that has all of `rows`: adds the next row unless it is a repeat, and says whether
    /// it did. The caller then appends it.
    #[inline]
    pub(super) fn insert_next(&mut self, rows: &Rows, key: Id, member: Id) -> bool {
        self.make_room(rows, rows.len());
        let is_new = self.shards[self.router.of_id(key)].insert_id(self.router.local(key), member.0);
        self.covered += usize::from(is_new);
        is_new
    }

    /// Adds the rows up to `end` on this thread. They must be distinct.
    #[inline]
    pub(super) fn cover(&mut self, rows: &Rows, end: usize) {
        let numbers = self.prepare(rows, end);
        let Self { shape, router, shards, .. } = self;
        for number in numbers {
            shape.enter(&mut shards[shape.shard(router, rows, number)], router, rows, number);
        }
    }

    /// Adds the rows up to `end` on all threads. Returns the numbers of those that repeat an earlier one, which do not
    /// count as covered: the caller must drop them.
    pub(super) fn cover_together(&mut self, rows: &Rows, end: usize, threads: &Threads) -> Vec<u32> {
        let numbers = self.prepare(rows, end);
        let Self { shape, router, shards, covered } = self;
        let route = |number: usize| shape.shard(router, rows, number);
        let repeats = deal(shards, numbers, threads, route, |groups, number| shape.enter(groups, router, rows, number));
        *covered -= repeats.len();
        repeats
    }

    /// Opens the shards for the rows up to `end`, and returns the numbers that are to be entered.
    #[inline]
    fn prepare(&mut self, rows: &Rows, end: usize) -> Range<usize> {
        self.make_room(rows, end);
        let numbers = std::mem::replace(&mut self.covered, end)..end;
        if !self.shape.has_short_key() {
            numbers.clone().for_each(|number| self.router.expect(self.shape.long_key(rows, number)));
            self.shards.resize_with(self.router.len(), Groups::default);
        }
        numbers
    }

    #[inline]
    fn make_room(&mut self, rows: &Rows, len: usize) {
        if self.shards.is_empty() || self.is_outgrown_by(len) {
            self.lay_out(rows, len);
        }
    }

    #[inline]
    fn is_outgrown_by(&self, len: usize) -> bool {
        self.router.is_outgrown_by(len) && !self.shape.key.is_empty()
    }

    /// Builds the index anew, with the shards that `len` rows need.
    #[cold]
    fn lay_out(&mut self, rows: &Rows, len: usize) {
        self.router = if self.is_outgrown_by(len) { Router::spread() } else { Router::default() };
        self.shards = vec![Groups::default(); self.router.len()];
        let covered = std::mem::take(&mut self.covered);
        self.cover(rows, covered);
    }

    /// Forgets the rows from `len` on, which `rows` must still have.
    pub(super) fn truncate(&mut self, rows: &Rows, len: usize) {
        let shape = &self.shape;
        for number in (len..self.covered).rev() {
            let groups = &mut self.shards[shape.shard(&self.router, rows, number)];
            if shape.has_short_key() {
                groups.remove_id(self.router.local(shape.short_key(rows, number)), shape.member(rows, number));
            } else {
                groups.remove_key(number, shape.member(rows, number), |number| shape.long_key(rows, number));
            }
        }
        self.covered = self.covered.min(len);
    }

    /// How many more rows the index is sure to have room for.
    pub(super) fn room(&self) -> usize {
        self.shards.iter().map(Groups::room).min().unwrap_or(usize::MAX)
    }

    pub(super) fn bytes(&self) -> usize {
        self.shards.iter().map(|groups| size_of::<Groups>() + groups.bytes()).sum()
    }
}
