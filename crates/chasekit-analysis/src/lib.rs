//! Does the chase end on every database, how large can it get, and why?
//!
//! The core is Hanisch and Krötzsch, *Chase Termination Beyond Polynomial Time*. `docs/theory.md` has the proofs that
//! are not in the paper. Each module uses only those listed above it:
//!
//! | Module | Its job |
//! |---|---|
//! | `budget` | The step budget, and shares of it |
//! | `rules` | The rules relaxed to plain TGDs; the arguments for computed values and EGDs |
//! | `graph` | The labelled existential dependency graph |
//! | `symbolic` | A chase on terms with variables, for proofs of both verdicts |
//! | `saturation` | Propagation, the search for E, ranks and suggestions |
//! | `tree` | Arboreous and path-guarded rules |
//! | `certificate` | Stored proofs of saturation, and their checker |
//! | `acyclicity` | Weak acyclicity, MFA and RMFA, and the symbolic chase of all databases |
//! | `divergence` | Witnesses and their proofs |
//! | `report` | The result, in words, as data and as a picture |
//! | `verdict` | The order of the criteria, and the entry points |
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod acyclicity;
mod budget;
mod certificate;
mod divergence;
mod graph;
mod report;
mod rules;
mod saturation;
mod symbolic;
#[cfg(test)]
mod testing;
mod tree;
mod verdict;

pub use certificate::{Certificate, Verification, parse_certificate};
pub use divergence::Witness;
pub use graph::{Edge, Graph, Position, Variable};
pub use report::explain::{query_refusal, refusal_diagnostic};
pub use report::{Analysis, Criterion, Verdict};
pub use saturation::propagation::{Propagation, PropagationFailure};
pub use saturation::{Component, Obstacle, ObstacleKind, Ranking, Saturation};
pub use tree::{Order, TreeLayout, TreeRefusal, TreeRule, TreeShape};
pub use verdict::analyzer::{Analyzer, is_weakly_acyclic, proves_termination, tree_layout};
pub use verdict::own_database::{DatabaseVerdict, MOST_FACTS_FOR_DIVERGENCE, check_database, proves_divergence};
