//! Answers to queries between two bounds, where the chase is endless or too large to finish.
//!
//! *Below* is the chase as far as it has come, in which every answer is certain. *Above* is a finite model of the
//! program, which has every certain answer. Where the two agree, the answers are complete. `docs/queries.md` has the
//! argument.
//!
//! | Room | Its job |
//! |---|---|
//! | `sight` | The places that can tell a finite model from the chase |
//! | `bounds` | Where a finite model is an upper bound |
//! | `obstacle` | Why it is none, in the user's terms |
//! | `precedence` | What has to be final before a query can be asked |
//! | `plan` | The program after the passes |
//! | `fold` | A chase that uses nulls again, and so ends in a finite model |
//! | `ladder` | Which fold to try next |
//! | `goal` | What is known of one query |
//! | `pace` | How the work is shared between the chase and the folds |
//! | `search` | All of that, in turns |
//! | `entailment` | Questions about rules, as searches for a model |
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod bounds;
mod claim;
mod fold;
mod goal;
mod ladder;
mod obstacle;
mod pace;
mod plan;
mod precedence;
mod search;
mod sight;

pub use claim::{Claim, Counterexample, Stop};
pub use fold::Fold;
pub use goal::{Completeness, Finding};
pub use plan::Plan;
pub use search::{Search, Strategy};
