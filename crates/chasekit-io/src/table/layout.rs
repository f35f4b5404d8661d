//! The layout of a table, which is worked out from its first rows and holds for all its batches.

use chasekit_syntax::{Column, Import};

use super::split::Syntax;

/// The text of the row that stands for the one fact of a nullary predicate.
pub(super) const EMPTY_TUPLE: &str = "()";

/// How to read the rows of one table.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// The name of the file in messages.
    pub file: String,
    pub import: Import,
    pub syntax: Syntax,
    /// The type of each column of the file, skipped columns included.
    pub columns: Vec<Column>,
    /// The number of the first line after any `sep=` line and leading blank lines.
    pub first_line: usize,
    pub header: Option<Header>,
}

/// The row of a table that `ignore_headers` skips.
#[derive(Clone, Debug)]
pub(super) struct Header {
    pub line: usize,
    pub cells: Vec<String>,
}
