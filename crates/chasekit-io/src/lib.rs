//! Sources and sinks of facts, and the reading of programs from disk.
//!
//! Each module uses only those above it:
//!
//! | Module | Its job |
//! |---|---|
//! | `bytes` | From a file or a pipe to chunks of text, whatever the compression, encoding and line ends |
//! | `source` | The trait `FactSource`, which yields batches of rows that any thread can encode as ids |
//! | `terms` | The value to write for each id, and the labels of written nulls |
//! | `column` | From the cells of a table to typed values and back, whatever its format |
//! | `table`, `rdf`, `json` | One format each: its `FactSource`, and its writer if it has one |
//! | `open` | Opens an import as a `FactSource`, by its format |
//! | `export` | The trait `FactSink`, and the writing of all exports of a program |
//! | `load` | Loads all imports of a program into a database, whatever their sources |
//! | `program` | Rule files, query files and ChaseBench scenarios |
//!
//! To add a source of facts, implement `FactSource` in a module of its own, and give its format an arm in `open`.
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod bytes;
mod column;
mod error;
mod export;
#[cfg(feature = "json")]
mod json;
mod load;
mod open;
mod program;
#[cfg(feature = "rdf")]
mod rdf;
#[cfg_attr(not(feature = "rdf"), allow(unused, reason = "RDF is the one format that uses all of `ValueBatch`"))]
mod source;
mod table;
mod terms;

pub use error::LoadError;
pub use export::{Table, export, write_atomically};
pub use load::Loader;
pub use program::{Settings, read_program, read_queries, read_text};
pub use table::{write_table, write_values};
pub use terms::Terms;
