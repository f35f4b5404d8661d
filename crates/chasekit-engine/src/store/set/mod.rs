//! Sets of 32-bit numbers, which take the form that suits their members.
//!
//! | Members | Form |
//! |---|---|
//! | Up to seven | Inline, with no allocation |
//! | Close together | A bitmap from the least to the greatest |
//! | Far apart, up to a few thousand | A sorted array |
//! | Far apart, and more | One of the above for each *chunk* of 2¹⁶ numbers |
//!
//! Every form lists its members in ascending order, so what a join derives does not depend on the form.
//!
//! This is the idea of Roaring bitmaps. The `roaring` crate does not serve here: most of our sets are tiny, where it
//! allocates twice, and joins need to read the words of a bitmap.

mod bits;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub(crate) use bits::Bits;
pub use bits::ones;

/// The most members that a [`Set`] stores inline, with no allocation: as many as fit into the space that its other
/// variants need anyway.
const FEW: usize = 7;
/// A [`Set`] with more members than this is not built as one sorted array, as inserting would be slow. It becomes a
/// bitmap, or is split into one set for each range of 2¹⁶ numbers.
const LONGEST_ARRAY: usize = 2048;

/// A set of 32-bit numbers. Depending on their count and density, it is stored inline, as a sorted array, as a bitmap,
/// or as one set for each range of 2¹⁶ numbers.
#[derive(Clone, Debug)]
pub(crate) enum Set {
    Few { len: u8, members: [u32; FEW] },
    Sorted(Vec<u32>),
    Bits(Bits),
    Chunks(Box<Chunks>),
}

impl Default for Set {
    fn default() -> Self {
        Self::Few { len: 0, members: [0; FEW] }
    }
}

impl Set {
    /// The set of `members`, which must ascend. It picks the variant that suits their count and density, with capacity
    /// to grow.
    pub fn of_sorted(members: &[u32]) -> Self {
        if members.len() <= FEW {
            let mut few = [0; FEW];
            few[..members.len()].copy_from_slice(members);
            Self::Few { len: members.len() as u8, members: few }
        } else if Bits::is_compact_for(members.len(), members[0], members[members.len() - 1]) {
            Self::Bits(Bits::of_sorted(members))
        } else if members.len() <= LONGEST_ARRAY {
            let mut array = Vec::with_capacity(members.len() + members.len() / 2);
            array.extend_from_slice(members);
            Self::Sorted(array)
        } else {
            Self::Chunks(Box::new(Chunks::of_sorted(members)))
        }
    }

