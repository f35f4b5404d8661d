//! Sets of numbers that are small both when they are sparse and when they are dense.

/// The words of a bitmap that are not zero, each after its number.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Set(Vec<(u32, u32)>);

/// The numbers of the bits that are set, as indexes.
pub(super) fn ones(bits: u64) -> impl Iterator<Item = usize> {
    chasekit_engine::ones(bits).map(|place| place as usize)
}

impl Set {
    /// Adds a number that is greater than all so far.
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

    /// The numbers, from the least.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().flat_map(|&(word, bits)| ones(bits.into()).map(move |bit| 32 * word as usize + bit))
    }

    /// Those of them that a whole bitmap has too.
    pub(super) fn among(&self, bitmap: &[u32]) -> impl Iterator<Item = usize> {
        let common = self.0.iter().map(|&(word, bits)| (word as usize, bits & bitmap[word as usize]));
        common.flat_map(|(word, bits)| ones(bits.into()).map(move |bit| 32 * word + bit))
    }

    pub(super) fn words(&self) -> usize {
        self.0.len()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(self.0.as_slice())
    }
}
