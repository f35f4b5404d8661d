//! A run from start to end: loading from sources, the default cap, edits, trials, proofs, and queries between bounds.
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod answers;
mod cap;
mod changes;
mod chase;
mod clash;
mod entailment;
mod error;
mod facts;
#[cfg(feature = "files")]
pub mod files;
mod input;
mod input_nulls;
mod inquiry;
mod model;
mod outcome;
pub mod proof;
pub mod query;
mod reply;
mod tree;

pub use answers::{Answer, Answers};
pub use changes::Changes;
pub use chase::{Chase, Unfinished, check_database};
pub use clash::Clash;
pub use entailment::{Entailment, entails, is_contained};
pub use error::{Error, Refused, Stopped, Violation};
pub use facts::Facts;
pub use inquiry::{Inquiry, answer_query};
pub use model::{Model, Origin};
pub use reply::{Open, Reply};
pub use tree::{TreeChase, TreeResult};
