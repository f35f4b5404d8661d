//! Tables that a program reads and writes.

use std::path::PathBuf;

use crate::Span;

/// How the cells of one column are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    /// The form of the cell decides.
    Any,
    /// A string, whatever it looks like.
    String,
    /// An integer.
    Integer,
    /// A floating-point number.
    Double,
    /// Left out.
    Skip,
    /// A ChaseBench constant, which is its text.
    Text,
}

/// An `@import`, or a table of a ChaseBench scenario.
#[derive(Clone, Debug)]
pub struct Import {
    /// The predicate that gets the rows.
    pub predicate: String,
    /// The file, as the program names it.
    pub resource: PathBuf,
    /// The folder that `resource` is relative to. Without one, the program has no access to files.
    pub folder: Option<PathBuf>,
    /// The byte between cells.
    pub delimiter: u8,
    /// Whether the program gave `delimiter` itself, so that no other may be tried.
    pub delimiter_is_explicit: bool,
    /// The type of each column, if the program gave them.
    pub columns: Option<Vec<Column>>,
    /// The type of every column if it did not.
    pub default_column: Column,
    /// Whether the first row is a header.
    pub ignore_headers: bool,
    /// Whether double quotes enclose cells.
    pub quoting: bool,
    /// The most rows to read.
    pub limit: Option<u64>,
    /// Where the directive was written.
    pub span: Option<Span>,
}

impl Import {
    /// A comma-separated table without a header.
    pub fn new(predicate: impl Into<String>, resource: impl Into<PathBuf>) -> Self {
        Self {
            predicate: predicate.into(),
            resource: resource.into(),
            folder: None,
            delimiter: b',',
            delimiter_is_explicit: false,
            columns: None,
            default_column: Column::Any,
            ignore_headers: false,
            quoting: true,
            limit: None,
            span: None,
        }
    }
}

/// An `@export` or `@output`.
#[derive(Clone, Debug)]
pub struct Export {
    /// The predicate to write.
    pub predicate: String,
    /// The file, if the program names one.
    pub resource: Option<String>,
    /// The byte between cells.
    pub delimiter: u8,
    /// Whether to compress the file.
    pub gzip: bool,
    /// The most rows to write.
    pub limit: Option<u64>,
    /// Where the directive was written.
    pub span: Option<Span>,
}

impl Export {
    /// A comma-separated table that is named after its predicate.
    pub fn new(predicate: impl Into<String>) -> Self {
        Self { predicate: predicate.into(), resource: None, delimiter: b',', gzip: false, limit: None, span: None }
    }
}
