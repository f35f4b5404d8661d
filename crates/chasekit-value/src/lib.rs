//! Values, their datatypes and written forms, and the built-in functions and aggregates on them.
//!
//! A [`Value`] is a [`Tag`] and a canonical text, so two values are the same term exactly if both parts are equal. The
//! engine interns that pair, or for a number, a date or a duration the 16 bytes of a [`Scalar`]. An [`Encoding`] is either.
//!
//! The modules follow a value from its lexical form to its uses. A new kind of value gets a case in each of them:
//!
//! | Module | What it decides for each kind of value |
//! |---|---|
//! | [`scalar`] | Its form in 16 bytes, if it has one |
//! | [`literal`] | The stored form of a lexical form and a datatype |
//! | [`text`] | How a constant is read and printed in rule files |
//! | [`cell`] | How it is read from and written to a cell of a table |
//! | [`plain`] | How people spell it in a table with a header |
//! | [`convert`], [`xsd`] | Which Rust types it converts to and from |
//! | [`function`] | Its order, and the built-ins and aggregates on it |
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

pub mod cell;
pub mod convert;
pub mod function;
pub mod limits;
pub mod literal;
pub mod null;
pub mod plain;
pub mod scalar;
#[cfg(feature = "serde")]
mod serialize;
mod tag;
pub mod text;
mod value;
pub mod xsd;

pub use cell::Column;
pub use literal::{Encoded, Encoding, is_word, is_word_char};
pub use scalar::Scalar;
pub use tag::{Tag, XSD};
pub use text::{Dialect, END_HINT, Namespaces, Parsed, Scanner};
pub use value::{Value, ValueKind, decode, encode};
