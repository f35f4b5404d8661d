//! A value for each constant of a dictionary and each null, found by its number.

use super::Id;

/// A term that was never set has the default value. So has each small integer, which cannot be set.
#[derive(Clone, Debug, Default)]
pub(crate) struct TermMap<T> {
    constants: Vec<T>,
    nulls: Vec<T>,
}

impl<T: Copy + Default> TermMap<T> {
    #[inline]
    pub fn get(&self, id: Id) -> T {
        let found = match id.null_number() {
            Some(number) => self.nulls.get(number as usize),
            None => self.constants.get(id.0 as usize),
        };
        found.copied().unwrap_or_default()
    }

    #[inline]
    pub fn entry(&mut self, id: Id) -> &mut T {
        debug_assert!(id.integer().is_none());
        let (values, number) = match id.null_number() {
            Some(number) => (&mut self.nulls, number as usize),
            None => (&mut self.constants, id.0 as usize),
        };
        if values.len() <= number {
            values.resize(number + 1, T::default());
        }
        &mut values[number]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.constants.as_slice()) + size_of_val(self.nulls.as_slice())
    }
}