    #[inline(always)]
    pub fn view(&self) -> SetView<'_> {
        match self {
            Self::Few { len, members } => SetView::Sorted(&members[..usize::from(*len)]),
            Self::Sorted(members) => SetView::Sorted(members),
            Self::Bits(bits) => SetView::Bits(bits),
            Self::Chunks(chunks) => SetView::Chunks(chunks),
        }
    }

    /// The heap memory that the set has allocated.
    #[inline]
    pub fn bytes(&self) -> usize {
        match self {
            Self::Few { .. } => 0,
            Self::Sorted(members) => members.capacity() * size_of::<u32>(),
            Self::Bits(bits) => size_of_val(bits.words()),
            Self::Chunks(chunks) => chunks.set_bytes + chunks.sets.capacity() * (size_of::<Self>() + size_of::<u16>()),
        }
    }

    /// Calls `change` with the set, and keeps `total_bytes`, a sum that includes the set's memory, up to date.
    #[inline]
    pub(super) fn change<T>(&mut self, total_bytes: &mut usize, change: impl FnOnce(&mut Self) -> T) -> T {
        *total_bytes -= self.bytes();
        let result = change(self);
        *total_bytes += self.bytes();
        result
    }

    /// Adds `member` to the set, and says whether it is new.
    #[inline]
    pub fn insert(&mut self, member: u32) -> bool {
        let done = match self {
            Self::Few { len, members } => insert_inline(len, members, member),
            Self::Sorted(members) => insert_sorted(members, member),
            Self::Bits(bits) => bits.insert(member),
            Self::Chunks(chunks) => chunks.insert(member),
        };
        done.unwrap_or_else(|| self.reshape_with(member))
    }

    /// Adds `numbers`, which must be greater than all members. A long range goes in a word at a time.
    pub fn append_range(&mut self, numbers: Range<u32>) {
        if numbers.len() > FEW && Bits::is_compact_for(numbers.len(), 0, numbers.end) {
            *self = Self::Bits(Bits::joined(self.view().len(), |block| self.view().word(block), numbers));
        } else {
            for number in numbers {
                self.insert(number);
            }
        }
    }

    /// Rebuilds the set with `member` added, in whichever variant suits it now. It is called when the present variant
    /// cannot take `member`. Returns whether `member` is new.
    #[cold]
    fn reshape_with(&mut self, member: u32) -> bool {
        let mut members = self.view().to_vec();
        let position = members.binary_search(&member).err();
        if let Some(at) = position {
            members.insert(at, member);
        }
        *self = Self::of_sorted(&members);
        position.is_some()
    }

    /// Takes out `member`, which the set must have.
    #[inline]
    pub fn remove(&mut self, member: u32) {
        match self {
            Self::Few { len, members } => {
                let at = members[..usize::from(*len)].partition_point(|&other| other < member);
                members.copy_within(at + 1.., at);
                *len -= 1;
            }
            Self::Sorted(members) => _ = members.remove(members.partition_point(|&other| other < member)),
            Self::Bits(bits) => {
                bits.remove(member);
                if bits.is_mostly_empty() {
                    *self = Self::of_sorted(&self.view().to_vec());
                }
            }
            Self::Chunks(chunks) => chunks.remove(member),
        }
    }
}

/// Adds `member` to the first `len` of `members`, in order, and says whether it is new. Gives `None` if it is new and
/// does not fit.
#[inline]
fn insert_inline(len: &mut u8, members: &mut [u32; FEW], member: u32) -> Option<bool> {
    let mut at = usize::from(*len);
    if members[..at].contains(&member) {
        return Some(false);
    }
    if at == FEW {
        return None;
    }
    while at > 0 && members[at - 1] > member {
        members[at] = members[at - 1];
        at -= 1;
    }
    members[at] = member;
    *len += 1;
    Some(true)
}

/// Adds `member` to the ascending `members`, and returns whether it is new. Returns `None` and adds nothing if it is
/// new and the array is at its capacity, so that the caller can consider a bitmap whenever the array would grow.
#[inline]
fn insert_sorted(members: &mut Vec<u32>, member: u32) -> Option<bool> {
    // Row numbers and new nulls come in ascending order.
    let is_greatest = members.last().is_none_or(|&last| last < member);
    let position = if is_greatest { Err(members.len()) } else { members.binary_search(&member) };
    let Err(at) = position else { return Some(false) };
    if members.len() == members.capacity() {
        return None;
    }
    members.insert(at, member);
    Some(true)
}

/// A borrowed set of ids or of row numbers, as joins read it.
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
            Self::Chunks(chunks) => chunks.len,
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

    /// Whether `chunks` has `member`. It is a function of its own, as [`contains`](Self::contains) could not be inlined
    /// if it called itself.
    fn chunks_contain(chunks: &Chunks, member: u32) -> bool {
        chunks.chunk_of(member).contains(member)
    }

    /// The members from `64 * block` to `64 * block + 63`, as the bits of a word.
    #[inline]
    pub fn word(self, block: u32) -> u64 {
        match self {
            Self::Bits(bits) => bits.word(block),
            _ => self.gather(block),
        }
    }

    /// The members from `64 * block` to `64 * block + 63`, as the bits of a word. This is the slow path of
    /// [`Self::word`], for a set that is not one bitmap.
    fn gather(self, block: u32) -> u64 {
        match self {
            Self::Sorted(members) => {
                let from_block = &members[members.partition_point(|member| member / 64 < block)..];
                let in_block = from_block.iter().take_while(|&member| member / 64 == block);
                in_block.fold(0, |word, member| word | 1 << (member % 64))
            }
            Self::Bits(bits) => bits.word(block),
            Self::Chunks(chunks) => chunks.chunk_of(64 * block).word(block),
        }
    }

    /// The members of the set, ascending.
    pub fn to_vec(self) -> Vec<u32> {
        // `Set::reshape_with` adds one more.
        let mut all = Vec::with_capacity(self.len() + 1);
        match self {
            Self::Sorted(members) => all.extend_from_slice(members),
            Self::Bits(bits) => all.extend(bits.iter()),
            Self::Chunks(chunks) => all.extend(chunks.iter().flat_map(Self::to_vec)),
        }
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

    /// Calls `visit` with each member below `end` in descending order, until it fails.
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
}

