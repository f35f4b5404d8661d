//! The fact store, semi-naive Datalog, and the Datalog-first restricted chase.
//!
//! An [`Engine`] holds facts and Datalog rules, and can mark and roll back. The ordinary [`Chase`], the tree chase
//! and the analysis all drive one.
//!
//! Each room uses only those above it:
//!
//! | Room | Its job |
//! |---|---|
//! | `control` | Limits, cancellation, progress and threads |
//! | `term` | Constants and nulls as numbers |
//! | `store` | Relations, indexes, marks and rollbacks |
//! | `function` | Expressions and aggregates over ids |
//! | `join` | Plans for conjunctions, and running them |
//! | `seek` | The matches around one fact, without a plan |
//! | `datalog` | Rounds of Datalog rules |
//! | `engine` | All of that under the user's names, with queries |
//! | `merge` | Equality rules: keys, merges and clashes |
//! | `chase` | Existential rules, strata and aggregates; and inside it `edit` and `proof` |
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod chase;
mod control;
mod datalog;
mod egd;
mod engine;
mod function;
mod homomorphism;
mod join;
mod store;
mod term;
#[cfg(test)]
mod testing;

pub use chase::{Chase, Claim, Existential, Inference, Invalidation, Miss, Origin, Reason, Reuse};
pub use control::{
    CancelToken, Guard, Halt, Limit, Limits, Meter, Options, PausePoint, Progress, ProgressFn, Threads, Thresholds,
};
pub use egd::Clash;
pub use engine::{Database, Difference, Engine, Extent, FileBatch, Given, Match, NewRows, Nulls, Solution, Sources};
pub use function::Slot;
pub use join::{Clause, Matcher, Pattern};
pub use store::{Batch, Cursor, Delta, MAX_ROWS, Mark, Mark as Snapshot, RelationId, Role, Rows, Store, ones};
pub use term::{Classes, Dictionary, Hashed, Id, MAX_NULLS, Newcomers, Row, Texts};
