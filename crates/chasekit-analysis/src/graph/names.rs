//! The parts of the graph, under the names that they have in the rules.

use std::fmt;
use std::sync::Arc;

/// An existential variable of one rule.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable {
    pub(crate) rule: usize,
    pub(crate) name: Arc<str>,
}

impl Variable {
    /// The index of the variable's rule in the program.
    pub fn rule(&self) -> usize {
        self.rule
    }

    /// The variable's name, without the `!`.
    pub fn name(&self) -> &str {
        &self.name
    }
}

/// Prints the variable with the number of its rule, counted from 1 as in all text for people.
impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "!{} (rule {})", self.name, self.rule + 1)
    }
}

/// An edge of the [`Graph`](super::Graph): a null of one variable can be in the frontier when a null of another is
/// made.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge {
    pub(crate) source: Variable,
    pub(crate) target: Variable,
    pub(crate) label: Arc<str>,
}

impl Edge {
    /// The edge's source: an existential variable whose nulls can be in the frontier of the target's rule.
    pub fn source(&self) -> &Variable {
        &self.source
    }

    /// The edge's target: an existential variable whose rule can be applied with a null of the source in its frontier.
    pub fn target(&self) -> &Variable {
        &self.target
    }

    /// The edge's label: the frontier variable of the target's rule that holds the source's null, without the `?`.
    pub fn label(&self) -> &str {
        &self.label
    }
}

impl fmt::Display for Edge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} -?{}-> {}", self.source, self.label, self.target)
    }
}

/// A position: a predicate and the index of one of its arguments.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    pub(super) predicate: Arc<str>,
    pub(super) index: usize,
}

impl Position {
    /// The name of the position's predicate.
    pub fn predicate(&self) -> &str {
        &self.predicate
    }

    /// The index of the argument, counted from 0.
    pub fn index(&self) -> usize {
        self.index
    }
}
