//! CSV, TSV and other delimited tables.

mod batch;
mod cell_ends;
mod header;
mod layout;
mod preamble;
mod quoting;
mod row_error;
mod row_writer;
mod shape;
mod source;
mod split;
mod write;

pub(crate) use source::open;
pub(crate) use write::write_by_name;
pub use write::{write_table, write_values};
