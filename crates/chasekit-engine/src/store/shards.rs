//! Partitions a table into *shards* by key, so that all threads can fill it at once, and so that it grows in small
//! steps.
//!
//! A table starts as one shard, and is rebuilt with [`HASH_SHARDS`] shards when it gets large. A table with long keys
//! also opens further shards for keys with new nulls: a chase mostly works on its newest nulls, so the shard in use
//! stays in the cache. Nothing ever lists the keys of a table, so the layout shows in no result.

use std::ops::Range;

use super::ones;
use crate::control::{Threads, Thresholds};
use crate::term::Id;

/// The number of shards (partitions) over which a large hash table spreads its keys by hash, so that threads can fill
/// it at once.
pub(super) const HASH_SHARDS: usize = 32;
/// A hash table puts keys with new nulls into a fresh shard (partition) whenever it has taken this many rows since the
/// last one. A chase mostly looks up its newest nulls, and a shard of this size (8,192 slots) fits the processor's
/// cache.
pub(super) const ROWS_PER_NULL_SHARD: usize = 6000;
/// The number of rows that one thread takes at a time, when rows are grouped by the shard (partition) of a table that
/// they go to.
const PARTITION_ROWS: usize = 1 << 15;

/// The threads that fill a hash table or an index, and the `thresholds` that say how many rows make it worth
/// partitioning the table and using several threads.
#[derive(Clone, Copy)]
pub(super) struct Workers<'a> {
    pub threads: &'a Threads,
    pub thresholds: &'a Thresholds,
}

/// Maps a key of several ids to its shard, which is one partition of a hash table. At first keys go by their hash. As a
/// chase makes nulls, small extra shards are added that each take the keys whose newest null is in some range. A chase
/// mostly looks up its newest nulls, so the shard in use stays in the processor's cache.
#[derive(Clone, Debug, Default)]
pub(super) struct Router {
    /// The bit mask that picks a shard (partition) from a key's hash: 0 for a small table, and else [`HASH_SHARDS`] −
    /// 1.
    mask: usize,
    /// The ascending lower bounds of the shards (partitions) that take keys by their newest null and not by hash. With
    /// `[100, 250]`, keys whose newest null has a number from 99 to 248 go to the first, and later ones to the second.
    /// Each bound is one more than a null's number.
    bounds: Vec<u32>,
    /// One more than the highest number of a null in any key so far, or 0 if no key had a null.
    newest: u32,
    /// The rows that were inserted since the last shard was opened.
    pub rows: usize,
}

/// One more than the number of the newest null in `key`, or 0 if `key` has no null.
#[inline(always)]
fn recency(key: impl IntoIterator<Item = Id>) -> u32 {
    key.into_iter().fold(0, |recency, id| recency.max(id.0)).saturating_sub(Id::null(0).0 - 1)
}

impl Router {
    /// The router of an empty table with [`HASH_SHARDS`] shards.
    pub fn sharded() -> Self {
        Self { mask: HASH_SHARDS - 1, ..Self::default() }
    }

    /// Whether the table is not partitioned by hash yet, and has to be rebuilt that way before it holds `rows` rows.
    #[inline]
    pub fn is_outgrown_by(&self, rows: usize, thresholds: &Thresholds) -> bool {
        self.mask == 0 && rows >= thresholds.sharded_table_rows
    }

    /// Whether the table spreads all keys over its shards (partitions) by hash alone, so that they fill evenly. A table
    /// with long keys stops doing so once it puts the keys with new nulls into a shard of their own, to keep those in
    /// the cache.
    pub fn is_by_hash(&self) -> bool {
        self.bounds.is_empty()
    }

    /// The number of shards.
    #[inline]
    pub fn len(&self) -> usize {
        self.mask + 1 + self.bounds.len()
    }

    /// The number of the shard for `key`, whose hash is `hash`.
    #[inline(always)]
    pub fn shard(&self, hash: u64, key: impl IntoIterator<Item = Id>) -> usize {
        // A hash table takes the lowest and the highest bits of a hash, which leaves us those in the middle.
        let by_hash = (hash >> 40) as usize & self.mask;
        let Some(&last) = self.bounds.last() else { return by_hash };
        let recency = recency(key);
        let reached =
            if recency >= last { self.bounds.len() } else { self.bounds.partition_point(|&least| least <= recency) };
        if reached == 0 { by_hash } else { self.mask + reached }
    }

    /// Counts a row with `key` that is about to be inserted. If the table has taken over [`ROWS_PER_NULL_SHARD`] rows
    /// since it last added a shard (partition), and `key` has a null newer than all before, it first adds one.
    #[inline]
    pub fn count_row(&mut self, key: impl IntoIterator<Item = Id>) {
        self.open_for(key);
        self.rows += 1;
    }

