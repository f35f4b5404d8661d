//! Lists of rows.

use crate::Id;

/// Rows of one arity, end to end.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    arity: usize,
    /// Kept apart from `ids`, as rows of arity 0 take no room.
    len: usize,
    ids: Vec<Id>,
}

impl Rows {
    /// No rows.
    pub fn new(arity: usize) -> Self {
        Self { arity, len: 0, ids: Vec::new() }
    }

    /// The length of each row.
    #[inline]
    pub fn arity(&self) -> usize {
        self.arity
    }

    /// The steps that a look at one row counts for.
    #[inline]
    pub(crate) fn steps_per_row(&self) -> usize {
        1 + self.arity / 4
    }

    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is no row.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The row with this number.
    #[inline]
    pub fn row(&self, number: usize) -> &[Id] {
        &self.ids[number * self.arity..][..self.arity]
    }

    /// The rows in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[Id]> {
        (0..self.len).map(|number| self.row(number))
    }

    /// Appends a row, which has the arity of the others.
    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = Id>) {
        self.ids.extend(row);
        self.len += 1;
        debug_assert_eq!(self.ids.len(), self.len * self.arity);
    }

    /// Replaces one id, counted from the start of the first row.
    pub fn set(&mut self, at: usize, id: Id) {
        self.ids[at] = id;
    }

    /// Keeps the first `len` rows.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        self.ids.truncate(self.len * self.arity);
    }

    /// Drops all rows and takes a new arity, but keeps the memory.
    pub fn reset(&mut self, arity: usize) {
        self.truncate(0);
        self.arity = arity;
    }

    /// The memory in use. Spare capacity is never written to, so it does not count.
    pub fn bytes(&self) -> usize {
        size_of_val(self.ids.as_slice())
    }

    /// As [`row`](Self::row), with a length that the compiler knows unless `N` is 0.
    #[inline]
    pub(super) fn sized_row<const N: usize>(&self, number: usize) -> &[Id] {
        let arity = if N == 0 { self.arity } else { N };
        &self.ids[number * arity..][..arity]
    }

    /// Keeps the rows that `keep` accepts.
    #[inline]
    pub(super) fn retain<const N: usize>(&mut self, keep: impl Fn(&[Id]) -> bool) {
        let (arity, mut kept) = (if N == 0 { self.arity } else { N }, 0);
        for number in 0..self.len {
            if keep(self.sized_row::<N>(number)) {
                self.ids.copy_within(number * arity..(number + 1) * arity, kept * arity);
                kept += 1;
            }
        }
        self.truncate(kept);
    }
}
