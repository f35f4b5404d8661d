//! Memoisation: a lossy, direct-mapped cache from the key of a partial match to its completions.
//!
//! The planner [says where one pays](super::planner). In `q(x, z) :- a(x, y), b(y, u, w), c(u, w, z)`, the key is `y`
//! and a completion is a value of `z`:
//!
//! | Row of `a` | `look_up` | Then |
//! |---|---|---|
//! | `(x1, y1)` | Misses | `b` and `c` are joined, and `record` gets `z1`, `z2` and `z1` again. `finish` keeps two |
//! | `(x2, y1)` | Hits | `z1` and `z2` are replayed, with no join |
//! | `(x2, y2)` | Misses | As at first. If `y2` hashes to the line of `y1`, it takes that over |
//!
//! Invariant: a hit gives the same matches in the same order as the join would, less repeats. So nothing that is
//! derived depends on what the cache holds, and each thread can have its own.

use crate::store::{RowSet, Rows};
use crate::term::{Id, hash, same};

/// The base-2 logarithm of the number of entries that a [`Memo`] cache starts with.
const FEWEST_BITS: u32 = 4;
/// The base-2 logarithm of the most entries that a [`Memo`] cache grows to.
const MOST_BITS: u32 = 17;
/// The most ids that one [`Memo`] cache stores for the join results of all its keys.
const MOST_IDS: usize = 1 << 19;
/// A [`Memo`] stops caching once it has had more misses than this number plus [`MISSES_PER_HIT`] for each hit.
const PATIENCE: usize = 1 << 11;
/// How many more misses a [`Memo`] tolerates for each hit before it stops caching. A hit saves a join, and a miss costs
/// only a hash.
const MISSES_PER_HIT: usize = 16;

/// One entry of a [`Memo`] cache: the range of rows in [`Memo::completions`] that holds the join results for one key.
#[derive(Clone, Copy, Debug, Default)]
struct Line {
    /// The entry is valid only while this equals the cache's `epoch`, a counter that goes up each time the cache is
    /// emptied.
    epoch: u64,
    start: u32,
    end: u32,
}

/// A cache for the rest of a join. A key is the values of the bound variables that the rest depends on. It maps to its
/// *completions*: the tuples of values that the rest finds for the variables that the caller needs. The cache is
/// direct-mapped, so a key may evict another.
#[derive(Clone, Debug, Default)]
pub(super) struct Memo {
    lines: Vec<Line>,
    /// The key of each cache entry in `lines`, one after another.
    keys: Vec<Id>,
    /// The base-2 logarithm of the number of cache entries in use, or 0 before the first lookup.
    bits: u32,
    epoch: u64,
    hits: usize,
    misses: usize,
    pub completions: Rows,
    /// Whether the join results for the key that last missed are being stored.
    recording: bool,
    distinct: RowSet,
}

/// The result of looking a key up in a [`Memo`].
pub(super) enum MemoLookup {
    /// The key is cached, and these rows of [`Memo::completions`] are its join results.
    Hit(std::ops::Range<usize>),
    /// The key is not cached. The caller runs the join, and then passes this index of a cache entry to
    /// [`Memo::finish`].
    Miss(usize),
    /// Keys have so seldom been repeated that caching is switched off. The caller runs the join and records nothing.
    Off,
}

impl Memo {
    /// Empties the cache for another join, in constant time. The next lookup sets it up.
    pub fn forget(&mut self) {
        (self.bits, self.hits, self.misses, self.recording) = (0, 0, 0, false);
    }

    /// Forgets the cached keys. The cache keeps its size, and its counts of hits and misses, which decide whether it
    /// goes on caching.
    pub fn expire(&mut self) {
        self.epoch += 1;
    }

    /// Empties the cache, and gives it `2^bits` entries. Each key will have `width` ids, and each join result `outputs`
    /// ids.
    fn restart(&mut self, bits: u32, width: usize, outputs: usize) {
        self.bits = bits;
        self.epoch += 1;
        self.completions.reset(outputs);
        if self.lines.len() < 1 << bits {
            self.lines.resize(1 << bits, Line::default());
        }
        if self.keys.len() < width << bits {
            self.keys.resize(width << bits, Id::default());
        }
    }

