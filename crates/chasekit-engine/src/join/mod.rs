//! Matches conjunctions against the store: a [planner] turns a [`Goal`] into a [`Plan`], and a [`Scratch`] runs it.
//!
//! A plan is a tree of nested loops over the registers of a [`Clause`]. It mixes two kinds of join:
//!
//! | Loop | Binds | Known as |
//! |---|---|---|
//! | Over the rows of one atom, from an index or a scan ([`run`]) | All free variables of the atom | Index nested-loop join |
//! | Over the intersection of the sets that several atoms allow ([`values`]) | One variable | Generic join |
//!
//! Where variables drop out of use, [duplicate filters](duplicates) and [memoisation](memo) skip or replay the rest of
//! the join. A join only reads the store, so any number of threads can run one plan, each with its own scratch memory.

mod check;
mod clause;
mod compile;
mod condition;
mod dropped;
mod duplicates;
mod flow;
mod hints;
mod matcher;
mod memo;
mod pattern;
mod payload;
mod plan;
mod planner;
mod run;
mod scratch;
mod validity;
mod values;

pub(crate) use crate::function::Slot;
pub use clause::Clause;
pub(crate) use compile::Source;
pub use condition::Condition;
pub(crate) use condition::Negation;
pub(crate) use dropped::Dropped;
pub(crate) use flow::{Break, Flow, found};
pub use matcher::Matcher;
pub use pattern::Pattern;
pub(crate) use plan::{Goal, Plan};
pub(crate) use planner::plan;
pub(crate) use run::Facts;
pub(crate) use scratch::Scratch;
pub(crate) use validity::{PlanValidity, PlannedSizes};
