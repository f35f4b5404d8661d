//! Conjunctions matched against the store: a planner turns a [`Goal`] into a [`Plan`], and a [`Scratch`] runs it.

mod check;
mod clause;
mod compile;
mod condition;
mod directory;
mod dropped;
mod matcher;
mod memo;
mod passengers;
mod plan;
mod planner;
mod run;
mod scratch;
mod seen;
mod values;

pub(crate) use crate::function::Slot;
pub use clause::{Clause, Pattern};
pub(crate) use compile::{Resolve, Source};
pub use condition::Condition;
pub(crate) use condition::Negation;
pub(crate) use dropped::Dropped;
pub use matcher::Matcher;
pub(crate) use plan::{Goal, Plan, Review, Sizes};
pub(crate) use planner::plan;
pub(crate) use scratch::{Break, Facts, Flow, Scratch, found};
