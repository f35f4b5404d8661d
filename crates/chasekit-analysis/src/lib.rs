//! Does the chase end on every database, how large can it get, and why?
//!
//! The modules follow Hanisch and Krötzsch, *Chase Termination Beyond Polynomial Time*: `lxg`, `propagation`,
//! `saturation`, `rank` and `path_guarded` each hold one of its definitions. They see the plain rules that `relax`
//! makes; `growth` deals with computed values, and `equality` with merges. `docs/theory.md` has the proofs that the
//! paper has not.
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod analysis;
mod analyzer;
mod blocking;
mod budget;
mod cap;
mod certificate;
mod divergence;
mod equality;
mod explain;
mod growth;
mod lxg;
mod mfa;
mod own_database;
mod path_guarded;
#[cfg(feature = "pictures")]
mod picture;
mod propagation;
mod rank;
mod relax;
mod rules;
mod saturation;
#[cfg(feature = "serde")]
mod serialize;
mod suggestion;
mod tree_shape;
mod verdict;
mod weak_acyclicity;

pub use analysis::{Analysis, Criterion, Verdict};
pub use analyzer::{Analyzer, proves_termination, tree_plan};
pub use cap::Cap;
pub use certificate::{Certificate, Verification, parse_certificate};
pub use divergence::Witness;
pub use explain::{query_refusal, refusal_diagnostic};
pub use lxg::{Edge, Graph, Position, Variable};
pub use own_database::{DatabaseVerdict, MOST_FACTS_FOR_DIVERGENCE, check_database, proves_divergence};
pub use path_guarded::Order;
pub use propagation::{Propagation, PropagationFailure};
pub use rank::{Component, Ranking};
pub use saturation::{Obstacle, ObstacleKind, Saturation};
pub use tree_shape::{TreePlan, TreeRefusal, TreeRule, TreeShape};
