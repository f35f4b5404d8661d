//! The table of an index whose key is one id. The id's number leads to its posting list, in a [`DenseMap`].

use std::ops::Range;

use super::dense_map::DenseMap;
use super::postings::PostingLists;
use super::shape::Entries;
use crate::control::Thresholds;
use crate::store::set::SetView;
use crate::store::shards::{HASH_SHARDS, Workers, scatter};
use crate::term::Id;

/// Ids that differ only in this many lowest bits are kept in the same shard (partition) of an index.
const NEIGHBOUR_BITS: u32 = 8;
const NEIGHBOURS: u32 = (1 << NEIGHBOUR_BITS) - 1;

/// Says which shard (partition) of an index a key id belongs to, and which number it has there. The lowest
/// [`NEIGHBOUR_BITS`] bits of the id are skipped, and the next ones choose the shard.
#[derive(Clone, Copy, Debug, Default)]
struct KeySplit {
    /// One less than the number of shards.
    shard_mask: u32,
    shard_bits: u32,
}

impl KeySplit {
    #[inline(always)]
    fn shard(self, key: Id) -> usize {
        (key.0 >> NEIGHBOUR_BITS & self.shard_mask) as usize
    }

    /// The number of `key` within its shard (its partition of the index): the id without the bits that choose the
    /// shard. So dense ids stay dense within each shard.
    #[inline(always)]
    fn number(self, key: Id) -> u32 {
        key.0 >> self.shard_bits & !NEIGHBOURS | key.0 & NEIGHBOURS
    }
}

#[derive(Clone, Debug, Default)]
struct Shard {
    /// Maps each key to the handle of its posting list. Dictionary constants, small integers and nulls have a map each,
    /// as each [kind](Id::kind) of id is a dense range of its own.
    maps: [DenseMap; Id::KINDS],
    lists: PostingLists,
}

impl Shard {
    #[inline(always)]
    fn insert(&mut self, split: KeySplit, key: Id, member: u32) -> bool {
        self.lists.insert(self.maps[key.kind()].entry(split.number(key)), member)
    }
}

/// The posting lists of an index whose key is one column.
#[derive(Clone, Debug, Default)]
pub(super) struct ById {
    split: KeySplit,
    shards: Vec<Shard>,
}

impl ById {
    #[inline(always)]
    pub fn postings(&self, key: Id) -> SetView<'_> {
        let Some(shard) = self.shards.get(self.split.shard(key)) else { return SetView::EMPTY };
        shard.lists.view(shard.maps[key.kind()].get(self.split.number(key)))
    }

    /// Whether the table must be rebuilt with more shards (partitions) before it holds `rows` rows.
    #[inline]
    pub fn is_outgrown_by(&self, rows: usize, thresholds: &Thresholds) -> bool {
        self.shards.len() < if rows < thresholds.sharded_table_rows { 1 } else { HASH_SHARDS }
    }

    /// Prepares the table for the rows with the numbers `new`, and returns the numbers of the rows that the caller must
    /// insert. Usually that is `new`. If the table needs more shards (partitions), it is emptied, and the range starts
    /// at 0.
    #[inline]
    pub fn open_shards(&mut self, new: Range<usize>, thresholds: &Thresholds) -> Range<usize> {
        if !self.is_outgrown_by(new.end, thresholds) {
            return new;
        }
        let count = if new.end < thresholds.sharded_table_rows { 1 } else { HASH_SHARDS };
        self.split = KeySplit { shard_mask: count as u32 - 1, shard_bits: count.ilog2() };
        self.shards = vec![Shard::default(); count];
        0..new.end
    }

    /// Adds `member` to the posting list of `key`, and says whether it is new.
    #[inline(always)]
    pub fn insert(&mut self, key: Id, member: u32) -> bool {
        self.shards[self.split.shard(key)].insert(self.split, key, member)
    }

    /// Indexes the rows of `entries` whose numbers are in `numbers`, on the threads of `workers`. Returns the numbers
    /// of the duplicates: the rows that added nothing new to the posting list of their key.
    pub fn insert_parallel(&mut self, entries: Entries<'_>, numbers: Range<usize>, workers: Workers<'_>) -> Vec<u32> {
        let numbers = self.open_shards(numbers, workers.thresholds);
        let split = self.split;
        let insert = |shard: &mut Shard, number: usize| {
            !entries.rows.is_live(number) || shard.insert(split, entries.id(number), entries.member(number))
        };
        scatter(&mut self.shards, numbers, workers, |number| split.shard(entries.id(number)), insert)
    }

    /// Takes the rows of `entries` with the given `numbers` out of the table, which must have them.
    #[inline]
    pub fn remove(&mut self, entries: Entries<'_>, numbers: impl Iterator<Item = usize>) {
        for number in numbers {
            let (key, member) = (entries.id(number), entries.member(number));
            let Shard { maps, lists } = &mut self.shards[self.split.shard(key)];
            maps[key.kind()].shrink(self.split.number(key), |cell| lists.remove(cell, member));
        }
    }

    /// How many more rows are sure to fit into the table.
    pub fn spare_capacity(&self) -> usize {
        self.shards.iter().map(|shard| shard.lists.spare_capacity()).min().unwrap_or(usize::MAX)
    }

    pub fn bytes(&self) -> usize {
        let inner = |shard: &Shard| shard.maps.iter().map(DenseMap::bytes).sum::<usize>() + shard.lists.bytes();
        size_of_val(self.shards.as_slice()) + self.shards.iter().map(inner).sum::<usize>()
    }
}
