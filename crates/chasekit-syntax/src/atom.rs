//! Terms, atoms and facts.

use std::sync::Arc;

use chasekit_diagnostic::Span;

use crate::metadata::{Location, Metadata};
use crate::value::Value;
use crate::{Aggregate, Call};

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
    /// An expression: a function or an arithmetic operator, applied to terms.
    Call(Call),
    /// An aggregate, in the head of a rule or a query.
    Aggregate(Aggregate),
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
            Self::Constant(_) | Self::Call(_) | Self::Aggregate(_) => None,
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
    pub(crate) place: Location,
    /// If the predicate was written as a name that a function could have, the length of that name, and else 0.
    pub(crate) bare_length: Metadata<usize>,
}

impl Atom {
    /// The atom `predicate(terms…)`. The predicate is a plain name or a whole IRI, without angle brackets.
    pub fn new(predicate: impl AsRef<str>, terms: impl IntoIterator<Item = Term>) -> Self {
        let predicate = predicate.as_ref().into();
        Self { predicate, terms: terms.into_iter().collect(), place: Metadata(None), bare_length: Metadata(0) }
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

    /// The predicate as it was written, if a function could have that name. It lacks the base.
    pub(crate) fn bare_name(&self) -> Option<&str> {
        Some(&self.predicate[self.predicate.len() - self.bare_length.0..]).filter(|name| !name.is_empty())
    }
}

/// `atom` at its place in the text, with other terms.
pub fn with_terms(atom: &Atom, terms: impl IntoIterator<Item = Term>) -> Atom {
    Atom {
        predicate: Arc::clone(&atom.predicate),
        terms: terms.into_iter().collect(),
        place: atom.place.clone(),
        bare_length: atom.bare_length.clone(),
    }
}
