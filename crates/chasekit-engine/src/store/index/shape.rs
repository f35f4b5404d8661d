//! What an index maps to what.

use std::ops::Range;

use smallvec::SmallVec;

use crate::store::Rows;
use crate::term::Id;

/// The numbers of some columns, ascending.
pub(crate) type Columns = SmallVec<[u32; 4]>;

/// What the groups of an index hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Members {
    /// The values of the one column that is not in the key.
    Values(u32),
    RowNumbers,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    pub key: Columns,
    pub members: Members,
}

impl Shape {
    /// The values of `column` by all the other columns.
    pub fn values_of(column: u32, arity: usize) -> Self {
        Self { key: (0..arity as u32).filter(|&other| other != column).collect(), members: Members::Values(column) }
    }
}

/// Rows as an index of some shape sees them.
#[derive(Clone, Copy)]
pub(super) struct Entries<'a> {
    rows: &'a Rows,
    key: &'a [u32],
    members: Members,
}

impl<'a> Entries<'a> {
    #[inline(always)]
    pub fn new(rows: &'a Rows, shape: &'a Shape) -> Self {
        Self { rows, key: &shape.key, members: shape.members }
    }

    /// Whether a row belongs in the index, as it is not removed.
    #[inline(always)]
    pub fn is_live(self, number: usize) -> bool {
        self.rows.is_live(number)
    }

    /// Those of the numbers whose rows belong in the index.
    #[inline(always)]
    pub fn live(self, numbers: Range<usize>) -> impl DoubleEndedIterator<Item = usize> + 'a {
        self.rows.live(numbers)
    }

    /// The key of a row, where that is one id.
    #[inline(always)]
    pub fn id(self, number: usize) -> Id {
        self.rows.cell(number, self.key[0])
    }

    #[inline(always)]
    pub fn key(self, number: usize) -> impl Iterator<Item = Id> + Clone + 'a {
        let row = self.rows.row(number);
        self.key.iter().map(move |&column| row[column as usize])
    }

    #[inline(always)]
    pub fn member(self, number: usize) -> u32 {
        match self.members {
            Members::Values(column) => self.rows.cell(number, column).0,
            Members::RowNumbers => number as u32,
        }
    }
}
