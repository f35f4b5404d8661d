//! CSV, TSV and other delimited tables.

mod block;
mod delimiter;
mod doubt;
mod fault;
mod header;
mod quoting;
mod reader;
mod split;
mod write;

pub(crate) use reader::TableReader;
pub(crate) use write::write_columns;
pub use write::{write_rows, write_values};

use chasekit_syntax::Column;

use split::Syntax;

/// The row that stands for the one fact of a predicate without arguments.
const EMPTY_TUPLE: &str = "()";

/// What the blocks of a table have in common.
#[derive(Clone, Debug)]
struct Layout {
    file: String,
    predicate: String,
    syntax: Syntax,
    columns: Vec<Column>,
    /// Whether the import leaves it to us what a quote means.
    guesses_quoting: bool,
    skips_bad_rows: bool,
    keeps_spaces: bool,
    /// The first line after any `sep=`.
    first_line: usize,
    header: Option<Header>,
}

/// The row that `ignore_headers` skips.
#[derive(Clone, Debug)]
struct Header {
    line: usize,
    cells: Vec<String>,
}
