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

mod clause;
mod compile;
mod dropped;
mod duplicates;
mod hints;
mod matcher;
mod memo;
mod payload;
mod plan;
mod planner;
mod run;
mod scratch;
mod values;

pub(crate) use crate::function::Slot;
pub(crate) use clause::Negation;
pub use clause::{Clause, Condition, Pattern};
pub(crate) use compile::Source;
pub(crate) use dropped::PartialFormula;
pub use matcher::Matcher;
pub(crate) use plan::{Goal, Plan, PlanValidity, PlannedSizes};
pub(crate) use planner::plan;
pub(crate) use run::{Break, Facts, Flow, found};
pub(crate) use scratch::Scratch;
