//! Terms, atoms and facts.

use std::sync::Arc;

use crate::source::Place;
use crate::{Span, Value};

/// An argument of an [`Atom`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Term {
    /// A universal variable, `?name`.
    Variable(Arc<str>),
    /// An existential variable, `!name`, for which the chase makes a null.
    Existential(Arc<str>),
    /// A constant.
    Constant(Value),
}

impl Term {
    /// The universal variable `?name`.
    pub fn variable(name: impl AsRef<str>) -> Self {
        Self::Variable(name.as_ref().into())
    }

    /// The existential variable `!name`.
    pub fn existential(name: impl AsRef<str>) -> Self {
        Self::Existential(name.as_ref().into())
    }

    /// The name of a variable of either kind, without its `?` or `!`.
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Variable(name) | Self::Existential(name) => Some(name),
            Self::Constant(_) => None,
        }
    }
}

impl From<Value> for Term {
    fn from(value: Value) -> Self {
        Self::Constant(value)
    }
}

/// A predicate applied to terms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    pub(crate) predicate: Arc<str>,
    pub(crate) terms: Vec<Term>,
    pub(crate) place: Place,
}

impl Atom {
    /// The atom `predicate(terms…)`. The predicate is a plain name or a whole IRI, without angle brackets.
    pub fn new(predicate: impl AsRef<str>, terms: impl IntoIterator<Item = Term>) -> Self {
        Self { predicate: predicate.as_ref().into(), terms: terms.into_iter().collect(), place: Place::default() }
    }

    /// The name of the predicate, with any prefix expanded.
    pub fn predicate(&self) -> &str {
        &self.predicate
    }

    /// The arguments.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// Where the atom was written.
    pub fn span(&self) -> Option<&Span> {
        self.place.0.as_ref()
    }
}

/// A predicate applied to values.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fact {
    pub(crate) predicate: Arc<str>,
    pub(crate) values: Vec<Value>,
}

impl Fact {
    /// The fact `predicate(values…)`. The predicate is a plain name or a whole IRI, without angle brackets.
    pub fn new(predicate: impl AsRef<str>, values: impl IntoIterator<Item = Value>) -> Self {
        Self { predicate: predicate.as_ref().into(), values: values.into_iter().collect() }
    }

    /// The name of the predicate, with any prefix expanded.
    pub fn predicate(&self) -> &str {
        &self.predicate
    }

    /// The arguments.
    pub fn values(&self) -> &[Value] {
        &self.values
    }
}
