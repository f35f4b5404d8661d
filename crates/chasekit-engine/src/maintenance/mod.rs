//! Incremental maintenance: changes the input of a chase that has run, and goes back to snapshots of it.
//!
//! An edit takes back at once all that may not follow any more, so what a chase shows is true at any time. The next run
//! derives what is missing. There are three ways to take back, and an edit uses the cheapest that is right:
//!
//! | Way | When | Cost |
//! |---|---|---|
//! | Row by row, with [DRed](dred) | A fact is removed | What has rested on it |
//! | Relation by relation, by [invalidation] | The edit can change what a rule negates or aggregates | All that the rule leads to |
//! | All, by a [restart](MaintainedChase::restart) | A merge may be undone, or DRed takes too long | The whole chase |
//!
//! The chase itself knows nothing of this module. A restart keeps only the input facts and takes any rules, so it is
//! also how the rules of a chase change.

mod checkpoint;
mod compaction;
mod dred;
mod invalidation;
mod maintained;

pub use maintained::{ChaseSnapshot, Invalidation, MaintainedChase};
