//! A chase on terms with variables, which keeps what the rules make equal and what they keep apart.
//!
//! A restricted chase applies a rule at most once to a frontier. So each null can be named by its rule, its variable
//! and that frontier, as in `u(a, b)`. A *symbolic fact* has variables in such terms, and stands for all its instances.
//! Rules match by unification:
//!
//! | | `p(!u, !u), p(?y, ?x) :- p(?x, ?y)` |
//! |---|---|
//! | Any database | `p(X, Y)` |
//! | The head, for that | `p(u(X, Y), u(X, Y))`, and `p(Y, X)`, which the first fact covers |
//! | The trigger of the new fact | Its [`history`] has its head, so it is blocked |
//!
//! The invariant: once the [`Reasoner`] has materialised an [`Instance`] and applied its triggers, each fact of a real
//! chase is an instance of one of its facts.

mod history;
mod instance;
mod reasoner;
#[cfg(test)]
mod tests;
mod tuple;
mod unifier;

pub(crate) use history::History;
pub(crate) use instance::{Frontiers, Instance, Scope, in_joining_order};
pub(crate) use reasoner::Reasoner;
pub(crate) use tuple::{Kinds, Symbol, Term, TermId, Tuple};
pub(crate) use unifier::Unifier;
