//! CSV, TSV and other delimited tables.

mod batch;
mod layout;
mod lint;
mod source;
mod split;
mod write;

pub(crate) use source::TableSource;
pub use write::{write_table, write_values};
