//! Sets of 32-bit numbers, which take the form that suits their members.
//!
//! | Members | Form |
//! |---|---|
//! | Up to seven | In place, with no allocation |
//! | Close together | A bitmap from the least to the greatest |
//! | Far apart, up to a few thousand | A sorted array |
//! | Far apart, and more | One of the above for each *chunk* of 2¹⁶ numbers |
//!
//! Every form lists its members in ascending order, so what a join derives does not depend on the form.
//!
//! This is the idea of Roaring bitmaps. The `roaring` crate does not serve here: most of our sets are tiny, where it
//! allocates twice, and joins need to read the words of a bitmap.

mod bits;
mod chunks;
mod view;

use std::ops::Range;

pub(crate) use bits::Bits;
pub use bits::ones;
use chunks::Chunks;
pub(crate) use view::SetView;

/// As many members as fit into the room that the other forms need anyway.
const FEW: usize = 7;
/// Past this length, moving the tail of an array costs more than finding a chunk. A chunk that has so many is dense.
const LONGEST_ARRAY: usize = 2048;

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
    /// The set of `members`, which ascend, in the form that suits them and with room to grow.
    pub fn of_sorted(members: &[u32]) -> Self {
        if members.len() <= FEW {
            let mut few = [0; FEW];
            few[..members.len()].copy_from_slice(members);
            Self::Few { len: members.len() as u8, members: few }
        } else if Bits::suits(members.len(), members[0], members[members.len() - 1]) {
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

    /// The memory that the set has allocated.
    #[inline]
    pub fn bytes(&self) -> usize {
        match self {
            Self::Few { .. } => 0,
            Self::Sorted(members) => members.capacity() * size_of::<u32>(),
            Self::Bits(bits) => size_of_val(bits.words()),
            Self::Chunks(chunks) => chunks.bytes(),
        }
    }

    /// Adds a member, and says whether it is new.
    #[inline]
    pub fn insert(&mut self, member: u32) -> bool {
        let done = match self {
            Self::Few { len, members } => insert_in_place(len, members, member),
            Self::Sorted(members) => insert_sorted(members, member),
            Self::Bits(bits) => bits.insert(member),
            Self::Chunks(chunks) => chunks.insert(member),
        };
        done.unwrap_or_else(|| self.reshape_with(member))
    }

    /// Adds a range of numbers that are greater than all members. A long one goes in a word at a time.
    pub fn append_range(&mut self, numbers: Range<u32>) {
        if numbers.len() > FEW && Bits::suits(numbers.len(), 0, numbers.end) {
            *self = Self::Bits(Bits::joined(self.view(), numbers));
        } else {
            numbers.for_each(|number| _ = self.insert(number));
        }
    }

    /// Adds a member that the present form has no room for, and chooses the form anew.
    #[cold]
    fn reshape_with(&mut self, member: u32) -> bool {
        let mut members = self.view().to_vec();
        let place = members.binary_search(&member).err();
        if let Some(at) = place {
            members.insert(at, member);
        }
        *self = Self::of_sorted(&members);
        place.is_some()
    }

    /// Takes out a member that the set has.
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

/// Whether `member` is new, or nothing if it is and there is no room.
#[inline]
fn insert_in_place(len: &mut u8, members: &mut [u32; FEW], member: u32) -> Option<bool> {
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

/// As [`insert_in_place`].
#[inline]
fn insert_sorted(members: &mut Vec<u32>, member: u32) -> Option<bool> {
    // Row numbers and new nulls come in ascending order.
    let is_greatest = members.last().is_none_or(|&last| last < member);
    let place = if is_greatest { Err(members.len()) } else { members.binary_search(&member) };
    let Err(at) = place else { return Some(false) };
    (members.len() < members.capacity()).then(|| {
        members.insert(at, member);
        true
    })
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeSet, HashSet};
    use std::mem::discriminant;

    use super::*;

    fn assert_same(set: &Set, model: &BTreeSet<u32>, probes: impl Iterator<Item = u32>) {
        assert_eq!(set.view().to_vec(), Vec::from_iter(model.iter().copied()));
        assert_eq!(set.view().len(), model.len());
        for probe in probes {
            assert_eq!(set.view().contains(probe), model.contains(&probe));
            let word = model.range(probe & !63..=probe | 63).fold(0, |word, member| word | 1 << (member % 64));
            assert_eq!(set.view().word(probe / 64), word);
        }
    }

    #[test]
    fn every_form_acts_as_a_plain_set() {
        let mut forms = HashSet::new();
        for seed in 0..40 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let starts = [0, 70_000, 1 << 31, u32::MAX - 3_000_000].map(|start| start + rng.u32(..1000));
            let clusters = rng.usize(1..=4);
            let spread = [10, 300, 20_000, 200_000, 2_000_000][seed as usize % 5];
            let draw = |rng: &mut fastrand::Rng| starts[rng.usize(..clusters)] + rng.u32(..spread);
            let mut set = Set::default();
            let mut model = BTreeSet::new();
            let mut added = Vec::new();
            for round in 0..12 {
                for _ in 0..rng.usize(..4 << round) {
                    let member = draw(&mut rng);
                    let is_new = model.insert(member);
                    assert_eq!(set.insert(member), is_new);
                    added.extend(is_new.then_some(member));
                }
                forms.insert(discriminant(&set));
                assert_same(&set, &model, (0..50).map(|_| draw(&mut rng)));
                rng.shuffle(&mut added);
                for member in added.split_off(rng.usize(..=added.len())) {
                    set.remove(member);
                    model.remove(&member);
                }
                assert_same(&set, &model, added.iter().copied().take(50));
            }
        }
        assert_eq!(forms.len(), 4);
    }

    #[test]
    fn ranges_of_any_length_are_appended() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut set = Set::default();
            let mut model = BTreeSet::new();
            let mut end = 0;
            for _ in 0..4 {
                let start = end + rng.u32(..70);
                let longest = [4, 130, 2000][rng.usize(..3)];
                end = start + rng.u32(..longest);
                set.append_range(start..end);
                model.extend(start..end);
                assert_same(&set, &model, [start, end].into_iter());
            }
        }
    }

    #[test]
    fn a_set_that_fills_up_becomes_one_bitmap() {
        let mut members = Vec::from_iter(0..400_000);
        fastrand::Rng::with_seed(1).shuffle(&mut members);
        let mut set = Set::default();
        members.into_iter().for_each(|member| _ = set.insert(member));
        assert!(matches!(set, Set::Bits(_)) && set.bytes() < 400_000 / 6);
    }
}
