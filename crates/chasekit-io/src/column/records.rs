//! What a format has to offer to be read as a table: records of cells, in batches.

use chasekit_diagnostic::InputError;
use chasekit_value::Column;
use chasekit_value::limits::MAX_TOKEN_BYTES;

use super::Cell;
use crate::bytes::lines::{Excerpt, shown};
use crate::source::Warnings;

/// A file of records, such as a CSV file, which is cut into batches that any thread can parse.
pub(crate) trait Records: Send {
    type Batch: RecordBatch;

    /// Takes the next batch. The batches must be the same after a [`rewind`](Self::rewind).
    fn next_batch(&mut self) -> Result<Option<Self::Batch>, InputError>;

    fn is_done(&self) -> bool;

    /// Goes back to the first record.
    fn rewind(&mut self) -> Result<(), InputError>;

    /// Takes the warnings that belong to no batch.
    fn take_warnings(&mut self) -> Warnings {
        Warnings::default()
    }
}

/// Consecutive records of a file, not yet parsed.
pub(crate) trait RecordBatch: Send + 'static {
    fn excerpt(&self) -> Excerpt<'_>;

    /// Calls `visit` with the cells and the line of each record, until it has accepted `most` of them. A record that is
    /// malformed, or that `visit` rejects, is an error. With `skip_bad_rows` it is counted in `warnings` instead.
    fn each<'a>(&'a self, most: usize, warnings: &mut Warnings, visit: impl Visit<'a>) -> Result<(), InputError>;
}

/// A function that takes the cells of a record, and the number of its line.
pub(crate) trait Visit<'a>: FnMut(&[Cell<'a>], usize) -> Result<(), BadCell> {}

impl<'a, F: FnMut(&[Cell<'a>], usize) -> Result<(), BadCell>> Visit<'a> for F {}

/// A cell that has no value in its column.
pub(crate) struct BadCell {
    /// The index of the cell in its record.
    pub position: usize,
    /// The type of the column.
    pub column: Column,
}

impl BadCell {
    /// The message about `cell`, which is this one, in the column called `label`.
    pub fn message(&self, cell: &Cell<'_>, label: &str) -> String {
        if cell.text.len() > MAX_TOKEN_BYTES {
            return format!("a cell is longer than 1 MiB, in column {label}");
        }
        format!("`{}` is not {}, in column {label}", shown(&cell.text), self.column.expected())
    }
}

/// Which cells of its records an import takes.
pub(crate) struct Selected {
    /// For each argument of the predicate, the index of its cell.
    pub positions: Vec<usize>,
    /// The names in the header, if the file has one and is read by position.
    pub header: Option<Vec<String>>,
    /// Whether the file is like those of countries that write a decimal comma.
    pub suggests_commas: bool,
}
