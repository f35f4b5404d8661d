//! The fact store, semi-naive Datalog, and the Datalog-first restricted chase.
//!
//! An [`Engine`] holds facts and Datalog rules, and can take a snapshot and restore it. The ordinary [`Chase`], the tree
//! chase and the analysis all drive one. A [`MaintainedChase`] adds edits and proofs to a chase.
//!
//! Each module uses only those above it:
//!
//! | Module | Its job |
//! |---|---|
//! | `control` | Limits, cancellation, progress and threads |
//! | `stop` | Limits and faults, as the ways in which work ends early |
//! | `term` | Constants and nulls as numbers |
//! | `store` | Relations, indexes and undo logs |
//! | `function` | Expressions and aggregates over ids |
//! | `join` | Join plans, and running them |
//! | `homomorphism` | The matches around one fact, without a join plan |
//! | `datalog` | Semi-naive evaluation |
//! | `engine` | All of that under the user's names, with input facts and queries |
//! | `egd` | Equality-generating dependencies: keys, merges and clashes |
//! | `chase` | Tuple-generating dependencies (TGDs), strata and aggregates |
//! | `derivation` | The rules of a chase by relation, and the order of its facts |
//! | `proof` | Why a fact holds, and why not |
//! | `maintenance` | Insertions, removals by DRed, and snapshots of a chase |
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod chase;
mod control;
mod datalog;
mod derivation;
mod egd;
mod engine;
mod function;
mod homomorphism;
mod join;
mod maintenance;
mod proof;
mod stop;
mod store;
mod term;
#[cfg(test)]
mod testing;

pub use chase::{Chase, Existential, Origin, Reuse};
pub use control::{
    CancelToken, Guard, Halt, Limit, Limits, Meter, Options, PausePoint, Progress, ProgressFn, Threads, Thresholds,
    compiled_bytes, for_partial_results, lowered_bytes,
};
pub use egd::Clash;
pub use engine::{Database, Difference, Engine, FileBatch, InputFact, Match, NewRows, Nulls, Solution};
pub use function::Slot;
pub use join::{Clause, Matcher, Pattern};
pub use maintenance::{ChaseSnapshot, Invalidation, MaintainedChase};
pub use proof::{Claim, Inference, Miss, Prover, Reason};
pub use stop::Stop;
pub use store::{Batch, Cursor, Delta, MAX_ROWS, Mark, Mark as Snapshot, RelationId, Role, Rows, Store, ones};
pub use term::{Classes, Dictionary, Hashed, Id, MAX_NULLS, PendingConstants, Row, Texts};