    /// Looks up `key`, whose join results have `outputs` ids each. After a miss, the caller runs the join, passes each
    /// result to [`record`](Self::record), and then calls [`finish`](Self::finish).
    #[inline]
    pub fn look_up(&mut self, key: impl ExactSizeIterator<Item = Id> + Clone, outputs: usize) -> MemoLookup {
        if self.misses > PATIENCE + MISSES_PER_HIT * self.hits {
            return MemoLookup::Off;
        }
        let width = key.len();
        if self.bits == 0 {
            self.restart(FEWEST_BITS, width, outputs);
        } else if self.misses >> self.bits > 0 && self.bits < MOST_BITS && width << self.bits < MOST_IDS {
            // There were more misses than lines. Starting again is cheaper than rehashing, and a cache may forget.
            self.restart((self.bits + 3).min(MOST_BITS), width, outputs);
        } else if self.is_full() {
            self.restart(self.bits, width, outputs);
        }
        let at = (hash(key.clone()) >> (64 - self.bits)) as usize;
        let line = &mut self.lines[at];
        let stored = &mut self.keys[at * width..][..width];
        if line.epoch == self.epoch && same(stored, key.clone()) {
            self.hits += 1;
            return MemoLookup::Hit(line.start as usize..line.end as usize);
        }
        for (stored, id) in stored.iter_mut().zip(key) {
            *stored = id;
        }
        // Epoch 0 is never valid, so the line gives no hit before `finish`.
        *line = Line { epoch: 0, start: self.completions.len() as u32, end: 0 };
        self.misses += 1;
        self.recording = true;
        MemoLookup::Miss(at)
    }

    fn is_full(&self) -> bool {
        self.completions.len() * self.completions.arity().max(1) >= MOST_IDS
    }

    /// Stores `completion` as one join result for the key of the last lookup, which was a miss. If the cache is full,
    /// that key is not cached at all.
    #[inline]
    pub fn record(&mut self, completion: impl Iterator<Item = Id>) {
        self.recording &= !self.is_full();
        if self.recording {
            self.completions.push(completion);
        }
    }

    /// Completes the cache entry `at`, which the last miss returned, so that later lookups of its key hit. All join
    /// results for the key must have been recorded. It does nothing if they did not fit in the cache.
    pub fn finish(&mut self, at: usize) {
        if !std::mem::take(&mut self.recording) {
            return;
        }
        let start = self.lines[at].start as usize;
        if self.completions.len() - start > 2 {
            self.distinct.reset(self.completions.arity());
            self.completions.retain_from(start, |completion| self.distinct.insert(completion));
        }
        self.lines[at] = Line { epoch: self.epoch, start: start as u32, end: self.completions.len() as u32 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the cached results for `key`. On a miss, it caches `joined` as those results and returns `None`.
    fn ask(memo: &mut Memo, key: u32, joined: &[u32]) -> Option<Vec<u32>> {
        match memo.look_up(std::iter::once(Id(key)), 1) {
            MemoLookup::Hit(rows) => return Some(rows.map(|row| memo.completions.row(row)[0].0).collect()),
            MemoLookup::Miss(line) => {
                for &value in joined {
                    memo.record(std::iter::once(Id(value)));
                }
                memo.finish(line);
            }
            MemoLookup::Off => {}
        }
        None
    }

    #[test]
    fn a_key_that_comes_again_is_replayed_without_repeats_until_it_expires() {
        let mut memo = Memo::default();
        assert_eq!(ask(&mut memo, 1, &[7, 5, 7]), None);
        assert_eq!(ask(&mut memo, 1, &[]), Some(vec![7, 5]));
        assert_eq!(ask(&mut memo, 2, &[]), None);
        memo.expire();
        assert_eq!(ask(&mut memo, 1, &[]), None);
    }

    #[test]
    fn a_join_that_was_broken_off_leaves_no_hit() {
        let mut memo = Memo::default();
        memo.look_up(std::iter::once(Id(1)), 1);
        memo.record(std::iter::once(Id(7)));
        assert_eq!(ask(&mut memo, 1, &[7, 5]), None);
        assert_eq!(ask(&mut memo, 1, &[]), Some(vec![7, 5]));
    }

    #[test]
    fn it_gives_up_on_keys_that_never_repeat() {
        let mut memo = Memo::default();
        for key in 0..=PATIENCE as u32 {
            ask(&mut memo, key, &[key]);
        }
        assert!(matches!(memo.look_up(std::iter::once(Id(0)), 1), MemoLookup::Off));
    }
}
