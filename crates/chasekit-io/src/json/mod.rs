//! JSON, as a tree of numbered nodes, and JSON Lines, as a table.

mod lines;
mod tree;
mod write;

pub(crate) use lines::open_lines;
pub(crate) use tree::JsonSource;
pub(crate) use write::write_lines;
