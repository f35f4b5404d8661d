//! A map from terms to values, in arrays that are indexed by id.

use foldhash::HashMap;

use super::Id;

/// A [`TermMap`] keeps the values of nulls in an array by their numbers. To keep that dense, it may grow by only this
/// many slots for each write beyond its end. Nulls that it cannot reach go to a hash map.
const SLOTS_PER_NULL: usize = 16;
/// The length up to which a [`TermMap`] may grow its array of nulls, however few nulls were set.
const FREE_SLOTS: usize = 1024;

/// A map from constants of the dictionary and nulls to values. A term that was never set has the default value. So has
/// each [inline](Id::is_inline) constant, which cannot be set.
#[derive(Clone, Debug, Default)]
pub(crate) struct TermMap<T> {
    constants: Vec<T>,
    nulls: Vec<T>,
    /// The values of the nulls whose numbers are so high that the array `nulls` would be too sparse if it covered them.
    /// That happens after many edits, as the numbers of dropped nulls are never used again.
    outliers: HashMap<u32, T>,
    /// How often a value was set for a null whose number was beyond the array `nulls`. The higher this count, the
    /// longer the array may grow.
    misses: usize,
    /// One more than the highest number of a null whose value was set. The array `nulls` grows to this length when it
    /// takes in the nulls of the hash map.
    end: usize,
}

impl<T: Copy + Default> TermMap<T> {
    #[inline(always)]
    pub fn get(&self, id: Id) -> T {
        match id.null_number() {
            Some(number) => match self.nulls.get(number as usize) {
                Some(&value) => value,
                None if self.outliers.is_empty() => T::default(),
                None => self.get_outlier(number),
            },
            None => self.constants.get(id.0 as usize).copied().unwrap_or_default(),
        }
    }

    #[cold]
    fn get_outlier(&self, number: u32) -> T {
        self.outliers.get(&number).copied().unwrap_or_default()
    }

    /// The value of `id`, to be set. `id` must not be [inline](Id::is_inline).
    #[inline(always)]
    pub fn entry(&mut self, id: Id) -> &mut T {
        debug_assert!(!id.is_inline());
        match id.null_number() {
            Some(number) if (number as usize) < self.nulls.len() => &mut self.nulls[number as usize],
            Some(number) => self.entry_beyond(number),
            None => {
                if self.constants.len() <= id.0 as usize {
                    self.constants.resize(id.0 as usize + 1, T::default());
                }
                &mut self.constants[id.0 as usize]
            }
        }
    }

    /// Returns the value to set for the null `number`, which the array `nulls` is too short for. The array grows if it
    /// stays dense enough, and otherwise the value goes to a hash map.
    fn entry_beyond(&mut self, number: u32) -> &mut T {
        self.misses += 1;
        self.end = self.end.max(number as usize + 1);
        if self.end > FREE_SLOTS + SLOTS_PER_NULL * self.misses {
            return self.outliers.entry(number).or_default();
        }
        self.nulls.resize(self.end, T::default());
        if !self.outliers.is_empty() {
            for (number, value) in std::mem::take(&mut self.outliers) {
                self.nulls[number as usize] = value;
            }
        }
        &mut self.nulls[number as usize]
    }

    pub fn bytes(&self) -> usize {
        let outliers = self.outliers.capacity() * size_of::<(u32, T)>();
        size_of_val(self.constants.as_slice()) + size_of_val(self.nulls.as_slice()) + outliers
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(numbers: &[u32]) -> TermMap<u32> {
        let mut map = TermMap::default();
        for &number in numbers {
            *map.entry(Id::null(number)) = number + 1;
        }
        assert!(numbers.iter().all(|&number| map.get(Id::null(number)) == number + 1));
        map
    }

    #[test]
    fn dense_nulls_end_up_in_the_array_in_any_order() {
        let mut numbers = Vec::from_iter(0..100_000);
        assert!(filled(&numbers).outliers.is_empty());
        fastrand::Rng::with_seed(1).shuffle(&mut numbers);
        assert!(filled(&numbers).outliers.is_empty());
    }

    #[test]
    fn late_nulls_take_no_space_for_those_before_them() {
        let map = filled(&Vec::from_iter((0..100).chain(1_000_000_000..1_000_000_100)));
        assert!(map.bytes() < 10_000 && map.get(Id::null(500_000)) == 0);
    }
}
