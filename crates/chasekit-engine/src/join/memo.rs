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

/// The base-2 logarithm of the number of lines that a cache starts with.
const FEWEST_BITS: u32 = 4;
/// The base-2 logarithm of the most lines of a cache.
const MOST_BITS: u32 = 17;
/// The most ids that one cache stores for completions.
const MOST_IDS: usize = 1 << 19;
/// The misses that a memo may have beyond those that its hits pay for, before it stops caching.
const PATIENCE: usize = 1 << 11;
/// The misses of a memo that one hit pays for, as a hit saves a join and a miss costs only a hash.
const MISSES_PER_HIT: usize = 16;

/// The range of [`Memo::completions`] that belongs to one key.
#[derive(Clone, Copy, Debug, Default)]
struct Line {
    /// The line is valid only while the memo's epoch is this one.
    epoch: u64,
    start: u32,
    end: u32,
}

/// A cache from the key of a partial match to the values with which the rest of the join completes it.
#[derive(Clone, Debug, Default)]
pub(super) struct Memo {
    lines: Vec<Line>,
    /// The key of each line, side by side.
    keys: Vec<Id>,
    /// The base-2 logarithm of the number of lines in use, or 0 before the first lookup.
    bits: u32,
    epoch: u64,
    hits: usize,
    misses: usize,
    pub completions: Rows,
    /// Whether the completions of the current key are being stored.
    recording: bool,
    distinct: RowSet,
}

/// The result of looking a key up in a [`Memo`].
pub(super) enum MemoLookup {
    /// The key is cached, and these rows of [`Memo::completions`] are its completions.
    Hit(std::ops::Range<usize>),
    /// The key is not cached. The caller joins, and then passes this line to [`Memo::finish`].
    Miss(usize),
    /// Keys hardly ever repeat, so the cache has stopped trying.
    Off,
}

impl Memo {
    /// Empties the cache for another join, in constant time. The next lookup sets it up.
    pub fn forget(&mut self) {
        (self.bits, self.hits, self.misses, self.recording) = (0, 0, 0, false);
    }

    /// Forgets the cached keys, but not how large a cache they need and whether it pays.
    pub fn expire(&mut self) {
        self.epoch += 1;
    }

    /// Empties the cache, and gives it `2^bits` lines for keys of `width` ids and completions of `outputs` ids.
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

    /// Looks up `key`, whose completions have `outputs` ids each. A miss begins to [record](Self::record) them.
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

    /// Adds a `completion` of the key that has last missed. If the cache is full, that key is not cached at all.
    #[inline]
    pub fn record(&mut self, completion: impl Iterator<Item = Id>) {
        self.recording &= !self.is_full();
        if self.recording {
            self.completions.push(completion);
        }
    }

    /// Stores the completions recorded since the miss at line `at`, which are all that its key has.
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

    /// The completions that `memo` has for `key`. After a miss it records `joined`, and gives `None`.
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
