//! What an index maps to what.

use smallvec::SmallVec;

use crate::store::Rows;
use crate::term::Id;

/// The numbers of some columns of a relation, ascending.
pub(crate) type Columns = SmallVec<[u32; 4]>;

/// What the posting lists of an index hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Members {
    /// The values of the column with this number, which is the only one that is not in the key.
    Values(u32),
    /// The numbers of the rows that have the key.
    RowNumbers,
}

/// The definition of an index: its key columns, and what its posting lists hold.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    pub key: Columns,
    pub members: Members,
}

impl Shape {
    /// The shape that maps all other columns of a relation with `arity` columns to the values of `column`.
    pub fn values_of(column: u32, arity: usize) -> Self {
        Self { key: (0..arity as u32).filter(|&other| other != column).collect(), members: Members::Values(column) }
    }
}

/// The rows of a relation, with the layout of one index. It splits each row into its key and the member that it adds to
/// that key's posting list.
#[derive(Clone, Copy)]
pub(super) struct Entries<'a> {
    pub rows: &'a Rows,
    key: &'a [u32],
    members: Members,
}

impl<'a> Entries<'a> {
    #[inline(always)]
    pub fn new(rows: &'a Rows, shape: &'a Shape) -> Self {
        Self { rows, key: &shape.key, members: shape.members }
    }

    /// The key of the row `number`, for an index whose key is one column.
    #[inline(always)]
    pub fn id(self, number: usize) -> Id {
        self.rows.cell(number, self.key[0])
    }

    /// The key of the row `number`.
    #[inline(always)]
    pub fn key(self, number: usize) -> impl Iterator<Item = Id> + Clone + 'a {
        let row = self.rows.row(number);
        self.key.iter().map(move |&column| row[column as usize])
    }

    /// What the row `number` adds to the posting list of its key.
    #[inline(always)]
    pub fn member(self, number: usize) -> u32 {
        match self.members {
            Members::Values(column) => self.rows.cell(number, column).0,
            Members::RowNumbers => number as u32,
        }
    }
}
