//! Sets of rows.
//!
//! A chase mostly works on its newest nulls. So the hash table is cut into segments by the newest null of a row, and
//! the segment in use stays in the cache. Rows without nulls all go to the first.

use hashbrown::HashTable;

use crate::id::{hash, same};
use crate::{Id, Limit, MAX_ROWS, Meter, Rows};

/// The rows in a segment, past which a new null starts the next.
const SEGMENT_ROWS: usize = 6000;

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
    /// The row numbers of the first segment.
    first: HashTable<u32>,
    /// The other segments, each with the least age of its rows.
    later: Vec<(u32, HashTable<u32>)>,
    /// The greatest age that a row has had.
    newest: u32,
    table_bytes: usize,
}

/// Grows with the newest null of a row, and is 0 if it has none.
#[inline]
fn age(row: impl IntoIterator<Item = Id>) -> u32 {
    row.into_iter().fold(0, |age, id| age.max(id.0)).saturating_sub(Id::null(0).0 - 1)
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

    /// The place in `later` of the segment for `row`, or nothing for the first.
    #[inline]
    fn segment(&self, row: impl IntoIterator<Item = Id>) -> Option<usize> {
        let (last, age) = (self.later.last()?.0, age(row));
        if age >= last { self.later.len() } else { self.later.partition_point(|&(least, _)| least <= age) }
            .checked_sub(1)
    }

    #[inline]
    fn table(&self, segment: Option<usize>) -> &HashTable<u32> {
        segment.map_or(&self.first, |at| &self.later[at].1)
    }

    /// The number of a row, if it is present.
    #[inline]
    pub fn find(&self, row: impl Iterator<Item = Id> + Clone) -> Option<usize> {
        let matches = |&number: &u32| same(self.row(number as usize), row.clone());
        self.table(self.segment(row.clone())).find(hash(row.clone()), matches).map(|&number| number as usize)
    }

    #[inline]
    fn has<const N: usize>(&self, row: &[Id]) -> bool {
        let matches = |&number: &u32| same(self.rows.sized_row::<N>(number as usize), row.iter().copied());
        self.table(self.segment(row.iter().copied())).find(hash(row.iter().copied()), matches).is_some()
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
        let age = age(row.clone());
        if age > self.newest {
            self.note_age(age);
        }
        let table = match self.segment(row.clone()) {
            Some(at) => &mut self.later[at].1,
            None => &mut self.first,
        };
        let rehash = |&number: &u32| hash(self.rows.row(number as usize).iter().copied());
        if table.len() == table.capacity() {
            self.table_bytes -= table.allocation_size();
            table.reserve(1, rehash);
            self.table_bytes += table.allocation_size();
        }
        table.insert_unique(hash(row.clone()), self.rows.len() as u32, rehash);
        self.rows.push(row);
    }

    fn note_age(&mut self, age: u32) {
        self.newest = age;
        if self.table(self.later.len().checked_sub(1)).len() >= SEGMENT_ROWS {
            let table = HashTable::with_capacity(SEGMENT_ROWS);
            self.table_bytes += table.allocation_size();
            self.later.push((age, table));
        }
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
        let segment = self.segment(row);
        let table = self.table(segment);
        if table.len() + more <= table.capacity() && self.len() + more <= MAX_ROWS {
            Ok(())
        } else {
            self.grow(segment, more, meter)
        }
    }

    /// Builds a larger table. Unlike a rehash, that can be stopped halfway.
    #[cold]
    fn grow(&mut self, segment: Option<usize>, more: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if self.len() + more > MAX_ROWS {
            return Err(Limit::Capacity);
        }
        let (len, before) = (self.table(segment).len(), self.table(segment).allocation_size());
        let capacity = (len + more).max(2 * len);
        meter.guard().claim((capacity * 8 / 7).next_power_of_two() * (size_of::<u32>() + 1))?;
        let table = by_arity!(self.arity(), self.rebuild_sized(segment, capacity, meter))?;
        self.table_bytes = self.table_bytes + table.allocation_size() - before;
        *segment.map_or(&mut self.first, |at| &mut self.later[at].1) = table;
        Ok(())
    }

    fn rebuild_sized<const N: usize>(
        &self,
        segment: Option<usize>,
        capacity: usize,
        meter: &Meter<'_>,
    ) -> Result<HashTable<u32>, Limit> {
        let (old, mut new) = (self.table(segment), HashTable::with_capacity(capacity));
        let row = |number: u32| self.rows.sized_row::<N>(number as usize).iter().copied();
        let mut add = |number: u32| {
            new.insert_unique(hash(row(number)), number, |&other| hash(row(other)));
            // How often a table grows depends on the width of the machine's vector unit, so these are not steps.
            if new.len().is_multiple_of(1 << 16) { meter.guard().check() } else { Ok(()) }
        };
        if 4 * old.len() > self.len() {
            // This reads the rows in order, where going by the old table would jump about.
            (0..self.len() as u32).filter(|&number| self.segment(row(number)) == segment).try_for_each(&mut add)?;
        } else {
            old.iter().copied().try_for_each(&mut add)?;
        }
        Ok(new)
    }

    /// Keeps the first `len` rows, at a cost that follows the number dropped.
    pub fn truncate(&mut self, len: usize) {
        for number in len..self.len() {
            let row = self.rows.row(number).iter().copied();
            let table = self.segment(row.clone()).map_or(&mut self.first, |at| &mut self.later[at].1);
            if let Ok(entry) = table.find_entry(hash(row), |&other| other as usize == number) {
                entry.remove();
            }
        }
        self.rows.truncate(len);
    }

    /// Drops all rows and takes a new arity, but keeps the memory.
    pub fn reset(&mut self, arity: usize) {
        if self.later.is_empty() && self.first.capacity() < 16 * self.len() {
            self.first.clear();
        } else {
            self.truncate(0);
        }
        self.rows.reset(arity);
    }

    /// The memory in use.
    pub fn bytes(&self) -> usize {
        self.rows.bytes() + self.table_bytes
    }
}
