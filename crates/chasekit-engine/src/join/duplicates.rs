//! A filter that drops the values which a join has just had.
//!
//! In `path(x, z) :- path(x, y), edge(y, z)`, the rows for one `x` are adjacent, and most of their `z` are repeats.
//! The filter has a word for each block of 64 ids that it has met since `x` last changed. So it drops a repeat in
//! about a nanosecond, or 64 of them if they come from a bitmap.
//!
//! Two blocks may want the same line, and then the filter forgets one. That lets a repeat through, which is harmless.

use crate::term::{Id, same};

const FEWEST_LINES: usize = 64;
/// The most entries that a duplicate filter grows to. So many still fit in the L2 cache together with the index data
/// that the join reads.
const MOST_LINES: usize = 1 << 14;

/// One entry of a [`DuplicateFilter`]: a block of 64 consecutive ids, and a mask of those that the filter has seen.
#[derive(Clone, Copy, Debug, Default)]
struct Line {
    block: u32,
    /// The entry is valid only while this equals the filter's `epoch`, a counter that goes up each time the filter is
    /// emptied.
    epoch: u32,
    members: u64,
}

/// Drops the values that one loop of a join has already produced. It is emptied whenever its *context* changes: the
/// values of the outer variables that the rest of the join still uses.
///
/// It is a direct-mapped cache, so it may forget a value and let a repeat through. It never drops a new value.
#[derive(Clone, Debug, Default)]
pub(super) struct DuplicateFilter {
    lines: Vec<Line>,
    /// The number of entries of `lines` that are in use. It is a power of two, or 0 until the current join first uses
    /// the filter.
    len: usize,
    /// Goes up each time the filter is emptied. Only entries with this epoch are valid, so emptying takes constant
    /// time.
    epoch: u32,
    /// The values of the variables that were bound before the loop and that the rest of the join still uses. The filter
    /// is emptied when they change.
    context: Vec<Id>,
    /// How often one block of 64 ids has evicted another from an entry of `lines` since the filter last grew.
    evictions: usize,
}

/// A [`DuplicateFilter`] that is borrowed to test many values in a tight loop. It is neither emptied nor resized
/// meanwhile.
pub(super) struct ActiveFilter<'a> {
    lines: &'a mut [Line],
    epoch: u32,
    evictions: &'a mut usize,
}

impl DuplicateFilter {
    /// Empties the filter and sets it back to its smallest size, for another join. It takes constant time.
    #[inline]
    pub fn forget(&mut self) {
        self.len = 0;
    }

    /// Prepares the filter for one run of its loop. `context` is the values of the outer variables that the rest of the
    /// join uses. If they differ from those at the last call, the filter is emptied. It also grows if it has had many
    /// collisions.
    #[inline]
    pub fn enter(&mut self, context: impl ExactSizeIterator<Item = Id> + Clone) {
        if self.len == 0 || self.context.len() != context.len() || !same(&self.context, context.clone()) {
            self.context.clear();
            self.context.extend(context);
            self.expire();
        }
        if self.evictions > self.len / 4 && self.len < MOST_LINES {
            // Lines that are in the wrong position now do no harm, as each names its block.
            self.use_lines(4 * self.len);
        }
    }

    /// Empties the filter, but keeps the size that it has grown to.
    pub fn expire(&mut self) {
        if self.epoch == u32::MAX {
            self.lines.fill(Line::default());
            self.epoch = 0;
        }
        self.epoch += 1;
        if self.len == 0 {
            self.use_lines(FEWEST_LINES);
        }
    }

    fn use_lines(&mut self, len: usize) {
        self.lines.resize(len.max(self.lines.len()), Line::default());
        self.len = len;
        self.evictions = 0;
    }

    #[inline]
    pub fn active(&mut self) -> ActiveFilter<'_> {
        ActiveFilter { lines: &mut self.lines[..self.len], epoch: self.epoch, evictions: &mut self.evictions }
    }
}

impl ActiveFilter<'_> {
    /// Records `member` as seen. Returns `false` if the filter remembers it from before, and else `true`.
    #[inline(always)]
    pub fn admits(&mut self, member: u32) -> bool {
        self.admit(member / 64, 1 << (member % 64)) != 0
    }

    /// Records up to 64 ids as seen: bit `i` of `members` stands for the id `64 * block + i`. Returns the mask of those
    /// that the filter does not remember from before.
    #[inline(always)]
    pub fn admit(&mut self, block: u32, members: u64) -> u64 {
        // The high bits shift the nulls and the integers against the constants, which all start at round numbers.
        let line = &mut self.lines[(block + (block >> 20) * 37) as usize & (self.lines.len() - 1)];
        if line.block == block && line.epoch == self.epoch {
            let new = members & !line.members;
            if new != 0 {
                line.members |= new;
            }
            return new;
        }
        *self.evictions += usize::from(line.epoch == self.epoch);
        *line = Line { block, epoch: self.epoch, members };
        members
    }
}
