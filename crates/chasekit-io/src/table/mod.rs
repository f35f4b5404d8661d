//! CSV, TSV and other delimited tables.

mod batch;
mod delimiter;
mod error;
mod header;
mod layout;
mod lint;
mod quoting;
mod source;
mod split;
mod write;

pub(crate) use source::TableSource;
pub use write::{write_table, write_values};
