//! Sets of rows.

use hashbrown::HashTable;

use super::segments::{Segment, Segments};
use crate::id::{hash, same};
use crate::{Id, Limit, MAX_ROWS, Meter, Rows};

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
    numbers: Segments<u32>,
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
        Self { rows: Rows::new(arity), ..Self::default() }
    }

    /// The rows alone.
    pub fn into_rows(self) -> Rows {
        self.rows
    }

    /// The number of a row, if it is present.
    #[inline]
    pub fn find(&self, row: impl Iterator<Item = Id> + Clone) -> Option<usize> {
        let matches = |&number: &u32| same(self.row(number as usize), row.clone());
        self.numbers.table(self.numbers.of(row.clone())).find(hash(row.clone()), matches).map(|&number| number as usize)
    }

    #[inline]
    fn has<const N: usize>(&self, row: &[Id]) -> bool {
        let matches = |&number: &u32| same(self.rows.sized_row::<N>(number as usize), row.iter().copied());
        self.numbers.table(self.numbers.of(row.iter().copied())).find(hash(row.iter().copied()), matches).is_some()
    }

    /// Adds a row, and says whether it is new. Only after [`reserve`](Self::reserve) does this heed the limits.
    #[inline]
    pub fn insert(&mut self, row: impl Iterator<Item = Id> + Clone) -> bool {
        let is_new = self.find(row.clone()).is_none();
        if is_new {
            self.append(row);
        }
        is_new
    }

    #[inline(always)]
    fn append(&mut self, row: impl Iterator<Item = Id> + Clone) {
        let rehash = |&number: &u32| hash(self.rows.row(number as usize).iter().copied());
        self.numbers.table_for(row.clone()).insert_unique(hash(row.clone()), self.rows.len() as u32, rehash);
        self.rows.push(row);
    }

    /// Adds the rows of `batch`. Fails with [`Limit::Facts`] at the first new one that would exceed `most` in all.
    pub fn extend(&mut self, batch: &Rows, most: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        by_arity!(self.arity(), self.extend_sized(batch, most, meter))
    }

    fn extend_sized<const N: usize>(&mut self, batch: &Rows, most: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        for row in (0..batch.len()).map(|number| batch.sized_row::<N>(number)) {
            if !self.has::<N>(row) {
                if self.len() >= most {
                    return Err(Limit::Facts);
                }
                self.reserve(row.iter().copied(), 1, meter)?;
                self.append(row.iter().copied());
                meter.tick(8 * batch.steps_per_row())?;
            }
            meter.tick(batch.steps_per_row())?;
        }
        Ok(())
    }

    /// Drops from `batch` the rows that this set has.
    pub(crate) fn subtract_from(&self, batch: &mut Rows) {
        by_arity!(self.arity(), self.subtract_sized(batch));
    }

    fn subtract_sized<const N: usize>(&self, batch: &mut Rows) {
        batch.retain::<N>(|row| !self.has::<N>(row));
    }

    /// Makes room for `more` rows where `row` would go.
    #[inline]
    pub fn reserve(
        &mut self,
        row: impl IntoIterator<Item = Id>,
        more: usize,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let segment = self.numbers.of(row);
        let table = self.numbers.table(segment);
        if table.len() + more <= table.capacity() && self.len() + more <= MAX_ROWS {
            Ok(())
        } else {
            self.grow(segment, more, meter)
        }
    }

    /// Builds a larger table. Unlike a rehash, that can be stopped halfway.
    #[cold]
    fn grow(&mut self, segment: Segment, more: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if self.len() + more > MAX_ROWS {
            return Err(Limit::Capacity);
        }
        let len = self.numbers.table(segment).len();
        let capacity = (len + more).max(2 * len);
        meter.guard().claim((capacity * 8 / 7).next_power_of_two() * (size_of::<u32>() + 1))?;
        let table = by_arity!(self.arity(), self.rebuild_sized(segment, capacity, meter))?;
        *self.numbers.table_mut(segment) = table;
        Ok(())
    }

    fn rebuild_sized<const N: usize>(
        &self,
        segment: Segment,
        capacity: usize,
        meter: &Meter<'_>,
    ) -> Result<HashTable<u32>, Limit> {
        let (old, mut new) = (self.numbers.table(segment), HashTable::with_capacity(capacity));
        let row = |number: u32| self.rows.sized_row::<N>(number as usize).iter().copied();
        let mut add = |number: u32| {
            new.insert_unique(hash(row(number)), number, |&other| hash(row(other)));
            // How often a table grows depends on the width of the machine's vector unit, so these are not steps.
            if new.len().is_multiple_of(1 << 16) { meter.guard().check() } else { Ok(()) }
        };
        if 4 * old.len() > self.len() {
            // This reads the rows in order, where going by the old table would jump about.
            (0..self.len() as u32).filter(|&number| self.numbers.of(row(number)) == segment).try_for_each(&mut add)?;
        } else {
            old.iter().copied().try_for_each(&mut add)?;
        }
        Ok(new)
    }

    /// Keeps the first `len` rows, at a cost that follows the number dropped.
    pub fn truncate(&mut self, len: usize) {
        for number in len..self.len() {
            let row = self.rows.row(number).iter().copied();
            let table = self.numbers.table_mut(self.numbers.of(row.clone()));
            if let Ok(entry) = table.find_entry(hash(row), |&other| other as usize == number) {
                entry.remove();
            }
        }
        self.rows.truncate(len);
    }

    /// Drops all rows and takes a new arity, but keeps the memory.
    pub fn reset(&mut self, arity: usize) {
        if self.numbers.is_single() && self.numbers.table(None).capacity() < 16 * self.len() {
            self.numbers.table_mut(None).clear();
        } else {
            self.truncate(0);
        }
        self.rows.reset(arity);
    }

    /// The memory in use.
    pub fn bytes(&self) -> usize {
        self.rows.bytes() + self.numbers.bytes()
    }
}