/// A large sparse set is split into chunks, whose members differ only in this many lowest bits.
const CHUNK_BITS: u32 = 16;

/// The form of a large set whose members are far apart, or in several clusters such as constants and nulls: one set for
/// each chunk of 2¹⁶ numbers.
#[derive(Clone, Debug)]
pub(crate) struct Chunks {
    /// The high bits of each chunk that has members, ascending.
    prefixes: Vec<u16>,
    sets: Vec<Set>,
    len: usize,
    /// The number of members at which to check again whether the set has become dense enough to be one bitmap.
    review_at: usize,
    /// The heap memory, in bytes, that the sets of all chunks have allocated together.
    set_bytes: usize,
}

fn prefix(member: u32) -> u16 {
    (member >> CHUNK_BITS) as u16
}

impl Chunks {
    /// The set of `members`, which ascend.
    fn of_sorted(members: &[u32]) -> Self {
        let chunks = members.chunk_by(|&left, &right| prefix(left) == prefix(right));
        let (prefixes, sets): (_, Vec<Set>) = chunks.map(|chunk| (prefix(chunk[0]), Set::of_sorted(chunk))).unzip();
        let set_bytes = sets.iter().map(Set::bytes).sum();
        Self { prefixes, sets, len: members.len(), review_at: 2 * members.len(), set_bytes }
    }

    /// The chunks that have members, in ascending order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = SetView<'_>> {
        self.sets.iter().map(Set::view)
    }

    /// The chunk that would have `member`, or an empty set.
    fn chunk_of(&self, member: u32) -> SetView<'_> {
        self.prefixes.binary_search(&prefix(member)).map_or(SetView::EMPTY, |at| self.sets[at].view())
    }

    /// Adds `member`, and returns whether it is new. Returns `None` and adds nothing if the set has become dense enough
    /// that the caller should rebuild it as one bitmap.
    fn insert(&mut self, member: u32) -> Option<bool> {
        if self.len >= self.review_at {
            self.review_at *= 2;
            let [least, greatest] = [0, self.prefixes.len() - 1].map(|at| u32::from(self.prefixes[at]) << CHUNK_BITS);
            if Bits::is_compact_for(self.len, least, greatest | ((1 << CHUNK_BITS) - 1)) {
                return None;
            }
        }
        let at = self.prefixes.binary_search(&prefix(member)).unwrap_or_else(|at| {
            self.prefixes.insert(at, prefix(member));
            self.sets.insert(at, Set::default());
            at
        });
        let is_new = self.sets[at].change(&mut self.set_bytes, |set| set.insert(member));
        self.len += usize::from(is_new);
        Some(is_new)
    }

    /// Takes out `member`, which the set must have.
    fn remove(&mut self, member: u32) {
        let at = self.prefixes.partition_point(|&other| other < prefix(member));
        self.sets[at].change(&mut self.set_bytes, |set| set.remove(member));
        self.len -= 1;
        if self.sets[at].view().is_empty() {
            self.prefixes.remove(at);
            self.set_bytes -= self.sets.remove(at).bytes();
        }
    }
}
