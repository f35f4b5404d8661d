//! Lists and sets of rows.

use hashbrown::HashTable;

use crate::id::{hash, same};
use crate::{Id, Limit, MAX_ROWS, Meter};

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
    fn sized_row<const N: usize>(&self, number: usize) -> &[Id] {
        let arity = if N == 0 { self.arity } else { N };
        &self.ids[number * arity..][..arity]
    }
}

/// Calls a method with its arity as a constant, if that is small, so that the loops over a row unroll.
macro_rules! by_arity {
    ($arity:expr, $self:ident.$method:ident($($argument:expr),*)) => {
        match $arity {
            1 => $self.$method::<1>($($argument),*),
            2 => $self.$method::<2>($($argument),*),
            3 => $self.$method::<3>($($argument),*),
            4 => $self.$method::<4>($($argument),*),
            _ => $self.$method::<0>($($argument),*),
        }
    };
}

/// Distinct rows, in the order in which they came.
#[derive(Clone, Debug, Default)]
pub struct RowSet {
    rows: Rows,
    numbers: HashTable<u32>,
}

impl std::ops::Deref for RowSet {
    type Target = Rows;

    #[inline]
    fn deref(&self) -> &Rows {
        &self.rows
    }
}

impl RowSet {
    /// No rows.
    pub fn new(arity: usize) -> Self {
        Self { rows: Rows::new(arity), numbers: HashTable::new() }
    }

    /// The rows alone.
    pub fn into_rows(self) -> Rows {
        self.rows
    }

    /// The number of a row, if it is present.
    #[inline]
    pub fn find(&self, row: impl Iterator<Item = Id> + Clone) -> Option<usize> {
        let found = self.numbers.find(hash(row.clone()), |&number| same(self.row(number as usize), row.clone()));
        found.map(|&number| number as usize)
    }

    /// Adds a row, and says whether it is new. Only after [`reserve`](Self::reserve) does this heed the limits.
    #[inline]
    pub fn insert(&mut self, row: impl Iterator<Item = Id> + Clone) -> bool {
        let is_new = self.find(row.clone()).is_none();
        if is_new {
            self.append(hash(row.clone()), row);
        }
        is_new
    }

    #[inline]
    fn append(&mut self, row_hash: u64, row: impl Iterator<Item = Id>) {
        let rehash = |&number: &u32| hash(self.rows.row(number as usize).iter().copied());
        self.numbers.insert_unique(row_hash, self.rows.len as u32, rehash);
        self.rows.push(row);
    }

    /// Adds the rows of `batch`. Fails with [`Limit::Facts`] at the first new one that would exceed `most` in all.
    pub fn extend(&mut self, batch: &Rows, most: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        by_arity!(self.arity, self.extend_sized(batch, most, meter))
    }

    fn extend_sized<const N: usize>(&mut self, batch: &Rows, most: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        for number in 0..batch.len {
            let row = batch.sized_row::<N>(number);
            let row_hash = hash(row.iter().copied());
            if !self.has::<N>(row_hash, row) {
                if self.len >= most {
                    return Err(Limit::Facts);
                }
                self.reserve(1, meter)?;
                self.append(row_hash, row.iter().copied());
                meter.tick(8)?;
            }
            meter.tick(1)?;
        }
        Ok(())
    }

    #[inline]
    fn has<const N: usize>(&self, row_hash: u64, row: &[Id]) -> bool {
        let matches = |&number: &u32| same(self.rows.sized_row::<N>(number as usize), row.iter().copied());
        self.numbers.find(row_hash, matches).is_some()
    }

    /// Drops from `batch` the rows that this set has.
    pub(crate) fn subtract_from(&self, batch: &mut Rows) {
        by_arity!(self.arity, self.subtract_sized(batch));
    }

    fn subtract_sized<const N: usize>(&self, batch: &mut Rows) {
        let arity = if N == 0 { batch.arity } else { N };
        let mut kept = 0;
        for number in 0..batch.len {
            let row = batch.sized_row::<N>(number);
            if !self.has::<N>(hash(row.iter().copied()), row) {
                batch.ids.copy_within(number * arity..(number + 1) * arity, kept * arity);
                kept += 1;
            }
        }
        batch.truncate(kept);
    }

    /// Makes room for `more` rows.
    #[inline]
    pub fn reserve(&mut self, more: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if self.len + more <= self.numbers.capacity().min(MAX_ROWS) { Ok(()) } else { self.grow(more, meter) }
    }

    /// Builds a larger table from the rows. That reads them in order, where a rehash would jump about, and it can be
    /// stopped halfway.
    #[cold]
    fn grow(&mut self, more: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if self.len + more > MAX_ROWS {
            return Err(Limit::Capacity);
        }
        let capacity = (self.len + more).max(2 * self.len);
        meter.guard().claim((capacity * 8 / 7).next_power_of_two() * (size_of::<u32>() + 1))?;
        self.numbers = by_arity!(self.arity, self.table_sized(capacity, meter))?;
        Ok(())
    }

    fn table_sized<const N: usize>(&self, capacity: usize, meter: &mut Meter<'_>) -> Result<HashTable<u32>, Limit> {
        let mut numbers = HashTable::with_capacity(capacity);
        let row_hash = |&number: &u32| hash(self.rows.sized_row::<N>(number as usize).iter().copied());
        for number in 0..self.len as u32 {
            numbers.insert_unique(row_hash(&number), number, row_hash);
            // How often a table grows depends on the width of the machine's vector unit, so these are not steps.
            if number % 65_536 == 65_535 {
                meter.guard().check()?;
            }
        }
        Ok(numbers)
    }

    /// Keeps the first `len` rows, at a cost that follows the number dropped.
    pub fn truncate(&mut self, len: usize) {
        for number in len..self.len {
            let row_hash = hash(self.rows.row(number).iter().copied());
            if let Ok(entry) = self.numbers.find_entry(row_hash, |&other| other as usize == number) {
                entry.remove();
            }
        }
        self.rows.truncate(len);
    }

    /// Drops all rows and takes a new arity, but keeps the memory.
    pub fn reset(&mut self, arity: usize) {
        if self.numbers.capacity() < 16 * self.len {
            self.numbers.clear();
        } else {
            self.truncate(0);
        }
        self.rows.reset(arity);
    }

    /// The memory in use.
    pub fn bytes(&self) -> usize {
        self.rows.bytes() + self.numbers.allocation_size()
    }
}
