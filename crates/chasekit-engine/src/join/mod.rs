//! Conjunctions matched against the store: a planner turns a [`Goal`] into a [`Plan`], and a [`Scratch`] runs it.

mod clause;
mod directory;
mod matcher;
mod memo;
mod passengers;
mod plan;
mod planner;
mod run;
mod scratch;
mod seen;
mod values;

pub(crate) use clause::Resolve;
pub use clause::{Clause, Pattern, Slot};
pub use matcher::Matcher;
pub(crate) use plan::{Goal, Plan, Review, Sizes};
pub(crate) use planner::plan;
pub(crate) use scratch::{Break, Facts, Flow, Scratch, found};
