//! Values, their datatypes and written forms, and the built-in functions and aggregates on them.
//!
//! A [`Value`] is a [`Tag`] and a canonical text, so two values are the same term exactly if both parts are equal. The
//! engine interns that pair, through [`encode`] and [`decode`], and knows nothing else of datatypes.
//!
//! The modules follow a value from its lexical form to its uses. A new kind of value, such as a date or a set, gets a
//! [`Tag`] and a [`ValueKind`], and then a case in each of them:
//!
//! | Module | What it decides for each kind of value |
//! |---|---|
//! | [`literal`] | The canonical text of a lexical form and a datatype |
//! | [`text`] | How a constant is read and printed in rule files |
//! | [`cell`] | How it is read from and written to a cell of a table |
//! | [`convert`] | Which Rust types it converts to and from |
//! | [`function`] | Its unboxed form [`Datum`](function::Datum), its order, and the built-ins and aggregates on it |
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

pub mod cell;
pub mod convert;
pub mod function;
pub mod limits;
pub mod literal;
#[cfg(feature = "serde")]
mod serialize;
pub mod text;
mod value;

pub use cell::Column;
pub use literal::{Tag, XSD, is_word, is_word_char};
pub use text::{Dialect, END_HINT, Namespaces, Parsed, Scanner};
pub use value::{Value, ValueKind, decode, encode};
