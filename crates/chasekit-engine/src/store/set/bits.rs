//! The bitmap, which is the form of a dense set. A *block* is 64 numbers that share a word.

use std::ops::Range;

/// A set of numbers as a bitmap. It has no words for the numbers far below its least member.
#[derive(Clone, Debug)]
pub(crate) struct Bits {
    first_block: u32,
    len: u32,
    words: Box<[u64]>,
}

/// The positions of the set bits in `word`, from the lowest.
#[inline]
pub fn ones(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(bit)
    })
}

impl Bits {
    /// Whether a bitmap for `len` members from `least` to `greatest` is no larger than their array.
    pub(super) fn is_compact_for(len: usize, least: u32, greatest: u32) -> bool {
        2 * (greatest / 64 - least / 64 + 1) as usize <= len
    }

    /// The bitmap of `members`, which ascend and are not empty.
    pub(super) fn of_sorted(members: &[u32]) -> Self {
        let first_block = members[0] / 64;
        let mut words = vec![0; (members[members.len() - 1] / 64 - first_block + 1) as usize];
        for member in members {
            words[(member / 64 - first_block) as usize] |= 1 << (member % 64);
        }
        Self { first_block, len: members.len() as u32, words: words.into() }
    }

    /// Builds the bitmap of the union of an old set and the range `numbers`, which lies above all its members. The old
    /// set has `len` members, and `old_word(n)` gives those from `64 * n` to `64 * n + 63` as bits.
    pub(super) fn joined(len: usize, old_word: impl Fn(u32) -> u64, numbers: Range<u32>) -> Self {
        // The numbers of a block that are less than `end`.
        let below = |block: u32, end: u32| ((1_u128 << end.saturating_sub(64 * block).min(64)) - 1) as u64;
        let word = |block: u32| match (below(block, numbers.start), below(block, numbers.end)) {
            (0, new) => new,
            (old, all) => old_word(block) | all & !old,
        };
        let words = (0..numbers.end.div_ceil(64)).map(word).collect();
        Self { first_block: 0, len: (len + numbers.len()) as u32, words }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// Where the bitmap starts: its first word holds the 64 numbers from `64 * first_block()` on.
    #[inline]
    pub fn first_block(&self) -> u32 {
        self.first_block
    }

    #[inline]
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    /// The members of the bitmap, ascending.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = u32> {
        (self.first_block..).zip(&self.words).flat_map(|(block, &word)| ones(word).map(move |bit| 64 * block + bit))
    }

    /// The members from `64 * block` to `64 * block + 63`, as the bits of a word.
    #[inline]
    pub fn word(&self, block: u32) -> u64 {
        self.words.get(block.wrapping_sub(self.first_block) as usize).copied().unwrap_or(0)
    }

    /// Adds `member`, and returns whether it is new. Returns `None` and adds nothing if widening the bitmap to `member`
    /// would make it too sparse.
    #[inline]
    pub(super) fn insert(&mut self, member: u32) -> Option<bool> {
        if (member / 64).wrapping_sub(self.first_block) as usize >= self.words.len() {
            self.grow_to(member / 64)?;
        }
        let word = &mut self.words[(member / 64 - self.first_block) as usize];
        let is_new = *word & 1 << (member % 64) == 0;
        *word |= 1 << (member % 64);
        self.len += u32::from(is_new);
        Some(is_new)
    }

    /// Widens the bitmap to cover the 64 numbers from `64 * block` on, or returns `None` if it would be too sparse.
    /// This allows a sparser bitmap than a new one may be, so that a set does not keep switching between array and
    /// bitmap.
    #[cold]
    fn grow_to(&mut self, block: u32) -> Option<()> {
        let end = self.first_block + self.words.len() as u32;
        let spare = self.words.len() as u32 / 8;
        let blocks = if block < self.first_block {
            block.saturating_sub(spare)..end
        } else {
            self.first_block..block + 1 + spare
        };
        if blocks.len() > 2 * self.len() {
            return None;
        }
        let mut words = vec![0; blocks.len()];
        words[(self.first_block - blocks.start) as usize..][..self.words.len()].copy_from_slice(&self.words);
        self.first_block = blocks.start;
        self.words = words.into();
        Some(())
    }

    /// Takes out `member`, which the bitmap must have.
    pub(super) fn remove(&mut self, member: u32) {
        self.words[(member / 64 - self.first_block) as usize] &= !(1 << (member % 64));
        self.len -= 1;
    }

    /// Whether the bitmap is so sparse that reading its words costs far more than reading its members would.
    pub(super) fn is_mostly_empty(&self) -> bool {
        self.words.len() > 8 * self.len()
    }
}
