//! Reading one table: the file is cut into blocks of whole rows, and any thread can parse any block.

mod block;
mod delimiter;
mod reader;
mod split;

pub(crate) use block::{Block, Layout, Oddities, Parsed};
pub(crate) use reader::Reader;

/// The row that stands for the one fact of a predicate without arguments.
pub(crate) const EMPTY_TUPLE: &str = "()";
