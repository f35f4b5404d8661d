//! Rewritings of rules that keep their meaning, and what can be told of rules before they run. Nothing here looks at
//! facts, and each is a small pass with a name.
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod flatten;
mod index;
mod magic;
mod nulls;
mod pin;
mod relevance;
mod stratify;
mod upstream;

pub use flatten::{Condition, Flat, Grouping, flatten, is_made_up};
pub use index::{Occurrence, RuleIndex};
pub use magic::{Demand, Magic, magic};
pub use nulls::NullPositions;
pub use pin::pin;
pub use relevance::relevance;
pub use stratify::Strata;
pub use upstream::{Heads, Upstream, goals};
