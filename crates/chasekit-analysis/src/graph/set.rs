//! Sets of numbers that are small both when they are sparse and when they are dense.

/// A set of integers, stored as the nonzero 32-bit words of a bitmap, each after its index.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Set(Vec<(u32, u32)>);

/// The indices of the bits that are set in `bits`, in ascending order.
pub(super) fn ones(bits: u64) -> impl Iterator<Item = usize> {
    chasekit_engine::ones(bits).map(|bit| bit as usize)
}

impl Set {
    /// Adds `number`, which must be greater than all members of the set.
    #[inline]
    pub(super) fn push(&mut self, number: usize) {
        let (word, bit) = ((number / 32) as u32, 1 << (number % 32));
        match self.0.last_mut() {
            Some((last, bits)) if *last == word => *bits |= bit,
            _ => self.0.push((word, bit)),
        }
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    /// The members of the set, in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().flat_map(|&(word, bits)| ones(bits.into()).map(move |bit| 32 * word as usize + bit))
    }

    /// The members of the set whose bits are also set in the dense `bitmap`.
    pub(super) fn among(&self, bitmap: &[u32]) -> impl Iterator<Item = usize> {
        let common = self.0.iter().map(|&(word, bits)| (word as usize, bits & bitmap[word as usize]));
        common.flat_map(|(word, bits)| ones(bits.into()).map(move |bit| 32 * word + bit))
    }

    /// The number of stored words, which is what a pass over the set costs.
    pub(super) fn words(&self) -> usize {
        self.0.len()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(self.0.as_slice())
    }
}
