//! A filter that drops the values which a join has just had.
//!
//! In `path(x, z) :- path(x, y), edge(y, z)`, the rows for one `x` are adjacent, and most of their `z` are repeats.
//! The filter has a word for each block of 64 ids that it has met since `x` last changed. So it drops a repeat in
//! about a nanosecond, or 64 of them if they come from a bitmap.
//!
//! Two blocks may want the same line, and then the filter forgets one. That lets a repeat through, which is harmless.

use crate::term::{Id, same};

const FEWEST_LINES: usize = 64;
/// The most lines of a filter: as many as stay in the L2 cache beside the sets that are read.
const MOST_LINES: usize = 1 << 14;

/// The values that a filter has had in one block of 64 ids.
#[derive(Clone, Copy, Debug, Default)]
struct Line {
    block: u32,
    /// The line is valid only while the filter's epoch is this one.
    epoch: u32,
    members: u64,
}

/// A lossy, direct-mapped set of the values that one loop has had since its context last changed.
#[derive(Clone, Debug, Default)]
pub(super) struct DuplicateFilter {
    lines: Vec<Line>,
    /// The number of lines in use. It is a power of two, or 0 before the first context.
    len: usize,
    /// Counts the contexts, so that all lines can be invalidated in constant time.
    epoch: u32,
    /// The values of the live variables that were bound before the loop.
    context: Vec<Id>,
    /// How often one block of ids has evicted another from its line since the filter last grew.
    evictions: usize,
}

/// A duplicate filter within one context, borrowed for a tight loop.
pub(super) struct ActiveFilter<'a> {
    lines: &'a mut [Line],
    epoch: u32,
    evictions: &'a mut usize,
}

impl DuplicateFilter {
    /// Empties the filter for another join, in constant time.
    #[inline]
    pub fn forget(&mut self) {
        self.len = 0;
    }

    /// Forgets the values so far, unless `context` is the same as at the last call.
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

    /// Forgets the values that the filter has had, but not how many lines they need.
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
    /// Whether `member` is not known to have come before. The filter remembers it.
    #[inline(always)]
    pub fn admits(&mut self, member: u32) -> bool {
        self.admit(member / 64, 1 << (member % 64)) != 0
    }

    /// Takes the mask `members` of values in `block`, and returns those that are not known to have come before. The
    /// filter remembers them.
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
