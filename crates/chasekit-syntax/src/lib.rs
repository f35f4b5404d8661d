//! Terms, atoms, rules and queries, with parsers, printers and errors that point into the source.
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

pub mod atom;
mod directive;
pub mod document;
pub mod expression;
mod fact;
pub mod file_runs;
pub mod limits;
pub mod metadata;
pub mod parse;
mod prepared;
pub mod print;
pub mod rule;
#[cfg(feature = "serde")]
mod serialize;

pub use atom::{Aggregate, Atom, Call, Term};
pub use directive::{Export, Format, Import, RdfSyntax, is_standard_input};
pub use document::Document;
pub use fact::Fact;
pub use prepared::PreparedQuery;
pub use rule::{Comparator, Comparison, Constraint, Equality, Literal, Query, Rule};
