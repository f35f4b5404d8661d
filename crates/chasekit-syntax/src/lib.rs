//! Terms, atoms, rules and queries, with parsers, printers and errors that point into the source.
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

pub mod atom;
pub mod cell;
pub mod convert;
pub mod diagnostic;
mod directive;
pub mod expression;
pub mod file_runs;
pub mod function;
pub mod limits;
pub mod markup;
pub mod parse;
pub mod print;
pub mod program;
pub mod rule;
#[cfg(feature = "serde")]
mod serialize;
pub mod source;
pub mod value;

pub use atom::{Atom, Fact, Term};
pub use convert::{Columns, FromValue, FromValues, Iri, ToValue, ToValues};
pub use diagnostic::{Diagnostic, InputError, InputErrorKind};
pub use directive::{Column, Export, Format, Import, RdfSyntax, is_standard_input};
pub use expression::{Aggregate, Call};
pub use function::AggregateKind;
pub use parse::Dialect;
pub use program::{PreparedQuery, Program};
pub use rule::{Comparator, Comparison, Constraint, Equality, Literal, Query, Rule};
pub use source::{Source, Span};
pub use value::{Value, ValueKind};
