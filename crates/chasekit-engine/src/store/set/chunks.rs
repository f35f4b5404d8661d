//! The form of a large set whose members are far apart, or in several clusters such as constants and nulls.

use super::{Bits, Set, SetView};

/// The members of one chunk agree on all but so many of their lowest bits.
const CHUNK_BITS: u32 = 16;

#[derive(Clone, Debug)]
pub(crate) struct Chunks {
    /// The high bits of each chunk that has members, ascending.
    prefixes: Vec<u16>,
    sets: Vec<Set>,
    len: usize,
    /// The length at which to ask again whether one bitmap would do.
    review_at: usize,
    /// What `sets` have allocated.
    inner_bytes: usize,
}

fn prefix(member: u32) -> u16 {
    (member >> CHUNK_BITS) as u16
}

impl Chunks {
    /// The set of `members`, which ascend.
    pub(super) fn of_sorted(members: &[u32]) -> Self {
        let chunks = members.chunk_by(|&left, &right| prefix(left) == prefix(right));
        let (prefixes, sets): (_, Vec<Set>) = chunks.map(|chunk| (prefix(chunk[0]), Set::of_sorted(chunk))).unzip();
        let inner_bytes = sets.iter().map(Set::bytes).sum();
        Self { prefixes, sets, len: members.len(), review_at: 2 * members.len(), inner_bytes }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub(super) fn bytes(&self) -> usize {
        self.inner_bytes + self.sets.capacity() * (size_of::<Set>() + size_of::<u16>())
    }

    /// The chunks, in ascending order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = SetView<'_>> {
        self.sets.iter().map(Set::view)
    }

    /// The chunk that would have `member`.
    pub(super) fn around(&self, member: u32) -> SetView<'_> {
        self.prefixes.binary_search(&prefix(member)).map_or(SetView::EMPTY, |at| self.sets[at].view())
    }

    /// Whether `member` is new, or nothing if the set has filled up enough to be one bitmap.
    pub(super) fn insert(&mut self, member: u32) -> Option<bool> {
        if self.len >= self.review_at {
            self.review_at *= 2;
            let [least, greatest] = [0, self.prefixes.len() - 1].map(|at| u32::from(self.prefixes[at]) << CHUNK_BITS);
            if Bits::suits(self.len, least, greatest | ((1 << CHUNK_BITS) - 1)) {
                return None;
            }
        }
        let at = self.prefixes.binary_search(&prefix(member)).unwrap_or_else(|at| {
            self.prefixes.insert(at, prefix(member));
            self.sets.insert(at, Set::default());
            at
        });
        let is_new = self.change(at, |set| set.insert(member));
        self.len += usize::from(is_new);
        Some(is_new)
    }

    /// Takes out a member that the set has.
    pub(super) fn remove(&mut self, member: u32) {
        let at = self.prefixes.partition_point(|&other| other < prefix(member));
        self.change(at, |set| set.remove(member));
        self.len -= 1;
        if self.sets[at].view().is_empty() {
            self.prefixes.remove(at);
            self.inner_bytes -= self.sets.remove(at).bytes();
        }
    }

    fn change<T>(&mut self, at: usize, change: impl FnOnce(&mut Set) -> T) -> T {
        let set = &mut self.sets[at];
        self.inner_bytes -= set.bytes();
        let result = change(set);
        self.inner_bytes += set.bytes();
        result
    }
}
