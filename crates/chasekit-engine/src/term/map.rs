//! A value for each constant of a dictionary and each null, found by its number.

use foldhash::HashMap;

use super::Id;

/// The array of nulls may have so many places for each time that a value was set beyond its end,
const PLACES_PER_NULL: usize = 16;
/// and so many more.
const FREE_PLACES: usize = 1024;

/// A term that was never set has the default value. So has each small integer, which cannot be set.
#[derive(Clone, Debug, Default)]
pub(crate) struct TermMap<T> {
    constants: Vec<T>,
    nulls: Vec<T>,
    /// The nulls far beyond the array. Their numbers are never used again, so after many edits most are not in use.
    strays: HashMap<u32, T>,
    /// How often a null beyond the array was set.
    misses: usize,
    /// The length that the array needs to take in all strays.
    end: usize,
}

impl<T: Copy + Default> TermMap<T> {
    #[inline(always)]
    pub fn get(&self, id: Id) -> T {
        match id.null_number() {
            Some(number) => match self.nulls.get(number as usize) {
                Some(&value) => value,
                None if self.strays.is_empty() => T::default(),
                None => self.get_stray(number),
            },
            None => self.constants.get(id.0 as usize).copied().unwrap_or_default(),
        }
    }

    #[cold]
    fn get_stray(&self, number: u32) -> T {
        self.strays.get(&number).copied().unwrap_or_default()
    }

    #[inline(always)]
    pub fn entry(&mut self, id: Id) -> &mut T {
        debug_assert!(id.integer().is_none());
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

    fn entry_beyond(&mut self, number: u32) -> &mut T {
        self.misses += 1;
        self.end = self.end.max(number as usize + 1);
        if self.end > FREE_PLACES + PLACES_PER_NULL * self.misses {
            return self.strays.entry(number).or_default();
        }
        self.nulls.resize(self.end, T::default());
        if !self.strays.is_empty() {
            std::mem::take(&mut self.strays)
                .into_iter()
                .for_each(|(number, value)| self.nulls[number as usize] = value);
        }
        &mut self.nulls[number as usize]
    }

    pub fn bytes(&self) -> usize {
        let strays = self.strays.capacity() * size_of::<(u32, T)>();
        size_of_val(self.constants.as_slice()) + size_of_val(self.nulls.as_slice()) + strays
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(numbers: &[u32]) -> TermMap<u32> {
        let mut map = TermMap::default();
        numbers.iter().for_each(|&number| *map.entry(Id::null(number)) = number + 1);
        assert!(numbers.iter().all(|&number| map.get(Id::null(number)) == number + 1));
        map
    }

    #[test]
    fn dense_nulls_end_up_in_the_array_in_any_order() {
        let mut numbers = Vec::from_iter(0..100_000);
        assert!(filled(&numbers).strays.is_empty());
        fastrand::Rng::with_seed(1).shuffle(&mut numbers);
        assert!(filled(&numbers).strays.is_empty());
    }

    #[test]
    fn late_nulls_take_no_room_for_those_before_them() {
        let map = filled(&Vec::from_iter((0..100).chain(1_000_000_000..1_000_000_100)));
        assert!(map.bytes() < 10_000 && map.get(Id::null(500_000)) == 0);
    }
}
