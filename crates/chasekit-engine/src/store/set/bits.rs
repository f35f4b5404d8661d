//! The form of a dense set. A *block* is 64 numbers that share a word.

use std::ops::Range;

use super::SetView;

/// A bitmap that starts at some block.
#[derive(Clone, Debug)]
pub(crate) struct Bits {
    first_block: u32,
    len: u32,
    words: Box<[u64]>,
}

/// The places of the ones in `word`, from the lowest.
#[inline]
pub fn ones(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let place = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(place)
    })
}

impl Bits {
    /// Whether a bitmap for `len` members from `least` to `greatest` is no larger than their array.
    pub(super) fn suits(len: usize, least: u32, greatest: u32) -> bool {
        2 * (greatest / 64 - least / 64 + 1) as usize <= len
    }

    /// The bitmap of `members`, which ascend and are not empty.
    pub(super) fn of_sorted(members: &[u32]) -> Self {
        let first_block = members[0] / 64;
        let mut words = vec![0; (members[members.len() - 1] / 64 - first_block + 1) as usize];
        members.iter().for_each(|member| words[(member / 64 - first_block) as usize] |= 1 << (member % 64));
        Self { first_block, len: members.len() as u32, words: words.into() }
    }

    /// The bitmap of a set and of a range of greater numbers.
    pub(super) fn joined(set: SetView<'_>, numbers: Range<u32>) -> Self {
        // The numbers of a block that are less than `end`.
        let below = |block: u32, end: u32| ((1_u128 << end.saturating_sub(64 * block).min(64)) - 1) as u64;
        let word = |block: u32| match (below(block, numbers.start), below(block, numbers.end)) {
            (0, new) => new,
            (old, all) => set.word(block) | all & !old,
        };
        let words = (0..numbers.end.div_ceil(64)).map(word).collect();
        Self { first_block: 0, len: (set.len() + numbers.len()) as u32, words }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// The block of the first word.
    #[inline]
    pub fn first_block(&self) -> u32 {
        self.first_block
    }

    #[inline]
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    /// The members, in ascending order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = u32> {
        (self.first_block..).zip(&self.words).flat_map(|(block, &word)| ones(word).map(move |place| 64 * block + place))
    }

    /// The members in a block.
    #[inline]
    pub fn word(&self, block: u32) -> u64 {
        self.words.get(block.wrapping_sub(self.first_block) as usize).copied().unwrap_or(0)
    }

    /// Whether `member` is new, or nothing if it lies so far off that a bitmap is the wrong form.
    #[inline]
    pub(super) fn insert(&mut self, member: u32) -> Option<bool> {
        if (member / 64).wrapping_sub(self.first_block) as usize >= self.words.len() {
            self.reach(member / 64)?;
        }
        let word = &mut self.words[(member / 64 - self.first_block) as usize];
        let is_new = *word & 1 << (member % 64) == 0;
        *word |= 1 << (member % 64);
        self.len += u32::from(is_new);
        Some(is_new)
    }

    /// Grows to have `block`. A bitmap may get sparser than it may start, so that a set does not keep changing form.
    #[cold]
    fn reach(&mut self, block: u32) -> Option<()> {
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

    /// Takes out a member that the set has.
    pub(super) fn remove(&mut self, member: u32) {
        self.words[(member / 64 - self.first_block) as usize] &= !(1 << (member % 64));
        self.len -= 1;
    }

    /// Whether so many members are gone that reading the words costs far more than reading the members would.
    pub(super) fn is_mostly_empty(&self) -> bool {
        self.words.len() > 8 * self.len()
    }
}
