//! Rewritings of rules that keep their meaning. They look at no facts, and each is a small pass with a name.
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod split;

pub use split::{Helper, Split, split};
