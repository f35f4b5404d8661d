//! Constants as rule files have them: the tokens that the dialects share, and the reading and printing of a value.
//!
//! The parsers of `chasekit-syntax` build atoms and rules on this module. It is here because a [`Value`](crate::Value)
//! parses and prints on its own, with the same syntax and the same errors as inside a rule.

mod namespaces;
pub mod print;
pub mod rls;
mod scanner;

pub use namespaces::Namespaces;
pub use scanner::{Dialect, END_HINT, Parsed, Scanner};
