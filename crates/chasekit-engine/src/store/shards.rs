//! Cuts a table into *shards* by key, so that all threads can fill it at once, and so that it grows in small steps.
//!
//! A table starts as one shard, and is *spread* over several when it gets large. A table with long keys also opens
//! further shards for keys with new nulls: a chase mostly works on its newest nulls, so the shard in use stays in the
//! cache. Nothing ever lists the keys of a table, so the layout shows in no result.

use std::ops::Range;

use super::ones;
use crate::control::Threads;
use crate::term::Id;

/// The shards of a spread table, not counting those for new nulls.
pub(super) const SPREAD_SHARDS: usize = 32;
/// The rows at which a table is spread. Below that, threads have too little to share.
pub(super) const SPREAD_AT: usize = 1 << 14;
/// The rows past which a new null opens the next shard. They fill a hash table of 8,192 places that fits the cache.
pub(super) const ROWS_PER_AGE: usize = 6000;
/// The rows that one thread sorts by shard at a time.
const SLICE: usize = 1 << 15;

/// Tells the shard of a key that is several ids.
#[derive(Clone, Debug, Default)]
pub(super) struct Router {
    /// One less than the number of shards for old keys.
    mask: usize,
    /// For each further shard, the least age of its keys.
    ages: Vec<u32>,
    /// The greatest age that a key has had.
    newest: u32,
    /// The rows that have come since the last shard was opened.
    rows: usize,
}

/// Grows with the newest null of a key, and is 0 if it has none.
#[inline(always)]
fn age(key: impl IntoIterator<Item = Id>) -> u32 {
    key.into_iter().fold(0, |age, id| age.max(id.0)).saturating_sub(Id::null(0).0 - 1)
}

impl Router {
    /// The router of an empty table that is spread.
    pub fn spread() -> Self {
        Self { mask: SPREAD_SHARDS - 1, ..Self::default() }
    }

    /// Whether the table has to be spread before it takes in so many rows in all.
    #[inline]
    pub fn is_outgrown_by(&self, rows: usize) -> bool {
        self.mask == 0 && rows >= SPREAD_AT
    }

    /// Whether keys are spread evenly, as there are no shards for new nulls.
    pub fn is_by_hash(&self) -> bool {
        self.ages.is_empty()
    }

    /// The number of shards.
    #[inline]
    pub fn len(&self) -> usize {
        self.mask + 1 + self.ages.len()
    }

    #[inline(always)]
    pub fn shard(&self, hash: u64, key: impl IntoIterator<Item = Id>) -> usize {
        // A hash table takes the lowest and the highest bits of a hash, which leaves us those in the middle.
        let by_hash = (hash >> 40) as usize & self.mask;
        let Some(&last) = self.ages.last() else { return by_hash };
        let age = age(key);
        let reached = if age >= last { self.ages.len() } else { self.ages.partition_point(|&least| least <= age) };
        if reached == 0 { by_hash } else { self.mask + reached }
    }

    /// Counts a row, and opens a shard for it if that is due.
    #[inline]
    pub fn expect(&mut self, key: impl IntoIterator<Item = Id>) {
        self.open_for(key);
        self.count_row();
    }

    #[inline]
    pub fn count_row(&mut self) {
        self.rows += 1;
    }

    /// Opens a shard if the last is full. Only a key that is newer than all others does that, so no key has to move.
    #[inline(always)]
    pub fn open_for(&mut self, key: impl IntoIterator<Item = Id>) {
        let age = age(key);
        if age > self.newest {
            self.newest = age;
            if self.rows > ROWS_PER_AGE {
                self.ages.push(age);
                self.rows = 0;
            }
        }
    }
}

/// The numbers of some rows, sorted by shard.
struct Slice {
    /// Where the numbers of each shard start, and then where the last end.
    starts: Vec<u32>,
    numbers: Vec<u32>,
}

impl Slice {
    fn new(numbers: Range<usize>, shards: usize, shard_of: impl Fn(usize) -> usize) -> Self {
        let homes: Vec<u32> = numbers.clone().map(|number| shard_of(number) as u32).collect();
        let mut starts = vec![0; shards + 1];
        homes.iter().for_each(|&home| starts[home as usize] += 1);
        (1..starts.len()).for_each(|shard| starts[shard] += starts[shard - 1]);
        // Filled from the back, which leaves each shard's numbers in order and its counter at its start.
        let mut sorted = vec![0; homes.len()];
        for (number, &home) in numbers.zip(&homes).rev() {
            starts[home as usize] -= 1;
            sorted[starts[home as usize] as usize] = number as u32;
        }
        Self { starts, numbers: sorted }
    }

    fn of(&self, shard: usize) -> &[u32] {
        &self.numbers[self.starts[shard] as usize..self.starts[shard + 1] as usize]
    }
}

/// Calls `take` for each row with the shard that it belongs to, on all threads, and for one shard in order.
/// Returns the numbers of the rows that `take` turned down, in order.
pub(super) fn deal<S: Send>(
    shards: &mut [S],
    numbers: Range<usize>,
    threads: &Threads,
    shard_of: impl Fn(usize) -> usize + Sync,
    take: impl Fn(&mut S, usize) -> bool + Sync,
) -> Vec<u32> {
    if shards.len() == 1 || numbers.len() < SLICE / 8 {
        return numbers.filter(|&number| !take(&mut shards[shard_of(number)], number)).map(|it| it as u32).collect();
    }
    let count = shards.len();
    let cut = |start: usize| Slice::new(start..numbers.end.min(start + SLICE), count, &shard_of);
    let slices = threads.map(numbers.clone().step_by(SLICE).collect(), cut);
    let has_rows = |&(at, _): &(usize, &mut S)| slices.iter().any(|slice| !slice.of(at).is_empty());
    let turned_down = threads.map(shards.iter_mut().enumerate().filter(has_rows).collect(), |(at, shard)| {
        let mut turned_down: Vec<u32> = Vec::new();
        for slice in &slices {
            turned_down.extend(slice.of(at).iter().filter(|&&number| !take(shard, number as usize)));
        }
        turned_down
    });
    // Most of the rows may be repeats, and a bitmap puts those in order faster than sorting does.
    let mut words = vec![0_u64; numbers.len().div_ceil(64)];
    let offsets = turned_down.into_iter().flatten().map(|number: u32| number as usize - numbers.start);
    offsets.for_each(|offset| words[offset / 64] |= 1 << (offset % 64));
    let firsts = (numbers.start as u32..).step_by(64);
    firsts.zip(words).flat_map(|(first, word)| ones(word).map(move |place| first + place)).collect()
}
