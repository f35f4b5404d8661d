//! The groups of an index whose key is one id. They are found by its number, in a [window](super::window).

use std::ops::Range;

use super::cells::Sets;
use super::shape::Entries;
use super::window::Window;
use crate::control::Threads;
use crate::store::set::SetView;
use crate::store::shards::{SPREAD_AT, SPREAD_SHARDS, deal};
use crate::term::Id;

/// Neighbouring ids share a shard if they differ only in so many low bits.
const NEIGHBOUR_BITS: u32 = 8;
const NEIGHBOURS: u32 = (1 << NEIGHBOUR_BITS) - 1;

/// Takes an id apart. From the lowest bits on, it is its place among its neighbours, its shard, and the rest.
#[derive(Clone, Copy, Debug, Default)]
struct Cut {
    /// One less than the number of shards.
    shard_mask: u32,
    shard_bits: u32,
}

impl Cut {
    const SPREAD: Self = Self { shard_mask: SPREAD_SHARDS as u32 - 1, shard_bits: SPREAD_SHARDS.ilog2() };

    #[inline(always)]
    fn shard(self, key: Id) -> usize {
        (key.0 >> NEIGHBOUR_BITS & self.shard_mask) as usize
    }

    /// The id without the bits of its shard, so that ids which are dense stay so in each.
    #[inline(always)]
    fn number(self, key: Id) -> u32 {
        key.0 >> self.shard_bits & !NEIGHBOURS | key.0 & NEIGHBOURS
    }
}

#[derive(Clone, Debug, Default)]
struct Shard {
    windows: [Window; Id::KINDS],
    sets: Sets,
}

impl Shard {
    #[inline(always)]
    fn insert(&mut self, cut: Cut, key: Id, member: u32) -> bool {
        self.sets.insert(self.windows[key.kind()].entry(cut.number(key)), member)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct ById {
    cut: Cut,
    shards: Vec<Shard>,
}

impl ById {
    #[inline(always)]
    pub fn group(&self, key: Id) -> SetView<'_> {
        let Some(shard) = self.shards.get(self.cut.shard(key)) else { return SetView::EMPTY };
        shard.sets.view(shard.windows[key.kind()].get(self.cut.number(key)))
    }

    /// Whether the shards have to be [laid out](Self::lay_out) before there are so many rows.
    #[inline]
    pub fn is_outgrown_by(&self, rows: usize) -> bool {
        self.shards.len() < if rows < SPREAD_AT { 1 } else { SPREAD_SHARDS }
    }

    /// Builds the groups of the first `covered` entries anew, in the shards that so many `rows` need.
    #[cold]
    pub fn lay_out(&mut self, entries: Entries<'_>, covered: usize, rows: usize) {
        self.cut = if rows < SPREAD_AT { Cut::default() } else { Cut::SPREAD };
        self.shards = vec![Shard::default(); self.cut.shard_mask as usize + 1];
        entries.live(0..covered).for_each(|number| _ = self.insert(entries.id(number), entries.member(number)));
    }

    /// Adds a member to the group of `key`, and says whether it is new.
    #[inline(always)]
    pub fn insert(&mut self, key: Id, member: u32) -> bool {
        self.shards[self.cut.shard(key)].insert(self.cut, key, member)
    }

    /// Adds entries on all threads, and returns the numbers of those that were there.
    pub fn insert_all(&mut self, entries: Entries<'_>, numbers: Range<usize>, threads: &Threads) -> Vec<u32> {
        let cut = self.cut;
        let take = |shard: &mut Shard, number: usize| {
            !entries.is_live(number) || shard.insert(cut, entries.id(number), entries.member(number))
        };
        deal(&mut self.shards, numbers, threads, |number| cut.shard(entries.id(number)), take)
    }

    /// Takes out a member that the group of `key` has.
    #[inline]
    pub fn remove(&mut self, key: Id, member: u32) {
        let Shard { windows, sets } = &mut self.shards[self.cut.shard(key)];
        windows[key.kind()].shrink(self.cut.number(key), |cell| sets.remove(cell, member));
    }

    pub fn room(&self) -> Option<usize> {
        self.shards.iter().map(|shard| shard.sets.room()).min()
    }

    pub fn bytes(&self) -> usize {
        let inner = |shard: &Shard| shard.windows.iter().map(Window::bytes).sum::<usize>() + shard.sets.bytes();
        size_of_val(self.shards.as_slice()) + self.shards.iter().map(inner).sum::<usize>()
    }
}
