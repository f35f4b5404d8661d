//! The Datalog-first, fair restricted chase (Definition 1 of the paper).
//!
//! Each trigger is tested against the current facts, and the Datalog rules reach a fixpoint before the next. Only the
//! search for new triggers is put off, until the known ones are used up. So the chase goes in *generations*, which is
//! fair, and the bodies of existential rules (TGDs) are joined in large rounds and not after every step.
//!
//! For `r(?y, !z) :- r(?x, ?y)` on `r(a, b)` and `r(c, d)`:
//!
//! | Generation | New to the search | Agenda | Added |
//! |---|---|---|---|
//! | 1 | `r(a, b)`, `r(c, d)` | `b`, `d` | `r(b, _:0)`, and then `r(d, _:1)` |
//! | 2 | `r(b, _:0)`, `r(d, _:1)` | `_:0`, `_:1` | `r(_:0, _:2)`, and then `r(_:1, _:3)` |
//!
//! The search is a second set of Datalog rules, which follows the same store with a cursor of its own.
//!
//! EGDs [run with the Datalog rules](crate::egd). A merge leaves the triggers as they were found, and each
//! is brought up to date when its turn comes.
//!
//! With negation or aggregates, all of this happens once for each [stratum](chasekit_plan::Strata), with more rules
//! each time.
//!
//! Invariant: each match of a started rule's body is among the triggers that were found, or has a row that the search
//! has yet to join.

mod agenda;
mod applications;
mod collectors;
mod dropped;
mod existential;
mod faults;
mod rules;
mod run;
mod setup;
mod state;
mod strata;
#[cfg(test)]
mod tests;
mod twins;

pub(crate) use applications::Applications;
pub use applications::Origin;
pub(crate) use dropped::DropStatus;
pub use existential::{Existential, Reuse};
pub(crate) use rules::RuleKind;
pub use state::Chase;
