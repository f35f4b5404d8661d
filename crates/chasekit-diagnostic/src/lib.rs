//! Spans in source texts, the errors and warnings that point at them, and the escaping of users' text for output.
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod diagnostic;
pub mod markup;
mod source;
mod wording;

pub use diagnostic::{
    Diagnostic, DiagnosticBuilder, ErrorCollector, InputError, InputErrorKind, invalid, too_large, unsupported, within,
};
pub use source::{Source, Span, UNNAMED, find_word, span};
pub use wording::{count, did_you_mean, list, nearest, some_of};
