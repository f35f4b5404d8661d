//! Programs and tables from and to disk.
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod encoding;
mod export;
mod load;
mod program;
mod table;

pub use export::{Table, export, write_atomically, write_rows, write_values};
pub use load::{LoadError, load};
pub use program::{read_program, read_query, read_text};
