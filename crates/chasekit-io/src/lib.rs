//! Programs and tables from and to disk.
//!
//! Each room uses only those above it:
//!
//! | Room | Its job |
//! |---|---|
//! | `bytes` | From a file or a pipe to pieces of text, whatever the compression, encoding and line ends |
//! | `block` | What the reader of any format gives: blocks that any thread can turn into rows of ids |
//! | `table`, `rdf`, `json` | One format each |
//! | `load`, `export` | All imports or exports of a program |
//! | `program` | Rule files, query files and ChaseBench scenarios |
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod block;
mod bytes;
mod error;
mod export;
#[cfg(feature = "json")]
mod json;
mod load;
mod program;
#[cfg(feature = "rdf")]
mod rdf;
mod table;

pub use error::LoadError;
pub use export::{Table, export, write_atomically};
pub use load::Loader;
pub use program::{Settings, read_program, read_queries, read_text};
pub use table::{write_rows, write_values};
