//! Lowers a program once to a [`RuleSet`], and answers each question about rules in one place. Nothing here looks at facts.
//!
//! Each module uses only those above it:
//!
//! | Module | Its job |
//! |---|---|
//! | `index` | Where each predicate occurs in some rules |
//! | `rules` | The lowered form: numbered predicates, flat rules, and an enum for the kind of head |
//! | `flow` | The positions that a null can get to |
//! | `on_null` | Whether a condition drops a null, passes it on or looks at it |
//! | `non_monotone` | The parts of a rule that an EGD can undo |
//! | `dependencies` | The dependency graph, and the check for cycles through negation and aggregates |
//! | `egd_safety` | The same check for cycles through an EGD |
//! | `stratify` | The stratum in which each rule starts |
//! | `nulls` | Affected positions, and the variables that can be nulls |
//! | `null_use` | The places where such a null would make the result depend on the order of triggers |
//! | `upstream` | All that some predicates depend on |
//! | `relevance`, `magic` | Passes for queries, from rule set to rule set |
//! | `pin` | A pass for the constants that an EGD can replace |
//! | `program` | The user's [`Program`], which is checked as it grows |
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod dependencies;
mod egd_safety;
pub mod flow;
mod index;
mod magic;
mod non_monotone;
mod null_use;
mod nulls;
mod on_null;
mod pin;
mod program;
mod recursion;
mod relevance;
mod rules;
mod stratify;
mod upstream;

pub use dependencies::DependencyGraph;
pub use egd_safety::check_egd_safety;
pub use index::{Occurrence, RuleIndex};
pub use magic::{Magic, magic};
pub use non_monotone::{NonMonotoneUse, check_no_function_reads_names, use_undone_by_egds};
pub use null_use::{NullUse, order_warnings};
pub use nulls::{AffectedPositions, Nullable};
pub use pin::pin;
pub use program::{
    Program, allow_imports_from, document, edit, parse_into, restrict, rule_set, rules_only, take_facts, warn,
};
pub use relevance::relevance;
pub use rules::{
    Condition, FlatAtom, FlatRule, Grouping, Head, Origin, Predicate, Predicates, RuleSet, is_generated, lower,
};
pub use stratify::Strata;
pub use upstream::{Heads, Upstream};
