//! The lowered form of a program, which all passes, the engine and the analysis read.
//!
//! A [`RuleSet`] has numbered [`Predicates`] and [`FlatRule`]s. A flat rule has no expression inside an atom, and its
//! [`Head`] says what kind of rule it is. [`lower()`] makes one from a statement as the user wrote it.

mod lower;
mod predicates;
mod rule;
mod set;
#[cfg(test)]
mod testing;

pub(crate) use lower::variable_for;
pub use lower::{is_generated, lower};
pub use predicates::{Predicate, Predicates};
pub use rule::{Condition, FlatAtom, FlatRule, Grouping, Head, Origin};
pub use set::RuleSet;
