//! The fact store, semi-naive Datalog, and the Datalog-first restricted chase.
//!
//! An [`Engine`] holds facts and Datalog rules, and can mark and roll back. The ordinary [`Chase`], the tree chase
//! and the analysis all drive one.
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod chase;
mod clause;
mod database;
mod datalog;
mod dictionary;
mod engine;
mod existential;
mod guard;
mod id;
mod join;
mod options;
mod query;
mod store;
mod threads;

pub use chase::{Chase, Origin};
pub use clause::{Clause, Pattern, Slot};
pub use database::Database;
pub use dictionary::Dictionary;
pub use engine::Engine;
pub use existential::Existential;
pub use guard::{CancelToken, Guard, Limit, Limits, Meter, Progress, ProgressFn};
pub use id::{Id, MAX_NULLS, MAX_ROWS};
pub use join::Matcher;
pub use options::Options;
pub use store::{Delta, Mark, RelationId, Role, RowSet, Rows, Store};
pub use threads::Threads;
