//! Equality-generating dependencies (EGDs), enforced by rewriting.
//!
//! Between two rounds of the Datalog rules, each [trigger](triggers) of an EGD is applied: its two terms merge. One of
//! them, the *winner*, is the representative of both from then on. Each row that [has](occurrences) the other, the
//! *loser*, is removed, and added again with the winner. To the rules that is a delta, so semi-naive evaluation finds
//! whatever follows from the merge.
//!
//! For `?a = ?b :- boss(?x, ?a), boss(?x, ?b)`:
//!
//! | Log | Then |
//! |---|---|
//! | `boss(lee, kim)`, `boss(lee, _:0)`, `rich(_:0)` | The [key] gives the trigger `_:0 = kim` |
//! | `boss(lee, kim)`, removed, removed, `rich(kim)` | The next round joins `rich(kim)` |
//!
//! Invariants:
//!
//! - Facts have only representatives, the roots of their [classes](crate::term::Classes). No limit stops a merge
//!   halfway.
//! - No round of the engine's Datalog rules is under way during a merge, so none can store a loser.

mod decompose;
mod history;
mod key;
mod occurrences;
mod rewriter;
mod triggers;

pub(crate) use history::{Merge, ReplacedRows};
pub use rewriter::Clash;
pub(crate) use rewriter::EgdRewriter;
pub(crate) use triggers::{Egd, KeyValues};
