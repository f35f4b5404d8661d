//! A set as joins read it.

use super::{Bits, Chunks};

/// A borrowed set of numbers: ids, or the numbers of rows.
#[derive(Clone, Copy, Debug)]
pub(crate) enum SetView<'a> {
    Sorted(&'a [u32]),
    Bits(&'a Bits),
    Chunks(&'a Chunks),
}

impl SetView<'_> {
    pub const EMPTY: Self = Self::Sorted(&[]);

    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Sorted(members) => members.len(),
            Self::Bits(bits) => bits.len(),
            Self::Chunks(chunks) => chunks.len(),
        }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn contains(self, member: u32) -> bool {
        match self {
            Self::Sorted(members) => members.binary_search(&member).is_ok(),
            Self::Bits(bits) => bits.word(member / 64) & 1 << (member % 64) != 0,
            Self::Chunks(chunks) => Self::chunks_contain(chunks, member),
        }
    }

    /// Apart from [`contains`](Self::contains), which could not be inlined if it called itself.
    fn chunks_contain(chunks: &Chunks, member: u32) -> bool {
        chunks.around(member).contains(member)
    }

    /// The members from `64 * block` to `64 * block + 63`, as the bits of a word.
    #[inline]
    pub fn word(self, block: u32) -> u64 {
        match self {
            Self::Bits(bits) => bits.word(block),
            _ => self.gather(block),
        }
    }

    fn gather(self, block: u32) -> u64 {
        match self {
            Self::Sorted(members) => {
                let from_block = &members[members.partition_point(|member| member / 64 < block)..];
                let in_block = from_block.iter().take_while(|&member| member / 64 == block);
                in_block.fold(0, |word, member| word | 1 << (member % 64))
            }
            Self::Bits(bits) => bits.word(block),
            Self::Chunks(chunks) => chunks.around(64 * block).word(block),
        }
    }

    /// The members, in ascending order.
    pub fn to_vec(self) -> Vec<u32> {
        let mut all = Vec::with_capacity(self.len() + 1);
        self.append_to(&mut all);
        all
    }

    /// Calls `visit` with each member in ascending order, until it fails.
    pub fn try_for_each<E>(self, visit: &mut impl FnMut(u32) -> Result<(), E>) -> Result<(), E> {
        match self {
            Self::Sorted(members) => members.iter().copied().try_for_each(visit),
            Self::Bits(bits) => bits.iter().try_for_each(visit),
            Self::Chunks(chunks) => chunks.iter().try_for_each(|chunk| chunk.try_for_each(visit)),
        }
    }

    /// The same for the members below `end`, in descending order.
    pub fn try_for_each_below<E>(self, end: u32, visit: &mut impl FnMut(u32) -> Result<(), E>) -> Result<(), E> {
        match self {
            Self::Sorted(members) => {
                members[..members.partition_point(|&it| it < end)].iter().rev().copied().try_for_each(visit)
            }
            Self::Bits(bits) => {
                let blocks = bits.first_block()..end.div_ceil(64).min(bits.first_block() + bits.words().len() as u32);
                let numbers = blocks
                    .filter(|&block| bits.word(block) != 0)
                    .flat_map(|block| (0..64).map(move |it| 64 * block + it));
                numbers.rev().filter(|&number| number < end && self.contains(number)).try_for_each(visit)
            }
            Self::Chunks(chunks) => chunks.iter().rev().try_for_each(|chunk| chunk.try_for_each_below(end, visit)),
        }
    }

    fn append_to(self, all: &mut Vec<u32>) {
        match self {
            Self::Sorted(members) => all.extend_from_slice(members),
            Self::Bits(bits) => all.extend(bits.iter()),
            Self::Chunks(chunks) => chunks.iter().for_each(|chunk| chunk.append_to(all)),
        }
    }
}
