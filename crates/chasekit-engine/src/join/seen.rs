//! A filter that drops the values which a join has just had.
//!
//! In `path(x, z) :- path(x, y), edge(y, z)`, the rows for one `x` come in a row, and most of their `z` are repeats.
//! The filter has a word for each block of 64 ids that it has met since `x` last changed. So it drops a repeat in
//! about a nanosecond, or 64 of them if they come from a bitmap.
//!
//! Two blocks may want the same line, and then the filter forgets one. That lets a repeat through, which is harmless.

use crate::term::{Id, same};

const FEWEST_LINES: usize = 64;
/// As many lines as stay in the second cache beside the sets that are read.
const MOST_LINES: usize = 1 << 14;

#[derive(Clone, Copy, Debug, Default)]
struct Line {
    block: u32,
    /// The line counts only in this era.
    era: u32,
    members: u64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Seen {
    lines: Vec<Line>,
    /// How many of the lines are in use. It is a power of two, or 0 before the first context.
    len: usize,
    era: u32,
    context: Vec<Id>,
    /// How often a block has pushed out another since `len` last grew.
    clashes: usize,
}

/// The filter for one context.
pub(super) struct Sieve<'a> {
    lines: &'a mut [Line],
    era: u32,
    clashes: &'a mut usize,
}

impl Seen {
    /// Forgets everything, in constant time.
    #[inline]
    pub fn forget(&mut self) {
        self.len = 0;
    }

    /// Forgets the values, but not how many lines they need.
    pub fn expire(&mut self) {
        self.begin_era();
    }

    /// Forgets the values so far, unless the context is the same as at the last call.
    #[inline]
    pub fn enter(&mut self, context: impl ExactSizeIterator<Item = Id> + Clone) {
        if self.len == 0 || self.context.len() != context.len() || !same(&self.context, context.clone()) {
            self.context.clear();
            self.context.extend(context);
            self.begin_era();
        }
        if self.clashes > self.len / 4 && self.len < MOST_LINES {
            // Lines that are in the wrong place now do no harm, as each names its block.
            self.use_lines(4 * self.len);
        }
    }

    fn begin_era(&mut self) {
        if self.era == u32::MAX {
            self.lines.fill(Line::default());
            self.era = 0;
        }
        self.era += 1;
        if self.len == 0 {
            self.use_lines(FEWEST_LINES);
        }
    }

    fn use_lines(&mut self, len: usize) {
        self.lines.resize(len.max(self.lines.len()), Line::default());
        self.len = len;
        self.clashes = 0;
    }

    #[inline]
    pub fn sieve(&mut self) -> Sieve<'_> {
        Sieve { lines: &mut self.lines[..self.len], era: self.era, clashes: &mut self.clashes }
    }
}

impl Sieve<'_> {
    /// As [`admit`](Self::admit), for one value.
    #[inline(always)]
    pub fn admits(&mut self, member: u32) -> bool {
        self.admit(member / 64, 1 << (member % 64)) != 0
    }

    /// Those of `members`, in this block, that are not known to have come before. From now on they have.
    #[inline(always)]
    pub fn admit(&mut self, block: u32, members: u64) -> u64 {
        // The high bits shift the nulls and the integers against the constants, which all start at round numbers.
        let line = &mut self.lines[(block + (block >> 20) * 37) as usize & (self.lines.len() - 1)];
        if line.block == block && line.era == self.era {
            let new = members & !line.members;
            if new != 0 {
                line.members |= new;
            }
            return new;
        }
        *self.clashes += usize::from(line.era == self.era);
        *line = Line { block, era: self.era, members };
        members
    }
}