    /// Adds a shard (partition) if `key` has a null newer than that of any earlier key, and the table has taken over
    /// [`ROWS_PER_NULL_SHARD`] rows since it last added one. The new shard takes only keys with that null or a newer
    /// one, so no stored key has to move.
    #[inline(always)]
    pub fn open_for(&mut self, key: impl IntoIterator<Item = Id>) {
        let recency = recency(key);
        if recency > self.newest {
            self.newest = recency;
            if self.rows > ROWS_PER_NULL_SHARD {
                self.bounds.push(recency);
                self.rows = 0;
            }
        }
    }
}

/// The numbers of some rows, grouped by the shard (part) of a table that each goes to. Each has a payload, such as the
/// hash of its row. It is built with a counting sort.
struct Partition<P> {
    /// For each shard, where its rows start in `entries`, and then the length of `entries`.
    starts: Vec<u32>,
    entries: Vec<(u32, P)>,
}

impl<P: Copy + Default> Partition<P> {
    fn new(numbers: Range<usize>, shards: usize, route: impl Fn(usize) -> (usize, P)) -> Self {
        let routes: Vec<(u32, P)> =
            numbers.clone().map(route).map(|(shard, payload)| (shard as u32, payload)).collect();
        let mut starts = vec![0; shards + 1];
        for &(shard, _) in &routes {
            starts[shard as usize] += 1;
        }
        for shard in 1..starts.len() {
            starts[shard] += starts[shard - 1];
        }
        // Filled from the back, which leaves each shard's numbers in order and its counter at its start.
        let mut entries = vec![Default::default(); routes.len()];
        for (number, &(shard, payload)) in numbers.zip(&routes).rev() {
            starts[shard as usize] -= 1;
            entries[starts[shard as usize] as usize] = (number as u32, payload);
        }
        Self { starts, entries }
    }

    /// The rows that belong to `shard`, by ascending numbers.
    fn of(&self, shard: usize) -> &[(u32, P)] {
        &self.entries[self.starts[shard] as usize..self.starts[shard + 1] as usize]
    }
}

/// Calls `insert` for each of the row `numbers` with the shard that `shard_of` assigns it to. Shards are filled in
/// parallel, and each gets its rows in order. Returns the numbers for which `insert` gave `false`, ascending.
pub(super) fn scatter<S: Send>(
    shards: &mut [S],
    numbers: Range<usize>,
    workers: Workers<'_>,
    shard_of: impl Fn(usize) -> usize + Sync,
    insert: impl Fn(&mut S, usize) -> bool + Sync,
) -> Vec<u32> {
    scatter_with(shards, numbers, workers, |number| (shard_of(number), ()), |shard, number, ()| insert(shard, number))
}

/// As [`scatter`], where `route` also gives a payload for `insert`. A shard's rows lie far apart, so it pays not to read
/// them again.
pub(super) fn scatter_with<S: Send, P: Copy + Default + Send + Sync>(
    shards: &mut [S],
    numbers: Range<usize>,
    Workers { threads, thresholds }: Workers<'_>,
    route: impl Fn(usize) -> (usize, P) + Sync,
    insert: impl Fn(&mut S, usize, P) -> bool + Sync,
) -> Vec<u32> {
    if shards.len() == 1 || numbers.len() < thresholds.parallel_shard_rows {
        let is_rejected = |&number: &usize| {
            let (shard, payload) = route(number);
            !insert(&mut shards[shard], number, payload)
        };
        return numbers.filter(is_rejected).map(|it| it as u32).collect();
    }
    let count = shards.len();
    let cut = |start: usize| Partition::new(start..numbers.end.min(start + PARTITION_ROWS), count, &route);
    let partitions = threads.map(numbers.clone().step_by(PARTITION_ROWS).collect(), cut);
    let has_rows = |&(at, _): &(usize, &mut S)| partitions.iter().any(|partition| !partition.of(at).is_empty());
    let rejected = threads.map(shards.iter_mut().enumerate().filter(has_rows).collect(), |(at, shard)| {
        let mut rejected: Vec<u32> = Vec::new();
        // The partitions are in order, so of two equal rows the first is inserted, as it would be on one thread.
        for partition in &partitions {
            for &(number, payload) in partition.of(at) {
                if !insert(shard, number as usize, payload) {
                    rejected.push(number);
                }
            }
        }
        rejected
    });
    // Most of the rows may be duplicates, and a bitmap puts those in order faster than sorting does.
    let mut words = vec![0_u64; numbers.len().div_ceil(64)];
    for offset in rejected.into_iter().flatten().map(|number: u32| number as usize - numbers.start) {
        words[offset / 64] |= 1 << (offset % 64);
    }
    let firsts = (numbers.start as u32..).step_by(64);
    firsts.zip(words).flat_map(|(first, word)| ones(word).map(move |bit| first + bit)).collect()
}
