//! A value for each constant of a dictionary and each null, found by its number.

use super::Id;

/// The numbers of nulls are never used again, so after many edits most have no value. Those take no page.
const PAGE: usize = 1024;

/// A term that was never set has the default value. So has each small integer, which cannot be set.
#[derive(Clone, Debug, Default)]
pub(crate) struct TermMap<T> {
    constants: Vec<T>,
    nulls: Vec<T>,
    /// For each page of nulls, where it ends in `nulls`, or 0.
    pages: Vec<u32>,
}

impl<T: Copy + Default> TermMap<T> {
    #[inline]
    pub fn get(&self, id: Id) -> T {
        let found = match id.null_number() {
            Some(number) => self.place(number as usize).map(|place| &self.nulls[place]),
            None => self.constants.get(id.0 as usize),
        };
        found.copied().unwrap_or_default()
    }

    #[inline]
    fn place(&self, null: usize) -> Option<usize> {
        Some((*self.pages.get(null / PAGE)? as usize).checked_sub(PAGE)? + null % PAGE)
    }

    #[inline]
    pub fn entry(&mut self, id: Id) -> &mut T {
        debug_assert!(id.integer().is_none());
        if let Some(number) = id.null_number() {
            let place = self.place(number as usize).unwrap_or_else(|| self.add_page(number as usize));
            return &mut self.nulls[place];
        }
        if self.constants.len() <= id.0 as usize {
            self.constants.resize(id.0 as usize + 1, T::default());
        }
        &mut self.constants[id.0 as usize]
    }

    /// Adds the page of a null, and returns its place.
    #[cold]
    fn add_page(&mut self, null: usize) -> usize {
        let start = self.nulls.len();
        self.nulls.resize(start + PAGE, T::default());
        self.pages.resize(self.pages.len().max(null / PAGE + 1), 0);
        self.pages[null / PAGE] = self.nulls.len() as u32;
        start + null % PAGE
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.constants.as_slice()) + size_of_val(self.nulls.as_slice()) + size_of_val(self.pages.as_slice())
    }
}
